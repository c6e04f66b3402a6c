"""The search for identities: functions written, exactly, as sums of terms that are not negative."""

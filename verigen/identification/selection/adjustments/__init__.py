"""Small changes to a finished choice of terms: each maps one `Choice` to another."""

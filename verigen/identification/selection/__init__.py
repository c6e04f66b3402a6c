"""The choice of terms: proposed by the resolvent regression, and decided by shooting."""

"""The choice of terms: proposed by the resolvent regression, and decided by shooting.

Start at `search`, which puts the steps of `strategy` in order.
"""

"""The two ways to show a condition: subdivision, and sums of squares."""

"""The three ways to show a condition: subdivision, sums of squares, and sector bounds."""

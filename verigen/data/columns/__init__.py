"""What each column of a table means, and how its rows become runs."""

"""Models whose states need not be the columns: given equations, and modes of the outputs."""

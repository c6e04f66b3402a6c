"""One module for each question besides the region of attraction, and one for the answer."""

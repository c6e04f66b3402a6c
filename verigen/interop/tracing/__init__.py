"""The equations inside a Python function, found by running it on symbols."""

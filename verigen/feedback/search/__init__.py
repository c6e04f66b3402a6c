"""Searches for a law with a large region, by estimates in floats. None of them proves anything."""

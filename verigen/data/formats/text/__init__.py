"""Delimited text, and rows of text cells from any source, as tables of numbers."""

"""Answers as sentences and as JSON."""

"""Keeping a verdict from data within what the recordings show."""

"""Certificates as JSON files."""

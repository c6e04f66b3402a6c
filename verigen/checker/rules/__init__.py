"""The theorems, each of which turns a claim into conditions to show."""

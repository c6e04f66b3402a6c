"""The command to try next on a record, from a quick look at how its columns move."""

"""Last changes to a choice of terms."""

from verigen.learning.search.selection import Choice


def finish(choice: Choice, closed: bool) -> Choice:
    return choice

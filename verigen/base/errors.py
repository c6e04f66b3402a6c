"""The errors that a user can cause. Each message names the cause, the place and the remedy.

A message writes an option as its Python argument in backticks, as `domain=` or `order=2`. The
command line turns those into its flags.
"""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, an equation or an option cannot be used as given."""


class LimitError(InputError):
    """The input is past one of the stated limits."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name nearest to a mistyped one, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""


def require_one_of(word: str, known: Collection[str], kind: str) -> None:
    """Refuse a choice that does not exist. `kind` names it, as in "fit"."""
    if word not in known:
        near = suggestion(str(word), known)
        raise InputError(f"There is no {kind} {word!r}.{near} The {kind}s are {', '.join(known)}.")

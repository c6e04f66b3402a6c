"""Python's arguments as the command line spells them."""

import re

_ARGUMENT = re.compile(r"`([a-z][a-z_]*)=([^`]*)`")
_PLAIN_WORD = re.compile(r'"([\w.,-]+)"')


def flag_of(argument: str) -> str:
    """Return `--reverse-time` for `reverse_time`, and `--from` for `from_`."""
    return "--" + argument.strip("_").replace("_", "-")


def with_flags(message: str) -> str:
    """Return a message with each Python argument in it written as a flag.

    >>> with_flags('Lower `lambda_=`, drop `dense=True`, or use `method="yosida"`.')
    'Lower --lambda, drop --dense, or use --method yosida.'
    """

    def flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        if word := _PLAIN_WORD.fullmatch(value):
            value = word[1]
        return flag_of(name) if value in ("", "True") else f"{flag_of(name)} {value}"

    return _ARGUMENT.sub(flag, message)

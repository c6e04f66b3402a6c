"""Long steps announce themselves here; whoever runs them may listen."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]


def _ignore(description: str, total: int | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda: None)


_listener: ContextVar[Listener] = ContextVar("listener", default=_ignore)


def stage(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Enter a step of `total` parts, if that is known; call the result after each part."""
    return _listener.get()(description, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Let `listener` stand in for `stage` within this block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


_audience: ContextVar[Callable[[str], None]] = ContextVar("audience", default=lambda _: None)


def best_so_far(description: str) -> None:
    """Announce the result that a search would give if it were stopped now."""
    _audience.get()(description)

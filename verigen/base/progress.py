"""Long steps announce themselves and their best result here; whoever runs them may listen."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")
Advance = Callable[[], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]
Topic = tuple[str, ...]
"""What a search is about, from the whole to the part. That of a lone main search is empty."""
Audience = Callable[[Topic, str], None]


def _ignore(description: str, total: int | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda: None)


_listener: ContextVar[Listener] = ContextVar("listener", default=_ignore)
_audiences: ContextVar[tuple[Audience, ...]] = ContextVar("audiences", default=())
_topic: ContextVar[Topic] = ContextVar("topic", default=())


def stage(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Enter a step of `total` parts, if that is known; call the result after each part."""
    return listener()(description, total)


def listener() -> Listener:
    """Return what now stands in for `stage`."""
    return _listener.get()


def listening(listener: Listener) -> AbstractContextManager[None]:
    """Let `listener` stand in for `stage` within this block."""
    return _holding(_listener, listener)


def best_so_far(description: str) -> None:
    """Announce the result that a search would give if it were stopped now."""
    for audience in _audiences.get():
        audience(_topic.get(), description)


def hearing(audience: Audience) -> AbstractContextManager[None]:
    """Tell `audience` too of each best result within this block."""
    return _holding(_audiences, (audience, *_audiences.get()))


def about(part: str) -> AbstractContextManager[None]:
    """Keep the results of this block apart from others, as those "for uncertain weights"."""
    return _holding(_topic, (*_topic.get(), part))


@contextmanager
def _holding(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)

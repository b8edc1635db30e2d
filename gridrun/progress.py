"""Signs of life from long calculations, which themselves know nothing of terminals."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

QUIET_SECONDS = 8.0  # a shorter wait needs no word

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report_progress(line: str) -> None:
    """Offer a line on how far the work has come. It is dropped unless someone is waiting for the work."""
    if listener := _listener.get():
        listener(line)


@contextmanager
def showing_progress(say: Callable[[str], None]) -> Iterator[None]:
    """Within this, pass a line of progress to `say` whenever the user has waited for a while."""
    said = time.monotonic()

    def now_and_then(line: str) -> None:
        nonlocal said
        if time.monotonic() - said >= QUIET_SECONDS:
            said = time.monotonic()
            say(line)

    token = _listener.set(now_and_then)
    try:
        yield
    finally:
        _listener.reset(token)

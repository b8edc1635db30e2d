"""Work in independent pieces, which itself knows nothing of processes or clusters."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

Piece = Callable[[int], Any]  # does the piece of work with this number
Sharer = Callable[[Piece, int], Iterator[Any]]  # does so many pieces, and yields their answers in order

_sharer: ContextVar[Sharer | None] = ContextVar("sharer", default=None)


def spread(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """Yield the work's answer to each item in order, as `map` does. Other processes may find some of them.

    So an answer must depend on its item alone, and the work must open no file of the user's. The work, the
    items and the answers must be fit to pickle. Whatever the work spreads in its turn stays where it is.
    """
    sharer = _sharer.get()
    if sharer is None or len(items) < 2:
        return map(work, items)
    return sharer(partial(_piece, work, items), len(items))


def on_threads(work: Callable[[Item], Answer], items: Sequence[Item], threads: int) -> list[Answer]:
    """Return the work's answer to each item, found on so many threads. With one, the caller's own does it."""
    if threads == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


@contextmanager
def shared_by(sharer: Sharer | None) -> Iterator[None]:
    """Within this, `spread` hands its work to the sharer. With None, this process does it all."""
    token = _sharer.set(sharer)
    try:
        yield
    finally:
        _sharer.reset(token)


def _piece(work: Callable[[Item], Answer], items: Sequence[Item], number: int) -> Answer:
    with shared_by(None):
        return work(items[number])

"""Where an analysis reads and reduces its blocks: on threads here, or on the workers of a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import dask.config
import xarray as xr
from dask.system import CPU_COUNT

T = TypeVar("T")
U = TypeVar("U")
Data = TypeVar("Data", xr.Dataset, xr.DataArray, xr.Variable)

THREADS = 4  # each holds a block, and more would mostly wait for the one that writes

_in_task = ContextVar("in_task", default=False)


def each(
    work: Callable[[T], U], items: Iterable[T], data: xr.Dataset | xr.DataArray, threads: int = THREADS
) -> Iterator[U]:
    """`map` for work that reads a part of `data` with `load`. Only what it returns leaves a worker."""
    return in_threads(work, items, threads)


def in_threads(work: Callable[[T], U], items: Iterable[T], threads: int = THREADS) -> Iterator[U]:
    """`map`, in order, and never more than a few items ahead."""
    items = iter(items)
    first = list(islice(items, 2))
    several, items = len(first) > 1, chain(iter(first), items)
    del first  # an item may be large
    if not several or _in_task.get():
        yield from map(work, items)
        return
    threads = min(threads, dask.config.get("num_workers", None) or CPU_COUNT)
    pool = ThreadPoolExecutor(threads)
    ahead: deque[Future[U]] = deque()
    try:
        for future in map(partial(pool.submit, as_task, work), items):
            ahead.append(future)
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def as_task(work: Callable[..., U], *arguments: Any) -> U:
    """Do some work as one of many tasks, which keeps to its own thread."""
    token = _in_task.set(True)
    try:
        return work(*arguments)
    finally:
        _in_task.reset(token)


def load(data: Data) -> Data:
    return data.compute(scheduler="synchronous") if _in_task.get() else data.compute()

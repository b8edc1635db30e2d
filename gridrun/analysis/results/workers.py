"""Where an analysis reads and reduces its blocks: on threads here, or on the workers of a cluster."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any, TypeVar

import dask.config
import xarray as xr
from dask.system import CPU_COUNT

from gridrun.sweep.execution.placement import Where, current_client
from gridrun.sweep.execution.tuning import tune_process

T = TypeVar("T")
U = TypeVar("U")

THREADS = 4  # each holds a block, and more would mostly wait for the one that writes


@dataclass
class _Cluster:
    """It is started or joined on first use, so that bad input is refused before that."""

    where: Where
    path: str | None  # of the results, if they are on a disk
    stack: contextlib.ExitStack

    @cached_property
    def link(self) -> Any:
        from gridrun.sweep.execution.connect import connect
        from gridrun.sweep.execution.progress import to_stderr

        return self.stack.enter_context(connect(self.where, to_stderr))


_cluster: ContextVar[_Cluster | None] = ContextVar("cluster", default=None)
_in_task = ContextVar("in_task", default=False)


@contextlib.contextmanager
def placed(results: xr.Dataset, where: Where | None = None) -> Iterator[None]:
    """Meanwhile lazy results are read on that cluster, or else on dask's current client if there is one."""
    if _cluster.get() or not dask.is_dask_collection(results):
        yield
        return
    # As everywhere in dask, a scheduler that its configuration names comes before the current client.
    if where is None and dask.config.get("scheduler", None) in (None, "dask.distributed", "distributed"):
        where = Where(client) if (client := current_client()) else None
    source = results.encoding.get("source")
    path = source if isinstance(source, str) and os.path.exists(source) else None
    with contextlib.ExitStack() as stack:
        stack.enter_context(tune_process())
        stack.callback(_cluster.reset, _cluster.set(_Cluster(where, path, stack) if where else None))
        yield


def is_remote(data: Any) -> bool:
    """Whether reading this would be left to a cluster."""
    return _cluster.get() is not None and not _in_task.get() and dask.is_dask_collection(data)


def each(work: Callable[[T], U], items: Iterable[T], data: Any, threads: int = THREADS) -> Iterator[U]:
    """`map` for work that reads parts of `data` with `load`. Only what it returns leaves a worker.

    Use up or drop the answers before anything else is read.
    """
    if not (is_remote(data) and (cluster := _cluster.get())):
        return in_threads(work, items, threads)
    from gridrun.sweep.execution.remote import remote_map

    return remote_map(cluster.link, partial(as_task, work), items, cluster.path)


def load(data: T) -> T:
    """Something lazy, computed where the results are read."""
    lazy: Any = data
    if is_remote(data):
        (loaded,) = each(lambda _: load(data), [None], data)
        return loaded
    return lazy.compute(scheduler="synchronous") if _in_task.get() else lazy.compute()


def for_later(work: Callable[..., U], data: Any) -> Callable[..., U]:
    """The work as a task of a lazy result, which dask will run wherever it is told to."""
    if not (is_remote(data) and (cluster := _cluster.get())):
        return partial(as_task, work)
    from gridrun.sweep.execution import remote, worker

    cluster.link.look()
    return partial(remote.checked, worker.identity(), partial(as_task, work))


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

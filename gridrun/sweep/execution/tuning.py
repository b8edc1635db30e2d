"""Settings of a process that computes blocks."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from gridrun.sweep.execution.allocator import keep_freed_memory

_FROZEN_BY_PYTHON = 5_000  # objects: Python 3.12 sets some hundreds aside by itself


def tune_process() -> threadpool_limits:
    """Used as a context manager, the result gives BLAS its threads back afterwards."""
    keep_freed_memory()
    # Dask's threads fill the cores already, and a sum must not depend on how BLAS splits it.
    return threadpool_limits(1)


@contextmanager
def old_objects_set_aside() -> Iterator[None]:
    """Within this, the garbage collector looks only at new objects.

    One pass over those of the libraries takes as long as forty cells of a programme.
    """
    if gc.get_freeze_count() > _FROZEN_BY_PYTHON:  # another run has done so, or the program itself
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()

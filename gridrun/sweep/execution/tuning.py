"""Settings of a process that computes blocks."""

import ctypes
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_FROZEN_BY_PYTHON = 5_000  # objects: Python 3.12 sets some hundreds aside by itself


def tune_process() -> threadpool_limits:
    """Used as a context manager, the result gives BLAS its threads back afterwards."""
    if platform.libc_ver()[0] == "glibc":
        # Keep freed temporaries for the next ones. Dask's nannies have them handed back to the kernel at
        # once, and the page faults then make a block four times as slow (215 ms against 53, for 2**18
        # cells with all outputs). These are the values that glibc's own adaptive rule ends at.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)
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

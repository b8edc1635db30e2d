"""Settings of a process that computes blocks."""

import ctypes
import platform

from threadpoolctl import threadpool_limits

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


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

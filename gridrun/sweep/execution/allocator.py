"""The setting of the memory allocator, in a process that reads large files or computes."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def keep_freed_memory() -> None:
    """Have glibc keep freed temporaries for the next ones, at the limits that its own adaptive rule ends at.

    Otherwise they go back to the kernel, and each new array pays for its pages again. That makes reading and
    solving a large event table a sixth slower. Dask's nannies have them handed back at once, which makes a
    block four times as slow (215 ms against 53, for 2**18 cells with all outputs).
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)

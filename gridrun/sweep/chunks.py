"""One zarr chunk, to bytes and back.

A block is always a whole chunk, so tasks apply zarr's codecs themselves. That spares them zarr's event
loop and copies, and gives the checksum for the block's marker at no cost.
"""

from collections.abc import Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc

from gridrun.sweep.spec import blank_of, dtype_of
from gridrun.sweep.study import Output

_LEVEL = 1
_SHORT_AXIS = 4


def codecs(output: Output) -> list[dict[str, Any]]:
    """What `encode` does, in the words of zarr's metadata."""
    blosc = {"cname": "lz4", "clevel": _LEVEL, "shuffle": "shuffle", "typesize": dtype_of(output).itemsize}
    return [{"name": "blosc", "configuration": {**blosc, "blocksize": 0}}, {"name": "crc32c"}]


def chunk_key(name: str, position: Sequence[int]) -> str:
    return f"{name}/" + ".".join(["c", *map(str, position)])


def checksum(data: bytes | None) -> int | None:
    return None if data is None else google_crc32c.value(data)


def encode(output: Output, values: np.ndarray, shape: tuple[int, ...]) -> tuple[bytes, bytes]:
    """The compressed values and their checksum. Together they are the chunk's file."""
    if values.shape != shape or not values.flags.c_contiguous:
        dtype = dtype_of(output)
        whole = np.empty(shape, dtype) if values.shape == shape else np.full(shape, blank_of(output), dtype)
        corner = whole[tuple(slice(n) for n in values.shape)]
        if values.ndim and values.strides[-1] == 0 and values.shape[-1] <= _SHORT_AXIS:
            for index in range(values.shape[-1]):  # NumPy is slow to broadcast along a short last axis
                corner[..., index] = values[..., index]
        else:
            corner[...] = values
        values = whole
    body = Blosc("lz4", _LEVEL, Blosc.SHUFFLE).encode(values.reshape(-1))
    return body, google_crc32c.value(body).to_bytes(4, "little")


def is_intact(chunk: bytes | np.ndarray) -> bool:
    data = np.frombuffer(chunk, np.uint8)
    data.flags.writeable = False  # the checksum takes read-only memory alone
    return data.size > 4 and google_crc32c.value(data[:-4]) == int.from_bytes(data[-4:], "little")


def decode(output: Output, chunk: bytes, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(Blosc().decode(memoryview(chunk)[:-4]), dtype_of(output)).reshape(shape)

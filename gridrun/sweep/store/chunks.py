"""One zarr chunk, to bytes and back.

A block is always a whole chunk, so tasks apply zarr's codecs themselves. That spares them zarr's event
loop and copies (32 ms against 58, for 2**18 cells with all outputs), and gives the checksum for the block's
marker at no cost. It relies on zarr's published format, and on nothing private.
"""

from collections.abc import Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc

from gridrun.declarations import Output
from gridrun.sweep.definition.spec import blank_of, dtype_of

_LEVEL = 1  # the quickest: compressing is most of the time that a block takes to write
_SHORT_AXIS = 4  # NumPy is slow to broadcast along a last axis up to this length
CHECKSUM_BYTES = 4  # a chunk ends with its crc32c


def codecs_for(dtype: np.dtype) -> list[dict[str, Any]]:
    """What `encode` does, in the words of zarr's metadata."""
    blosc = {"cname": "lz4", "clevel": _LEVEL, "shuffle": "shuffle", "typesize": dtype.itemsize}
    return [{"name": "blosc", "configuration": {**blosc, "blocksize": 0}}, {"name": "crc32c"}]


def chunk_key(name: str, position: Sequence[int]) -> str:
    return f"{name}/" + ".".join(["c", *map(str, position)])


def position_of(key: str) -> list[int]:
    return [int(index) for index in key.rpartition("/")[2].split(".")[1:]]


def checksum(data: bytes | None) -> int | None:
    return None if data is None else google_crc32c.value(data)


def encode(output: Output, values: np.ndarray, shape: tuple[int, ...]) -> tuple[bytes, bytes]:
    """The compressed values and their checksum. Together they are the chunk's file."""
    if values.shape != shape or not values.flags.c_contiguous:
        dtype = dtype_of(output)
        whole = np.empty(shape, dtype) if values.shape == shape else np.full(shape, blank_of(output), dtype)
        corner = whole[tuple(slice(n) for n in values.shape)]
        if values.ndim and values.strides[-1] == 0 and values.shape[-1] <= _SHORT_AXIS:
            for index in range(values.shape[-1]):
                corner[..., index] = values[..., index]
        else:
            corner[...] = values
        values = whole
    body = Blosc("lz4", _LEVEL, Blosc.SHUFFLE).encode(values.reshape(-1))
    return body, google_crc32c.value(body).to_bytes(CHECKSUM_BYTES, "little")


def stated_checksum(chunk: bytes) -> int:
    return int.from_bytes(chunk[-CHECKSUM_BYTES:], "little")


def stated_size(chunk: bytes) -> int:
    """The bytes of the values once decoded, from blosc's header."""
    return int.from_bytes(chunk[4:8], "little")


def is_intact(chunk: bytes) -> bool:
    body = np.frombuffer(chunk, np.uint8)[:-CHECKSUM_BYTES]  # a view, where a slice of bytes would copy
    return body.size > 0 and google_crc32c.value(body) == stated_checksum(chunk)


def decode(output: Output, chunk: bytes, shape: tuple[int, ...]) -> np.ndarray:
    values = Blosc().decode(memoryview(chunk)[:-CHECKSUM_BYTES])
    return np.frombuffer(values, dtype_of(output)).reshape(shape)

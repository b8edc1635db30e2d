"""The files of a store before any block is written: zarr's metadata, and the coordinates."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import zarr
from numcodecs import VLenUTF8, Zstd
from zarr.storage import MemoryStore

from gridrun.sweep.definition import labels
from gridrun.sweep.definition.blocks import Blocks
from gridrun.sweep.definition.columns import ROWS_AT_A_TIME, CodedColumn, Column, pieces
from gridrun.sweep.definition.spec import Spec, blank_of, dtype_of
from gridrun.sweep.store import chunks
from gridrun.sweep.store.state import ROOT, Store

_FLAT_KEYS: Any = {"name": "default", "separator": "."}  # one folder a variable, as chunks.chunk_key has it
_ZSTD: Any = {"name": "zstd", "configuration": {"level": 1, "checksum": True}}
_LONG = 10_000  # values of a coordinate, from which the outputs' quicker codec is worth its size


def skeleton(
    spec: Spec, blocks: Blocks, attributes: Mapping[str, Any], resuming: Store | None
) -> Iterator[tuple[str, bytes]]:
    """Yield each file with its key, the root first. Only one chunk of a coordinate is held at a time."""
    files: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(files), zarr_format=3, attributes=dict(attributes))
    coordinates, arrays = labels.coordinates(spec), {}
    fixed = {name: coordinate for name, coordinate in coordinates.items() if not coordinate[0]}
    for name, (dims, values, described) in coordinates.items():
        if name in fixed:
            continue
        is_long = attributes["gridrun_format"] > 1 and math.prod(values.shape) > _LONG
        shape = (min(len(values), ROWS_AT_A_TIME), *values.shape[1:]) if is_long else values.shape
        arrays[name] = group.create_array(
            name,
            shape=values.shape,
            chunks=resuming.chunk_shape(name) if resuming and name in resuming.arrays else shape,
            dimension_names=dims,
            attributes=described,
            config={"write_empty_chunks": True},
            **_encoding(values.dtype, is_long=is_long),
        )

    beside = " ".join(name for name, (dims, _, _) in coordinates.items() if dims != (name,))
    parts = {key: buffer.to_bytes() for key, buffer in files.items()}
    parts |= _files_of_fixed(fixed)
    parts |= _metadata_of_outputs(spec, blocks, {"coordinates": beside} if beside else {})
    yield ROOT, _consolidated(parts)
    yield from ((key, data) for key, data in parts.items() if key != ROOT)
    for name, array in arrays.items():
        _, values, _ = coordinates[name]
        if array.ndim == 1 and values.dtype == object:
            for place, piece in enumerate(pieces(len(values), array.chunks[0])):
                yield chunks.chunk_key(name, [place]), _text_chunk(values[piece], array.chunks[0])
            continue
        for part in pieces(len(values), array.chunks[0]):
            array[part] = values[part]
            for key in files.keys() - parts.keys():
                yield key, files.pop(key).to_bytes()


def _encoding(dtype: np.dtype, *, is_long: bool = False) -> dict[str, Any]:
    """Return how a coordinate is stored, as arguments for zarr."""
    text = dtype.kind == "O"
    return {
        "dtype": str if text else dtype,
        "fill_value": "" if text else np.nan if dtype.kind == "f" else dtype.type(0),
        "chunk_key_encoding": _FLAT_KEYS,
        "compressors": chunks.codecs_for(dtype) if is_long and not text else [_ZSTD],
    }


def _metadata(**arguments: Any) -> dict[str, Any]:
    """Return zarr's description of such an array."""
    files: dict[str, Any] = {}
    zarr.create_array(MemoryStore(files), zarr_format=3, **arguments)
    return json.loads(files[ROOT].to_bytes())


def _files_of_fixed(fixed: Mapping[str, labels.Coordinate]) -> dict[str, bytes]:
    """A study has dozens of parameters with a single value, so zarr describes only one of each type."""
    dtypes = {values.dtype for _, values, _ in fixed.values()}
    kinds = {each: _metadata(shape=(), chunks=(), dimension_names=(), **_encoding(each)) for each in dtypes}
    found = {}
    for name, (_, value, described) in fixed.items():
        found[f"{name}/{ROOT}"] = json.dumps(kinds[value.dtype] | {"attributes": described}).encode()
        row = np.asarray(value).reshape(1)
        found[chunks.chunk_key(name, [])] = (
            _text_chunk(row, 1) if row.dtype == object else _zstd(row.astype(row.dtype.newbyteorder("<")))
        )
    return found


def _metadata_of_outputs(spec: Spec, blocks: Blocks, shared: dict[str, str]) -> dict[str, bytes]:
    """Most outputs differ only in their attributes, so zarr describes one array of each kind."""
    kinds: dict[tuple[Any, ...], dict[str, Any]] = {}
    found = {}
    for output in spec.outputs:
        kind = dtype, dimensions = dtype_of(output), spec.dimensions(output)
        if kind not in kinds:
            kinds[kind] = _metadata(
                shape=blocks.shape + spec.inner_shape(output),
                chunks=blocks.size + spec.inner_shape(output),
                dtype=dtype,
                fill_value=blank_of(output),
                dimension_names=dimensions,
                chunk_key_encoding=_FLAT_KEYS,
                compressors=chunks.codecs_for(dtype),
            )
        metadata = kinds[kind] | {"attributes": labels.output_attributes(output) | shared}
        found[f"{output.name}/{ROOT}"] = json.dumps(metadata).encode()
    return found


def _zstd(data: bytes | np.ndarray) -> bytes:
    return Zstd(**_ZSTD["configuration"]).encode(data)


def _text_chunk(words: Column, length: int) -> bytes:
    """Return the bytes that zarr would write, without its making a string of its own for each row.

    The codec vlen-utf8 writes the number of texts, and then each text after the number of its bytes. Empty
    texts fill a chunk up to its length.
    """

    def count(number: int) -> bytes:
        return number.to_bytes(4, "little")

    if isinstance(words, CodedColumn):
        texts = words.joined(lambda word: count(len(word.encode())) + word.encode())
    else:
        texts = VLenUTF8().encode(words.copy()).removeprefix(count(len(words)))  # it takes no read-only array
    return _zstd(count(length) + texts + count(0) * (length - len(words)))


def _consolidated(parts: Mapping[str, bytes]) -> bytes:
    """The root with a copy of each array's metadata, without which xarray warns every reader.

    `zarr.consolidate_metadata` gives the same, but opens each array again: a third of the skeleton's time.
    """
    names = sorted(key.removesuffix(f"/{ROOT}") for key in parts if key.endswith(f"/{ROOT}"))
    arrays = {name: json.loads(parts[f"{name}/{ROOT}"]) for name in names}
    copies = {"kind": "inline", "must_understand": False, "metadata": arrays}
    return json.dumps(json.loads(parts[ROOT]) | {"consolidated_metadata": copies}).encode()

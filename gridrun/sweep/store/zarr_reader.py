"""What zarr reads: a store as it was when it was opened, or else an error."""

import asyncio
import json
from collections.abc import AsyncIterator, Iterable
from typing import Any, NoReturn

import numpy as np
import zarr.abc.store
from zarr.abc.store import OffsetByteRequest, RangeByteRequest

from gridrun.declarations import Output
from gridrun.errors import IncompleteStoreError
from gridrun.sweep.store import chunks
from gridrun.sweep.store.files import BATCH, Files
from gridrun.sweep.store.local_files import LocalFiles
from gridrun.sweep.store.state import DONE, ROOT, RUNS, Marker, Store, read_seal


class Reader(zarr.abc.store.Store):
    """Reading through `Files` gives zarr its connections, retries and messages."""

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, files: Files) -> None:
        super().__init__(read_only=True)
        self.files = files

    def __eq__(self, other: object) -> bool:
        return self is other

    def read(self, key: str) -> bytes | None:
        data = self.files.read(key)
        if data is None:
            self.check_in_sight()  # or zarr would read NaN
        return data

    def check_in_sight(self) -> None:
        """A worker of a cluster may have another disk, or another endpoint."""
        if self.files.read(ROOT) is None:
            remedy = (
                "use a path that every worker shares, or an object store such as s3://bucket/name"
                if isinstance(self.files, LocalFiles)
                else "give the workers the same endpoint and credentials as the client"
            )
            raise IncompleteStoreError(
                f"This process cannot see the store {self.files.name}: it is missing, or out of reach. "
                f"On a cluster, {remedy}."
            )

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        data = await asyncio.to_thread(self.read, key)
        return None if data is None else prototype.buffer.from_bytes(data[_as_slice(byte_range)])

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[tuple[str, Any]]) -> list[Any]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self.read, key) is not None

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in await asyncio.to_thread(self.files.names, prefix.rstrip("/")):
            yield name

    def _unsupported(self, *_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError("Results are only read, by key or by folder.")

    set = delete = list = list_prefix = _unsupported


def _as_slice(request: Any) -> slice:
    if request is None:
        return slice(None)
    if isinstance(request, RangeByteRequest):
        return slice(request.start, request.end)
    return (
        slice(request.offset, None)
        if isinstance(request, OffsetByteRequest)
        else slice(-request.suffix, None)
    )


class Snapshot(Reader):
    """Keeps the checksum that each chunk had on opening, also when pickled.

    Left to itself, zarr reads a missing chunk as NaN, and whatever is there as the result.
    """

    def __init__(self, store: Store, *, every_marker: bool = False) -> None:
        super().__init__(store.files)
        self._store, self._outputs = store, store.record["outputs"]
        listed = store.listed(DONE)
        # A large, complete store has each marker read with its block. --overwrite empties the log of runs,
        # so an entry that is still there then shows that the marker is as it was on opening.
        is_whole = store.complete and len(listed) == len(store.blocks) and not store.trusts_unnamed
        runs = store.files.names(RUNS) if is_whole and len(listed) > BATCH and not every_marker else []
        self._run_key = f"{RUNS}/{min(runs)}" if runs else None
        self._late: dict[int, Marker] = {}
        self._checksums = np.zeros((0 if runs else len(store.blocks), len(self._outputs)), np.uint32)
        self.done = np.full(len(store.blocks), bool(runs))
        for block, marker in () if runs else store.markers(listed):
            self.done[block] = True
            self._checksums[block] = [marker.checksums[name] for name in self._outputs]
        self.failed = {block for block, _ in store.failures() if not self.done[block]}
        seal = read_seal(store.files)  # last: it shows that the markers were still this sweep's
        if seal is None or seal.fingerprint != store.fingerprint:
            raise IncompleteStoreError(
                f"The store {store.files.name} is incomplete. Run its sweep again to fill it."
            )
        self._sealed = seal.checksums

    def read(self, key: str) -> bytes | None:
        if key == ROOT:
            return json.dumps(self._store.root).encode()
        variable, _, file = key.partition("/")
        if variable in self._outputs and file.startswith("c"):
            return self._chunk(variable, key)
        data = self.files.read(key)
        if key in self._sealed and file.startswith("c") and chunks.checksum(data) != self._sealed[key]:
            raise self._fault(key, data)
        return data

    def _chunk(self, variable: str, key: str) -> bytes | None:
        store = self._store
        block = store.block_at(chunks.position_of(key))
        if not self.done[block]:  # whatever lies there is half written, or another sweep's
            return self._all_failed(variable) if block in self.failed else None
        data = self.files.read(key)
        expected = self._checksum(block, variable)
        if data is None or expected is None or not store.is_sound(variable, data, expected):
            raise self._fault(key, data)
        return data

    def _checksum(self, block: int, variable: str) -> int | None:
        if self._run_key is None:
            return int(self._checksums[block, self._outputs.index(variable)])
        if block not in self._late:
            found = dict(self._store.markers([block]))
            if not found or self.files.read(self._run_key) is None:
                return None
            self._late |= found
        return self._late[block].checksums[variable]

    def _all_failed(self, variable: str) -> bytes | None:
        """A failed block's chunk of the flag. No marker vouches for the one in the store."""
        flags = tuple(self._store.arrays[variable]["attributes"].get("flag_meanings", "").split())
        if flags[-1:] != ("failed",):
            return None
        shape = self._store.chunk_shape(variable)
        codes = np.full(shape, len(flags) - 1, np.int8)
        return b"".join(chunks.encode(Output(variable, variable, flags=flags), codes, shape))

    def _fault(self, key: str, data: bytes | None) -> IncompleteStoreError:
        self.check_in_sight()
        name = self.files.name
        return IncompleteStoreError(
            f"The chunk {key} of {name} is {'missing' if data is None else 'damaged or replaced'}. If the "
            f"store was overwritten since it was opened, open it again. Otherwise run `gridrun status {name} "
            "--verify`, and then the sweep again to repair it."
        )

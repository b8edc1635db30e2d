"""A result store as it stands: what sweep it holds, and which of its blocks are done or failed."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import msgspec
import numpy as np

from gridrun.errors import InputError, RunError
from gridrun.sweep.definition.blocks import MAX_BLOCKS, Blocks
from gridrun.sweep.definition.labels import FORMAT
from gridrun.sweep.store.chunks import chunk_key, is_intact, stated_checksum, stated_size
from gridrun.sweep.store.files import OWN, Files

ROOT = "zarr.json"
OWN_GROUP = f"{OWN}/zarr.json"  # makes zarr accept the folder, and marks the store as gridrun's
SEAL = f"{OWN}/seal"
DONE, FAILED, RUNS = f"{OWN}/done", f"{OWN}/failed", f"{OWN}/runs"

T = TypeVar("T")


class Seal(msgspec.Struct):
    """Written once metadata and coordinates are in place. Tasks write only under their own fingerprint."""

    fingerprint: str
    checksums: dict[str, int | None]  # of those files, by key
    named_markers: bool = False  # whether each marker must name its sweep. In the oldest stores none does


class Marker(msgspec.Struct):
    """Written after a block's last chunk: only this makes the block done."""

    checksums: dict[str, int]  # by variable: the last four bytes of its chunk
    counts: dict[str, int]  # cells by regime
    reused: int = 0
    fingerprint: str | None = None  # of the sweep that wrote it


class Failure(msgspec.Struct):
    cells: str
    error: str
    traceback: str = ""
    fingerprint: str | None = None

    def in_words(self, block: int) -> str:
        return f"Block {block} failed ({self.cells}): {self.error}"


@dataclass(frozen=True)
class Store:
    files: Files
    root: dict[str, Any]  # the content of zarr.json
    trusts_unnamed: bool = False  # whether a marker or failure without a fingerprint counts

    @property
    def attributes(self) -> dict[str, Any]:
        return self.root["attributes"]

    @property
    def complete(self) -> bool:
        return self.attributes.get("status") != "incomplete"

    @cached_property
    def record(self) -> dict[str, Any]:
        return json.loads(self.attributes["sweep"])

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256((self.attributes["sweep"] + self.attributes["blocks"]).encode()).hexdigest()

    @cached_property
    def blocks(self) -> Blocks:
        plan = json.loads(self.attributes["blocks"])
        return Blocks(tuple(plan["shape"]), tuple(plan["size"]))

    @property
    def arrays(self) -> dict[str, Any]:
        return (self.root.get("consolidated_metadata") or {}).get("metadata", {})

    def chunk_of(self, variable: str, position: Sequence[int]) -> str:
        inner = len(self.arrays[variable]["shape"]) - len(position)
        return chunk_key(variable, (*position, *[0] * inner))

    def chunk_shape(self, variable: str) -> tuple[int, ...]:
        return tuple(self.arrays[variable]["chunk_grid"]["configuration"]["chunk_shape"])

    def block_at(self, position: Sequence[int]) -> int:
        """The block of a chunk. Indices along an output's own dimensions are ignored."""
        counts = self.blocks.counts
        return int(np.ravel_multi_index(tuple(position[: len(counts)]), counts)) if counts else 0

    def is_sound(self, variable: str, chunk: bytes, checksum: int) -> bool:
        """Whether a chunk is whole, has its marker's checksum, and decodes to the size of a block."""
        size = math.prod(self.chunk_shape(variable)) * np.dtype(self.arrays[variable]["data_type"]).itemsize
        return stated_checksum(chunk) == checksum and stated_size(chunk) == size and is_intact(chunk)

    def listed(self, folder: str) -> list[int]:
        """The blocks that have a file under DONE or FAILED, of whichever sweep."""
        count = len(self.blocks)
        return sorted(
            int(name) for name in self.files.names(folder) if name.isdecimal() and int(name) < count
        )

    def markers(self, blocks: Sequence[int] | None = None) -> Iterator[tuple[int, Marker]]:
        """This sweep's own markers."""
        return (entry for entry in self.notes(DONE, Marker, blocks) if self.owns(*entry))

    def failures(self) -> Iterator[tuple[int, Failure]]:
        return (entry for entry in self.notes(FAILED, Failure) if self.owns(*entry))

    def owns(self, block: int, note: Marker | Failure) -> bool:
        named = note.fingerprint is not None
        if not (note.fingerprint == self.fingerprint if named else self.trusts_unnamed):
            return False
        if isinstance(note, Failure):
            return True
        return note.checksums.keys() == set(self.record["outputs"]) and (
            named or not note.counts or sum(note.counts.values()) == self.blocks.cells(block)
        )

    def notes(
        self, folder: str, kind: type[T], blocks: Sequence[int] | None = None
    ) -> Iterator[tuple[int, T]]:
        """Markers or failures, of whichever sweep. One that a crash left unreadable counts as absent."""
        blocks = self.listed(folder) if blocks is None else blocks
        for block, data in zip(blocks, self.files.read_many([f"{folder}/{b}" for b in blocks]), strict=True):
            if (note := parse(data, kind)) is not None:
                yield block, note

    def is_sealed(self) -> bool:
        seal = read_seal(self.files)
        return seal is not None and seal.fingerprint == self.fingerprint

    def check_unchanged(self, run_key: str | None = None) -> None:
        """--overwrite empties the log, so a run's entry tells of it even if the sweep is the same."""
        if not self.is_sealed() or (run_key and self.files.read(run_key) is None):
            raise RunError(f"The store {self.files.name} was removed or replaced during the run.")

    def set_status(self, status: str, inaccurate: int = 0) -> None:
        if self.attributes.get("status") != status:
            self.attributes["status"] = status
            if inaccurate:
                self.attributes["inaccurate_cells"] = inaccurate
            elif status == "complete":
                self.attributes.pop("inaccurate_cells", None)
            self.files.write(ROOT, json.dumps(self.root).encode(), durable=True)


def parse(data: bytes | None, kind: type[T]) -> T | None:
    try:
        return msgspec.json.decode(data or b"", type=kind)
    except ValueError:
        return None


def read_seal(files: Files) -> Seal | None:
    return parse(files.read(SEAL), Seal)


def find_store(files: Files, *, copies: bool = False) -> Store | None:
    """The gridrun store at a place, if any. `copies` admits results that xarray has saved anew."""
    data = files.read(ROOT)
    if data is None:
        return None
    own = files.read(OWN_GROUP) is not None
    root = parse(data, dict[str, Any])
    if root is None and own:
        raise _damaged_root(files)
    version = (root or {}).get("attributes", {}).get("gridrun_format")
    if root is None or version is None:
        return None
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"The store {files.name} has format {version}, from a newer gridrun; this one knows up to "
            f"format {FORMAT}. Upgrade gridrun to use it."
        )
    store = Store(files, root)
    if not own:
        return store if copies else None
    if not _describes_a_sweep(store):
        raise _damaged_root(files)
    seal = read_seal(files)
    if seal is None:  # lost from a complete store, or else not yet written: then no marker is this sweep's
        return Store(files, root, trusts_unnamed=store.complete)
    return Store(files, root, trusts_unnamed=seal.fingerprint == store.fingerprint and not seal.named_markers)


def _describes_a_sweep(store: Store) -> bool:
    """Checked before anything is built for each block."""
    try:
        return "outputs" in store.record and 0 < len(store.blocks) <= MAX_BLOCKS
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return False


def _damaged_root(files: Files) -> RunError:
    return RunError(f"The store {files.name} has a damaged {ROOT}. Restore that file, or use a new store.")


def open_store(files: Files, *, copies: bool = False) -> Store:
    store = find_store(files, copies=copies)
    if store is not None:
        return store
    if files.names() == [OWN]:
        raise RunError(
            f"The store {files.name} is incomplete: it has no cells yet. Run its sweep to fill it."
        )
    problem = "is not a store made by gridrun" if files.names() else "does not exist, or is not a store"
    raise InputError(f"{files.name} {problem}. Give the path or URL that `gridrun run` got as --store.")

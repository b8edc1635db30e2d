"""A result store as it stands: what sweep it holds, and which of its blocks are done or failed."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import msgspec

from gridrun.errors import InputError, RunError
from gridrun.sweep.blocks import Blocks
from gridrun.sweep.chunks import chunk_key, is_intact
from gridrun.sweep.files import OWN, Files
from gridrun.sweep.labels import FORMAT

ROOT = "zarr.json"
OWN_GROUP = f"{OWN}/zarr.json"  # makes zarr accept the folder, and marks the store as gridrun's
SEAL = f"{OWN}/seal"
DONE, FAILED, RUNS = f"{OWN}/done", f"{OWN}/failed", f"{OWN}/runs"

T = TypeVar("T")


class Seal(msgspec.Struct):
    """Written once metadata and coordinates are in place. Tasks write only under their own fingerprint."""

    fingerprint: str
    checksums: dict[str, int | None]  # of those files, by key


class Marker(msgspec.Struct):
    """Written after a block's last chunk: only this makes the block done."""

    checksums: dict[str, int]  # by variable: the last four bytes of its chunk
    counts: dict[str, int]  # cells by regime
    reused: int = 0

    def vouches_for(self, variable: str, chunk: bytes) -> bool:
        return is_intact(chunk) and int.from_bytes(chunk[-4:], "little") == self.checksums.get(variable)


class Failure(msgspec.Struct):
    cells: str
    error: str
    traceback: str = ""


@dataclass(frozen=True)
class Store:
    files: Files
    root: dict[str, Any]  # the content of zarr.json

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

    def listed(self, folder: str) -> list[int]:
        """The blocks that have a file under DONE or FAILED."""
        return sorted(int(name) for name in self.files.names(folder) if name.isdecimal())

    def notes(
        self, folder: str, kind: type[T], blocks: Sequence[int] | None = None
    ) -> Iterator[tuple[int, T]]:
        """The markers or failures of blocks. One that a crash left unreadable counts as absent."""
        blocks = self.listed(folder) if blocks is None else blocks
        for block, data in zip(blocks, self.files.read_many([f"{folder}/{b}" for b in blocks]), strict=True):
            if (note := parse(data, kind)) is not None:
                yield block, note

    def check_unchanged(self) -> None:
        seal = read_seal(self.files)
        if seal is None or seal.fingerprint != self.fingerprint:
            raise RunError(f"The store {self.files.name} was removed or replaced during the run.")

    def set_status(self, status: str, inaccurate: int = 0) -> None:
        if self.attributes.get("status") != status:
            self.attributes["status"] = status
            if inaccurate:
                self.attributes["inaccurate_cells"] = inaccurate
            self.files.write(ROOT, json.dumps(self.root, indent=2).encode(), durable=True)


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
        raise RunError(f"The store {files.name} has a damaged {ROOT}. Restore that file, or use a new store.")
    version = (root or {}).get("attributes", {}).get("gridrun_format")
    if root is None or version is None:
        return None
    if version != FORMAT:
        raise InputError(
            f"The store {files.name} has format {version}, from a newer gridrun; this one knows format "
            f"{FORMAT}. Upgrade gridrun to use it."
        )
    return Store(files, root) if own or copies else None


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

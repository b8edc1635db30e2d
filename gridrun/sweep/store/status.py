"""How far a store has come, and whether its files are sound."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from dask.system import CPU_COUNT

from gridrun.errors import RunError
from gridrun.sweep.store.chunks import CHECKSUM_BYTES, checksum, stated_checksum
from gridrun.sweep.store.state import DONE, SEAL, Failure, Marker, Store, find_store, read_seal

_BATCH = 256
_FOREIGN = "left by another sweep"


@dataclass
class Tally:
    """The blocks that are done or failed, and their cells."""

    done: set[int] = field(default_factory=set)
    failures: dict[int, Failure] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)  # cells that are done, by regime
    cells: int = 0
    reused: int = 0

    def add(self, block: int, cells: int, outcome: Marker | Failure) -> None:
        if isinstance(outcome, Failure):
            self.failures[block] = outcome
            return
        self.done.add(block)
        self.counts.update(outcome.counts)
        self.cells += cells
        self.reused += outcome.reused


def take_tally(store: Store) -> Tally:
    tally, blocks = Tally(), store.blocks
    for block, marker in standing_markers(store).items():
        tally.add(block, blocks.cells(block), marker)
    tally.failures = {block: note for block, note in store.failures() if block not in tally.done}
    return tally


def standing_markers(store: Store) -> dict[int, Marker]:
    """The markers whose chunks are still there: a late task of a replaced sweep may have written over one.

    Only the checksum at the end of each chunk is read.
    """
    markers = dict(store.markers())
    positions = {block: store.blocks.position(block) for block in markers}
    for variable in store.record["outputs"] if markers else ():
        keys = [store.chunk_of(variable, positions[block]) for block in markers]
        ends = store.files.read_ends(variable, keys, CHECKSUM_BYTES)
        markers = {
            block: marker
            for (block, marker), end in zip(markers.items(), ends, strict=True)
            if end and stated_checksum(end) == marker.checksums[variable]
        }
    return markers


def damaged_metadata(store: Store) -> dict[str, str]:
    """The metadata and coordinates that are faulty, and how, by key."""
    seal = read_seal(store.files)
    if seal is None:
        return {SEAL: "missing"} if store.complete else {}
    if seal.fingerprint != store.fingerprint:
        return {SEAL: _FOREIGN}
    found = zip(seal.checksums.items(), store.files.read_many(list(seal.checksums)), strict=True)
    return {key: _fault(data) for (key, expected), data in found if checksum(data) != expected}


def damaged_blocks(
    store: Store, blocks: Sequence[int], on_checked: Callable[[int], None] = lambda _: None
) -> dict[int, dict[str, str]]:
    """Read every chunk of blocks that should be done. Gives their faulty files, by block."""
    faults = {}
    with ThreadPoolExecutor(min(2 * CPU_COUNT, 16)) as pool:
        for start in range(0, len(blocks), _BATCH):
            batch = blocks[start : start + _BATCH]
            for block, found in zip(batch, pool.map(partial(_check_block, store), batch), strict=True):
                on_checked(block)
                if found:
                    faults[block] = found
    return faults


def _check_block(store: Store, block: int) -> dict[str, str]:
    marker = dict(store.notes(DONE, Marker, [block])).get(block)
    if marker is None:
        return {f"{DONE}/{block}": _fault(store.files.read(f"{DONE}/{block}"))}
    if not store.owns(block, marker):
        return {f"{DONE}/{block}": _FOREIGN}
    faults, position = {}, store.blocks.position(block)
    for variable in store.record["outputs"]:
        key = store.chunk_of(variable, position)
        chunk = store.files.read(key)
        if chunk is None or not store.is_sound(variable, chunk, marker.checksums[variable]):
            faults[key] = _fault(chunk)
    return faults


def _fault(data: bytes | None) -> str:
    return "missing" if data is None else "damaged"


def reopen(store: Store, blocks: Sequence[int]) -> None:
    """Make blocks pending again, so that the next run computes them and restores the metadata."""
    now = find_store(store.files)
    if now is None or now.fingerprint != store.fingerprint:
        raise RunError(f"The store {store.files.name} was removed or replaced meanwhile.")
    store.set_status("incomplete")
    for block in blocks:
        store.files.remove(f"{DONE}/{block}")
    for block in blocks:
        for variable in store.record["outputs"]:
            store.files.remove(store.chunk_of(variable, store.blocks.position(block)))

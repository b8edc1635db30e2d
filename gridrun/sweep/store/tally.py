"""How far a store has come."""

from collections import Counter
from dataclasses import dataclass, field

from gridrun.sweep.store.chunks import CHECKSUM_BYTES, stated_checksum
from gridrun.sweep.store.state import Failure, Marker, Store


@dataclass
class BlockTally:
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


def take_tally(store: Store) -> BlockTally:
    tally, blocks = BlockTally(), store.blocks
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

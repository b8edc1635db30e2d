"""How a grid is cut into blocks. A block is computed in one call, and is one chunk of every variable."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from gridrun.errors import InputError
from gridrun.sweep.definition.paired import SAMPLE
from gridrun.sweep.definition.shared_setups import repeated_setups, rows_a_block
from gridrun.sweep.definition.spec import Spec
from gridrun.text.labels import brief

CACHED_CELLS = 2**18  # a block of this size stays in cache, and is about 15% faster than the largest
BLOCK_CELLS = 2**20  # larger blocks only take memory
BLOCK_BYTES = 2**27  # of results: each thread holds one block, and its temporaries
BLOCK_SECONDS = 1.0  # of dear work: workers finish together, and a kill loses little
_SHORTEST_SECONDS = (
    0.25  # in a short sweep. A block's own cost, and what its cells share, stay small beside it
)
_FEW_BLOCKS = 16  # with as many, two workers finish within 6% of each other
CELL_SECONDS = 2e-7  # rough: one core, all outputs, written to a disk
LONG_SECONDS = 300  # work that takes longer is announced
MAX_BLOCKS = 1_000_000  # each has a marker, and opening a store reads them all
_ENOUGH_BLOCKS = 4096  # to balance 1,000 workers
_WORK_PER_SETUP = 10  # a block's cells should cost this many times the set-up that it repeats
_MAX_CHUNK_BYTES = 2**31 - 32  # what blosc can compress


@dataclass(frozen=True)
class Blocks:
    """Blocks are numbered from 0 in C order. Those at the far edges may be smaller than `size`."""

    shape: tuple[int, ...]
    size: tuple[int, ...]

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(math.ceil(n / size) for n, size in zip(self.shape, self.size, strict=True))

    @property
    def all_cells(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, block: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(block, self.counts)))

    def selection(self, block: int) -> tuple[slice, ...]:
        return tuple(
            slice(index * size, min((index + 1) * size, n))
            for index, size, n in zip(self.position(block), self.size, self.shape, strict=True)
        )

    def cells(self, block: int) -> int:
        return math.prod(part.stop - part.start for part in self.selection(block))


def plan_blocks(spec: Spec, block_cells: int | None = None) -> Blocks:
    """Blocks bounded in memory and in time. They depend on the sweep alone, never on the workers."""
    if block_cells is not None:
        return _as_asked(spec, block_cells)
    all_cells, setup_seconds = spec.grid.cells, spec.setup_seconds
    # Blocks outgrow the cache only to spare a huge grid some files, or to repeat a dear set-up less.
    worth_a_setup = int(min(_WORK_PER_SETUP * setup_seconds / CELL_SECONDS, BLOCK_CELLS))
    wanted = max(CACHED_CELLS, all_cells // _ENOUGH_BLOCKS, worth_a_setup)
    for codes in spec.setup_codes.values():  # each block of shuffled rows repeats nearly all set-ups
        repeated_seconds = repeated_setups(codes, CACHED_CELLS, BLOCK_CELLS) * setup_seconds
        if _WORK_PER_SETUP * repeated_seconds > CACHED_CELLS * CELL_SECONDS:
            wanted = BLOCK_CELLS
    cells = min(
        wanted, BLOCK_CELLS, BLOCK_BYTES // spec.cell_bytes, math.ceil(all_cells / spec.study.min_blocks)
    )
    dear_seconds = spec.setups * setup_seconds + all_cells * spec.study.cell_seconds
    seconds = min(max(dear_seconds / _FEW_BLOCKS, _SHORTEST_SECONDS), BLOCK_SECONDS)
    if spec.study.cell_seconds:
        cells = min(cells, math.ceil(max(seconds, _WORK_PER_SETUP * setup_seconds) / spec.study.cell_seconds))
    setups = max(1, int(seconds / max(setup_seconds, 1e-9)))
    while len(blocks := _cut(spec, cells, setups)) > MAX_BLOCKS:
        if setups >= cells:
            raise InputError(
                f"The grid needs {len(blocks):,} blocks, and the limit is {MAX_BLOCKS:,}. "
                "Use fewer points or fewer outputs."
            )
        setups *= 2
    return blocks


def _as_asked(spec: Spec, cells: object) -> Blocks:
    if not (isinstance(cells, Real) and not cells < 1 and cells < sys.float_info.max):
        raise InputError(f"block_cells = {brief(cells)} is out of range. Give a whole number from 1 up.")
    blocks = _cut(spec, int(float(cells)), spec.setups)
    if len(blocks) > MAX_BLOCKS:
        raise InputError(
            f"block_cells = {cells} gives {len(blocks):,} blocks, and the limit is {MAX_BLOCKS:,}. Give more."
        )
    if 8 * max(math.prod(blocks.size + spec.inner_shape(o)) for o in spec.outputs) > _MAX_CHUNK_BYTES:
        raise InputError(f"block_cells = {cells} gives chunks of more than 2 GB. Give fewer.")
    return blocks


def _cut(spec: Spec, cells: int, setups: int) -> Blocks:
    grid, costly = spec.grid, spec.costly_axes
    # An axis gets what room the ones before it leave. Costly axes come last: a cut there repeats no set-up.
    # Analyses read all samples of a cell together, so those are kept in few blocks.
    by_claim = sorted(
        grid.axes,
        key=lambda a: (a not in costly, a in spec.study.nearly_free, a == SAMPLE and a in grid.paired),
    )[::-1]
    size = {}
    for axis in by_claim:
        length = len(grid.axes[axis])
        room, distinct = min(cells, setups) if axis in costly else cells, length
        if axis in spec.setup_codes:
            room, distinct = rows_a_block(spec.setup_codes[axis], cells, setups)
        size[axis] = math.ceil(length / math.ceil(length / room))  # even pieces
        cells //= size[axis]
        if axis in costly:
            setups = max(1, setups // min(size[axis], distinct))
    return Blocks(grid.shape, tuple(size[axis] for axis in grid.axes))

"""The extremes of some outputs and the counts of the regimes, from one pass over the grid."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.base_cell import Cell


@dataclass
class Range:
    """The finite extremes of an output."""

    low: float = np.inf
    high: float = -np.inf
    low_at: Cell | None = None
    high_at: Cell | None = None
    finite: int = 0

    def widen(self, other: "Range") -> None:
        self.finite += other.finite
        if other.low < self.low:
            self.low, self.low_at = other.low, other.low_at
        if other.high > self.high:
            self.high, self.high_at = other.high, other.high_at


@dataclass
class Overview:
    ranges: dict[str, Range]
    regimes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, Cell] = field(default_factory=dict)  # a cell of each regime


def overview(results: xr.Dataset, outputs: Sequence[str]) -> Overview:
    whole = Overview({name: Range() for name in outputs})
    cuts = grid.cut(results, grid.axes(results), grid.BLOCK_VALUES / (len(outputs) + 1))
    for part in workers.each(partial(_of_block, results, outputs), grid.blocks(cuts), results):
        for name, found in part.ranges.items():
            whole.ranges[name].widen(found)
        whole.regimes += part.regimes
        for word, cell in part.examples.items():
            whole.examples.setdefault(word, cell)
    return whole


def _of_block(results: xr.Dataset, outputs: Sequence[str], block: grid.Block) -> Overview:
    words, sizes = grid.regime_words(results), {dim: part.stop - part.start for dim, part in block.items()}
    read = grid.read(results, [*outputs, *(["regime"] if words else [])], block)
    loaded = {name: variable.set_dims(sizes).values for name, variable in read.items()}
    found = Overview({name: _range(loaded[name], block) for name in outputs})
    for code, word in words.items():
        here = loaded["regime"] == code
        if count := int(np.count_nonzero(here)):
            found.regimes[word], found.examples[word] = count, _cell_at(block, here.argmax())
    return found


def _range(values: np.ndarray, block: grid.Block) -> Range:
    finite = np.isfinite(values)
    if not (count := int(np.count_nonzero(finite))):
        return Range()
    if count == values.size:
        low, high = values.argmin(), values.argmax()
    else:
        low, high = np.where(finite, values, np.inf).argmin(), np.where(finite, values, -np.inf).argmax()
    ends = float(values.flat[low]), float(values.flat[high])
    return Range(*ends, _cell_at(block, low), _cell_at(block, high), count)


def _cell_at(block: grid.Block, flat: Any) -> Cell:
    places = np.unravel_index(flat, [part.stop - part.start for part in block.values()])
    return {dim: part.start + int(place) for (dim, part), place in zip(block.items(), places, strict=True)}

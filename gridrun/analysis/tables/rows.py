"""The cells of a grid as the rows of a table, a block at a time."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import Condition


@dataclass
class Table:
    """The rows of `results` over `dims` that meet the conditions.

    The index of every frame is the row's place in the order of the grid.
    """

    results: xr.Dataset
    dims: list[str]
    columns: list[str]
    conditions: Sequence[Condition] = ()
    unreliable: Counter[str] = field(default_factory=Counter)  # regimes, among the cells scanned so far

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.results.sizes[dim] for dim in self.dims)

    @property
    def size(self) -> int:
        """The number of rows before the conditions."""
        return math.prod(self.shape)

    def blocks(self, columns: Sequence[str]) -> Iterator[grid.Block]:
        cells = grid.BLOCK_VALUES / (len(columns) + len(self.conditions) + 2)
        return (
            grid.blocks(grid.cut(self.results, self.dims, cells, at_most=1.5 * cells))
            if self.size
            else iter(())
        )

    def first_cell(self, block: grid.Block) -> int:
        return int(np.ravel_multi_index([block[dim].start for dim in self.dims], self.shape)) if block else 0

    def scan(self, block: grid.Block, columns: Sequence[str]) -> pd.DataFrame:
        """The rows of one block that meet the conditions."""
        unreliable = grid.unreliable_codes(self.results)
        first = [condition.name for condition in self.conditions] or list(columns)
        loaded = grid.read(self.results, [*first, *(["regime"] if unreliable else [])], block)
        if unreliable:
            self.unreliable += grid.count_regimes(loaded["regime"].values, unreliable)
        keep = np.ones([block[dim].stop - block[dim].start for dim in self.dims], bool)
        for condition in self.conditions:
            keep &= condition.holds(self._mesh(loaded[condition.name]))
        if not keep.any():
            return self.empty(columns)
        loaded |= grid.read(self.results, [name for name in columns if name not in loaded], block)
        return self._frame({name: loaded[name] for name in columns}, block, keep)

    def fetch(self, cells: np.ndarray) -> pd.DataFrame:
        """The rows of these cells, in this order. Only the chunks that hold them are read."""
        if not len(cells):
            return self.empty(self.columns)
        places = np.unravel_index(cells, self.shape) if self.dims else ()
        frames = []
        for block in self.blocks(self.columns):
            inside = np.ones(len(cells), bool)
            for place, part in zip(places, block.values(), strict=True):
                inside &= (part.start <= place) & (place < part.stop)
            if inside.any():
                here = [place[inside] for place in places]
                box = {dim: slice(at.min(), at.max() + 1) for dim, at in zip(self.dims, here, strict=True)}
                keep = np.zeros([np.ptp(at) + 1 for at in here], bool)
                keep[tuple(at - at.min() for at in here)] = True
                frames.append(self._frame(grid.read(self.results, self.columns, box), box, keep))
        return pd.concat(frames).loc[cells]

    def empty(self, columns: Sequence[str]) -> pd.DataFrame:
        data = {name: self._column(name, np.empty(0, self.results[name].dtype)) for name in columns}
        return pd.DataFrame(data, index=pd.Index([], dtype=np.int64))

    def _mesh(self, variable: xr.Variable) -> np.ndarray:
        return variable.set_dims(self.dims).values if self.dims else variable.values

    def _frame(self, loaded: dict[str, xr.Variable], block: grid.Block, keep: np.ndarray) -> pd.DataFrame:
        def kept(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, keep.shape)[keep]

        cells = np.zeros((), np.int64)
        for dim, size in zip(self.dims, self.shape, strict=True):
            cells = cells[..., None] * size + np.arange(block[dim].start, block[dim].stop)
        data = {}
        for name, variable in loaded.items():
            values = self._mesh(variable)
            if grid.is_numeric(self.results[name]):
                data[name] = kept(values)
            else:  # Words are looked up before they are broadcast.
                places = kept(np.arange(values.size).reshape(values.shape))
                data[name] = self._column(name, values.ravel()).take(places)
        return pd.DataFrame(data, index=pd.Index(kept(cells)), copy=False)

    def _column(self, name: str, values: np.ndarray) -> np.ndarray | pd.Categorical:
        """Words as categories in alphabetical order, the same in every block."""
        variable = self.results[name]
        if words := grid.flags(variable):
            codes = pd.Index(sorted(words, key=words.__getitem__)).get_indexer(values)
            return pd.Categorical.from_codes(codes, sorted(words.values()))
        if grid.is_numeric(variable) or name in self.results.data_vars:
            return values
        return pd.Categorical(values.astype(str), np.unique(variable.values.astype(str)))

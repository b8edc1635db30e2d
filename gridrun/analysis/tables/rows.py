"""The cells of a grid as the rows of a table, a block at a time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.conditions import Condition

Column: TypeAlias = np.ndarray | pd.Categorical


@dataclass(frozen=True)
class Rows:
    """Rows without their labels, which follow from their cells."""

    cells: np.ndarray  # each row's place in the order of the grid
    outputs: dict[str, np.ndarray]  # as the results store them

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, which: slice | np.ndarray) -> "Rows":
        return Rows(self.cells[which], {name: values[which] for name, values in self.outputs.items()})

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        outputs = {name: np.concatenate([part.outputs[name] for part in parts]) for name in parts[0].outputs}
        return cls(np.concatenate([part.cells for part in parts]), outputs)


@dataclass
class ResultTable:
    """The rows of `results` over `dims` that meet the conditions."""

    results: xr.Dataset
    dims: list[str]
    columns: list[str]
    conditions: Sequence[Condition] = ()
    unreliable: Counter[str] = field(default_factory=Counter)  # regimes, among the cells scanned so far
    # Sums up each block that is scanned, where it lies.
    digest: Callable[["ResultTable", Rows], Any] | None = None
    digests: list[Any] = field(default_factory=list)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.results.sizes[dim] for dim in self.dims)

    @property
    def size(self) -> int:
        """The number of rows before the conditions."""
        return math.prod(self.shape)

    def blocks(self, columns: Sequence[str]) -> Iterator[grid.Block]:
        cells = grid.BLOCK_VALUES / (len(columns) + len(self.conditions) + 2)
        most = grid.whole_chunk_cells(len(self._outputs(columns)) + len(self.conditions))
        return grid.blocks(grid.cut(self.results, self.dims, cells, at_most=most)) if self.size else iter(())

    def first_cell(self, block: grid.Block) -> int:
        return int(np.ravel_multi_index([block[dim].start for dim in self.dims], self.shape)) if block else 0

    def scan(self, columns: Sequence[str], reduce: Callable[[Rows], Any] | None = None) -> Iterator[Any]:
        """The rows of each block that meet the conditions, or what `reduce` makes of them where they lie."""

        def scanned(block: grid.Block) -> tuple[Any, Counter[str], list[Any]]:
            rows, unreliable = self._scan(block, self._outputs(columns))
            return (
                reduce(rows) if reduce else rows,
                unreliable,
                [self.digest(self, rows)] if self.digest else [],
            )

        for found, unreliable, digests in workers.each(scanned, self.blocks(columns), self.results):
            self.unreliable += unreliable
            self.digests += digests
            yield found

    def all_digests(self) -> list[Any]:
        if not self.digests:  # a full grid is written to NetCDF without a scan
            sum(self.scan(self.columns, len))
        return self.digests

    def fetch(self, cells: np.ndarray) -> Rows:
        """The rows of these cells, in this order. Only the chunks that hold them are read."""
        if not len(cells):
            return self.empty(self.columns)
        places = self._places(cells)

        def by_block() -> Iterator[list[np.ndarray]]:
            for block in self.blocks(self.columns):
                inside = np.ones(len(cells), bool)
                for dim, part in block.items():
                    inside &= (part.start <= places[dim]) & (places[dim] < part.stop)
                if inside.any():
                    yield [places[dim][inside] for dim in self.dims]

        rows = Rows.joined(list(workers.each(self._fetch, by_block(), self.results)))
        return rows[pd.Index(rows.cells).get_indexer(cells)]

    def empty(self, columns: Sequence[str]) -> Rows:
        outputs = {name: np.empty(0, self.results[name].dtype) for name in self._outputs(columns)}
        return Rows(np.empty(0, self._cell_type), outputs)

    def frame(self, rows: Rows) -> pd.DataFrame:
        """The rows with their labels, and with their cells as the index."""
        data = dict(zip(self.columns, self.values(rows, self.columns), strict=True))
        return pd.DataFrame(data, index=pd.Index(rows.cells, copy=False), copy=False)

    def values(self, rows: Rows, columns: Sequence[str]) -> Iterator[Column]:
        """Words come as categories in alphabetical order, the same for any rows."""
        places = None
        for name in columns:
            if name in rows.outputs:
                yield self._column(name, rows.outputs[name])
            elif dims := self.results.variables[name].dims:
                places = places or self._places(rows.cells)
                yield self._labels[name].take(places[dims[0]])
            else:
                yield self._labels[name].repeat(len(rows))

    def _places(self, cells: np.ndarray) -> dict[Any, np.ndarray]:
        places = {}
        for dim, size in zip(self.dims[::-1], self.shape[::-1], strict=True):
            outer = cells // size  # several times as fast as divmod or unravel_index
            places[dim], cells = cells - outer * size, outer
        return places

    @cached_property
    def _labels(self) -> dict[str, Column]:
        return {
            name: self._column(name, self.results.variables[name].values.ravel())
            for name in self.columns
            if self._is_label(name)
        }

    def _is_label(self, name: str) -> bool:
        return name in self.results.coords and self.results.variables[name].ndim <= 1

    def _outputs(self, columns: Sequence[str]) -> list[str]:
        return [name for name in columns if not self._is_label(name)]

    @property
    def _cell_type(self) -> type:
        return np.int32 if self.size < 2**31 else np.int64

    def _scan(self, block: grid.Block, outputs: list[str]) -> tuple[Rows, Counter[str]]:
        codes = grid.unreliable_codes(self.results)
        first = [condition.name for condition in self.conditions] or outputs
        loaded = grid.read(self.results, [*first, *(["regime"] if codes else [])], block)
        unreliable = grid.count_regimes(loaded["regime"].values, codes) if codes else Counter()
        keep = None
        if self.conditions:
            keep = np.ones([part.stop - part.start for part in block.values()], bool)
            for condition in self.conditions:
                keep &= condition.holds(self._mesh(loaded[condition.name]))
            if not keep.any():
                return self.empty(outputs), unreliable
            loaded |= grid.read(self.results, [name for name in outputs if name not in loaded], block)
        return self._rows({name: loaded[name] for name in outputs}, block, keep), unreliable

    def _fetch(self, places: list[np.ndarray]) -> Rows:
        box = {dim: slice(at.min(), at.max() + 1) for dim, at in zip(self.dims, places, strict=True)}
        keep = np.zeros([np.ptp(at) + 1 for at in places], bool)
        keep[tuple(at - at.min() for at in places)] = True
        return self._rows(grid.read(self.results, self._outputs(self.columns), box), box, keep)

    def _mesh(self, variable: xr.Variable) -> np.ndarray:
        return variable.set_dims(self.dims).values if self.dims else variable.values

    def _rows(self, loaded: dict[str, xr.Variable], block: grid.Block, keep: np.ndarray | None) -> Rows:
        cells: np.ndarray = np.zeros((), self._cell_type)
        for dim, size in zip(self.dims, self.shape, strict=True):
            cells = cells[..., None] * size + np.arange(block[dim].start, block[dim].stop, dtype=cells.dtype)

        def kept(values: np.ndarray) -> np.ndarray:
            values = np.broadcast_to(values, cells.shape)
            return values.reshape(-1) if keep is None else values[keep]

        return Rows(kept(cells), {name: kept(self._mesh(variable)) for name, variable in loaded.items()})

    def _column(self, name: str, values: np.ndarray) -> Column:
        variable = self.results[name]
        if words := grid.flags(variable):
            known = pd.Index(sorted(words, key=words.__getitem__))
            if values.dtype == np.int8:  # looking up all 256 is quicker than looking up each row
                codes = known.get_indexer(np.arange(256).astype(np.int8)).astype(np.int8)[values]
            else:
                codes = known.get_indexer(values)
            return pd.Categorical.from_codes(codes, sorted(words.values()))
        if grid.is_numeric(variable) or name in self.results.data_vars:
            return values
        return pd.Categorical(values.astype(str), np.unique(variable.values.astype(str)))

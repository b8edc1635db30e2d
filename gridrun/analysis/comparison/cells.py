"""Where and by how much the common cells of two results differ. They are read a block at a time."""

import math
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.analysis.comparison.sweeps import common_cells, differences_of_sweeps
from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.conditions import Where, subgrid
from gridrun.errors import InputError
from gridrun.text.labels import brief
from gridrun.text.numbers import counted, show

COLUMNS = ("values", "differing", "largest", "largest_relative", "at", "first", "second")


@dataclass(frozen=True, repr=False)
class Contrast:
    """Two results side by side. Printing it gives all of this in words."""

    sweeps: list[str]  # what differs in their definitions
    cells: int  # that they have in common
    outputs: pd.DataFrame  # a row for each common output, with the COLUMNS
    differences: xr.Dataset  # the second less the first on the common cells, computed on demand

    @property
    def differing(self) -> pd.DataFrame:
        """The rows of `outputs` in which any value differs."""
        return self.outputs[self.outputs["differing"] > 0]

    @property
    def summary(self) -> str:
        """What differs in the sweeps, and whether any common cell does."""
        lines = (
            ["The sweeps differ:", *(f"  {each}" for each in self.sweeps)]
            if self.sweeps
            else ["The sweeps are the same."]
        )
        if not self.cells or self.outputs.empty:
            return "\n".join([*lines, f"They have no {'output' if self.cells else 'cell'} in common."])
        verdict = f"Of {counted(len(self.outputs), 'common output')}, {len(self.differing) or 'none'} differ"
        is_one = len(self.differing) <= 1
        return "\n".join(
            [*lines, f"They have {counted(self.cells, 'cell')} in common. {verdict}{'s' if is_one else ''}."]
        )

    def __repr__(self) -> str:
        return self.summary if self.differing.empty else f"{self.summary}\n\n{self.differing.to_string()}"


class _Tally(NamedTuple):
    differing: int = 0
    largest: float = 0.0
    worst: float = 0.0  # the largest relative difference, which is infinite if only one has a finite value
    at: tuple[int, ...] = ()  # where that is
    pair: tuple[Any, Any] = (None, None)  # and the two values there

    def joined(self, other: "_Tally") -> "_Tally":
        worse = other if other.worst > self.worst else self
        return worse._replace(
            differing=self.differing + other.differing, largest=max(self.largest, other.largest)
        )


def comparison_of(first: xr.Dataset, second: xr.Dataset, where: Where, tolerance: float) -> Contrast:
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < 1):
        raise InputError(
            f"tolerance = {brief(tolerance)} will not do. Give a share from 0 up to 1, such as 1e-5."
        )
    sweeps = differences_of_sweeps(first, second)
    first, second = common_cells(first, second)
    if where:
        first, second = common_cells(subgrid(first, where), second)
    sizes = {dim: each.sizes[dim] for each in (first, second) for dim in grid.axes(each)}
    names = [str(name) for name in first.data_vars if name in second.data_vars]
    pairs = {
        name: xr.broadcast(first[name].reset_coords(drop=True), second[name].reset_coords(drop=True))
        for name in names
    }
    rows = {name: _row(one, other, tolerance) for name, (one, other) in pairs.items() if one.size}
    differences = {name: other - one for name, (one, other) in pairs.items() if grid.is_numeric(one)}
    return Contrast(
        sweeps,
        math.prod(sizes.values()),
        pd.DataFrame.from_dict(rows, "index", columns=COLUMNS).rename_axis("output"),
        xr.Dataset(differences, attrs={"inner_dimensions": first.attrs.get("inner_dimensions", "[]")}),
    )


def _row(one: xr.DataArray, other: xr.DataArray, tolerance: float) -> tuple[Any, ...]:
    dims = grid.names(one.dims)
    blocks = grid.blocks(grid.cut(one, dims, grid.BLOCK_VALUES / (4 * workers.THREADS)))
    tally = reduce(
        _Tally.joined, workers.each(partial(_in_block, one, other, tolerance), blocks, one), _Tally()
    )
    at = ", ".join(
        f"{dim}={show(one[dim].values[place])}" for dim, place in zip(dims, tally.at, strict=False)
    )
    sizes = (tally.largest, tally.worst) if grid.is_numeric(one) else (math.nan, math.nan)
    return one.size, tally.differing, *sizes, at, *tally.pair


def _in_block(one: xr.DataArray, other: xr.DataArray, tolerance: float, block: grid.Block) -> _Tally:
    a, b = (
        _with_words(workers.load(each.variable.isel(block)).values, grid.flags(each)) for each in (one, other)
    )
    if grid.is_numeric(one) and grid.is_numeric(other):
        a, b = a.astype(float), b.astype(float)
        is_same = (a == b) | (np.isnan(a) & np.isnan(b))
        with np.errstate(invalid="ignore", divide="ignore"):
            gaps = np.where(is_same, 0, np.nan_to_num(np.abs(b - a), nan=np.inf, posinf=np.inf))
            relative = np.where(
                is_same, 0, np.nan_to_num(gaps / np.maximum(np.abs(a), np.abs(b)), nan=np.inf)
            )
    else:
        gaps = relative = np.asarray(a != b, float)
    if not relative.any():
        return _Tally()
    worst = np.unravel_index(relative.argmax(), relative.shape)
    at = tuple(int(place) + part.start for place, part in zip(worst, block.values(), strict=True))
    pair = np.asarray(a[worst]).item(), np.asarray(b[worst]).item()
    return _Tally(int((relative > tolerance).sum()), float(gaps.max()), float(relative[worst]), at, pair)


def _with_words(codes: np.ndarray, words: dict[int, str]) -> np.ndarray:
    """Two studies, or two releases, may give one regime different codes."""
    if not words:
        return codes
    return np.asarray(np.array([words.get(code, "") for code in range(max(words) + 1)], object)[codes])

"""What a study reads of its results to present them: the base case, slices through it, and the drivers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from gridrun.analysis.drivers.sensitivity import indices, varying
from gridrun.analysis.drivers.variance import NotFiniteError
from gridrun.analysis.results import base_cell, grid, holes, workers
from gridrun.analysis.results.base_cell import Cell, through
from gridrun.analysis.results.conditions import subgrid
from gridrun.declarations import REPLICATE
from gridrun.presentation.cases import Cases, ShownCase, evenly_spaced
from gridrun.presentation.round_places import round_places
from gridrun.presentation.subject import Subject
from gridrun.text.labels import listed, shortened

MOST_POINTS = 200  # of one axis in a slice, so that no figure grows with the grid
MOST_REPLICATES = 20_000  # enough for a 5% quantile to be steady
MOST_PANELS = 4  # of a figure, at the width of the page
MOST_LINES = 6  # of a panel: one for each colour
_SIGNS = {">": "≥", "<": "≤", "!": "≠"}


@dataclass(frozen=True)
class Drivers:
    indices: xr.Dataset
    cell: Cell  # the base case, moved into the part of the grid without holes
    left_out: str  # a sentence on cells without a value, or ""


class Survey(Subject):
    ranks_axes = True  # whether Sobol indices of the main output mean anything

    def axis(
        self, *preferred: str, labelled: bool | None = None, but: Iterable[str | None] = ()
    ) -> str | None:
        """The first of these that is an axis. With `labelled`, else any axis of labels, or of numbers."""
        others = [dim for dim in self.by_influence if labelled is (not self.is_numeric(dim))]
        others.sort(key=lambda dim: not labelled and self.results.sizes[dim] < 5)  # too few for a curve
        return next((dim for dim in (*preferred, *others) if dim in self.axes and dim not in but), None)

    def slice(self, names: Iterable[str], free: Mapping[Any, int], cell: Cell | None = None) -> xr.Dataset:
        """Those of the outputs that exist, through the base case, with at most so many points a free axis."""
        part = through(self.results[[name for name in names if self.has(name)]], cell or self.cell, *free)
        places = {
            dim: evenly_spaced(part.sizes[dim], most)
            if most >= MOST_POINTS
            else round_places(part[dim].values, most)
            for dim, most in free.items()
            if dim and part.sizes.get(dim, 0) > most
        }
        return workers.load(part.isel(places))

    @cached_property
    def base_cases(self) -> Cases:
        return Cases(self, {})

    @cached_property
    def base_case(self) -> ShownCase:
        return next(iter(self.base_cases))

    def holding(self, shown: xr.Dataset, *, cell: Cell | None = None, besides: Iterable[str] = ()) -> str:
        """Sentences that say where a slice lies, and which short axes it shows only a part of."""
        case = self.case(cell, *grid.names(shown.dims), *besides)
        thinned = [
            f" Of the {self.results.sizes[dim]:,} values of {self.the(str(dim))}, {size} are shown."
            for dim, size in shown.sizes.items()
            if dim in self.axes and size < min(self.results.sizes[dim], MOST_POINTS)
        ]
        return "".join(thinned) + (f" Here {case}." if case else "")

    @property
    def by_influence(self) -> list[str]:
        if self.drivers is None:
            return [dim for dim in self.axes if dim != REPLICATE]
        return list(self.drivers.indices["parameter"].values)

    @cached_property
    def drivers(self) -> Drivers | None:
        """The sensitivity of the main output, most influential axis first, on a grid without holes."""
        if self.of is None or not self.ranks_axes:
            return None
        part, left_out = self.results, ""
        if self.ranges[self.of].finite < self.cases:
            conditions = holes.conditions_without(part, self.of, holes.find_holes(part, self.of))
            if conditions is None:
                return None
            part = subgrid(part, conditions)
            missing = self.cases - self.ranges[self.of].finite
            left_out = (
                f" As {missing:,} of the {self.cases:,} cases have no finite value, this covers only "
                f"{listed([self._in_symbols(text) for text in conditions])}."
            )
        dims = varying(part[self.of])
        if not dims:
            return None
        base = {dim: self.results[dim].values[self.cell[dim]] for dim in dims}
        cell = {dim: int(part.indexes[dim].get_indexer([value])[0]) for dim, value in base.items()}
        cell = {dim: at if cell[dim] < 0 else cell[dim] for dim, at in base_cell.middle(part, dims).items()}
        try:
            found = indices(part[self.of], cell)
        except NotFiniteError:
            return None
        place = {
            dim: self.results.indexes[dim].get_loc(part[dim].values[cell.get(dim, 0)]) for dim in self.axes
        }
        ranked = found.sortby("total", ascending=False)
        return Drivers(ranked, self.cell | place, left_out) if found.attrs["variance"] else None

    def _in_symbols(self, condition: str) -> str:
        """A condition of --where, such as beta<=0.1, in the reader's words."""
        parts = re.fullmatch(r"(.+?)([<>!])=(.*)", condition, re.DOTALL)
        if parts is None or parts[1] not in self.axes:
            return shortened(condition, 60)
        name, sign, value = parts.groups()
        shown = self.in_words(name, float(value) if self.is_numeric(name) else value, 6)
        return f"{self.called(name)} {_SIGNS[sign]} {shortened(shown)}"

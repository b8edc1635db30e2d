"""What a report knows about its results: ranges and regimes from one pass, and slices through a base case."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.drivers.sensitivity import indices, main_output, varying
from gridrun.analysis.drivers.variance import NotFiniteError
from gridrun.analysis.results import base_cell, grid, holes, workers
from gridrun.analysis.results.base_cell import Cell, through
from gridrun.analysis.results.conditions import Where, subgrid
from gridrun.analysis.results.ranges import overview
from gridrun.analysis.results.text import in_prose, listed, shortened
from gridrun.declarations import REPLICATE, UNRELIABLE, Glossary, Regime
from gridrun.errors import InputError
from gridrun.reporting.cases import Cases, ShownCase, evenly_spaced
from gridrun.reporting.presentation import Presentation
from gridrun.reporting.round_places import round_places
from gridrun.reporting.vocabulary import Vocabulary

MOST_OUTPUTS = 16  # each is read in full, and gets a row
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


class Survey:
    """The results with what their study says about them. Those of no known study have no glossary."""

    def __init__(
        self,
        results: xr.Dataset,
        presentation: Presentation,
        glossary: Glossary | None,
        main_outputs: Sequence[str],
        *,
        where: Where,
        base: Where,
        of: str | None,
    ) -> None:
        self.presentation, self.glossary = presentation, glossary
        self.store: str = results.encoding.get("store_name", "")
        self.results = results = subgrid(results, where)
        self.study: str = results.attrs.get("study", "")
        dims = grid.axes(results)
        self.axes = [dim for dim in dims if results.sizes[dim] > 1]
        self.cases = int(np.prod([results.sizes[dim] for dim in dims]))
        outputs = [name for name in grid.numeric_outputs(results) if set(results[name].dims) <= set(dims)]
        if of and grid.numeric_output(results, of).name not in outputs:
            raise InputError(f"of = {of!r} has several values a cell. Choose from: {', '.join(outputs)}.")
        self.of = of or (
            None
            if presentation.of_curves and len(outputs) < len(grid.numeric_outputs(results))
            else main_output(results[outputs], main_outputs)
        )
        asked = base_cell.chosen(results, dims, base)

        found = overview(
            results, [name for name in dict.fromkeys([*outputs[:MOST_OUTPUTS], self.of]) if name]
        )
        self.ranges, self.regimes, self.regime_examples = found.ranges, found.regimes, found.examples
        self.cell = self._with_value(base_cell.middle(results, dims) | asked, asked)

    def _with_value(self, cell: Cell, asked: Cell) -> Cell:
        """Move a base case without a value towards one that has, an axis at a time."""
        target = self.ranges[self.of].low_at if self.of else None
        if target is None:
            return cell
        values = self.results[self.of]
        free = [dim for dim in self.axes if dim not in asked and dim in values.dims]
        if np.isfinite(workers.load(through(values, cell)).values):
            return cell
        for drift in range(len(free)):
            start = cell | {dim: target[dim] for dim in free[:drift]}
            for dim in free[drift:]:
                if len(
                    places := np.flatnonzero(np.isfinite(workers.load(through(values, start, dim)).values))
                ):
                    return start | {dim: int(places[len(places) // 2])}
        return cell

    def has(self, *names: str) -> bool:
        return all(name in self.results.data_vars for name in names)

    def axis(
        self, *preferred: str, labelled: bool | None = None, but: Iterable[str | None] = ()
    ) -> str | None:
        """The first of these that is an axis. With `labelled`, else any axis of labels, or of numbers."""
        others = [dim for dim in self.by_influence if labelled is (not self.is_numeric(dim))]
        others.sort(key=lambda dim: not labelled and self.results.sizes[dim] < 5)  # too few for a curve
        return next((dim for dim in (*preferred, *others) if dim in self.axes and dim not in but), None)

    def is_numeric(self, name: str) -> bool:
        return grid.is_numeric(self.results[name])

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

    @cached_property
    def regime_words(self) -> dict[int, str]:
        return grid.regime_words(self.results)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return self.presentation.vocabulary(self) if self.presentation.vocabulary else Vocabulary()

    def noun(self, name: str, most: int = 60) -> str:
        """What to call a parameter or an output in a sentence."""
        noun = self._declared_noun(name) or self.results.variables[name].attrs.get("long_name", name)
        return shortened(noun, most)

    def called(self, name: str) -> str:
        """The study's noun. What the study does not declare, the reader named, and knows by that name."""
        return self.noun(name) if self._declared_noun(name) else shortened(name)

    def title(self, name: str) -> str:
        """The noun as a heading. A name of the reader's own follows it, if the noun does not show that."""
        noun = self.noun(name)
        if self.glossary:
            noun = noun[:1].upper() + noun[1:]
        named = noun == shortened(name, 60) or (len(name) > 3 and name.replace("_", " ") in noun.lower())
        return noun if named or self._declared_noun(name) else f"{noun} ({shortened(name)})"

    def _declared_noun(self, name: str) -> str | None:
        return self.vocabulary.nouns.get(name) or self._nouns.get(name)

    @cached_property
    def _nouns(self) -> dict[str, str]:
        declared = (*self.glossary.parameters, *self.glossary.outputs) if self.glossary else ()
        return {each.name: each.noun for each in declared}

    def in_words(self, name: str, value: Any, digits: int = 4) -> str:
        """A value of a parameter as the reader says it: 20% for a loading of 0.2."""
        if label := self.vocabulary.labels.get(name, {}).get(value):
            return label
        if name in self.vocabulary.shares and np.isfinite(value):
            return f"{in_prose(100 * value, digits)}%"
        return in_prose(value, digits)

    def regime(self, word: str) -> Regime:
        """A store of a later release may have one that is not declared here."""
        declared = {regime.name: regime for regime in self.glossary.regimes} if self.glossary else UNRELIABLE
        return declared.get(word) or Regime(word, word, f"the regime is {word}", "#bbbbbb")

    def the(self, name: str, *, opening: bool = False) -> str:
        """The noun with its article. A bare name has none, and keeps its case."""
        noun = self.noun(name)
        return (
            noun
            if noun == shortened(name, 60) and not self.glossary
            else f"{'The' if opening else 'the'} {noun}"
        )

    def assignment(self, point: xr.DataArray) -> str:
        """One value of a parameter, with its noun."""
        name = str(point.name)
        return f"{self.called(name)}\N{NBSP}=\N{NBSP}{shortened(self.in_words(name, point.item()))}"

    def label(self, point: xr.DataArray) -> str:
        """The same, but a word speaks for itself."""
        if grid.is_numeric(point):
            return self.assignment(point)
        return shortened(self.in_words(str(point.name), point.item()))

    def case(self, cell: Cell | None = None, *free: str | None) -> str:
        """A cell in words, without the free axes."""
        cell = cell or self.cell
        return listed(
            [self.assignment(self.results[dim][cell[dim]]) for dim in self.axes if dim not in free], 12
        )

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
        if self.of is None or not self.presentation.ranks_axes:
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

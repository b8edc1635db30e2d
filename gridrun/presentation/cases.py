"""Some cells of the results, read in one go, and each of them in plain Python for a study to describe."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.presentation.subject import Subject

MOST_INNER_POINTS = 500  # of a curve inside a cell: about one for each pixel of a figure
MOST_VALUES_A_CASE = 4000  # so that a page has room for a hundred cases, however wide they are
_CASE = "shown case"  # a dimension, named as no parameter can be


@dataclass
class ShownCase:
    """Parameters and outputs by name. Each inner dimension makes a list, and what is absent is NaN."""

    survey: Subject
    values: dict[str, Any]
    is_base: bool

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name, math.nan)

    @property
    def regime(self) -> str | None:
        return self.survey.regime_words.get(self["regime"])

    def opening(self, sentence: str) -> str:
        """The sentence as the first one on this case."""
        if self.is_base and self.survey.axes:
            return f"In the base case, {sentence}"
        return sentence[0].upper() + sentence[1:]


class Cases:
    """The cells at these places of the axes. Only their own values leave the place where the data is."""

    def __init__(self, survey: Subject, places: Mapping[str, np.ndarray]) -> None:
        self.survey, results = survey, survey.results
        self.count = max(map(len, places.values()), default=1)
        self.is_base = np.ones(self.count, bool)
        for dim, at in places.items():
            self.is_base &= at == survey.cell[dim]
        inner = {
            dim: evenly_spaced(results.sizes[dim], MOST_INNER_POINTS)
            for dim in grid.inner_dimensions(results)
        }
        self.outputs = _that_fit(survey, {dim: len(at) for dim, at in inner.items()})
        parameters = [name for name in grid.names(results.coords) if not inner.keys() & results[name].dims]
        block = (
            survey.cell
            | {dim: xr.Variable(_CASE, at) if self.count > 1 else int(at[0]) for dim, at in places.items()}
            | {dim: at for dim, at in inner.items() if len(at) < results.sizes[dim]}
        )
        read = grid.read(results, [*parameters, *inner, *self.outputs], block)
        # The same in every case, and those with a row for each.
        self.fixed: dict[str, Any] = {}
        self.columns: dict[str, np.ndarray] = {}
        for name, variable in read.items():
            if _CASE in variable.dims or name in self.outputs:
                self.columns[name] = _plain(variable.set_dims({_CASE: self.count, **variable.sizes}).values)
            else:
                self.fixed[name] = _plain(variable.values).tolist()

    def __iter__(self) -> Iterator[ShownCase]:
        lists = {name: column.tolist() for name, column in self.columns.items()}
        for row, is_base in enumerate(self.is_base.tolist()):
            yield ShownCase(
                self.survey, self.fixed | {name: each[row] for name, each in lists.items()}, is_base
            )


def evenly_spaced(size: int, most: int) -> np.ndarray:
    """Places from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def _plain(values: np.ndarray) -> np.ndarray:
    """Whatever is no real number becomes text."""
    return values if values.dtype.kind in "fiub" else values.astype(str, copy=False)


def _that_fit(survey: Subject, inner: Mapping[str, int]) -> list[str]:
    """The outputs in their own order. If there is no room for all, the main one and the narrowest stay."""
    widths = {
        name: math.prod(size for dim, size in inner.items() if dim in survey.results.variables[name].dims)
        for name in grid.names(survey.results.data_vars)
    }
    ranked = sorted(widths, key=lambda name: (name not in (survey.of, "regime"), widths[name]))
    kept = set(ranked[: (np.cumsum([widths[name] for name in ranked]) <= MOST_VALUES_A_CASE).sum()])
    return [name for name in widths if name in kept]

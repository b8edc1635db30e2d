"""A map of the regimes over two axes."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from gridrun.analysis.results.base_cell import Cell
from gridrun.declarations import REPLICATE
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    Axis,
    Mosaic,
    Panel,
    Plot,
)
from gridrun.presentation.survey import MOST_POINTS, Survey

_MOST_MAPPED_AXES = 5  # each pair of them is read
_MOST_NUMBERED_COLUMNS = 42  # of which every third gets its number


def regime_map(survey: Survey, *, even_of_one: bool = False) -> Plot | None:
    shown = survey.glossary and len(survey.regimes) >= (1 if even_of_one else 2)
    if not shown or not survey.axes or REPLICATE in survey.axes:
        return None
    cell, pair = _most_varied_slice(survey)
    dims = sorted(pair, key=lambda dim: (not survey.is_numeric(dim), -survey.results.sizes[dim]))
    x, y = dims[0], dims[1] if len(dims) > 1 else None
    data = survey.slice(["regime", survey.of or ""], dict.fromkeys(dims, MOST_POINTS), cell).transpose(..., x)
    codes = np.atleast_2d(data["regime"].values)
    kinds = {code: survey.regime(word) for code, word in survey.regime_words.items() if (codes == code).any()}
    cells = Mosaic(codes, {code: (regime.label, regime.colour) for code, regime in kinds.items()})
    caption, has_all_rows = "The colour gives the kind of contract", len(codes) <= axes.MOST_LABELS
    if survey.of and has_all_rows and codes.shape[1] <= _MOST_NUMBERED_COLUMNS:
        cells = replace(cells, numbers=np.atleast_2d(data[survey.of].values))
        caption += f", and the number {survey.the(survey.of)}"
    elif survey.of and not has_all_rows and y and survey.is_numeric(y):
        values = axes.finite(data[survey.of])
        if levels := _contour_levels(values):
            cells = replace(cells, contours=(values, levels))
            caption += f", and the lines join equal values of {survey.the(survey.of)}"
    across, _ = axes.along(survey, data[x], as_labels=True)
    upward = axes.along(survey, data[y], as_labels=True)[0] if y else Axis(labels=[])
    return Plot(
        "A map of the kinds of contract",
        f"{caption}.{survey.holding(data, cell=cell)}",
        [Panel([cells], replace(across, has_grid=False), replace(upward, has_grid=False))],
        survey.title(x),
        survey.title(y) if y else "",
        height=min(4.4, 1.3 + 0.4 * len(codes)),
    )


def _contour_levels(values: np.ndarray) -> list[float]:
    """Return none for a noisy surface, whose contours would be a tangle of megabytes."""
    numbers = values[np.isfinite(values)]
    turns = sum(np.count_nonzero(np.diff(np.diff(values, axis=axis) > 0, axis=axis)) for axis in (0, 1))
    if not len(numbers) or turns > 10 * sum(values.shape):
        return []
    levels = {float(f"{level:.3g}") for level in np.quantile(numbers, np.linspace(0.15, 0.95, 6))}
    return sorted(level for level in levels if numbers.min() < level < numbers.max())


def _most_varied_slice(survey: Survey) -> tuple[Cell, tuple[str, ...]]:
    """The two axes, and a cell to cut through, that show the most regimes."""
    axes = list(dict.fromkeys([*survey.by_influence, *survey.axes]))[:_MOST_MAPPED_AXES]
    pairs = list(combinations(axes, min(2, len(axes))))
    pairs.sort(key=lambda pair: -math.prod(min(10, survey.results.sizes[dim]) for dim in pair))
    options = [(cell, dims) for dims in pairs for cell in (survey.cell, *survey.regime_examples.values())]
    best, most = options[0], 0
    for cell, dims in options:
        count = len(np.unique(survey.slice(["regime"], dict.fromkeys(dims, MOST_POINTS), cell)["regime"]))
        if count > most:
            best, most = (cell, dims), count
        if most == len(survey.regimes):
            break
    return best

"""What happens to a degradation as the portfolio, or the claims history, grows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.rates import Regression
from gridrun.analysis.results.base_cell import Cell
from gridrun.declarations import REPLICATE
from gridrun.optimise.large_portfolio.rules import RULES
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    COLOURS,
    INK,
    Axis,
    Corner,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.survey import MOST_LINES, MOST_PANELS, MOST_POINTS, MOST_REPLICATES, Survey
from gridrun.studies.common.decay import EVIDENCE, decay_of
from gridrun.studies.common.parameters import SIZE_UNITS
from gridrun.studies.common.report.words import RISK_MEASURE_NAMES
from gridrun.text.labels import shortened

_LINE_NOUNS = RULES | RISK_MEASURE_NAMES
_THEORY: dict[str, Any] = {"stroke": "dashed", "colour": INK, "width": 0.9}
_SLOPE_LABELS = {
    "settled": "slope {:.2f}",
    "bending": "slope {:.2f}, not settled",
    "levels_off": "levels off",
}
# The first and the last rule nearly coincide, so one is drawn as rings round the other's dots.
_LOOKS: tuple[dict[str, Any], ...] = (
    {"dots": "discs", "dot_size": 3.5, "level": 2},
    {"dots": "squares", "dot_size": 4},
    {"dots": "rings", "dot_size": 7.5, "width": 1},
)


@dataclass(frozen=True)
class Convergence:
    regression: Regression
    panel: str | None
    lines: str  # the dimension that has a line for each value, if the results have it
    cell: Cell

    @cached_property
    def rates(self) -> xr.Dataset:
        return self.regression.dataset().compute()


def curves(survey: Survey, lines: str, cell: Cell) -> Convergence | None:
    """The degradations against size, for each value of the axis that changes their look most."""
    x = survey.axis("n", *SIZE_UNITS)
    if x is None or not survey.has("degradation") or not survey.is_numeric(x):
        return None
    panel = survey.axis("frequency_cv", "severity", "scenario", "pricing")
    free = {x: MOST_POINTS, panel: MOST_PANELS, REPLICATE: MOST_REPLICATES, lines: MOST_LINES}
    part = survey.slice(["degradation", "ratio", "optimal_ratio", *EVIDENCE], free, cell)
    values = part["degradation"]
    if x not in values.dims or (part[x] <= 0).any() or not ((values > 0) & (values < np.inf)).any():
        return None
    return Convergence(Regression(part.sortby(x), decay_of(part), "degradation", x), panel, lines, cell)


def degradation(survey: Survey, lines: str = "approximation", cell: Cell | None = None) -> Plot | None:
    if (found := curves(survey, lines, cell or survey.cell)) is None:
        return None
    x, means, rates = found.regression.x, found.regression.means(), found.rates
    # Without the theory's coefficient, its slope is drawn through the last point.
    predicted = bool((rates["theory_coefficient"] > 0).any())
    theory = (
        rates["theory_coefficient" if predicted else "coefficient_at_theory"] * means[x] ** rates["theory"]
    )
    data = rates[["slope", "status"]].assign(
        means=means.where(means > 0), theory=theory.where(rates["theory"] < 0)
    )
    panels = [
        Panel(list(_curves(part, x, found.lines)), Axis(is_log=True), Axis(is_log=True), title)
        for part, title in axes.split(survey, data, found.panel)
    ]
    if has_theory := (data["theory"] > 0).any():
        key = Trace([], [], label="theory" if predicted else "slope in theory", **_THEORY)
        panels[-1] = replace(panels[-1], marks=[*panels[-1].marks, key])
    y_title = "Ratio above the best (degradation)" if survey.glossary else "degradation"
    if x == "n":
        title = "What a short claims history costs"
        caption = "How far the contract chosen from a history falls short of the best, on average."
    else:
        title = "What a simple rule costs"
        caption = "How far a layer set by a simple rule falls short of the best contract."
    caption += " Both axes are logarithmic, and the slopes are those at the right-hand end."
    if has_theory and predicted:
        caption += " The dashed lines are the theory for large portfolios, where it holds."
    elif has_theory:
        caption += " The dashed lines have the theory's slope, and are drawn through the last point."
    if np.isinf(found.regression.results["degradation"]).any():
        caption += " Contracts that leave no profit at all are not shown."
    holding = survey.holding(data, cell=found.cell, besides=[REPLICATE])
    return Plot(title, caption + holding, panels, survey.title(x), y_title, height=3.9)


def _curves(data: xr.Dataset, x: str, lines: str) -> Iterator[Mark]:
    sizes, count = data[x].values, data.sizes.get(lines, 1)
    for place in range(count):
        curve = data.isel({lines: place}, missing_dims="ignore")
        name = curve[lines].item() if lines in curve.coords else None
        label = _LINE_NOUNS.get(name, shortened(name)) if name else ""
        colour, look = COLOURS[place % len(COLOURS)], _LOOKS[place % len(_LOOKS)]
        if np.isfinite(values := axes.finite(curve["means"])).any():
            yield Trace(sizes, values, colour, label, dot_every=1 + len(sizes) // 16, **look)
        if (curve["theory"] > 0).any():
            yield Trace(sizes, curve["theory"].values, level=3, **_THEORY)
        if np.isfinite(slope := float(curve["slope"])):
            text = _SLOPE_LABELS[curve["status"].item()].format(slope).replace("-", "−")
            yield Corner(text, count - 1 - place, colour)

"""The findings and figures of the study "psi"."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from gridrun.presentation import findings
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.declaration import Curves, Presentation
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    BLUE,
    ORANGE,
    Area,
    Crossline,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import MOST_PANELS, Survey
from gridrun.studies.common.report import variation, words
from gridrun.studies.common.report.variation import PAPER
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose

_TITLE = "The gain from reinsuring each slice"
_CAPTION = "Cover for a slice of the loss pays where it frees capital worth more than the reinsurer's margin."
_LABELS = {"psi": "net gain from cover (ψ)", "K": "reinsurer's margin (K)"}


def _curves(survey: Survey) -> tuple[xr.Dataset, str | None]:
    panel = survey.axis("scenario", "risk_price", *survey.axes)
    return survey.slice(["x", "psi", "K", "var_gross"], {panel: 3 * MOST_PANELS}), panel


def worth_ceding(case: ShownCase) -> Iterator[Finding]:
    if case.survey.has("x", "psi"):
        detail = "There it frees capital that is worth more than the reinsurer's margin."
        yield Finding(case.opening(f"cover pays {_bands(case)}."), detail * bool(np.max(case["psi"]) > 0))


def elsewhere(survey: Survey) -> Iterator[Finding]:
    if not survey.has("x", "psi"):
        return
    data, panel = _curves(survey)
    curves = [data.isel({panel: place}) for place in range(data.sizes[panel])] if panel else []
    bands = _bands(survey.base_case)
    others = [f"{survey.label(curve[panel])}: {_bands(curve)}" for curve in curves if _bands(curve) != bands]
    if panel and others:
        yield Finding(f"Where it pays depends on {survey.the(panel)}.", "", tuple(others))


def _bands(curve: Any) -> str:
    x, gain = np.ravel(curve["x"]), np.ravel(curve["psi"])
    if np.isnan(gain).any():
        return "for losses that could not be determined"
    edges = np.flatnonzero(np.diff(np.r_[False, gain > 0, False])).reshape(-1, 2)
    spans = [
        (f"from about {in_prose(x[start], 3)}" if start else "from 0" if x[0] == 0 else "from the left edge")
        + (f" to {in_prose(x[stop - 1], 3)}" if stop < len(x) else " to the right edge and beyond")
        for start, stop in edges
    ]
    return f"for losses {listed(spans)}" if spans else "nowhere on the curve"


def plot(survey: Survey) -> Plot | None:
    if not (survey.has("psi") or survey.has("K")):
        return None
    data, panel = _curves(survey)
    panels = [Panel(list(_marks(part)), title=title) for part, title in axes.split(survey, data, panel)]
    x_title = "The year's total loss" if "x" in data else "Point of the curve"
    caption = _CAPTION + survey.holding(data)
    return Plot(_TITLE, caption, panels, x_title, "For each unit of cover", share_x=False, share_y=False)


def _marks(curve: xr.Dataset) -> Iterator[Mark]:
    x = axes.finite(curve["x" if "x" in curve else "point"])
    yield Crossline(0, width=0.8)
    if "psi" in curve:
        gain = axes.finite(curve["psi"])
        yield Trace(x, gain, BLUE, _LABELS["psi"])
        yield Area(x, np.maximum(gain, 0), 0, BLUE, 0.25, "worth reinsuring")
    if "K" in curve:
        yield Trace(x, axes.finite(curve["K"]), ORANGE, _LABELS["K"], width=1.2)
    if "x" in curve and "var_gross" in curve and x[0] <= (var := float(curve["var_gross"])) <= x[-1]:
        yield Crossline(var, is_upright=True, stroke="dashed", label="loss of a bad year (VaR)")


def live_curves(survey: Survey) -> Iterator[Curves]:
    caption = _CAPTION + (
        " The upright line is the loss of a bad year (VaR)." if survey.has("var_gross") else ""
    )
    if survey.has("x"):
        yield Curves(_TITLE, "point", "x", "The year's total loss", _LABELS, caption, mark="var_gross")


def presentation() -> Presentation:
    return Presentation(
        findings=(elsewhere, variation.extremes, findings.drivers, variation.comparison, findings.regimes),
        figures={
            "psi": plot,
            "response": variation.response,
            "regimes": regime_map,
            "comparison": variation.comparison_figure,
            **variation.DRIVER_FIGURES,
        },
        of_case=(worth_ceding,),
        curves=live_curves,
        of_curves=True,
        vocabulary=words.vocabulary,
        source=PAPER,
    )

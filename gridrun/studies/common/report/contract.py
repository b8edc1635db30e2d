"""The best contract, in words and as a figure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.model.pricing.prices import PRICES
from gridrun.optimise.regimes import NO_COVER, NO_SURPLUS
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    BLUE,
    COLOURS,
    INK,
    Area,
    Axis,
    Bars,
    Levels,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.findings import Finding
from gridrun.presentation.stacks import Stack, Tier
from gridrun.presentation.survey import MOST_PANELS, MOST_POINTS, Survey
from gridrun.studies.common.outputs import LIMITS
from gridrun.studies.common.report.words import losses
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose, rate_of_return

LIMIT_NAMES = tuple(limit.name for limit in LIMITS)
# The axes that make cover dearer, in order of preference: each price's first parameter before any second.
PRICE_AXES = (
    "gamma_re",
    "risk_price",
    *(
        each.name
        for rank in zip_longest(*(price.parameters for price in PRICES.values()))
        for each in rank
        if each
    ),
)
KEY_OUTPUTS = ("premium", "risk", "surplus")
_MOST_BARS = 10  # more values are drawn as a band
_THICKNESS = 0.55  # of a bar, as a share of its room


def cover_of(case: ShownCase, prefix: str = "") -> str:
    """A contract as the object of 'reinsures'. Any limit but the attachment may not have been stored."""
    attachment, exhaustion, ground_layer = (case[prefix + name] for name in LIMIT_NAMES)
    layers = [f"up to {in_prose(ground_layer)}"] if ground_layer > 0 else []
    if attachment < exhaustion < np.inf:
        layers.append(f"between {in_prose(attachment)} and {in_prose(exhaustion)}")
    elif attachment < exhaustion:
        layers.append(f"above {in_prose(attachment)}, with no upper limit")
    elif np.isnan(exhaustion):
        layers.append(f"from {in_prose(attachment)} up")
    return f"the year's {losses(case.survey)} {' and '.join(layers)}" if layers else "nothing"


def stack(case: ShownCase, prefix: str = "", title: str = "", reach: float = 0) -> Iterator[Stack]:
    """The contract as a picture, if it cedes anything and its limits are stored."""
    attachment, exhaustion, ground_layer = (case[prefix + name] for name in LIMIT_NAMES)
    if math.isnan(attachment + exhaustion):
        return
    tiers = [
        Tier(name, low, high, f"from {in_prose(low, 6)} {_up_to(high)}", colour=colour)
        for name, low, high, colour in (
            ("ground layer", 0.0, ground_layer, 3),
            ("reinsured", attachment, exhaustion, 0),
        )
        if low < high
    ]
    if tiers:
        yield Stack(title or f"The year's {losses(case.survey)}", tiers, reach)


def _up_to(top: float) -> str:
    return "up" if top == math.inf else f"to {in_prose(top, 6)}"


def account_of(case: ShownCase) -> str:
    amounts = {"premium": "premium", "risk": "capital at risk", "surplus": "expected surplus"}
    parts = [
        f"the {words} is {in_prose(value)}"
        for name, words in amounts.items()
        if math.isfinite(value := case[name])
    ]
    text, ratio = f"T{listed(parts)[1:]}." if parts else "", case["ratio"]
    if 0 < ratio < np.inf:
        on_capital = rate_of_return(1 / ratio)
        text += f" The risk-to-surplus ratio is {in_prose(ratio)}: a return of {on_capital} on capital."
    return text + (" No capital is needed, so the ratio is 0." if ratio == 0 else "")


def best_contract(case: ShownCase) -> Iterator[Finding]:
    if case.regime == NO_SURPLUS.name:
        reason = "The loading on the policies does not cover the cost of capital and of reinsurance."
        yield Finding(case.opening("no contract makes a profit."), reason)
    elif case.regime == NO_COVER.name:
        yield Finding(case.opening("cover costs too much to be worth buying."), account_of(case))
    elif math.isfinite(case["attachment"]):
        cover = cover_of(case)
        yield Finding(case.opening(f"the best contract reinsures {cover}."), account_of(case))
    elif 0 < (ratio := case["ratio"]) < np.inf:
        headline = f"the best contract needs {in_prose(ratio)} of capital for each unit of profit."
        yield Finding(case.opening(headline), account_of(case))
    elif account := account_of(case):
        yield Finding(case.opening("the best contract gives the following."), account)


def upper_limit(survey: Survey) -> Iterator[Finding]:
    if "risk_measure" not in survey.axes or not survey.has("exhaustion"):
        return
    tops = survey.slice(["exhaustion"], {"risk_measure": 2})["exhaustion"]
    var, cvar = (float(tops.sel(risk_measure=measure)) for measure in ("var", "cvar"))
    if cvar > var:
        top = "has no upper limit" if cvar == np.inf else f"ends at {in_prose(cvar)}"
        yield Finding(
            "Counting the worst years in full pushes the cover higher.",
            f"Under VaR the layer ends at {in_prose(var)}. Under CVaR it {top}.",
        )


def layer(survey: Survey, prefix: str = "") -> Plot | None:
    """The best layer. Where a treaty is given too, the best one's limits have a prefix."""
    if not survey.has(f"{prefix}attachment"):
        return None
    terms = (*LIMIT_NAMES, "quoted_premium")  # of a given treaty, which leave the best one as it is
    x = survey.axis(*PRICE_AXES, "scenario", labelled=False, but=(*terms, "beta")) or survey.axis(
        labelled=True
    )
    panel = survey.axis("risk_measure", "pricing", labelled=True, but=[x])
    most = MOST_POINTS if x and survey.is_numeric(x) else 2 * _MOST_BARS
    data = survey.slice(
        [*(prefix + name for name in LIMIT_NAMES), "var_gross"], {x: most, panel: MOST_PANELS}
    )
    data = data.drop_vars(LIMIT_NAMES if prefix else [], errors="ignore")
    data = data.rename({name: name.removeprefix(prefix) for name in grid.names(data.data_vars)})
    if not np.isfinite(data["attachment"]).any():
        return None
    # Amounts grow with the portfolio, so across sizes only their shares can be compared.
    relative = (
        "var_gross" in data
        and (data["var_gross"] > 0).all()
        and data["var_gross"].max() > 5 * data["var_gross"].min()
    )
    if relative:
        data = 100 * data / data["var_gross"]
    if x is None:
        data = _beside_treaty(survey, data) if prefix else data.expand_dims(contract=["best contract"])
    amounts = np.concatenate(
        [axes.finite(data[name]).ravel() for name in data.data_vars if name != "ground_layer"]
    )
    has_ground = "ground_layer" in data and bool((data["ground_layer"] > 0).any())
    low, high = (0 if has_ground else np.nanmin(amounts)), np.nanmax(amounts)
    margin = 0.15 * ((high - low) or high or 1)
    upward = Axis(limits=(max(0, low - margin), high + margin))
    panels = [
        replace(_layers(survey, part, x or "contract", top=high + margin), y=upward, title=title)
        for part, title in axes.split(survey, data, panel)
    ]
    paid = losses(survey)
    y_title = f"{paid.capitalize()}, in % of those in a bad year" if relative else f"The year's total {paid}"
    caption = f"The reinsurer pays the shaded part of the year's {paid}, and the insurer the rest."
    if "exhaustion" not in data:
        caption = f"The insurer pays the year's {paid} up to this point, where the reinsurer takes over."
    elif np.isinf(data["exhaustion"]).any():
        caption += " Shading that runs off the top is cover with no upper limit."
    title = f"The best layer against {survey.the(x)}" if x else "The best layer"
    title = "The treaty beside the best contract" if prefix and not x else title
    caption += survey.holding(data, besides=terms if x else ())
    return Plot(title, caption, panels, survey.title(x) if x else "", y_title, height=3.5 if x else 2.8)


def _layers(survey: Survey, data: xr.Dataset, dim: str, top: float) -> Panel:
    as_bars = data.sizes[dim] <= _MOST_BARS or not grid.is_numeric(data[dim])
    across, x = axes.along(survey, data[dim], as_labels=as_bars)

    def band(low: Any, high: Any, colour: str, label: str) -> Mark:
        if as_bars:
            return Bars(x, low, high, _THICKNESS, colour, 0.3, label)
        return Area(x, low, high, colour, 0.3, label)

    def level(name: str, colour: str, label: str, **look: Any) -> Mark:
        if as_bars:
            return Levels(x, axes.finite(data[name]), _THICKNESS, colour, label, **look)
        return Trace(x, axes.finite(data[name]), colour, label, **look)

    marks = []
    if "exhaustion" in data:
        tops = np.minimum(data["exhaustion"].values, top)
        marks.append(band(axes.finite(data["attachment"]), tops, BLUE, "reinsured"))
    if "ground_layer" in data and (data["ground_layer"] > 0).any():
        marks.append(band(0, axes.finite(data["ground_layer"]), COLOURS[3], "ground layer"))
    marks.append(level("attachment", BLUE, "attachment point"))
    if "var_gross" in data:
        marks.append(level("var_gross", INK, "loss of a bad year (VaR)", stroke="dashed", width=1))
    return Panel(marks, replace(across, limits=(-0.8, len(x) - 0.2), has_grid=False) if as_bars else across)


def _beside_treaty(survey: Survey, best: xr.Dataset) -> xr.Dataset:
    both = {
        name: ("contract", [survey.base_case[name], float(best[name])]) for name in grid.names(best.data_vars)
    }
    return xr.Dataset(both, coords={"contract": ["this treaty", "best contract"]})

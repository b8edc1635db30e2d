"""What happens as the portfolio, or the claims history, grows."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from gridrun.analysis.convergence.rates import REPLICATE
from gridrun.analysis.glossary import MEASURES, RULES
from gridrun.analysis.results.text import shortened
from gridrun.reporting import slices
from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import BLUE, COLOURS, INK, ORANGE, Chart
from gridrun.reporting.survey import Survey

_THEORY: dict[str, Any] = {"linestyle": "--", "color": INK, "linewidth": 0.9}
_SLOPE_LABELS = {
    "settled": "slope {:.2f}",
    "bending": "slope {:.2f}, not settled",
    "levels_off": "levels off",
}
# The first and the last rule nearly coincide, so one is drawn as rings round the other's dots.
_LOOKS: tuple[dict[str, Any], ...] = (
    {"marker": "o", "markersize": 3.5, "zorder": 4},
    {"marker": "s", "markersize": 4},
    {"marker": "o", "markersize": 7.5, "markerfacecolor": "none", "linewidth": 1},
)


def degradation(survey: Survey) -> Chart | None:
    if (found := slices.convergence(survey)) is None:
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
    figure, panels = canvas.panels(survey, data, found.panel, height=3.9)
    for ax, part in panels:
        canvas.log_scale(ax, "x")
        canvas.log_scale(ax, "y")
        _draw_curves(ax, part, x, found.lines)
    if has_theory := (data["theory"] > 0).any():
        panels[-1][0].plot([], [], label="theory" if predicted else "slope in theory", **_THEORY)
    y_title = "Ratio above the best (degradation)" if survey.is_insurance else "degradation"
    canvas.finish(figure, canvas.axis_title(survey, x), y_title)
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
    return Chart(title, caption + holding, figure)


def _draw_curves(ax: Axes, data: xr.Dataset, x: str, lines: str) -> None:
    sizes, count = data[x].values, data.sizes.get(lines, 1)
    for place in range(count):
        curve = data.isel({lines: place}, missing_dims="ignore")
        name = curve[lines].item() if lines in curve.coords else None
        label = canvas.literal((RULES | MEASURES).get(name, shortened(name))) if name else None
        colour, look = COLOURS[place % len(COLOURS)], _LOOKS[place % len(_LOOKS)]
        if np.isfinite(values := canvas.finite(curve["means"])).any():
            ax.plot(sizes, values, color=colour, label=label, markevery=1 + len(sizes) // 16, **look)
        if (curve["theory"] > 0).any():
            ax.plot(sizes, curve["theory"].values, zorder=5, **_THEORY)
        if np.isfinite(slope := float(curve["slope"])):
            text = _SLOPE_LABELS[curve["status"].item()].format(slope).replace("-", "−")
            corner = (6, 6 + 12 * (count - 1 - place))
            ax.annotate(text, (0, 0), corner, "axes fraction", "offset points", color=colour, size=8.5)


def attachment_range(survey: Survey) -> Chart | None:
    panel = survey.axis(labelled=True)
    if (data := slices.attachment_range(survey, panel)) is None:
        return None
    figure, panels = canvas.panels(survey, data, panel, share=(True, False))
    for ax, part in panels:
        x = canvas.along(ax, part["n"], as_labels=part.sizes["n"] < 3)
        lowest, low, median, high, highest = part["quantiles"].transpose("quantile", "n").values
        if len(x) < 3:
            ax.bar(x, highest - lowest, 0.3, lowest, color=BLUE, alpha=0.2, label="9 histories in 10")
            ax.bar(x, high - low, 0.3, low, color=BLUE, alpha=0.45, label="half of the histories")
            ax.use_sticky_edges = False
            ax.set_xlim(-0.7, len(x) - 0.3)
        else:
            ax.fill_between(
                x, lowest, highest, color=BLUE, alpha=0.15, linewidth=0, label="9 histories in 10"
            )
            ax.fill_between(x, low, high, color=BLUE, alpha=0.3, linewidth=0, label="half of the histories")
        ax.plot(x, median, color=BLUE, marker=canvas.marker(x), label="median")
        if "best" in part and np.isfinite(best := float(part["best"].max())):
            ax.axhline(best, color=ORANGE, linestyle="--", label="true best")
    canvas.finish(figure, canvas.axis_title(survey, "n"), "Attachment point chosen")
    caption = (
        f"The attachment points that {int(data['histories'].max()):,} simulated claims histories lead to. "
        "The narrower the band, the less the choice depends on luck."
    )
    return Chart(
        "The range of the attachment point", caption + survey.holding(data, besides=[REPLICATE]), figure
    )

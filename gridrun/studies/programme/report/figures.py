"""The tower, the loss by return period, and the objective over the searched terms, all in the base case."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import BLUE, COLOURS, INK, ORANGE, Chart
from gridrun.reporting.survey import Survey
from gridrun.studies.programme.report.base_case import BaseCase
from gridrun.studies.programme.structure import NamedLayer

_KEPT = "#e4e8eb"
_BAND_INCHES = 0.55  # room for a layer's name and two lines of terms
_TALLEST = 2.5  # times the least room for its bands, that a tower may take so as to be drawn to scale
_WORST_SHOWN = 3  # times the best ratio: beyond that, the pole where the surplus ends would flatten the rest


def _where(survey: Survey) -> str:
    return f" Here {survey.case()}." if survey.axes else ""


def tower(survey: Survey) -> Chart | None:
    case = BaseCase(survey)
    bought = list(filter(case.is_bought, case.structure.layers))
    if not (bought and all(map(case.is_placed, bought))):
        return None
    stacks = [stack for yearly in (True, False) if (stack := [e for e in bought if e.yearly == yearly])]
    scales = [_scale(case, stack) for stack in stacks]
    inches = [heights[-1] + 0.3 for _, heights, _ in scales]
    figure = Figure(figsize=(canvas.WIDTH, sum(inches) + 0.5), layout="constrained")
    axes = figure.subplots(len(stacks), height_ratios=inches, sharex=True, squeeze=False).ravel()
    for ax, stack, (ends, heights, _) in zip(axes, stacks, scales, strict=True):
        _draw_stack(ax, case, stack, ends, heights)
    axes[-1].set_xlabel("Share placed", x=0.2)
    caption = "Colour is ceded, and grey is kept."
    if (ceded := case["quota_share"]) > 0:
        caption += f" Amounts are those left after a quota share of {case.shown('quota_share', ceded)}."
    caption += " Heights are not to scale." * (not all(to_scale for *_, to_scale in scales))
    return Chart("The tower", caption + _where(survey), figure)


def _ends(case: BaseCase, layer: NamedLayer) -> tuple[float, float]:
    """Rounded, so that layers that meet have one end in common."""
    low, limit = case.of(layer, "layer_retention"), case.of(layer, "layer_limit")
    return float(f"{low:.10g}"), float(f"{low + limit:.10g}")


def _scale(case: BaseCase, stack: Sequence[NamedLayer]) -> tuple[list[float], np.ndarray, bool]:
    """The amounts at which bands meet, their heights in inches, and whether those are in proportion."""
    ends = sorted({0.0, *(end for layer in stack for end in _ends(case, layer))})
    widths = np.diff(ends)
    widths = np.where(widths < math.inf, widths, ends[-2] / 3 or 1)
    # A band that is kept has no label, so it needs room only for the tick at its end.
    starts = {_ends(case, layer)[0] for layer in stack}
    least = np.array([_BAND_INCHES if end in starts else _BAND_INCHES / 3 for end in ends[:-1]])
    inches = widths * max((least / widths).max(), 3 * _BAND_INCHES / widths.sum())
    to_scale = bool(inches.sum() <= _TALLEST * _BAND_INCHES * len(widths))
    return ends, np.append(0, np.cumsum(inches if to_scale else np.full(len(widths), _BAND_INCHES))), to_scale


def _draw_stack(
    ax: Axes, case: BaseCase, stack: Sequence[NamedLayer], ends: list[float], heights: np.ndarray
) -> None:
    top = heights[-1] + 0.25 * (ends[-1] < math.inf)
    ax.bar(0, top, 1, align="edge", color=_KEPT)
    for layer in stack:
        low, high = (heights[ends.index(end)] for end in _ends(case, layer))
        colour = COLOURS[case.structure.layers.index(layer) % (len(COLOURS) - 1)]  # the last is grey
        share = case.of(layer, "layer_share")
        ax.bar(0, high - low, share, low, align="edge", color=colour, edgecolor="white")
        terms = textwrap.wrap(case.wording(layer), 74)
        middle = (low + high) / 2 + 0.06 * (len(terms) - 1)
        ax.text(1.04, middle, canvas.literal(layer.name), color=colour, weight="bold", va="bottom")
        ax.text(1.04, middle - 0.02, canvas.literal("\n".join(terms)), size=8, va="top", in_layout=False)
    ax.set(xlim=(0, 2.6), ylim=(0, top), ylabel="The year's net loss" if stack[0].yearly else "One claim")
    ax.set_yticks(heights, [canvas.compact(end, digits=4) for end in ends])
    ax.set_xticks([0, 0.25, 0.5, 0.75, 1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["bottom"].set_bounds(0, 1)
    ax.grid(False)


def return_periods(survey: Survey) -> Chart | None:
    case = BaseCase(survey)
    curves = {
        label: (canvas.finite(case.cell[name]), colour)
        for name, label, colour in (("gross_loss", "gross", ORANGE), ("net_loss", "net", BLUE))
        if name in case.cell and case.cell[name].ndim and np.isfinite(case.cell[name]).any()
    }
    if not curves:
        return None
    years = case.cell["return_period"].values
    figure, [(ax, _)] = canvas.panels(survey, case.cell, None)
    for label, (losses, colour) in curves.items():
        ax.plot(years, losses, "o-", color=colour, label=label)
    if len(curves) == 2:
        ax.fill_between(years, curves["net"][0], curves["gross"][0], color=BLUE, alpha=0.08, linewidth=0)
    if case["epsilon"] > 0 and years.min() <= 1 / case["epsilon"] <= years.max():
        ax.axvline(1 / case["epsilon"], color=INK, linestyle=":", linewidth=1, label="1 / epsilon")
    canvas.log_scale(ax, "x")
    ax.set_xticks(years)
    canvas.finish(figure, "Return period, in years", "The year's loss")
    caption = "The loss that is exceeded once in so many years."
    caption += " The net loss has reinstatement premiums in it, but no initial premium." * ("net" in curves)
    return Chart(f"The {' and '.join(curves)} loss by return period", caption + _where(survey), figure)


def search(survey: Survey) -> Chart | None:
    case = BaseCase(survey)
    terms = [
        name
        for name in case.structure.searched
        if survey.has(f"tried_{name}", f"profile_{name}") and np.isfinite(case.cell[f"profile_{name}"]).any()
    ]
    if not terms:
        return None
    rows, columns = (2, 2) if len(terms) == 4 else (1, len(terms))
    figure = Figure(figsize=(canvas.WIDTH, 0.8 + 2.6 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for ax, name in zip(axes, terms, strict=True):
        _draw_profile(ax, case, name)
        ax.set_xlabel(textwrap.fill(canvas.axis_title(survey, name), 100 // columns))
    objective = case.objective.replace("_", " ")
    caption = "Lower is better." if objective == "ratio" else "Higher is better."
    caption += " Each term moves alone, with the others at their best." * (len(case.structure.searched) > 1)
    values = np.concatenate([case.cell[f"profile_{name}"].values for name in terms])
    if not np.isfinite(values).all():
        caption += " A line stops where layers would overlap, or no surplus is left."
    least, most = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    if objective == "ratio" and 0 < _WORST_SHOWN * least < most:
        bottom = np.nanmin([least, case["ratio"], case["ratio_no_cover"]])
        axes[0].set_ylim(0.9 * bottom, _WORST_SHOWN * least)
    canvas.finish(figure, axes[0].get_xlabel() * (len(terms) == 1), objective.capitalize())
    return Chart(f"The {objective} over the searched terms", caption + _where(survey), figure)


def _draw_profile(ax: Axes, case: BaseCase, name: str) -> None:
    tried, values = case.cell[f"tried_{name}"].values, canvas.finite(case.cell[f"profile_{name}"])
    best, height = case[name], case[case.objective]
    if math.isfinite(best + height):
        place = int(np.searchsorted(tried, best))
        tried, values = np.insert(tried, place, best), np.insert(values, place, height)
        ax.plot(best, height, "o", color=ORANGE, markersize=7, label="best", zorder=3)
    ax.plot(tried, values, color=BLUE)
    if math.isfinite((low := case[f"lowest_{name}"]) + (high := case[f"highest_{name}"])):
        ax.axvspan(low, high, color=BLUE, alpha=0.1, linewidth=0, label="within 1% of the best")
    if case.objective == "ratio" and math.isfinite(case["ratio_no_cover"]):
        ax.axhline(case["ratio_no_cover"], color=INK, linestyle="--", linewidth=1, label="no cover")
    ax.xaxis.set_major_formatter(
        PercentFormatter(1) if case.is_share(name) else FuncFormatter(canvas.compact)
    )
    ax.yaxis.set_major_formatter(FuncFormatter(canvas.compact))
    if canvas.spans_decades(tried) and tried[0] > 0 and not case.is_share(name):
        canvas.log_scale(ax, "x")

"""The tower, the loss by return period, and the objective over the searched terms."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import BLUE, INK, ORANGE, TIER_COLOURS, Chart
from gridrun.reporting.presentation import Curves
from gridrun.reporting.stacks import Stack
from gridrun.reporting.survey import Survey
from gridrun.studies.programme.report.case import ProgrammeCase

_KEPT = "#e4e8eb"
_PERIOD_TITLE = "Return period, in years"
_WORST_SHOWN = 3  # times the best ratio: beyond that, the pole where the surplus ends would flatten the rest


def _where(survey: Survey) -> str:
    return f" Here {survey.case()}." if survey.axes else ""


def tower(survey: Survey) -> Chart | None:
    case = ProgrammeCase(survey.base_case)
    if not (stacks := case.stacks()):
        return None
    inches = [max(stack.heights.values()) + 0.3 for stack in stacks]
    figure = Figure(figsize=(canvas.WIDTH, sum(inches) + 0.5), layout="constrained")
    axes = figure.subplots(len(stacks), height_ratios=inches, sharex=True, squeeze=False).ravel()
    for ax, stack in zip(axes, stacks, strict=True):
        _draw_stack(ax, stack)
    axes[-1].set_xlabel("Share placed", x=0.2)
    caption = "Colour is ceded, and grey is kept."
    if (ceded := case["quota_share"]) > 0:
        caption += f" Amounts are those left after a quota share of {case.shown('quota_share', ceded)}."
    caption += " Heights are not to scale." * (not all(stack.is_to_scale for stack in stacks))
    return Chart("The tower", caption + _where(survey), figure)


def _draw_stack(ax: Axes, stack: Stack) -> None:
    ax.bar(0, stack.top, 1, align="edge", color=_KEPT)
    for tier in stack.tiers:
        low, high = (stack.heights[end] for end in tier.ends)
        colour = TIER_COLOURS[tier.colour % len(TIER_COLOURS)]
        ax.bar(0, high - low, tier.share, low, align="edge", color=colour, edgecolor="white")
        terms = textwrap.wrap(tier.terms, 74)
        middle = (low + high) / 2 + 0.06 * (len(terms) - 1)
        ax.text(1.04, middle, canvas.literal(tier.name), color=colour, weight="bold", va="bottom")
        ax.text(1.04, middle - 0.02, canvas.literal("\n".join(terms)), size=8, va="top", in_layout=False)
    ax.set(xlim=(0, 2.6), ylim=(0, stack.top), ylabel=canvas.literal(textwrap.fill(stack.title, 24)))
    ax.set_yticks(list(stack.heights.values()), [canvas.compact(end, digits=4) for end in stack.heights])
    ax.set_xticks([0, 0.25, 0.5, 0.75, 1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["bottom"].set_bounds(0, 1)
    ax.grid(False)


def return_periods(survey: Survey) -> Chart | None:
    case = ProgrammeCase(survey.base_case)
    curves = {
        label: (canvas.finite(case[name]), colour)
        for name, label, colour in (("gross_loss", "gross", ORANGE), ("net_loss", "net", BLUE))
        if isinstance(case[name], list) and np.isfinite(case[name]).any()
    }
    if not curves:
        return None
    years = np.array(case["return_period"])
    figure, [(ax, _)] = canvas.panels(survey, survey.results, None)
    for label, (losses, colour) in curves.items():
        ax.plot(years, losses, "o-", color=colour, label=label)
    if len(curves) == 2:
        ax.fill_between(years, curves["net"][0], curves["gross"][0], color=BLUE, alpha=0.08, linewidth=0)
    if case["epsilon"] > 0 and years.min() <= 1 / case["epsilon"] <= years.max():
        ax.axvline(1 / case["epsilon"], color=INK, linestyle=":", linewidth=1, label="year for the capital")
    canvas.log_scale(ax, "x")
    ax.set_xticks(years)
    canvas.finish(figure, _PERIOD_TITLE, "The year's loss")
    title, caption = _period_words(list(curves))
    return Chart(title, caption + _where(survey), figure)


def _period_words(labels: list[str]) -> tuple[str, str]:
    caption = "The loss that is exceeded once in so many years."
    caption += " The net loss has reinstatement premiums in it, but no initial premium." * ("net" in labels)
    return f"The {' and '.join(labels)} loss by return period", caption


def curves(survey: Survey) -> Iterator[Curves]:
    """`return_periods` and `search`, for the reader's own case."""
    case = ProgrammeCase(survey.base_case)
    lines = {f"{label}_loss": label for label in ("net", "gross") if survey.has(f"{label}_loss")}
    title, caption = _period_words(sorted(lines.values()))
    period = "return_period"
    yield Curves(title, period, period, _PERIOD_TITLE, lines, caption, log_x=True, replaces="return_periods")
    seeks = set(survey.results["objective"].values.flat) if "objective" in survey.results else {"ratio"}
    objective = case.objective.replace("_", " ") if len(seeks) == 1 else "objective"
    for name, (low, high) in case.structure.searched.items():
        yield Curves(
            f"The {objective} over {survey.the(name)}",
            "profile_point",
            f"tried_{name}",
            survey.title(name),
            {f"profile_{name}": objective} | ({"ratio_no_cover": "no cover"} if objective == "ratio" else {}),
            "The upright line is the best."
            + " Shading is within 1% of it." * survey.has(f"lowest_{name}", f"highest_{name}")
            + " The other terms are at their best." * (len(case.structure.searched) > 1),
            log_x=canvas.spans_decades(np.array([low, high])) and not case.is_share(name),
            x_is_share=case.is_share(name),
            span=(f"lowest_{name}", f"highest_{name}"),
            mark=f"best_{name}",
            ceiling=_WORST_SHOWN if objective == "ratio" else None,
            replaces="search",
        )


def search(survey: Survey) -> Chart | None:
    case = ProgrammeCase(survey.base_case)
    terms = [
        name
        for name in case.structure.searched
        if survey.has(f"tried_{name}", f"profile_{name}") and np.isfinite(case[f"profile_{name}"]).any()
    ]
    if not terms:
        return None
    columns = 2 if len(terms) == 4 else len(terms)
    figure, axes = canvas.grid(len(terms), share=(False, True))
    for ax, name in zip(axes, terms, strict=True):
        _draw_profile(ax, case, name)
        ax.set_xlabel(textwrap.fill(canvas.axis_title(survey, name), 100 // columns))
    objective = case.objective.replace("_", " ")
    caption = "Lower is better." if objective == "ratio" else "Higher is better."
    caption += " Each term moves alone, with the others at their best." * (len(case.structure.searched) > 1)
    values = np.concatenate([case[f"profile_{name}"] for name in terms])
    if not np.isfinite(values).all():
        caption += " A line stops where layers would overlap, or no surplus is left."
    least, most = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    if objective == "ratio" and 0 < _WORST_SHOWN * least < most:
        bottom = np.nanmin([least, case["ratio"], case["ratio_no_cover"]])
        axes[0].set_ylim(0.9 * bottom, _WORST_SHOWN * least)
    canvas.finish(figure, axes[0].get_xlabel() * (len(terms) == 1), objective.capitalize())
    return Chart(f"The {objective} over the searched terms", caption + _where(survey), figure)


def _draw_profile(ax: Axes, case: ProgrammeCase, name: str) -> None:
    tried, values = np.array(case[f"tried_{name}"]), canvas.finite(case[f"profile_{name}"])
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
    ax.xaxis.set_major_formatter(FuncFormatter(canvas.per_cent if case.is_share(name) else canvas.compact))
    ax.yaxis.set_major_formatter(FuncFormatter(canvas.compact))
    if canvas.spans_decades(tried) and tried[0] > 0 and not case.is_share(name):
        canvas.log_scale(ax, "x")

"""The tower, the loss by return period, and the objective over the searched terms."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from gridrun.presentation.declaration import Curves
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    BLUE,
    ORANGE,
    Area,
    Axis,
    Crossline,
    Mark,
    Panel,
    Plot,
    Span,
    Towers,
    Trace,
)
from gridrun.presentation.survey import Survey
from gridrun.studies.programme.report.case import ProgrammeCase

_PERIOD_TITLE = "Return period, in years"
_WORST_SHOWN = 3  # times the best ratio: beyond that, the pole where the surplus ends would flatten the rest


def _where(survey: Survey) -> str:
    return f" Here {survey.case()}." if survey.axes else ""


def tower(survey: Survey) -> Towers | None:
    case = ProgrammeCase(survey.base_case)
    if not (stacks := case.stacks()):
        return None
    caption = "Colour is ceded, and grey is kept."
    if (ceded := case["quota_share"]) > 0:
        caption += f" Amounts are those left after a quota share of {case.shown('quota_share', ceded)}."
    elif case.quota_shares:
        caption += " Amounts are those left after any earlier quota share."
    caption += " Heights are not to scale." if not all(stack.is_to_scale for stack in stacks) else ""
    return Towers("The tower", caption + _where(survey), stacks, "Share placed")


def return_periods(survey: Survey) -> Plot | None:
    return _by_return_period(survey, "gross_loss", "net_loss", _period_words, "The year's loss")


def underwriting_loss(survey: Survey) -> Plot | None:
    if not ProgrammeCase(survey.base_case).is_about_money:
        return None
    names = ("gross_underwriting_loss", "underwriting_loss")
    return _by_return_period(survey, *names, _underwriting_words, "The year's underwriting loss")


def _by_return_period(
    survey: Survey, gross: str, net: str, words: Callable[[list[str]], tuple[str, str]], y_title: str
) -> Plot | None:
    case = ProgrammeCase(survey.base_case)
    curves = {
        label: (axes.finite(case[name]), colour)
        for name, label, colour in ((gross, "gross", ORANGE), (net, "net", BLUE))
        if isinstance(case[name], list) and np.isfinite(case[name]).any()
    }
    if not curves:
        return None
    years = np.array(case["return_period"])
    marks: list[Mark] = [
        Trace(years, losses, colour, label, dots="discs") for label, (losses, colour) in curves.items()
    ]
    if len(curves) == 2:
        marks.append(Area(years, curves["net"][0], curves["gross"][0], BLUE, 0.08))
    if case["epsilon"] > 0 and years.min() <= 1 / case["epsilon"] <= years.max():
        marks.append(
            Crossline(1 / case["epsilon"], is_upright=True, stroke="dotted", label="year for the capital")
        )
    title, caption = words(list(curves))
    panel = Panel(marks, Axis(is_log=True, ticks=years.tolist()))
    return Plot(title, caption + _where(survey), [panel], _PERIOD_TITLE, y_title)


def _period_words(labels: list[str]) -> tuple[str, str]:
    caption = "The loss that is exceeded once in so many years."
    caption += (
        " The net loss has reinstatement premiums in it, but no initial premium." if "net" in labels else ""
    )
    return f"The {' and '.join(labels)} loss by return period", caption


def _underwriting_words(labels: list[str]) -> tuple[str, str]:
    caption = "The loss after all premiums, commissions and expenses. Under zero it is a profit."
    return f"The {' and '.join(labels)} underwriting loss by return period", caption


def curves(survey: Survey) -> Iterator[Curves]:
    """`return_periods` and `search`, for the reader's own case."""
    case = ProgrammeCase(survey.base_case)
    lines = {f"{label}_loss": label for label in ("net", "gross") if survey.has(f"{label}_loss")}
    title, caption = _period_words(sorted(lines.values()))
    period = "return_period"
    yield Curves(title, period, period, _PERIOD_TITLE, lines, caption, log_x=True, replaces="return_periods")
    if case.is_about_money:
        both = {"underwriting_loss": "net", "gross_underwriting_loss": "gross"}
        lines = {name: label for name, label in both.items() if survey.has(name)}
        title, caption = _underwriting_words(sorted(lines.values()))
        yield Curves(
            title, period, period, _PERIOD_TITLE, lines, caption, log_x=True, replaces="underwriting_loss"
        )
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
            + (" Shading is within 1% of it." if survey.has(f"lowest_{name}", f"highest_{name}") else "")
            + (" The other terms are at their best." if len(case.structure.searched) > 1 else ""),
            log_x=axes.spans_decades(np.array([low, high])) and not case.is_share(name),
            x_is_share=case.is_share(name),
            span=(f"lowest_{name}", f"highest_{name}"),
            mark=f"best_{name}",
            ceiling=_WORST_SHOWN if objective == "ratio" else None,
            replaces="search",
        )


def search(survey: Survey) -> Plot | None:
    case = ProgrammeCase(survey.base_case)
    terms = [
        name
        for name in case.structure.searched
        if survey.has(f"tried_{name}", f"profile_{name}") and np.isfinite(case[f"profile_{name}"]).any()
    ]
    if not terms:
        return None
    objective = case.objective.replace("_", " ")
    caption = "Lower is better." if objective == "ratio" else "Higher is better."
    caption += (
        " Each term moves alone, with the others at their best." if len(case.structure.searched) > 1 else ""
    )
    values = np.concatenate([case[f"profile_{name}"] for name in terms])
    if not np.isfinite(values).all():
        caption += " A line stops where layers would overlap, or no surplus is left."
    least, most = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    upward = Axis()
    if objective == "ratio" and 0 < _WORST_SHOWN * least < most:
        bottom = np.nanmin([least, case["ratio"], case["ratio_no_cover"]])
        upward = Axis(limits=(0.9 * bottom, _WORST_SHOWN * least))
    panels = [_profile(case, name, upward) for name in terms]
    title = f"The {objective} over the searched terms"
    return Plot(title, caption + _where(survey), panels, y_title=objective.capitalize(), share_x=False)


def _profile(case: ProgrammeCase, name: str, upward: Axis) -> Panel:
    tried, values = np.array(case[f"tried_{name}"]), axes.finite(case[f"profile_{name}"])
    best, height = case[name], case[case.objective]
    marks: list[Mark] = []
    if math.isfinite(best + height):
        place = int(np.searchsorted(tried, best))
        tried, values = np.insert(tried, place, best), np.insert(values, place, height)
        marks.append(Trace(best, height, ORANGE, "best", "none", dots="discs", dot_size=7, level=1))
    marks.append(Trace(tried, values))
    if math.isfinite((low := case[f"lowest_{name}"]) + (high := case[f"highest_{name}"])):
        marks.append(Span(low, high, label="within 1% of the best"))
    if case.objective == "ratio" and math.isfinite(case["ratio_no_cover"]):
        marks.append(Crossline(case["ratio_no_cover"], stroke="dashed", label="no cover"))
    is_share = case.is_share(name)
    is_log = axes.spans_decades(tried) and not is_share
    return Panel(marks, Axis(is_log=is_log, is_share=is_share, title=case.survey.title(name)), upward)

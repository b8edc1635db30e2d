"""The quotes in a report: the verdict on each, and rate on line against loss on line."""

import json
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from gridrun.presentation.cases import ShownCase
from gridrun.presentation.figures.plot import BLUE, COLOURS, INK, Annotation, Axis, Mark, Panel, Plot, Trace
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import Survey
from gridrun.studies.programme.quotes.table import Quotes
from gridrun.studies.programme.quotes.words import CHEAP, DEAR, MARGIN, Appraisal, Appraised
from gridrun.text.labels import shortened
from gridrun.text.numbers import percent

_MOST_PANELS = 4
_MOST_LABELS = 10  # in one panel
_GREEN, _RED, _GREY = COLOURS[2], COLOURS[4], COLOURS[5]


@lru_cache(maxsize=1)
def _recorded(sweep: str) -> Quotes:
    return Quotes.recorded(json.loads(sweep).get("definitions", {}))


def _appraisal(case: ShownCase) -> Appraisal | None:
    quotes = _recorded(case.survey.results.attrs.get("sweep", "{}"))
    if not isinstance(case["quote_over_curve"], list) or not isinstance(labels := case["quote"], list):
        return None
    by_label = {quote.label: quote for quote in quotes.listed}  # the results may be a selection of them
    if not by_label.keys() >= set(labels):
        return None
    return Appraisal([by_label[label] for label in labels], quotes.lines, case.values)


def findings(survey: Survey) -> Iterator[Finding]:
    if appraisal := _appraisal(survey.base_case):
        headline, _, rest = appraisal.headline.partition(" the curve. ")
        headline += " the curve." if rest else ""
        detail = [rest, *appraisal.on_curves, f"Here {survey.case()}." if survey.axes else ""]
        yield Finding(headline, " ".join(filter(None, detail)), table=appraisal.table())


def figure(survey: Survey) -> Plot | None:
    if not (appraisal := _appraisal(survey.base_case)):
        return None
    sets = {
        name: drawn for name, own in appraisal.by_lines.items() if (drawn := list(filter(_can_be_drawn, own)))
    }
    if not sets:
        return None
    shown = sorted(sets, key=lambda name: -len(sets[name]))[:_MOST_PANELS]
    caption = (
        f"Each point is a quote. It is dear or cheap if it is over {percent(MARGIN)} off the curve, which "
        "joins the fitted prices of the quoted layers. Paid reinstatements add to a premium, so a quote "
        "can lie under the dotted line and still cover its losses."
    )
    caption += (
        f" Only the {len(shown)} sets of lines with most quotes are drawn." if len(shown) < len(sets) else ""
    )
    caption += f" Here {survey.case()}." if survey.axes else ""
    panels = [_panel(name, own, len(sets)) for name, own in sets.items() if name in shown]
    return Plot(
        "The quotes against the curve",
        caption,
        panels,
        "Loss on line: the expected recovery over the limit",
        "Rate on line",
        height=3.8,
        share_x=False,
    )


def _can_be_drawn(each: Appraised) -> bool:
    return all(0 < value < math.inf for value in _point(each))


def _point(each: Appraised) -> tuple[float, float]:
    return each.values["quote_loss_on_line"], each.values["quote_rate_on_line"]


def _panel(name: str, quotes: list[Appraised], panels: int) -> Panel:
    quotes = sorted(quotes, key=_point)
    loss, rate = np.transpose(list(map(_point, quotes)))
    on_curve = rate / (1 + np.array([each.values["quote_over_curve"] for each in quotes]))
    ends = np.array([loss[0] / 1.5, loss[-1] * 1.5])
    marks: list[Mark] = [
        Trace(
            np.maximum(ends, rate.min() / 2),
            np.maximum(ends, rate.min() / 2),
            _GREY,
            "rate equals loss",
            "dotted",
            1,
        ),
        Trace(loss, on_curve, BLUE, "the curve", dots="discs", dot_size=2),
    ]
    kinds = np.array([each.verdict if each.verdict in (DEAR, CHEAP) else "" for each in quotes])
    for kind, colour, dots in ((DEAR, _RED, "squares"), (CHEAP, _GREEN, "discs"), ("", INK, "rings")):
        if (own := kinds == kind).any():
            label = f"{kind} quote" if kind else "other quote"
            marks.append(Trace(loss[own], rate[own], colour, label, "none", dots=dots, dot_size=6, level=1))  # type: ignore[arg-type]
    marks += _labels(name, quotes, most=40 if panels == 1 else 22)
    shares = Axis(is_log=True, is_share=True, margin=0.08)
    return Panel(marks, shares, shares, name if panels > 1 else "")


def _labels(lines: str, quotes: list[Appraised], most: int) -> Iterator[Annotation]:
    """Yield a label for each point that has room for one, the farthest from the curve first.

    The curve rises to the right, so there is room to the right of its lower half, and left of its upper.
    """
    logs = np.log(list(map(_point, quotes)))
    middle, least_gap = logs[:, 0].min() + np.ptp(logs[:, 0]) / 2, max(np.ptp(logs[:, 1]), 2) / 16
    heights: list[float] = []
    for place in sorted(
        range(len(quotes)), key=lambda i: -abs(np.nan_to_num(quotes[i].values["quote_over_curve"]))
    ):
        (x, y), each = logs[place], quotes[place]
        if len(heights) < _MOST_LABELS and all(abs(y - other) >= least_gap for other in heights):
            heights.append(y)
            text = each.quote.label
            text = text[len(lines) + 1 :] if text.casefold().startswith(f"{lines.casefold()} ") else text
            yield Annotation(f" {shortened(text, most)} ", *_point(each), "left" if x > middle else "right")

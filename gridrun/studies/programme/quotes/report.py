"""The quotes in a report: the verdict on each, and rate on line against loss on line."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import Literal

import numpy as np

from gridrun.presentation.cases import ShownCase
from gridrun.presentation.figures.plot import (
    COLOURS,
    Annotation,
    Axis,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.figures.prices import quotes_and_their_curve
from gridrun.presentation.findings import Finding
from gridrun.presentation.survey import Survey
from gridrun.studies.programme.quotes.table import Quotes
from gridrun.studies.programme.quotes.words import MARGIN, Appraisal, Appraised
from gridrun.text.labels import shortened
from gridrun.text.numbers import percent

_MOST_FIGURES = 6
_ROWS_OF_LABELS = 18  # that fit above each other
_LONGEST_LABEL = 36
_GREY = COLOURS[5]
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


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
        headline, *rest = appraisal.on_prices
        detail = [*rest, *appraisal.on_curves, *([f"Here {survey.case()}."] if survey.axes else [])]
        yield Finding(headline, " ".join(detail), table=appraisal.table())


def figure(survey: Survey, place: int = 0) -> Plot | None:
    """Return the figure of one set of lines, by its place among those that have quotes to draw."""
    if not (appraisal := _appraisal(survey.base_case)):
        return None
    sets = [(name, list(filter(_can_be_drawn, own))) for name, own in appraisal.by_lines.items()]
    if place >= len(sets := [(name, own) for name, own in sets if own]):
        return None
    name, quotes = sets[place]
    caption = (
        f"A quote is dear or cheap if it is over {percent(MARGIN)} off the curve, which joins the fitted "
        "prices of the quoted layers. Paid reinstatements add to a premium, so a quote can lie under the "
        "dotted line and still cover its losses."
    )
    if place + 1 == _MOST_FIGURES < len(sets):
        caption += " The table of quotes has the lines that are not drawn."
    return Plot(
        f"The quotes{f' for {name}' if name else ''} against the curve",
        caption + (f" Here {survey.case()}." if survey.axes else ""),
        [_panel(name, quotes)],
        "Loss on line: the expected recovery over the limit",
        "Rate on line",
        height=4.0,
    )


FIGURES = {"quotes": figure} | {f"quotes_{k + 1}": partial(figure, place=k) for k in range(1, _MOST_FIGURES)}


def _can_be_drawn(each: Appraised) -> bool:
    return all(0 < value < math.inf for value in _point(each))


def _point(each: Appraised) -> tuple[float, float]:
    return each.values["quote_loss_on_line"], each.values["quote_rate_on_line"]


def _panel(name: str, quotes: list[Appraised]) -> Panel:
    quotes = sorted(quotes, key=_point)
    loss, rate = np.transpose(list(map(_point, quotes)))
    on_curve = rate / (1 + np.array([each.values["quote_over_curve"] for each in quotes]))
    low, high = np.nanmin([rate, on_curve]) / 1.4, np.nanmax([rate, on_curve]) * 1.4
    room = max(loss[-1] / loss[0], 4) ** 0.65  # on each side, for the labels
    marks: list[Mark] = [
        Trace([low, high], [low, high], _GREY, "rate equals loss", "dotted", width=1),
        *quotes_and_their_curve(loss, rate, on_curve, [each.verdict for each in quotes]),
    ]
    marks += _labels(name, quotes, least_ratio=(high / low) ** (1 / _ROWS_OF_LABELS))
    shares = Axis(is_log=True, is_share=True)
    return Panel(
        marks, replace(shares, limits=(loss[0] / room, loss[-1] * room)), replace(shares, limits=(low, high))
    )


def _labels(lines: str, quotes: list[Appraised], least_ratio: float) -> Iterator[Annotation]:
    """Yield a label for each point that has room for one, the farthest from the curve first.

    The curve rises to the right, so there is room to the left above it, and to the right below it. A label
    may stand up to half a row off its point.
    """
    heights: dict[str, list[float]] = {"left": [], "right": []}
    for each in sorted(quotes, key=lambda each: -abs(np.nan_to_num(each.values["quote_over_curve"]))):
        loss, rate = _point(each)
        is_above = each.values["quote_over_curve"] > 0
        text = each.quote.label
        text = text[len(lines) + 1 :] if text.casefold().startswith(f"{lines.casefold()} ") else text
        places = product((0, 0.25, -0.25, 0.5, -0.5), _SIDES if is_above else _SIDES[::-1])
        for rows, side in places:
            height = rate * least_ratio**rows
            if all(max(height / other, other / height) >= least_ratio for other in heights[side]):
                heights[side].append(height)
                yield Annotation(f" {shortened(text, _LONGEST_LABEL)} ", loss, height, side)
                break

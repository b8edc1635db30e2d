"""The frontier and the quotes, as figures."""

import math

import numpy as np

from gridrun.advice.renewal.result import Purchase, Renewal
from gridrun.advice.renewal.words import chosen, heading_of
from gridrun.presentation.figures.plot import (
    BLUE,
    COLOURS,
    Axis,
    Crossline,
    Dots,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.figures.prices import quoted_structures, quotes_and_their_curve
from gridrun.text.labels import listed, shortened

_ORANGE, _GREEN, _, _RED, _GREY = COLOURS[1:]
_MOST_PANELS = 6  # the table has all quotes


def frontier_chart(renewal: Renewal) -> Plot | None:
    limit, best = renewal.bad_year, chosen(renewal)

    def points(purchases: list[Purchase]) -> tuple[list[float], list[float]]:
        return [each.values[limit.name] for each in purchases], [each.net_cost for each in purchases]

    if len(renewal.frontier) < 2:
        return None
    marks: list[Mark] = [Trace(*points(list(renewal.frontier)), BLUE, "the frontier", dots="discs")]
    quoted = {each.name: (each.values[limit.name], each.net_cost) for each in renewal.quoted}
    marks += quoted_structures(quoted, points([renewal.gross, *renewal.frontier])[0])
    groups: list[tuple[list[Purchase], str, str, Dots]] = [
        ([renewal.gross], _GREY, "no cover", "squares"),
        ([each for each in renewal.present if each is not best], _ORANGE, "your programme", "squares"),
        ([best], _GREEN, heading_of(best, renewal), "discs"),
    ]
    for purchases, colour, label, dots in groups:
        if purchases:
            marks.append(Trace(*points(purchases), colour, shortened(label), "none", 1.2, dots, 9, level=1))
    if renewal.has_appetite:
        marks.append(Crossline(limit.at_most, True, _RED, "your appetite", "dashed"))
    caption = (
        "Each point of the line is the cheapest programme that was found for a bad year of that size. Lower "
        "and further left is better."
    )
    return Plot("What a smaller bad year costs", caption, [Panel(marks)], limit.words, "Net cost a year")


def quotes_chart(renewal: Renewal) -> Plot | None:
    drawn = [each for each in renewal.verdicts if 0 < each.loss_on_line < math.inf and each.rate_on_line > 0]
    panels, shares = [], Axis(is_log=True, is_share=True)
    for lines in list(dict.fromkeys(each.lines for each in drawn))[:_MOST_PANELS]:
        own = sorted((each for each in drawn if each.lines == lines), key=lambda each: each.loss_on_line)
        loss, rate = np.transpose([(each.loss_on_line, each.rate_on_line) for each in own])
        on_curve = np.array([each.curve_premium / each.limit for each in own])
        marks = list(quotes_and_their_curve(loss, rate, on_curve, [each.verdict for each in own]))
        panels.append(Panel(marks, shares, shares, shortened(listed(lines))))
    if not panels:
        return None
    caption = (
        "The loss on line is the expected recovery over the limit. A quote above the curve is the dearer."
    )
    return Plot("The quotes against the curve", caption, panels, "Loss on line", "Rate on line", height=3.0)

"""The figure beside the advice: the large losses, and the gain at each retention."""

import math

import numpy as np

from gridrun.advice.basis import Cover, gain
from gridrun.advice.choosing import SLIGHT
from gridrun.advice.evidence import Evidence
from gridrun.advice.options import layer_wording
from gridrun.advice.question import LAYER
from gridrun.advice.sweep import NO_COVER
from gridrun.advice.tables import option_name
from gridrun.presentation.figures.plot import (
    BLUE,
    INK,
    ORANGE,
    Axis,
    Crossline,
    Mark,
    Panel,
    Plot,
    Span,
    Trace,
)

_SPAN = 10  # the figure's retentions reach this many times from the best one
_POINTS = 25
_MOST_CLAIMS = 200  # dots in the figure: more would only overlap


def figure(found: Evidence) -> Plot:
    return Plot(
        "The large losses, and the choice of retention",
        "First, how often a single loss exceeds each amount. Second, the capital saved for each "
        "unit of surplus, with the layer's top held where it is.",
        [_tail(found), _gains(found)],
        height=3,
        share_x=False,
        share_y=False,
    )


def _tail(found: Evidence) -> Panel:
    basis, cover, sources = found.study.basis, found.search.cover, found.study.sources
    tops = [cover.top, *(high for _, high, _ in _advised_layers(found) if high < math.inf)]
    amounts = np.geomspace(max(basis.bounds[0], cover.retention / _SPAN**2), 2 * max(tops), 4 * _POINTS)
    rates = np.array([basis.claims_above(each) for each in amounts])
    marks: list[Mark] = [Trace(amounts[rates > 0], rates[rates > 0], BLUE, "model")]
    if len(sources) == 1 and (history := sources[0].history):
        claims = history.spread
        ranks = np.unique(np.geomspace(1, len(claims), _MOST_CLAIMS).astype(int))
        ranks = ranks[claims[-ranks] >= amounts[0]]
        observed = ranks / len(claims) * basis.claims_above(0)
        marks.append(
            Trace(claims[-ranks], observed, INK, "claims in the file", "none", dots="discs", dot_size=1.5)
        )
    for low, high, label in _advised_layers(found):
        start, end = np.clip([low, high], amounts[0], amounts[-1])
        marks.append(Span(start, end, ORANGE, 0.15, label))
    upward = Axis(is_log=True, floor=basis.values["epsilon"] / _SPAN**3, title="Losses above it in a year")
    return Panel(marks, Axis(is_log=True, title="Amount"), upward)


def _advised_layers(found: Evidence) -> list[tuple[float, float, str]]:
    """Return the ends and the label of each advised layer on single losses."""
    layers = found.option(found.choice)["layers"] if found.choice else []
    return [
        (each["retention"], each["retention"] + each["limit"], f"{layer_wording(each)} (advised)")
        for each in layers
        if each["basis"] == "claim"
    ]


def _gains(found: Evidence) -> Panel:
    basis, cover = found.study.basis, found.search.cover
    ends = cover.retention / _SPAN, min(cover.retention * _SPAN, cover.top)
    retentions = sorted([*np.geomspace(*ends, _POINTS, endpoint=False).tolist(), cover.retention])
    label = "Gain"
    if basis.ratio(None) == math.inf:
        basis, label = basis.with_values(beta=0.0), "Gain before the cost of capital"
    bare = basis.ratio(None)
    gains = np.array([gain(basis.ratio(Cover(each, cover.top - each)), bare) for each in retentions])
    marks: list[Mark] = [
        Trace(retentions, np.where(np.isfinite(gains), gains, math.nan)),
        Crossline(0, width=0.8, label=option_name(found, NO_COVER)),
    ]
    if resampled := found.resamples["retention"]:
        marks.append(Span(resampled[0], resampled[1], BLUE, 0.12, "best in the resamples"))
    if found.layer_pays:
        best, name = gains[retentions.index(cover.retention)], option_name(found, LAYER)
        marks.append(Trace(cover.retention, best, ORANGE, name, "none", dots="discs", dot_size=7))
    given = [each for each in found.given if each["name"] == found.choice and math.isfinite(each["gain"])]
    for each in given:
        marks.append(
            Crossline(each["gain"], colour=ORANGE, stroke="dashed", label=option_name(found, each["name"]))
        )
    reach = np.nanmax([*gains, *(each["gain"] for each in given), SLIGHT])  # so that a trifle looks like one
    upward = Axis(is_share=True, limits=(-0.6 * reach, 1.25 * reach), title=label)
    return Panel(marks, Axis(is_log=True, title="Retention"), upward)

"""The figure beside the advice: the large losses, and the gain at each retention."""

import math

import numpy as np

from gridrun.advice.basis import Cover, gain
from gridrun.advice.choosing import SLIGHT
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.history import History
from gridrun.advice.options import layer_wording
from gridrun.advice.phrases import option_name
from gridrun.advice.sweep import NO_COVER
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


def figure(evidence: Evidence) -> Plot:
    return Plot(
        "The large losses, and the choice of retention",
        "First, how often a single loss exceeds each amount. Second, the capital saved for each "
        "unit of surplus, with the layer's top held where it is.",
        [_large_losses(evidence), _gain_by_retention(evidence)],
        height=3,
        share_x=False,
        share_y=False,
    )


def _large_losses(evidence: Evidence) -> Panel:
    """Return the panel of how often a loss exceeds each amount, with the advised layers shaded."""
    basis, cover = evidence.basis, evidence.cover
    layers = _advised_layers(evidence)
    lowest_retention, _ = basis.bounds
    highest_top = max([cover.top, *(top for _, top, _ in layers if top < math.inf)])
    amounts = np.geomspace(max(lowest_retention, cover.retention / _SPAN**2), 2 * highest_top, 4 * _POINTS)
    rates = np.array([basis.claims_above(amount) for amount in amounts])

    marks: list[Mark] = [Trace(amounts[rates > 0], rates[rates > 0], BLUE, "model")]
    if len(evidence.sources) == 1 and evidence.histories:
        (history,) = evidence.histories
        marks.append(_past_claims(history, history.line.claims_a_year, smallest=amounts[0]))
    for retention, top, label in layers:
        start, end = np.clip([retention, top], amounts[0], amounts[-1])
        marks.append(Span(start, end, ORANGE, 0.15, label))
    upward = Axis(is_log=True, floor=basis.values["epsilon"] / _SPAN**3, title="Losses above it in a year")
    return Panel(marks, Axis(is_log=True, title="Amount"), upward)


def _past_claims(history: History, claims_a_year: float, smallest: float) -> Trace:
    """Return dots for the claims in the file. A share k / n of all claims reach the k-th largest of n."""
    claims = history.fitted_amounts
    ranks = np.unique(np.geomspace(1, len(claims), _MOST_CLAIMS).astype(int))
    ranks = ranks[claims[-ranks] >= smallest]
    rates = ranks / len(claims) * claims_a_year
    return Trace(claims[-ranks], rates, INK, "claims in the file", "none", dots="discs", dot_size=1.5)


def _advised_layers(evidence: Evidence) -> list[tuple[float, float, str]]:
    """Return the retention, the top and the label of each advised layer on single losses."""
    layers = evidence.option(evidence.choice)["layers"] if evidence.choice else []
    return [
        (layer["retention"], layer["retention"] + layer["limit"], f"{layer_wording(layer)} (advised)")
        for layer in layers
        if layer["basis"] == "claim"
    ]


def _gain_by_retention(evidence: Evidence) -> Panel:
    """Return the panel of the best layer's gain, as its retention moves and its top stays."""
    basis, cover = evidence.basis, evidence.cover
    ends = cover.retention / _SPAN, min(cover.retention * _SPAN, cover.top)
    retentions = sorted([*np.geomspace(*ends, _POINTS, endpoint=False).tolist(), cover.retention])
    title = "Gain"
    if basis.ratio(None) == math.inf:  # without a surplus to start from, every gain would be infinite
        basis, title = basis.with_values(beta=0.0), "Gain before the cost of capital"
    ratio_no_cover = basis.ratio(None)
    ratios = [basis.ratio(Cover(retention, cover.top - retention)) for retention in retentions]
    gains = np.array([gain(ratio, ratio_no_cover) for ratio in ratios])

    marks: list[Mark] = [
        Trace(retentions, np.where(np.isfinite(gains), gains, math.nan)),
        Crossline(0, width=0.8, label=option_name(evidence, NO_COVER)),
    ]
    if evidence.resamples["retention"]:
        low, high = evidence.resamples["retention"]
        marks.append(Span(low, high, BLUE, 0.12, "best in the resamples"))
    if evidence.layer_pays:
        best, label = gains[retentions.index(cover.retention)], option_name(evidence, LAYER)
        marks.append(Trace(cover.retention, best, ORANGE, label, "none", dots="discs", dot_size=7))
    shown_gains = [*gains, SLIGHT]  # the axis reaches at least that far, so that a trifle looks like one
    for option in evidence.given_options:
        if option["name"] == evidence.choice and math.isfinite(option["gain"]):
            label = option_name(evidence, option["name"])
            marks.append(Crossline(option["gain"], colour=ORANGE, stroke="dashed", label=label))
            shown_gains.append(option["gain"])
    greatest = np.nanmax(shown_gains)
    upward = Axis(is_share=True, limits=(-0.6 * greatest, 1.25 * greatest), title=title)
    return Panel(marks, Axis(is_log=True, title="Retention"), upward)

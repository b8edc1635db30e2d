"""The search from a given layer to the best one near it, with a buyer's preferences.

It takes tens of trials where the grid takes hundreds. So it suits a portfolio that differs a little from one
whose best layer is known, such as a resample.

The terms are one layer's (retention, limit). Under Value at Risk the layer's top must reach a certain claim,
whatever the retention. So the search moves the retention and the top, and not the limit.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridrun.optimise.terms.bounds import Bounds, OfTerms, Terms

NO_LAYER: Terms = ()  # the terms that stand for buying nothing
# A step s multiplies or divides an amount by 2^s.
QUICK_STEPS = (1 / 2, 1 / 8)  # the terms come out within about 5%
FINE_STEPS = (1, 1 / 4, 1 / 16, 1 / 64)
_RETENTIONS_OVER_TOP = (0.75, 0.4, 0.15, 0.05, 0.01)  # of the layers that are tried further away
_HOPELESS = 0.05  # in the log return: a layer that loses so much against no cover is past any peak
_LONGEST_LEG = 1.5  # doublings, between the stops at which a valley is looked for
_NO_CHANGE = 1e-7  # in the score: rounding


class Preferences(NamedTuple):
    """What a buyer wants beside the objective. Each is a difference in log(profit / risk)."""

    least_gain: float  # over no cover: a layer that gains less is not worth buying
    top_penalty: float  # what a top twice as high must gain
    top_penalty_of_gain: float  # the most that this penalty may be, as a share of the layer's whole gain


class Preferred(NamedTuple):
    """The best layer that was found, and the score by which it is the best."""

    terms: Terms
    score: OfTerms


class LocalStart:
    """The search for the layer with the best score: its log return, less the penalty on its top.

    `log_return` is that of `Objective`, and must also take NO_LAYER. `bounds` hold the retention and the top.
    """

    def __init__(self, bounds: Bounds, log_return: OfTerms, preferences: Preferences) -> None:
        self._bounds = bounds
        self._log_return = log_return
        self._preferences = preferences

    def best(self, start: Terms, steps: Sequence[float], likely_top: float, look_further: bool) -> Preferred:
        """Return the best layer that a climb from `start` reaches.

        If it gains nothing, or if asked to `look_further`, a second climb starts from the best of a few
        layers that end at `likely_top` or at the upper bound.
        """
        low, high = self._bounds.low, self._bounds.high
        least_gain = self._preferences.least_gain
        start = self._within_bounds(*_ends(start)) or (low, high - low)
        score = self._score_for(start)
        is_promising = self._gain(start) > least_gain
        best = self._climb(score, start, steps) if is_promising else start
        if not look_further and self._gain(best) > least_gain:
            return Preferred(best, score)

        further = [layer for top in (likely_top, high) for layer in self._layers_that_end_at(top)]
        other = max(further, key=self._log_return, default=start)
        score = self._score_for(max(other, best, key=self._log_return))
        if self._gain(other) > 0 and not (is_promising and self._rises_all_the_way(score, other, best)):
            other = self._climb(score, other, steps)
        return Preferred(max(best, other, key=score), score)

    def _gain(self, layer: Terms) -> float:
        return self._log_return(layer) - self._log_return(NO_LAYER)

    def _score_for(self, typical: Terms) -> OfTerms:
        """Return the score log(profit / risk) - p log2(top), as a function of a layer's terms.

        The penalty p is the buyer's `top_penalty`. It is less where a `typical` layer gains little, since it
        would otherwise outweigh the whole gain.
        """
        wanted = self._preferences
        whole_gain = max(self._gain(typical), wanted.least_gain)
        penalty = min(wanted.top_penalty, wanted.top_penalty_of_gain * whole_gain)

        def score(layer: Terms) -> float:
            _, top = _ends(layer)
            return self._log_return(layer) - penalty * math.log2(top)

        return score

    def _layers_that_end_at(self, top: float) -> list[Terms]:
        """Return some layers with ever lower retentions, until they cost more than they gain.

        Still lower ones would only cede more of the profit, and they are the dearest to judge.
        """
        layers: list[Terms] = []
        for share in _RETENTIONS_OVER_TOP:
            if layer := self._within_bounds(share * top, top):
                layers.append(layer)
                if self._gain(layer) < -_HOPELESS:
                    break
        return layers

    def _rises_all_the_way(self, score: OfTerms, start: Terms, peak: Terms) -> bool:
        """Return whether the score rises at each stop on the straight way from `start` to a known peak.

        Then no valley lies between them, and a climb from `start` would only find that peak again.
        """
        ends = np.array([_ends(start), _ends(peak)])
        legs = max(math.ceil(np.ptp(np.log2(ends), axis=0).max() / _LONGEST_LEG), 2)
        stops = [
            self._within_bounds(*stop) for stop in np.geomspace(ends[0], ends[1], legs + 1)[1:-1].tolist()
        ]
        way = [start, *filter(None, stops), peak]
        return all(score(earlier) <= score(later) for earlier, later in pairwise(way))

    def _within_bounds(self, retention: float, top: float) -> Terms | None:
        """Return the layer between these ends, once both are within the bounds; None if it has no width."""
        low, high = self._bounds.low, self._bounds.high
        # Twelve digits, so that a step back finds the very layer that it came from, which is judged already.
        retention, top = (float(f"{min(max(end, low), high):.12g}") for end in (retention, top))
        return (retention, top - retention) if top > retention else None

    def _climb(self, score: OfTerms, best: Terms, steps: Sequence[float]) -> Terms:
        """Return the end of a compass search. It moves one end at a time, and takes ever shorter steps."""
        for step in steps:
            up, down = 2**step, 2**-step
            before = None
            while best != before:
                before = best
                for retention_factor, top_factor in ((up, 1), (down, 1), (1, up), (1, down)):
                    best = self._walk(score, best, retention_factor, top_factor)
        return best

    def _walk(self, score: OfTerms, best: Terms, retention_factor: float, top_factor: float) -> Terms:
        """Return the layer that is reached by repeating one move for as long as it gains."""
        while True:
            retention, top = _ends(best)
            trial = self._within_bounds(retention * retention_factor, top * top_factor)
            if trial is None or not score(trial) > score(best) + _NO_CHANGE:
                return best
            best = trial


def _ends(layer: Terms) -> tuple[float, float]:
    """Return the retention and the top."""
    retention, limit = layer
    return retention, retention + limit

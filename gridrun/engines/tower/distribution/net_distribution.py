"""Quantiles, limited means and chances of the net loss N, each with its error.

An answer comes from a window, or from listed years where that is quicker. A window reports the error that it
can see. What it cannot see is added here: steps and ripples of the distribution that are finer than its
points.
"""

import math
from collections.abc import Iterator

import numpy as np

from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.chance import Chance, best_of
from gridrun.engines.tower.distribution.listings import FIRST_LISTED_LEVEL, Listings
from gridrun.engines.tower.distribution.reading import SMEARED_POINTS
from gridrun.engines.tower.distribution.ripples import CLAIMS_THAT_HIDE_ATOMS, Ripples
from gridrun.engines.tower.distribution.windows import MOST_SLACK, PERIODS, Windows
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.passing import chance_of_passing

_LISTED_WELL = 4.5e-6  # relative: a listed quantile whose error is larger is sought in a window too


class NetDistribution:
    """The distribution of a portfolio's net loss. It stores its work, so that later questions are cheap.

    The coarsest lattice, of level 0, is only a start for the refinement. So the error of a quantile or a
    limited mean leaves out steps and ripples there.
    """

    def __init__(self, portfolio: NetPortfolio, negligible: float) -> None:
        self._portfolio = portfolio.simplified(negligible)
        self.windows = Windows(self._portfolio, negligible)
        self._ripples = Ripples(self._portfolio)
        self._listings = Listings(portfolio, self.windows)

    def quantile(self, epsilon: float, level: int) -> tuple[float, float]:
        """Return the least x with P(N > x) <= epsilon, and the error that this level can tell by itself."""
        if level >= FIRST_LISTED_LEVEL:
            x, error = self._listings.quantile(epsilon)
            if error < _LISTED_WELL * x:
                return x, error
        x, error, scale = self.windows.quantile(epsilon, level)
        step = self.windows.window(scale, level).step
        if 0 < level < FIRST_LISTED_LEVEL and self._listings.has_few_sizes and x > self.windows.floor:
            error = max(error, step)  # a staircase may look smooth, so go on to the level that lists it
        # Sharing n claims among points spreads an atom of their sum as the fourth root of n.
        error *= float(np.clip(self._portfolio.frequency.mean / 2, 1, CLAIMS_THAT_HIDE_ATOMS)) ** 0.25
        if level > 0:
            error += self._ripples.quantile_error(step)
        return x, error

    def lasting_quantile_error(self, epsilon: float, level: int) -> float:
        """Return the part of that error from ripples that no finer level will show, or list."""
        if level < FIRST_LISTED_LEVEL or self._listings.quantile(epsilon)[1] < math.inf:
            return 0.0
        step = self.windows.window(self.windows.quantile(epsilon, level).scale, level).step
        return self._ripples.quantile_error(step * PERIODS[level] / PERIODS[-1])

    def limited_mean(self, x: float, level: int) -> tuple[float, float]:
        """Return E min(N, x), and the error that this level can tell by itself."""
        if x <= self.windows.floor:
            return x, 0.0
        if level >= FIRST_LISTED_LEVEL and (listed := self._listings.past(x)):
            return listed.limited_mean(x)
        window = self.windows.window(self.windows.scale_for(x, level), level)
        value, error = window.limited_mean(x)
        if level == 0:
            return value, error
        if self._listings.has_few_sizes:
            # Any of the mass near x may be an atom, which sharing moves.
            mass_near = window.mass_within(x, SMEARED_POINTS * window.step)
            error = max(error, mass_near * SMEARED_POINTS * window.step)
        return value, error + self._ripples.limited_mean_error(window, x)

    def survival(self, x: float, level: int, *, inclusive: bool = False) -> float:
        """Return P(N > x), or P(N >= x) if `inclusive`, refined until it meets the tolerance of a chance."""
        if x < self.windows.floor:
            return 1.0
        if x == math.inf:
            return 0.0
        return best_of(self._attempts_at_survival(x, level, inclusive))

    def _attempts_at_survival(self, x: float, first_level: int, inclusive: bool) -> Iterator[Chance]:
        """Yield ever dearer answers."""
        portfolio, windows = self._portfolio, self.windows
        is_a_compound_sum = not (portfolio.tables or any(pool.yearly_bands for pool in portfolio.pools))
        if is_a_compound_sum:
            yield chance_of_passing(portfolio.pools, x - portfolio.constant, inclusive)
        to_be_held = x if x > windows.floor else windows.floor + windows.first_length / MOST_SLACK
        for level in range(min(first_level, FIRST_LISTED_LEVEL - 1), len(PERIODS)):
            tries_listing = self._listings.has_few_sizes or level == FIRST_LISTED_LEVEL
            if tries_listing and (listed := self._listings.past(x)):
                yield listed.survival(x, inclusive=inclusive)
            try:
                window = windows.window(windows.scale_for(to_be_held, level), level)
            except LatticeTooFine:
                return
            value, error = window.chance_of_passing(x, inclusive)
            yield Chance(value, error + self._ripples.survival_error(window, x))

"""The error from ripples in the distribution of the net loss that are too fine for a window to show.

If many claims leave nearly a multiple of one length, such as a retention, their sum does too. Its density
then ripples with that period. A window whose step is too long smooths the ripple away, and looks accurate. So
the ripple is bounded from the claims themselves, as `gross.ripple` does for the gross loss. See "Ripples" in
the manual's page "Method".
"""

import math
from functools import cached_property

import numpy as np

from gridrun.engines.gross.ripple import MARGIN, NEAR_HARMONIC, ripple
from gridrun.engines.tower.distribution.reading import LatticeWindow
from gridrun.engines.tower.lattice import Lattice
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Nodes
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.severity.base import Continuous
from gridrun.model.severity.empirical import Empirical

CLAIMS_THAT_HIDE_ATOMS = 20  # a year: with so many, a lattice can smooth a staircase into a seeming density

_POINTS_TO_SHOW = 8  # a period of so many points shows on a lattice, if claims are few
_DAMPING_A_CLAIM = 0.1  # sharing a claim damps a ripple by under this times a^4 / 4, at a radians a step
_POINTS_SCANNED = 2**13  # of the lattice on which any other periods are sought
_FEW_AMOUNTS = 64  # more have no length nearly in common, unless the claims are rounded to it

# For each frequency w near that of a period, the least 1 - cos w A between each two of these shares of it.
_SHARES_OF_A_PERIOD = np.linspace(0, 0.75, 49)
_DECAY = 1 - np.cos(2 * np.pi * NEAR_HARMONIC[::4] * _SHARES_OF_A_PERIOD)
_LEAST_DECAY = np.minimum(_DECAY[:, :-1], _DECAY[:, 1:])


class Ripples:
    """The ripples of one portfolio's net loss."""

    def __init__(self, portfolio: NetPortfolio) -> None:
        self._portfolio = portfolio
        self._shifts: dict[float, float] = {}
        self._quick_bounds: dict[float, float] = {}
        self._moduli: dict[float, np.ndarray] = {}

    def quantile_error(self, step: float) -> float:
        """Return how far a quantile can be moved by the ripples that a lattice of this step does not show."""
        shortest_shown = self._points_to_show * step
        shifts = [self._shift_by(length) for length in self._lengths if 0 < length < shortest_shown]
        if few_amounts := self._few_amounts:
            shifts.append(ripple(few_amounts, np.array(2 * np.pi / shortest_shown), np.zeros(())).item())
        return max(shifts, default=0.0)

    def shift_by_periods_under(self, shortest_shown: float, harmless: float) -> float:
        """Return how far the shorter ripples can move a quantile. A `harmless` bound is not improved on.

        This is for a series, which shows nothing at all of them. Even a staircase lies within half a step of
        the smooth curve through it.
        """
        shift = 0.0
        for length in self._lengths:
            if 0 < length < shortest_shown:
                bound = self._quick_bound(length)
                shift = max(shift, bound if bound < harmless else min(self._shift_by(length), length / 2))
        return shift

    def shift_by_any_period(self, length: float, shortest_shown: float) -> float:
        """Return the same for periods that are no known length, as when most claims are rounded but not all.

        The modulus of the small claims' transform is taken on a lattice of this length, at the periods that
        the lattice would show and the series does not. A density by formula has no such ripples.
        """
        pools = self._portfolio.pools
        if all(isinstance(pool.portfolio.severity, Continuous) for pool in pools):
            return 0.0
        if length not in self._moduli:
            lattice = Lattice(length / _POINTS_SCANNED, _POINTS_SCANNED, origin=0)
            exponent = sum(
                pool.portfolio.frequency.mean
                * lattice.transform_less_one(*pool.nodes(0.0, pool.large_from, lattice.largest, lattice.step))
                for pool in pools
            )
            decays = np.asarray(exponent).real[: _POINTS_SCANNED // _POINTS_TO_SHOW]
            self._moduli[length] = np.exp(decays - decays[0])
        first = int(length / shortest_shown)
        moduli = self._moduli[length][first:]
        return float((np.minimum(moduli, 0.5) * length / (first + np.arange(len(moduli)))).max(initial=0.0))

    def _quick_bound(self, length: float) -> float:
        """Return a bound on `_shift_by`, from only the claims under that length and under all bands."""
        if length not in self._quick_bounds:
            rates = np.zeros(len(_SHARES_OF_A_PERIOD) - 1)
            for pool in self._portfolio.pools:
                severity, frequency = pool.portfolio
                lowest_band = pool.bands[0].start if pool.bands else math.inf
                above = severity.sf(np.minimum(length * _SHARES_OF_A_PERIOD, lowest_band))
                rates += frequency.mean * (above[:-1] - above[1:])
            self._quick_bounds[length] = length * math.exp(-MARGIN * float((_LEAST_DECAY @ rates).min()))
        return self._quick_bounds[length]

    def survival_error(self, window: LatticeWindow, x: float) -> float:
        """Return how far they can move S(x), which is the density times the shift of a quantile."""
        shift = self.quantile_error(window.step)
        return shift * self._density(window, x) if shift else 0.0

    def limited_mean_error(self, window: LatticeWindow, x: float) -> float:
        """Return how far they can move E min(N, x). The integral of a wave is its height x period / 2 pi."""
        return self.survival_error(window, x) * self._points_to_show * window.step / (2 * np.pi)

    def _density(self, window: LatticeWindow, x: float) -> float:
        """Return the mean density around x, over the shortest period that the window shows to each side."""
        distance = self._points_to_show * window.step
        return window.mass_within(x, distance) / (2 * distance)

    @property
    def _points_to_show(self) -> float:
        """How many points a period needs if the ripple is to outlast the sharing of all the year's claims."""
        return max(_POINTS_TO_SHOW, 2 * np.pi * (_DAMPING_A_CLAIM * self._portfolio.frequency.mean) ** 0.25)

    @cached_property
    def _lengths(self) -> set[float]:
        """The possible periods: the amounts that many claims leave, and what the claims are rounded to."""
        lengths: set[float] = set()
        for pool in self._portfolio.pools:
            severity, net = pool.portfolio.severity, pool.net_of_claim
            lengths.update(net.heights[np.array(net.slopes) == 0].tolist())
            lengths.update(pool.net_of_clusters.tolist())
            if severity.observed:
                lengths.add(severity.span)
        return lengths

    def _shift_by(self, length: float) -> float:
        """Return how far the ripple of this period can move a quantile.

        At the angular frequency w, a Poisson sum of amounts A at the rate c has a transform of the modulus
        exp(-c E[1 - cos w A]). The shift is the period times the greatest such modulus near w = 2 pi /
        period. Leaving out the large amounts keeps that a bound. A common factor does not count, since the
        years of a high quantile have no fewer claims for it.
        """
        if length not in self._shifts:
            portfolio = self._portfolio
            rules = [pool.nodes(0.0, math.inf, 16 * length, length / 2) for pool in portfolio.pools]
            amounts, weights = portfolio.mixed_by_rate(rules)
            w = 2 * np.pi / length * NEAR_HARMONIC[::4]
            least_decay = float(((1 - np.cos(w * amounts)) @ weights).min())
            self._shifts[length] = length * math.exp(-MARGIN * least_decay * portfolio.frequency.mean)
        return self._shifts[length]

    @cached_property
    def _few_amounts(self) -> Portfolios | None:
        """What the claims leave, as a gross portfolio, if they are many and leave only a few amounts.

        A few amounts can nearly share a length that none of them is. So all periods must then be searched.
        """
        portfolio = self._portfolio
        if portfolio.frequency.mean < CLAIMS_THAT_HIDE_ATOMS or not portfolio.is_atomic:
            return None
        rules = []
        for pool in portfolio.pools:
            sizes, shares = pool.portfolio.severity.nodes(math.inf)
            rules.append(Nodes(pool.net_of_claim(sizes), shares))
        amounts, shares = portfolio.mixed_by_rate(rules)
        if len(np.unique(amounts)) > _FEW_AMOUNTS or not amounts.any():
            return None
        sample = np.repeat(amounts, np.ceil(shares * _FEW_AMOUNTS**2).astype(np.intp))
        return Portfolios.of([Portfolio(Empirical(sample), portfolio.frequency._replace(cv=0.0))])

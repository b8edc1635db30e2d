"""Where the windows on the net loss N start, how long they are, and the search among them for a quantile.

All windows start at the floor, under which N all but never falls. The first reaches to about a usual
quantile. The window of scale k is 2^(k / 2) times as long, and k may be negative. So the lengths depend on no
question, and different questions can share a window. At each level a window has a fixed number of points.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.distribution.reading import LatticeWindow
from gridrun.engines.tower.lattice import Lattice
from gridrun.engines.tower.listing.staircase import Staircase
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Nodes, Pool
from gridrun.engines.tower.transform import net_transform

PERIODS = tuple(2**power for power in (10, 12, 14, 16, 18, 20))  # of the lattice at each level
LONGEST_SCALE = 200  # 1e30 times the first window
MANY_CLAIMS = 5  # a year
MOST_SLACK = 6  # at the cheap levels, the first window serves for amounts up to so many times shorter

_GROWTH = 2**0.5  # of the length, from one scale to the next
_SHORTEST_SCALE = -60  # 1e-9 times the first window
_FIRST_DEAR_LEVEL = 3  # from this level on, a window is fitted to the amount in question
_USUAL_TAIL = 1e-3  # the first window reaches to about this tail probability
_CLEARANCE = 8  # steps that a quantile needs from the end of a window, and from its floor to differ from it


class WindowQuantile(NamedTuple):
    x: float
    error: float  # as far as its own window can tell
    scale: int  # of that window


class Windows:
    """The windows on one portfolio's net loss. Each is made when it is first asked for."""

    def __init__(self, portfolio: NetPortfolio, negligible: float) -> None:
        self.portfolio, self.negligible = portfolio, negligible
        self._windows: dict[tuple[int, int], LatticeWindow] = {}
        self._quantiles: dict[tuple[float, int], WindowQuantile] = {}

    def window(self, scale: int, level: int) -> LatticeWindow:
        """Return the window of this length and fineness, by inverting the transform of the net loss."""
        if (scale, level) not in self._windows:
            length = self.first_length * _GROWTH**scale
            lattice = Lattice.over(self.floor, length, PERIODS[level], self._commonest_amount)
            above = lattice.survival(net_transform(self.portfolio, lattice, self.negligible))
            self._windows[scale, level] = LatticeWindow(lattice, above)
        return self._windows[scale, level]

    def scale_for(self, x: float, level: int) -> int:
        """Return the scale of the shortest window that holds x, or 0 if the first window will do."""
        relative_length = max(1.03 * (x - self.floor) / self.first_length, _GROWTH**_SHORTEST_SCALE)
        scale = math.ceil(math.log(relative_length, _GROWTH))
        first_will_do = level < _FIRST_DEAR_LEVEL and -math.log(MOST_SLACK, _GROWTH) < scale <= 0
        return 0 if first_will_do else scale

    def quantile(self, epsilon: float, level: int) -> WindowQuantile:
        """Return the quantile with the tail probability epsilon, from a suitable window of this level."""
        if (epsilon, level) not in self._quantiles:
            self._quantiles[epsilon, level] = self._search(epsilon, level, self._scale_to_try(epsilon, level))
        return self._quantiles[epsilon, level]

    def _scale_to_try(self, epsilon: float, level: int) -> int:
        """Return the scale that the level before suggests for a quantile."""
        if level == 0:
            return 0
        coarser = self.quantile(epsilon, level - 1)
        if level >= _FIRST_DEAR_LEVEL and coarser.x < math.inf:
            return self.scale_for(coarser.x, level)
        return coarser.scale

    def _search(self, epsilon: float, level: int, scale: int) -> WindowQuantile:
        """Double the window while the quantile lies past it, and shorten it while it is far too long."""
        too_short = _SHORTEST_SCALE - 1
        while True:
            window = self.window(scale, level)
            x, error = window.quantile(epsilon)
            if x == math.inf and scale < LONGEST_SCALE:
                too_short, scale = scale, scale + 2
                continue
            if not x < math.inf:
                break
            fitting = self.scale_for(x + _CLEARANCE * window.step, level=0)
            if not too_short < fitting < min(scale - 4, 0):
                break
            scale = fitting
        # A quantile that is still at the start of one of the shortest windows is the floor itself.
        if scale <= _SHORTEST_SCALE + 4 and x - self.floor < _CLEARANCE * window.step:
            return WindowQuantile(self.floor, 0.0, scale)
        return WindowQuantile(x, error, scale)

    @cached_property
    def floor(self) -> float:
        """An amount under which N falls only with a negligible chance.

        It is Chernoff's bound on the sum of net_of_claim, since bands and tables can only add to that.
        """
        least, _ = range_of_sum(self.portfolio.frequency, *self._usual_claim, self.negligible)
        return max(least + self.portfolio.constant, 0)

    @cached_property
    def first_length(self) -> float:
        """The distance from the floor to a rough guess at a usual quantile.

        The guess is the mean of the sum of net_of_claim, and about four standard deviations or one large
        claim. To that it adds a bad year in each band with yearly terms, and in each table.
        """
        portfolio, frequency = self.portfolio, self.portfolio.frequency
        amounts, weights = self._usual_claim
        mean = frequency.mean * float(weights @ amounts)
        sd = math.sqrt(frequency.mean * float(weights @ amounts**2) + frequency.factor_variance * mean**2)
        guess = portfolio.constant + mean + math.hypot(4 * sd, amounts.max(initial=0))
        guess += sum(
            # Chernoff's bound overstates a tail, so it is asked for a likelier one.
            float(band.net(pool.range_of_total(band, 30 * _USUAL_TAIL)[1]))
            for pool in portfolio.pools
            for band in pool.yearly_bands
        )
        guess += sum(
            Staircase(*net.tail_probabilities()).quantile(_USUAL_TAIL)[0] for net in portfolio.net_of_tables
        )
        if guess > self.floor:
            return guess - self.floor
        # Nothing is left in a usual year, so any amount of the right order will do.
        mean_claims = [pool.portfolio.severity.mean for pool in portfolio.pools]
        return max(mean_claims + [table.years.mean for table in portfolio.tables])

    @cached_property
    def _usual_claim(self) -> tuple[np.ndarray, np.ndarray]:
        """Amounts and weights for net_of_claim, with the claims capped at a size that few years see."""
        return self.portfolio.mixed_by_rate([_capped_nodes(pool) for pool in self.portfolio.pools])

    @cached_property
    def _commonest_amount(self) -> float:
        """The amount that most claims leave, such as a retention, if many do. Otherwise it is 0.

        It gets a point of the lattice, since sharing each of those claims would spread their sum.
        """
        amounts, weights = self._usual_claim
        shares = {
            amount: weights[amounts == amount].sum()
            for pool in self.portfolio.pools
            for amount in np.append(pool.net_of_claim.heights, pool.net_of_clusters).tolist()
            if amount > 0
        }
        if not shares:
            return 0.0
        commonest = max(shares, key=lambda amount: shares[amount])
        return commonest if self.portfolio.frequency.mean * shares[commonest] > MANY_CLAIMS else 0.0


def _capped_nodes(pool: Pool) -> Nodes:
    severity, frequency = pool.portfolio
    cap = float(severity.isf(min(_USUAL_TAIL / frequency.mean, 0.1 * float(severity.sf(0.0)))))
    below = pool.nodes(0.0, cap, math.inf)
    return Nodes(np.append(below.amounts, pool.net_of_claim(cap)), np.append(below.weights, severity.sf(cap)))

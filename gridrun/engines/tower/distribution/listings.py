"""When the years of the net loss are listed in place of a fine lattice, and how far.

Listing is for claims that take a limited number of sizes, as those of a small event table do. The work itself
is in `listing.event_table`.
"""

import math
from functools import cached_property

from gridrun.engines.tower.distribution.reading import SMEARED_POINTS
from gridrun.engines.tower.distribution.windows import MANY_CLAIMS, MOST_SLACK, Windows
from gridrun.engines.tower.listing.event_table import listed_up_to
from gridrun.engines.tower.listing.paired import PairedSums
from gridrun.engines.tower.net_portfolio import NetPortfolio

FIRST_LISTED_LEVEL = 3  # from this level on a lattice takes longer than listing, where that can be done

_MOST_CLAIMS, _MOST_LISTED_SIZES = 50, 2000  # the most claims a year, and sizes, for which listing is tried
_FEW_SIZES = 100  # with no more, a staircase can have steps that matter and yet look smooth on a lattice
_WORK_IF_MANY = 0.1  # of the usual work: many claims of many sizes are listed quickly or not at all
_GROWTH = 2 ** (1 / 8)  # from one ceiling to the next. Like windows, they depend on no question.
_MOST_STORED = 3  # listings, each of which may take 100 MB
_UNKNOWN = math.inf, math.inf


class Listings:
    """The listed years of one portfolio, up to several ceilings. `windows` tells where a quantile lies."""

    def __init__(self, portfolio: NetPortfolio, windows: Windows) -> None:
        self._portfolio, self._windows = portfolio, windows
        self._by_ceiling: dict[float, PairedSums | None] = {}
        self._quantiles: dict[float, tuple[float, float]] = {}

    @cached_property
    def _size_count(self) -> float:
        """How many sizes the claims have. It is infinite if there is no hope of listing the years."""
        portfolio = self._portfolio
        if not (portfolio.pools and portfolio.is_atomic) or portfolio.frequency.mean > _MOST_CLAIMS:
            return math.inf
        return sum(len(pool.portfolio.severity.nodes(math.inf)[0]) for pool in portfolio.pools)

    @property
    def has_few_sizes(self) -> bool:
        return self._size_count <= _FEW_SIZES

    def past(self, x: float) -> PairedSums | None:
        """Return the exact distribution up to a little past x, or None if it cannot be listed."""
        if self._size_count > _MOST_LISTED_SIZES or not 0 <= x < math.inf:
            return None
        ceiling = self._ceiling_over(x)
        if ceiling not in self._by_ceiling:
            if len(self._by_ceiling) >= _MOST_STORED:
                oldest = next(iter(self._by_ceiling))
                del self._by_ceiling[oldest]
            is_promising = self.has_few_sizes or self._portfolio.frequency.mean < MANY_CLAIMS
            work = 1.0 if is_promising else _WORK_IF_MANY
            self._by_ceiling[ceiling] = listed_up_to(self._portfolio, ceiling, work)
        return self._by_ceiling[ceiling]

    def _ceiling_over(self, x: float) -> float:
        unit = self._windows.first_length
        relative_length = 1.001 * x / unit or 1 / MOST_SLACK
        return unit * _GROWTH ** math.ceil(math.log(relative_length, _GROWTH))

    def quantile(self, epsilon: float) -> tuple[float, float]:
        """Return the listed quantile and its error. Both are infinite if the years cannot be listed."""
        if self._size_count > _MOST_LISTED_SIZES:
            return _UNKNOWN
        if epsilon not in self._quantiles:
            rough = self._windows.quantile(epsilon, FIRST_LISTED_LEVEL - 1)
            step = self._windows.window(rough.scale, FIRST_LISTED_LEVEL - 1).step
            listed = self.past(rough.x + 4 * SMEARED_POINTS * step)
            self._quantiles[epsilon] = listed.quantile(epsilon) if listed else _UNKNOWN
        return self._quantiles[epsilon]

"""The year's total loss T to one layer, from claims that come at a rate.

T is the compound sum of min(Y - retention, limit) over the claims Y that pass the retention. A layer's cash
flows are piecewise linear functions f of T, with f(0) = 0. Under a price's distortion h their mean is

    the integral of f'(t) h(P(T > t)) over t > 0,

which is E f(T) if h(p) = p. This module picks the quickest sure way to that integral. See "The premium of a
layer" in the manual's page "Method".
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial

from gridrun.contracts.piecewise import NOTHING, PiecewiseLinear
from gridrun.engines.tower import gross_tables
from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.listing.few_sizes import list_years
from gridrun.engines.tower.listing.staircase import Staircase
from gridrun.engines.tower.passing import chance_of_passing
from gridrun.engines.tower.pool import SAME_AMOUNT, Band, Pool
from gridrun.engines.tower.smooth.band_claim import band_claim
from gridrun.engines.tower.smooth.layer_total import MOST_CLAIMS, TotalOnPanels
from gridrun.engines.tower.total_on_lattice import TotalOnLattice
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.in_layer import in_layer

_NEGLIGIBLE = 1e-18  # of the chance of a claim to the layer: past this a lattice would show only rounding
_UNREACHED = 1e-60  # the share of claims under which a severity's quadrature has too little left of its tail
_QUICK_TO_LIST = 6  # sizes of claim in the layer. With more, listing the years takes longer than a lattice

Functions = tuple[PiecewiseLinear, ...]
Means = list[tuple[float, float]]  # the mean of each function, and its error


class LayerTotal:
    """The distribution of T. `tolerance` is the relative error that its means aim for."""

    def __init__(self, portfolio: Portfolio, retention: float, limit: float, tolerance: float) -> None:
        self._gross, self._tolerance = portfolio, tolerance
        self._claims = in_layer(portfolio.severity, retention, limit)
        self._frequency = portfolio.frequency._replace(mean=portfolio.frequency.mean * self._claims.reached)
        self._known_means: dict[tuple[Functions, Price], Means] = {}
        self.is_unreached = self._claims.reached < _UNREACHED

    @cached_property
    def range(self) -> tuple[float, float]:
        """The least and the greatest total, but for a negligible chance."""
        if self._claims.largest == math.inf:
            return 0.0, math.inf
        negligible = _NEGLIGIBLE * min(self._frequency.mean, 1)
        return range_of_sum(self._frequency, *self._claims.all_nodes, negligible)

    def survival(self, x: float, *, inclusive: bool = False) -> float:
        """Return P(T > x), or P(T >= x) if `inclusive`."""
        if x == math.inf:
            return 0.0
        if self._on_panels:
            rounding = SAME_AMOUNT * min(x + self._claims.retention + self._claims.limit, 1e6 * x)
            if (chance := self._on_panels.chance_of_passing(x, inclusive, rounding)).is_refined:
                return chance
        # T is what would be left of the claims if everything outside the layer were ceded.
        retention, limit = self._claims.retention, self._claims.limit
        outside = Band(0.0, retention, NOTHING), Band(retention + limit, math.inf, NOTHING)
        return chance_of_passing((Pool(self._gross, outside),), x, inclusive)

    def means(self, functions: Functions, price: Price) -> Means:
        """Return the mean of each function of T under the price's distortion, and its error."""
        if (functions, price) not in self._known_means:
            self._known_means[functions, price] = self._find_means(functions, price)
        return self._known_means[functions, price]

    def _find_means(self, functions: Functions, price: Price) -> Means:
        if means := self._smooth_means(functions, price):
            return means
        if self._needs_only_the_mean(functions, price):
            return [(float(function(self._mean)), 0.0) for function in functions]
        if self._is_better_listed(price):
            return self._listed_means(functions, price) or self._unlisted_means(functions, price)
        means = self._unlisted_means(functions, price)
        return means if self._are_close(means) else self._listed_means(functions, price) or means

    def _are_close(self, means: Means) -> bool:
        return all(error <= self._tolerance * abs(mean) for mean, error in means)

    def _is_better_listed(self, price: Price) -> bool:
        """Return whether to try listing the years first. A lattice does badly on distorted atoms."""
        if not self._claims.atomic:
            return False
        sizes, _ = self._claims.all_nodes
        return price.distorts or len(sizes) <= _QUICK_TO_LIST or not self._on_lattice.is_affordable

    def _listed_means(self, functions: Functions, price: Price) -> Means | None:
        if not self._staircase:
            return None
        return [mean_by_pieces(function, price, self._staircase.integral) for function in functions]

    def _unlisted_means(self, functions: Functions, price: Price) -> Means:
        last_knot = max(function.knots[-1] for function in functions)
        if not price.distorts and last_knot < self._claims.largest / 2:
            return self._with_claims_cut_at(last_knot, functions, price)
        if self._on_lattice.is_affordable:
            return self._on_lattice.means(functions, price)
        integral = partial(gross_tables.integral, Portfolio(self._claims, self._frequency))
        return [_mean_by_layers(function, price, integral) for function in functions]

    def _smooth_means(self, functions: Functions, price: Price) -> Means | None:
        """Return the means by the fast path, or None if that does not meet the tolerance."""
        if not self._on_panels:
            return None
        end = max(function.knots[-1] for function in functions)
        if price.distorts and any(function.slopes[-1] for function in functions):
            _, end = self.range
        means = self._on_panels.means(functions, price, end)
        return means if means and self._are_close(means) else None

    @cached_property
    def _on_panels(self) -> TotalOnPanels | None:
        claims = self._claims
        if not 0 < self._frequency.mean <= MOST_CLAIMS:
            return None
        claim = band_claim(claims.base, claims.retention, claims.limit, self._tolerance)
        return TotalOnPanels(claim, self._frequency, claims.limit) if claim else None

    @property
    def _mean(self) -> float:
        return self._frequency.mean * self._claims.mean

    def _needs_only_the_mean(self, functions: Functions, price: Price) -> bool:
        """Return whether each mean is f(E T): f is linear over T's range, or under a distortion constant."""
        if not price.distorts and all(function.is_linear for function in functions):
            return True
        low, high = self.range
        if any(low < knot < high for function in functions for knot in function.knots):
            return False
        if not price.distorts:
            return True
        return high < math.inf and not any(function(high) > function(low) for function in functions)

    def _with_claims_cut_at(self, last_knot: float, functions: Functions, price: Price) -> Means:
        """Return undistorted means from a narrower layer, whose lattice is shorter.

        With its last slope a, f(T) = a T + g(T), where g is constant from the last knot on. No claim counts
        for more than that knot in g(T), so a layer with the knot as its limit gives the same E g(T).
        """
        narrower = LayerTotal(self._gross, self._claims.retention, last_knot, self._tolerance)
        levelled = tuple(
            PiecewiseLinear(f.knots, tuple(slope - f.slopes[-1] for slope in f.slopes)) for f in functions
        )
        return [
            (value + function.slopes[-1] * self._mean, error)
            for function, (value, error) in zip(functions, narrower.means(levelled, price), strict=True)
        ]

    @cached_property
    def _staircase(self) -> Staircase | None:
        """The exact distribution, if the claims have few enough sizes in the layer."""
        if not self._claims.atomic:
            return None
        sizes, shares = self._claims.all_nodes
        return list_years(self._frequency, sizes[None], shares, lambda totals: totals[0])

    @cached_property
    def _on_lattice(self) -> TotalOnLattice:
        _, greatest = self.range
        return TotalOnLattice(self._claims, self._frequency, greatest, self._tolerance)


layer_total = lru_cache(maxsize=32)(LayerTotal)


def mean_by_pieces(
    function: PiecewiseLinear, price: Price, integral: Callable[[float, float, Price], tuple[float, float]]
) -> tuple[float, float]:
    """Return the mean of f(T) and its error, as the sum over f's pieces of the slope times an integral.

    `integral(start, end, price)` is that of h(P(T > t)) over one piece, with its error.
    """
    mean = error = 0.0
    for start, end, slope in function.pieces:
        if slope:
            area, area_error = integral(start, end, price)
            mean += area * slope
            error += area_error * abs(slope)
    return float(mean), float(error)


def _mean_by_layers(
    function: PiecewiseLinear, price: Price, integral: Callable[[float, float, Price], tuple[float, float]]
) -> tuple[float, float]:
    """Return the same as `mean_by_pieces`, from integrals that all begin where f first rises.

    With the slope b_i up to the knot t_i, and that beginning t_0, summation by parts gives
    E f(T) = sum over i of (b_i - b_(i+1)) times the integral from t_0 to t_i. A table holds each integral
    to a relative tolerance. On a remote piece by itself that would take seconds, and add nothing to the sum.
    """
    mean = error = 0.0
    for (_, end, slope), next_slope in zip(function.pieces, (*function.slopes[1:], 0.0), strict=True):
        if end > function.starts_at and slope != next_slope:
            area, area_error = integral(function.starts_at, end, price)
            mean += area * (slope - next_slope)
            error += area_error * abs(slope - next_slope)
    return float(mean), float(error)

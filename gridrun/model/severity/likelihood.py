"""What a fit by maximum likelihood takes and gives, under left truncation and right censoring.

With the density f and the tail probability S, the log likelihood of a sample is

    the sum of log f(y) over the uncensored claims y
    + the sum of log S(limit) over the censored claims
    - the sum of log S(threshold) over all claims.

A family with an estimator of its own writes this in two well-scaled coordinates (a, b), such that the best b
is easily found for every a. What is left is a search along a, in which a likelihood that rises all the way to
an edge of the family cannot pass for a maximum. Every other family is fitted by `general_fit`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gridrun.model.severity.base import Continuous

_STEP = 1e-4  # of central differences; it leaves errors of 1e-8 from curvature, and less from rounding
_FEWEST = 3  # uncensored claims: one more than the parameters of most families
_ONE_SIZE = 1e-9  # claims that differ by a smaller share differ only by rounding
TO_PARETO = "towards threshold_pareto"  # where a family can end up on heavy claims above a threshold


class NoFit(Exception):
    """The family has no best parameters for these claims. The message says why."""


class Boundary(NoFit):
    """The likelihood rises all the way to an edge of the family."""

    def __init__(self, edge: str) -> None:
        super().__init__(f"the likelihood has no maximum: it rises to the boundary where {edge}")


class Sample:
    """Claims as a likelihood sees them. Raises NoFit if no family could be fitted to them.

    Parameters
    ----------
    amounts
        The claims, which are all at least `threshold`.
    censored
        A mask of the claims that are only known to be at least their amount.
    threshold
        The size below which claims were not reported, or 0.
    limit
        The size at which all claims are censored, or infinity.
    own_thresholds
        Each claim's own reporting threshold, which counts where it is above `threshold`.
    near
        The fit to similar claims, from which a search for the peak may start.
    """

    def __init__(
        self,
        amounts: np.ndarray,
        censored: np.ndarray,
        threshold: float,
        limit: float,
        own_thresholds: np.ndarray | None = None,
        near: Continuous | None = None,
    ) -> None:
        is_censored = censored | (amounts >= limit)
        self.exact = amounts[~is_censored]  # the uncensored claims
        if len(self.exact) < _FEWEST:
            raise NoFit(f"a fit needs {_FEWEST} uncensored claims, and there are {len(self.exact)}")
        if np.ptp(self.exact) <= _ONE_SIZE * self.exact[0]:
            raise NoFit("the claims are all of one size")
        if own_thresholds is not None and np.all(
            self.exact <= (1 + _ONE_SIZE) * own_thresholds[~is_censored]
        ):
            raise NoFit("each claim equals the reporting threshold of its year")
        self.threshold = threshold
        self.near = near

        # The numbers of claims.
        self.size = len(amounts)
        self.uncensored = len(self.exact)
        self.censored = self.size - self.uncensored
        self.is_complete = not (threshold or self.censored)

        # The distinct limits and thresholds, each with its number of claims.
        self.limits, self.at_limit = np.unique(np.minimum(amounts[is_censored], limit), return_counts=True)
        higher = amounts[:0] if own_thresholds is None else own_thresholds[own_thresholds > threshold]
        self.higher_thresholds, self.at_higher_threshold = np.unique(higher, return_counts=True)
        self.at_threshold = self.size - len(higher)

        # Both kinds add a multiple of log S to the log likelihood, a threshold with a minus sign. These are
        # the sizes and the multiples of all such terms but that of the common `threshold`.
        self.tail_sizes = np.append(self.limits, self.higher_thresholds)
        self.tail_counts = np.append(self.at_limit, -self.at_higher_threshold)

    def tail_terms(self, log_sf: Callable[[np.ndarray], np.ndarray]) -> float:
        """Return what censoring and truncation add to the log likelihood, for a given function log S."""
        total = float(self.tail_counts @ log_sf(self.tail_sizes)) if self.tail_sizes.size else 0.0
        if self.threshold:
            total -= self.at_threshold * float(log_sf(np.array([self.threshold]))[0])
        return total


@dataclass(frozen=True)
class Estimate:
    """The peak of a likelihood, in whatever coordinates the estimator found it."""

    point: tuple[float, ...]
    log_likelihood_at: Callable[..., float]  # takes the coordinates as its arguments
    parameters_at: Callable[..., dict[str, float]]  # likewise, and returns the family's own parameters
    fixed: Mapping[str, float] = field(default_factory=dict)  # parameters read off the sample, with no error

    @property
    def parameters(self) -> dict[str, float]:
        return self.parameters_at(*self.point)

    @property
    def log_likelihood(self) -> float:
        return float(self.log_likelihood_at(*self.point))

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter, or NaN if the peak is too flat to tell.

        The observed information I is minus the matrix of second derivatives of the log likelihood in the
        coordinates. By the delta method, a parameter with the gradient d has the variance d' I^-1 d.
        """
        point = np.array(self.point)

        # Second differences take a step of 3e-4, as rounding counts twice there. The parameters take 1e-6.
        def score(*at: float) -> np.ndarray:
            return _gradient(self.log_likelihood_at, np.array(at), thousandths=0.3)

        information = -_gradient(score, point, thousandths=0.3)
        if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
            return dict.fromkeys(self.parameters, math.nan)
        gradients = _gradient(lambda *at: list(self.parameters_at(*at).values()), point, thousandths=1e-3)
        # Each parameter's gradient is scaled to about 1, so that a tiny one does not underflow when squared.
        unit = np.abs(gradients).max(axis=0)
        scaled = gradients / unit
        variances = (scaled * np.linalg.solve(information, scaled)).sum(axis=0)
        return dict(zip(self.parameters, (unit * np.sqrt(variances)).tolist(), strict=True))


def _gradient(function: Callable[..., Any], point: np.ndarray, thousandths: float) -> np.ndarray:
    """Return the derivative in each coordinate, by central differences with a step of so many thousandths."""
    steps = thousandths * (10 * _STEP * np.eye(len(point)))
    rises = [np.subtract(function(*(point + step)), function(*(point - step))) for step in steps]
    return np.array(rises) / (20 * _STEP * thousandths)


class Edge(NamedTuple):
    """One end of the range in which the coordinate a is searched."""

    a: float
    words: str  # what the family tends to there, for the message of `Boundary`
    error: type[Boundary] = Boundary


def maximise(
    log_likelihood: Callable[[float, float], float],
    best_b: Callable[[float], float],
    start: float,
    low: Edge,
    high: Edge,
) -> tuple[float, float]:
    """Return the coordinates (a, b) of the peak that lies uphill from a = start.

    The search is along the profile likelihood, `log_likelihood(a, best_b(a))`. Raises Boundary if that rises
    all the way to an edge.
    """
    a = peak(lambda a: log_likelihood(a, best_b(a)), start, low.a, high.a)
    for edge in (low, high):
        if a == edge.a:
            raise edge.error(edge.words)
    return a, best_b(a)


def peak(function: Callable[[float], float], start: float, low: float, high: float) -> float:
    """Return the maximum that lies uphill from `start`, or `low` or `high` if the function rises all the way.

    It walks uphill until the slope changes sign, and then finds the root of the slope by Brent's method.
    """
    from scipy.optimize import brentq  # slow to import, and the empirical family does without

    def slope(x: float) -> float:
        return function(x + _STEP) - function(x - _STEP)

    here = min(max(start, low), high)
    # Strides start short, so as not to pass over a near peak, and grow, so as to reach a far end.
    stride = math.copysign(0.25, slope(here))
    while True:
        ahead = min(max(here + stride, low), high)
        if ahead == here:
            return here
        if slope(ahead) * stride <= 0:
            return brentq(slope, here, ahead, xtol=1e-11)
        here = ahead
        stride *= 1.5

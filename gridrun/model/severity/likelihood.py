"""What a fit by maximum likelihood takes and gives, under left truncation and right censoring.

A family with an estimator of its own writes its likelihood in two well-scaled coordinates (a, b), with the
best b known for every a. What is left is a search along a, where a likelihood that rises all the way to an
edge cannot pass for a maximum. Every other family is fitted by `general_fit`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from gridrun.model.severity.base import Continuous

_STEP = (
    1e-4  # of central differences, in which it leaves errors of 1e-8 from curvature and less from rounding
)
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
    """Claims from `threshold` up. Those from `limit` up, or marked censored, are only at least that large.

    With `own_thresholds`, a claim was reported only because it reached its own, where that is higher.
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
        self.near = near  # the fit to like claims, from which a search for the peak may start
        stopped = censored | (amounts >= limit)
        self.exact = amounts[~stopped]
        if len(self.exact) < _FEWEST:
            raise NoFit(f"a fit needs {_FEWEST} uncensored claims, and there are {len(self.exact)}")
        if np.ptp(self.exact) <= _ONE_SIZE * self.exact[0]:
            raise NoFit("the claims are all of one size")
        if own_thresholds is not None and np.all(self.exact <= (1 + _ONE_SIZE) * own_thresholds[~stopped]):
            raise NoFit("each claim equals the reporting threshold of its year")
        self.threshold = threshold
        self.limits, self.at_limit = np.unique(np.minimum(amounts[stopped], limit), return_counts=True)
        self.size, self.uncensored = len(amounts), len(self.exact)
        self.censored = self.size - self.uncensored
        self.is_complete = not (threshold or self.censored)
        higher = amounts[:0] if own_thresholds is None else own_thresholds[own_thresholds > threshold]
        self.starts, self.at_start = np.unique(higher, return_counts=True)
        self.at_threshold = self.size - len(higher)
        # Truncation divides by what censoring multiplies by, so a higher start is a limit with a minus sign.
        self.ends = np.append(self.limits, self.starts)
        self.at_end = np.append(self.at_limit, -self.at_start)

    def beyond(self, log_sf: Callable[[np.ndarray], np.ndarray]) -> float:
        """What censoring and truncation add to the log likelihood."""
        censoring = float(self.at_end @ log_sf(self.ends)) if self.ends.size else 0.0
        return censoring - (
            self.at_threshold * float(log_sf(np.array([self.threshold]))[0]) if self.threshold else 0.0
        )


@dataclass(frozen=True)
class Estimate:
    """The peak of a likelihood."""

    point: tuple[float, ...]
    likelihood: Callable[..., float]  # its logarithm, in the coordinates of `point`
    named: Callable[..., dict[str, float]]  # the family's own parameters from those coordinates
    fixed: Mapping[str, float] = field(default_factory=dict)  # parameters read off the sample, with no error

    @property
    def parameters(self) -> dict[str, float]:
        return self.named(*self.point)

    @property
    def log_likelihood(self) -> float:
        return float(self.likelihood(*self.point))

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the observed information, by the delta method; NaN where the peak is too flat to tell."""
        # Second differences take a step of 3e-4, as rounding counts twice there; the parameters take 1e-6.
        point, steps = np.array(self.point), 10 * _STEP * np.eye(len(self.point))

        def slopes(function: Callable[..., object], at: np.ndarray, scale: float = 1) -> np.ndarray:
            rises = [np.subtract(function(*at + h), function(*at - h)) for h in scale * steps]  # type: ignore[call-overload]
            return np.array(rises) / (20 * _STEP * scale)

        information = -slopes(lambda *at: slopes(self.likelihood, np.array(at), 0.3), point, 0.3)
        if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
            return dict.fromkeys(self.parameters, math.nan)
        change = slopes(lambda *at: list(self.named(*at).values()), point, 1e-3)
        size = np.abs(change).max(axis=0)  # so that a tiny scale does not underflow when squared
        variances = (change / size * np.linalg.solve(information, change / size)).sum(axis=0)
        return dict(zip(self.parameters, (size * np.sqrt(variances)).tolist(), strict=True))


def peak(height: Callable[[float], float], start: float, low: float, high: float) -> float:
    """The maximum uphill from `start`, or the end of [low, high] to which `height` keeps rising."""
    from scipy.optimize import brentq  # slow to import, and the empirical family does without

    def slope(x: float) -> float:
        return height(x + _STEP) - height(x - _STEP)

    here = min(max(start, low), high)
    # Strides start short, so as not to pass over a near peak, and grow, so as to reach a far end.
    step = math.copysign(0.25, slope(here))
    while (ahead := min(max(here + step, low), high)) != here:
        if slope(ahead) * step <= 0:
            return brentq(slope, here, ahead, xtol=1e-11)
        here, step = ahead, 1.5 * step
    return here


def maximise(
    likelihood: Callable[[float, float], float],
    best_b: Callable[[float], float],
    start: float,
    low: tuple[float, str],
    high: tuple[float, str],
) -> tuple[float, float]:
    """The best (a, b). `low` and `high` are the ends of a, each with the words for that edge."""
    a = peak(lambda a: likelihood(a, best_b(a)), start, low[0], high[0])
    for end, edge in (low, high):
        if a == end:
            raise Boundary(edge)
    return a, best_b(a)

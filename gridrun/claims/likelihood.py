"""Maximum likelihood under left truncation and right censoring.

Each family is written in two well-scaled coordinates (a, b) with the best b known for every a. What is
left is a search along a, where a likelihood that rises all the way to an edge cannot pass for a maximum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from gridrun.claims.censoring import amounts_of, censored_of

_STEP = 1e-4  # of central differences
_TO_PARETO = "towards threshold_pareto"


class NoFit(Exception):
    """The family has no best parameters for these claims. The message says why."""


class Boundary(NoFit):
    """The likelihood rises all the way to an edge of the family."""

    def __init__(self, edge: str) -> None:
        super().__init__(f"the likelihood has no maximum: it rises to the boundary where {edge}")


class Sample:
    """Claims from `threshold` up. Those from `limit` up, or marked censored, are only at least that large."""

    def __init__(self, claims: np.ndarray, threshold: float, limit: float) -> None:
        amounts = amounts_of(claims)
        stopped = censored_of(claims) | (amounts >= limit)
        self.exact = amounts[~stopped]
        if len(self.exact) < 3:
            raise NoFit(f"a fit needs 3 uncensored claims, and there are {len(self.exact)}")
        if np.ptp(self.exact) <= 1e-9 * self.exact[0]:
            raise NoFit("the claims are all of one size")
        self.threshold = threshold
        self.limits, self.at_limit = np.unique(np.minimum(amounts[stopped], limit), return_counts=True)
        self.size, self.uncensored = len(claims), len(self.exact)
        self.censored = self.size - self.uncensored
        self.is_complete = not (threshold or self.censored)

    def beyond(self, log_sf: Callable[[np.ndarray], np.ndarray]) -> float:
        """What censoring and truncation add to the log likelihood."""
        censoring = float(self.at_limit @ log_sf(self.limits)) if self.censored else 0.0
        return censoring - (
            self.size * float(log_sf(np.array([self.threshold]))[0]) if self.threshold else 0.0
        )


@dataclass(frozen=True)
class Estimate:
    point: tuple[float, ...]
    likelihood: Callable[..., float]  # its logarithm, in the coordinates of `point`
    named: Callable[..., dict[str, float]]  # the family's own parameters from those coordinates

    @property
    def parameters(self) -> dict[str, float]:
        return self.named(*self.point)

    @property
    def log_likelihood(self) -> float:
        return float(self.likelihood(*self.point))

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the observed information, by the delta method; NaN where the peak is too flat to tell."""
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


def _peak(height: Callable[[float], float], start: float, low: float, high: float) -> float:
    """The maximum uphill from `start`, or the end of [low, high] to which `height` keeps rising."""
    from scipy.optimize import brentq  # slow to import, and the empirical family does without

    def slope(x: float) -> float:
        return height(x + _STEP) - height(x - _STEP)

    here = min(max(start, low), high)
    step = math.copysign(0.25, slope(here))
    while (ahead := min(max(here + step, low), high)) != here:
        if slope(ahead) * step <= 0:
            return brentq(slope, here, ahead, xtol=1e-11)
        here, step = ahead, 1.5 * step
    return here


def _maximise(
    likelihood: Callable[[float, float], float],
    best_b: Callable[[float], float],
    start: float,
    low: tuple[float, str],
    high: tuple[float, str],
) -> tuple[float, float]:
    a = _peak(lambda a: likelihood(a, best_b(a)), start, low[0], high[0])
    for end, edge in (low, high):
        if a == end:
            raise Boundary(edge)
    return a, best_b(a)


def _gamma(sample: Sample) -> Estimate:
    """a = log shape, b = log of the mean before truncation over that of the uncensored claims."""
    unit, count = float(sample.exact.mean()), sample.uncensored
    mean_log = float(np.log(sample.exact / unit).mean())

    def likelihood(a: float, b: float) -> float:
        shape, rate = math.exp(a), math.exp(a - b)

        def log_sf(y: np.ndarray) -> np.ndarray:
            x = rate * y / unit
            share = special.gammaincc(shape, x)
            logs, far = np.log(np.maximum(share, 1e-290)), x[share <= 1e-290]
            logs[share <= 1e-290] = shape * np.log(far) - far - math.lgamma(shape) - np.log(far + 1 - shape)
            return logs

        density = shape * (a - b) - math.lgamma(shape) + (shape - 1) * mean_log - rate - math.log(unit)
        return count * density + sample.beyond(log_sf)

    def best_b(a: float) -> float:
        return 0.0 if sample.is_complete else _peak(lambda b: likelihood(a, b), min(a, 0), -30, 200)

    start = -math.log(float((sample.exact / unit).var()))
    low, high = (math.log(1e-3), "shape is 0"), (math.log(1e7), "shape is infinite")
    point = _maximise(likelihood, best_b, start, low, high)
    if point[1] in (-30, 200):
        raise Boundary("scale is 0" if point[1] < 0 else "scale is infinite")
    return Estimate(point, likelihood, lambda a, b: {"shape": math.exp(a), "scale": unit * math.exp(b - a)})


def _lognormal(sample: Sample) -> Estimate:
    """The standardised log claims have sd exp(a) and mean b exp(2a)."""
    logs = np.log(sample.exact)
    centre, spread = float(logs.mean()), float(logs.std())

    def likelihood(a: float, b: float) -> float:
        sd, mean = math.exp(a), b * math.exp(2 * a)
        density = -(1 + mean**2) / (2 * sd**2) - a - centre - math.log(spread * math.sqrt(2 * math.pi))
        beyond = sample.beyond(lambda y: special.log_ndtr((mean - (np.log(y) - centre) / spread) / sd))
        return sample.uncensored * density + beyond

    def best_b(a: float) -> float:
        return 0.0 if sample.is_complete else _peak(lambda b: likelihood(a, b), 0, -1e4, 1e4)

    def named(a: float, b: float) -> dict[str, float]:
        return {"log_mean": centre + spread * b * math.exp(2 * a), "log_sd": spread * math.exp(a)}

    low, high = (-5, "log_sd is 0"), (math.log(20), f"log_sd is infinite, {_TO_PARETO}")
    point = (0.0, 0.0) if sample.is_complete else _maximise(likelihood, best_b, 0, low, high)
    return Estimate(point, likelihood, named)


def _weibull(sample: Sample) -> Estimate:
    """The hazard rate of the centred log claim u is exp(b + u exp(a))."""
    logs = np.log(sample.exact)
    centre, count = float(logs.mean()), sample.uncensored
    logs -= centre

    def exposure(a: float) -> float:
        shape = math.exp(a)
        beyond = sample.beyond(lambda y: np.exp(shape * (np.log(y) - centre)))
        return (float(np.exp(shape * logs).sum()) + beyond) / shape

    def likelihood(a: float, b: float) -> float:
        return count * (b - centre) - math.exp(b) * exposure(a)

    def named(a: float, b: float) -> dict[str, float]:
        return {"shape": math.exp(a), "scale": math.exp(min(centre + (a - b) / math.exp(a), 700))}

    top = float(np.append(np.log(sample.limits) - centre, logs.max()).max())
    low, high = (math.log(0.02), f"shape is 0, {_TO_PARETO}"), (math.log(600 / top), "shape is infinite")
    start = math.log(1.28 / float(logs.std()))
    point = _maximise(likelihood, lambda a: math.log(count / exposure(a)), start, low, high)
    return Estimate(point, likelihood, named)


class _Excesses:
    """The generalised Pareto likelihood of the excesses over the threshold, in theta = xi / scale."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.excess = sample, sample.exact - sample.threshold
        self.room = sample.limits - sample.threshold
        self.largest = float(self.room.max(initial=self.excess.max()))
        self.typical = float(np.median(self.excess[self.excess > 0]))

    def _sums(self, theta: float) -> tuple[float, float]:
        exact = float(np.log1p(theta * self.excess).sum())
        if theta == 0:
            return exact, float(self.excess.sum()) + float(self.sample.at_limit @ self.room)
        return exact, (exact + float(self.sample.at_limit @ np.log1p(theta * self.room))) / theta

    def maximise(
        self, theta: Callable[[float], float], low: tuple[float, str], high: tuple[float, str]
    ) -> tuple[tuple[float, float], Callable[[float, float], float]]:
        """The best (a, log scale) with theta a function of a, and the likelihood in those coordinates."""
        count = self.sample.uncensored
        sums: dict[float, tuple[float, float]] = {}

        def at(a: float) -> tuple[float, float]:
            return sums.get(a) or sums.setdefault(a, self._sums(theta(a)))

        def likelihood(a: float, b: float) -> float:
            return -count * b - at(a)[0] - at(a)[1] * math.exp(-b)

        def best_b(a: float) -> float:
            return math.log(at(a)[1] / count)

        # This likelihood can have several peaks. Its ends can be poles, so a peak inside comes first.
        grid = np.linspace(low[0], high[0], 25).tolist()
        heights = [likelihood(a, best_b(a)) for a in grid]
        peaks = [i for i in range(1, len(grid) - 1) if heights[i - 1] < heights[i] >= heights[i + 1]]
        start = grid[max(peaks or range(len(grid)), key=heights.__getitem__)]
        return _maximise(likelihood, best_b, start, low, high), likelihood


def _pareto(sample: Sample) -> Estimate:
    """a = log of the Lomax scale. Above a threshold t the excess is Lomax with scale + t."""
    excesses, threshold = _Excesses(sample), sample.threshold
    low = math.log(1e-4 * (threshold or excesses.typical)), f"scale is 0, {_TO_PARETO}"
    high = math.log(1e4 * (threshold + excesses.largest)), "shape is infinite, towards the exponential"
    point, likelihood = excesses.maximise(lambda a: 1 / (math.exp(a) + threshold), low, high)
    return Estimate(
        point,
        likelihood,
        lambda a, b: {"shape": (math.exp(a) + threshold) / math.exp(b), "scale": math.exp(a)},
    )


def estimate_tail(sample: Sample) -> Estimate:
    """The generalised Pareto above the sample's threshold: a = log(1 + theta times the largest excess)."""
    excesses = _Excesses(sample)
    abrupt = "the tail ends at the largest claim (xi is -1)"

    def theta(a: float) -> float:
        return math.expm1(a) / excesses.largest

    high = math.log(1e4 * excesses.largest / excesses.typical), "xi is infinite"
    point, likelihood = excesses.maximise(theta, (-9.0, abrupt), high)
    estimate = Estimate(point, likelihood, lambda a, b: {"xi": theta(a) * math.exp(b), "scale": math.exp(b)})
    if estimate.parameters["xi"] <= -1:
        raise Boundary(abrupt)
    return estimate


def _threshold_pareto(sample: Sample) -> Estimate:
    """a = log shape. Without a threshold, the smallest claim is the likeliest one."""
    start, count = sample.threshold or float(sample.exact.min()), sample.uncensored
    logs = float(np.log(sample.exact / start).sum())
    exposure = logs + float(sample.at_limit @ np.log(np.maximum(sample.limits / start, 1)))

    def likelihood(a: float) -> float:
        return count * (a - math.log(start)) - logs - math.exp(a) * exposure

    return Estimate((math.log(count / exposure),), likelihood, lambda a: {"shape": math.exp(a)})


ESTIMATORS: dict[str, Callable[[Sample], Estimate]] = {
    "gamma": _gamma,
    "lognormal": _lognormal,
    "weibull": _weibull,
    "pareto": _pareto,
    "threshold_pareto": _threshold_pareto,
}

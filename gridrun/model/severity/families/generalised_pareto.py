"""The generalised Pareto family, and the likelihood of excesses that the Pareto shares with it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from gridrun.declarations import Parameter
from gridrun.model.severity.family import SCALE, Family
from gridrun.model.severity.likelihood import Boundary, Edge, Estimate, Sample, maximise, peak

FAR = 1e4  # a scale so many times beyond the claims' own cannot be told from 0 or infinity
_SCANNED = 25  # points at which to look for peaks: about one for each factor of e


class EndsAtLargest(Boundary):
    """The claims are so even that the likelihood rises all the way to xi = -1."""


@dataclass(frozen=True)
class GeneralisedPareto(Family):
    """A claim is `threshold` plus an excess Z, with P(Z > z) = (1 + xi z / scale)^(-1 / xi).

    At xi = 0 the excess is exponential. Below that, it ends at -scale / xi.
    """

    xi: float
    scale: float
    threshold: float = 0.0

    name = "generalised_pareto"
    title = "generalised Pareto"
    description = "the law of excesses over a high level: a power tail if shape (xi) is above 0"
    survival_function = "(1 + shape (y - location) / scale)^(-1 / shape)"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        # From -1 down its density no longer falls towards its end.
        Parameter("shape", None, "xi: the larger it is, the heavier the tail", low=-1, high=100, bounds="(]"),
        SCALE,
        Parameter("location", 0, "where the claims start", low=0, bounds="[)", units="money"),
    )
    position = 6
    compared = False  # the two Paretos cover it
    built_in = False
    by_moments: ClassVar[tuple[str, ...]] = ()

    @property
    def stacks(self) -> bool:
        return self.xi > 0

    @property
    def _has_power_tail(self) -> bool:
        return isinstance(self.xi, np.ndarray) or self.xi > 0  # as all the members of a stack have

    def _hazard(self, y: Any) -> np.ndarray:
        """Return the cumulative hazard -log P(Y > y)."""
        z = np.maximum(y - self.threshold, 0) / self.scale
        if self._has_power_tail:
            return np.log1p(self.xi * z) / self.xi
        if self.xi == 0:
            return z
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.xi * z, -1)) / self.xi

    def logpdf(self, y: Any) -> np.ndarray:
        if self.xi > 0 and not self.threshold:  # the same as below, in half the steps
            return np.log1p(y * (self.xi / self.scale)) * -(1 + 1 / self.xi) - math.log(self.scale)
        return -(1 + self.xi) * self._hazard(y) - math.log(self.scale)

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(-self._hazard(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            hazard = np.abs(np.log(p))
            z = np.expm1(self.xi * hazard) / self.xi if self._has_power_tail or self.xi else hazard
            return self.threshold + self.scale * z

    def moment(self, order: int) -> float:
        """Return E (threshold + Z)^order by the binomial theorem.

        The moments of the excess follow from E Z^k = E Z^(k - 1) k scale / (1 - k xi).
        """
        if order * self.xi >= 1:
            return math.inf
        total, of_excess = self.threshold**order, 1.0
        for k in range(1, order + 1):
            of_excess *= k * self.scale / (1 - k * self.xi)
            total += math.comb(order, k) * self.threshold ** (order - k) * of_excess
        return total

    def moment_above(self, order: int, threshold: float) -> float:
        """Return E[Y^order; Y > threshold].

        The claims above a higher start are again generalised Pareto. They have the same xi, and their scale
        is larger by xi times the distance between the two starts.
        """
        start = max(threshold, self.threshold)
        above = GeneralisedPareto(self.xi, self.scale + self.xi * (start - self.threshold), start)
        return float(self.sf(start)) * above.moment(order)

    @property
    def smallest(self) -> float:
        return self.threshold

    @property
    def largest(self) -> float:
        return self.threshold - self.scale / self.xi if self.xi < 0 else math.inf

    @property
    def tail_index(self) -> float:
        return 1 / self.xi if self.xi > 0 else math.inf

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood of the excesses over the sample's threshold.

        The coordinates are a = log(1 + theta z), for the largest excess z, and b as in `Excesses`. Every
        value of a then gives a tail that reaches past that excess.
        """
        excesses = Excesses(sample)

        def theta(a: float) -> float:
            return math.expm1(a) / excesses.largest

        def parameters(a: float, b: float) -> dict[str, float]:
            return {"xi": theta(a) * math.exp(b), "scale": math.exp(b)}

        # At a = -9, the tail ends within 0.01% of the largest excess.
        low = Edge(-9.0, "the tail ends at the largest claim (xi is -1)", EndsAtLargest)
        high = Edge(math.log(FAR * excesses.largest / excesses.typical), "xi is infinite")
        point, log_likelihood = excesses.maximise(theta, low, high)
        estimate = Estimate(point, log_likelihood, parameters)
        if estimate.parameters["xi"] <= -1:
            raise EndsAtLargest(low.words)
        return estimate

    @classmethod
    def estimate_scale(cls, sample: Sample, xi: float) -> Estimate:
        """Return the maximum of the same likelihood at a given xi of 0 or more. Its coordinate is b."""
        excesses = Excesses(sample)

        def log_likelihood(b: float) -> float:
            return excesses.log_likelihood(xi * math.exp(-b), b)

        typical, reach = math.log(excesses.typical), 2 * math.log(FAR)
        best = peak(log_likelihood, typical, typical - reach, typical + reach)
        return Estimate((best,), log_likelihood, lambda b: {"scale": math.exp(b)}, fixed={"xi": xi})

    @classmethod
    def from_fit(cls, fitted: Mapping[str, float], threshold: float) -> Family:
        if "xi" not in fitted:  # a special case, fitted in its own parameters
            return super().from_fit(fitted, threshold)
        return GeneralisedPareto(fitted["xi"], fitted["scale"], threshold)


class Excesses:
    """The generalised Pareto likelihood of the excesses z over a sample's threshold.

    It is written in theta = xi / scale and b = log(scale). Let L be the sum of log(1 + theta z) over the n
    uncensored claims. Let theta T be L plus the same sum over the limits of the censored claims, less that
    over the claims' own thresholds. The log likelihood is then

        -n b - L - T exp(-b).

    For each theta the best b is log(T / n), which leaves a search along theta alone.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._of_claims = sample.exact - sample.threshold
        self._of_tail_sizes = sample.tail_sizes - sample.threshold
        self.largest = float(self._of_tail_sizes.max(initial=self._of_claims.max()))
        self.typical = float(np.median(self._of_claims[self._of_claims > 0]))

    def _sums(self, theta: float) -> tuple[float, float]:
        """Return L and T. At theta = 0, where the excess is exponential, T is its limit."""
        tail_counts = self._sample.tail_counts
        sum_of_logs = float(np.log1p(theta * self._of_claims).sum())
        if theta == 0:
            return sum_of_logs, float(self._of_claims.sum()) + float(tail_counts @ self._of_tail_sizes)
        return sum_of_logs, (sum_of_logs + float(tail_counts @ np.log1p(theta * self._of_tail_sizes))) / theta

    def log_likelihood(self, theta: float, b: float) -> float:
        return self._from_sums(*self._sums(theta), b)

    def _from_sums(self, sum_of_logs: float, total: float, b: float) -> float:
        return -self._sample.uncensored * b - sum_of_logs - total * math.exp(-b)

    def maximise(
        self, theta: Callable[[float], float], low: Edge, high: Edge
    ) -> tuple[tuple[float, float], Callable[[float, float], float]]:
        """Return the best (a, b), and the log likelihood in those coordinates. `theta` is a function of a."""
        count = self._sample.uncensored

        @cache
        def sums_at(a: float) -> tuple[float, float]:
            return self._sums(theta(a))

        def log_likelihood(a: float, b: float) -> float:
            return self._from_sums(*sums_at(a), b)

        def best_b(a: float) -> float:
            _, total = sums_at(a)
            return math.log(total / count)

        # This likelihood can have several peaks. Its ends can be poles, so a peak inside comes first.
        grid = np.linspace(low.a, high.a, _SCANNED).tolist()
        profile = [log_likelihood(a, best_b(a)) for a in grid]
        peaks = [i for i in range(1, len(grid) - 1) if profile[i - 1] < profile[i] >= profile[i + 1]]
        highest = max(peaks or range(len(grid)), key=lambda i: profile[i])
        return maximise(log_likelihood, best_b, grid[highest], low, high), log_likelihood

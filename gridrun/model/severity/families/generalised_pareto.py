"""The generalised Pareto family, and the likelihood of excesses that the Pareto shares with it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gridrun.declarations import Parameter
from gridrun.model.severity.family import SCALE, Family
from gridrun.model.severity.likelihood import Boundary, Estimate, Sample, maximise

FAR = 1e4  # a scale so many times beyond the claims' own cannot be told from 0 or infinity
_SCANNED = 25  # points at which to look for peaks: about one for each factor of e


@dataclass(frozen=True)
class GeneralisedPareto(Family):
    """`threshold` plus an excess with survival function (1 + xi y / scale)^(-1 / xi)."""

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

    def _hazard(self, y: Any) -> np.ndarray:
        z = np.maximum(y - self.threshold, 0) / self.scale
        if self.xi >= 0:
            return np.log1p(self.xi * z) / self.xi if self.xi else z
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.xi * z, -1)) / self.xi

    def logpdf(self, y: Any) -> np.ndarray:
        return -(1 + self.xi) * self._hazard(y) - math.log(self.scale)

    def sf(self, y: Any) -> np.ndarray:
        return np.exp(-self._hazard(y))

    def isf(self, p: Any) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            hazard = np.abs(np.log(p))
            return self.threshold + self.scale * (np.expm1(self.xi * hazard) / self.xi if self.xi else hazard)

    def moment(self, order: int) -> float:
        if order * self.xi >= 1:
            return math.inf
        total, of_excess = self.threshold**order, 1.0
        for k in range(1, order + 1):
            of_excess *= k * self.scale / (1 - k * self.xi)
            total += math.comb(order, k) * self.threshold ** (order - k) * of_excess
        return total

    def moment_above(self, order: int, threshold: float) -> float:
        start = max(threshold, self.threshold)
        excess = GeneralisedPareto(self.xi, self.scale + self.xi * (start - self.threshold), start)
        return float(self.sf(start)) * excess.moment(order)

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
        """Above the sample's threshold: a = log(1 + theta times the largest excess)."""
        excesses = Excesses(sample)
        abrupt = "the tail ends at the largest claim (xi is -1)"

        def theta(a: float) -> float:
            return math.expm1(a) / excesses.largest

        high = math.log(FAR * excesses.largest / excesses.typical), "xi is infinite"
        # At a = -9, the tail ends within 0.01% of the largest excess.
        point, likelihood = excesses.maximise(theta, (-9.0, abrupt), high)
        estimate = Estimate(
            point, likelihood, lambda a, b: {"xi": theta(a) * math.exp(b), "scale": math.exp(b)}
        )
        if estimate.parameters["xi"] <= -1:
            raise Boundary(abrupt)
        return estimate

    @classmethod
    def from_fit(cls, fitted: Mapping[str, float], threshold: float) -> Family:
        if "xi" not in fitted:  # a special case, fitted in its own parameters
            return super().from_fit(fitted, threshold)
        return GeneralisedPareto(fitted["xi"], fitted["scale"], threshold)


class Excesses:
    """The generalised Pareto likelihood of the excesses over the threshold, in theta = xi / scale."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.excess = sample, sample.exact - sample.threshold
        self.room = sample.ends - sample.threshold
        self.largest = float(self.room.max(initial=self.excess.max()))
        self.typical = float(np.median(self.excess[self.excess > 0]))

    def _sums(self, theta: float) -> tuple[float, float]:
        exact = float(np.log1p(theta * self.excess).sum())
        if theta == 0:
            return exact, float(self.excess.sum()) + float(self.sample.at_end @ self.room)
        return exact, (exact + float(self.sample.at_end @ np.log1p(theta * self.room))) / theta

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
        grid = np.linspace(low[0], high[0], _SCANNED).tolist()
        heights = [likelihood(a, best_b(a)) for a in grid]
        peaks = [i for i in range(1, len(grid) - 1) if heights[i - 1] < heights[i] >= heights[i + 1]]
        start = grid[max(peaks or range(len(grid)), key=heights.__getitem__)]
        return maximise(likelihood, best_b, start, low, high), likelihood

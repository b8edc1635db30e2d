"""The net loss of several lines by plain convolution: claims in whole units, and Gamma claims of one scale.

A layer's terms must leave whole or half units. The common factor is integrated by Gauss's rule.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, signal, special, stats

TOTALS, LAYER_TOTALS = 1024, 192  # far more than the scans' years reach


class Layer(NamedTuple):
    retention: int
    limit: int
    reinstatements: int | None  # each at 100%; None for unlimited free ones
    deductible: int
    rate_on_line: float  # 0.5 or 1

    def part(self, claims):
        return np.clip(claims - self.retention, 0, self.limit)

    def recovery(self, total):
        cover = np.inf if self.reinstatements is None else (1 + self.reinstatements) * self.limit
        return np.clip(total - self.deductible, 0, cover)

    def repaid(self, total):
        return self.rate_on_line * np.clip(
            total - self.deductible, 0, (self.reinstatements or 0) * self.limit
        )


NO_LAYER = Layer(0, 0, None, 0, 0.5)


class Claims(NamedTuple):
    """Those of all the lines under one layer, or under none."""

    sizes: np.ndarray
    rates: np.ndarray
    layer: Layer = NO_LAYER

    def joint(self, factor):
        """The year's gross total, its total to the layer, and their probability."""
        shape = TOTALS, LAYER_TOTALS if self.layer.limit else 1
        one = np.zeros(shape)
        np.add.at(one, (self.sizes, self.layer.part(self.sizes)), factor * self.rates)
        return *np.indices(shape), np.fft.irfftn(np.exp(np.fft.rfftn(one) - one.sum()), shape, (0, 1))


class Table(NamedTuple):
    years: list[np.ndarray]  # equally likely
    layer: Layer = NO_LAYER

    def joint(self, _):
        totals = [[year.sum(), self.layer.part(year).sum()] for year in self.years]
        return *np.transpose(totals), np.full(len(self.years), 1 / len(self.years))


class Net:
    """`gammas` has the claim rate and the shape of each Gamma line. Shapes are multiples of a half."""

    def __init__(self, groups, gammas=(), scale=1.0, cv=0.0):
        factors, weights = special.roots_genlaguerre(20, cv**-2 - 1) if cv else (np.ones(1), np.ones(1))
        self.scale, self.recovery, self.repaid = scale, 0.0, 0.0
        self.law = 0  # by the sum of the Gamma shapes and the rest, both in halves
        for factor, weight in zip(factors * (cv**2 or 1), weights / weights.sum(), strict=True):
            if weight < 1e-16:
                continue
            law, shapes = np.ones(1), np.ones(1)
            for group in groups:
                gross, total, chance = group.joint(factor)
                recovery, repaid = group.layer.recovery(total), group.layer.repaid(total)
                self.recovery += weight * (chance * recovery).sum()
                self.repaid += weight * (chance * repaid).sum()
                halves = np.rint(2 * np.clip(gross - recovery + repaid, 0, TOTALS)).astype(int)
                own = np.bincount(halves.ravel(), chance.ravel(), 2 * TOTALS + 1)
                law = signal.fftconvolve(law, own)
            for rate, shape in gammas:
                own = np.zeros(1200)
                own[:: round(2 * shape)] = stats.poisson.pmf(
                    np.arange(len(own[:: round(2 * shape)])), factor * rate
                )
                shapes = np.convolve(shapes, own)[:1200]
            self.law = self.law + weight * np.outer(shapes, law[: 2 * TOTALS])
        rows, columns = (np.flatnonzero(self.law.sum(axis) > 1e-15) for axis in (1, 0))
        self.law, self.shapes, self.amounts = self.law[np.ix_(rows, columns)], rows[:, None] / 2, columns / 2

    def _above(self, shapes, x):
        left = (x - self.amounts) / self.scale
        return np.where(
            left < 0, 1, np.where(shapes > 0, special.gammaincc(shapes + (shapes == 0), np.abs(left)), 0)
        )

    def survival(self, x):
        return float((self.law * self._above(self.shapes, x)).sum())

    def excess(self, x):
        """E max(N - x, 0)."""
        mean_above = self.scale * self.shapes * self._above(self.shapes + 1, x)
        return float((self.law * (mean_above - (x - self.amounts) * self._above(self.shapes, x))).sum())

    def quantile(self, level):
        level *= 1 + 1e-9  # a table's years can add up to the level itself
        if not self.shapes.any():
            return float(self.amounts[np.argmax(1 - np.cumsum(self.law[0]) <= level)])
        if self.survival(0.0) <= level:
            return 0.0
        return optimize.brentq(lambda x: self.survival(x) - level, 0, 1e5, xtol=1e-10)

    def risk(self, measure, level):
        x = self.quantile(level)
        return x + (self.excess(x) / level if measure == "cvar" else 0)

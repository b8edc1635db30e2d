"""Claims that are whole numbers up to a threshold, and generalised Pareto above it, by direct convolution.

All terms are positive, so the survival function keeps its relative accuracy far into the tail.
"""

import math

import numpy as np
from numpy.polynomial import legendre
from scipy import interpolate, optimize

from tests.oracles.closed_forms import Moments, Panjer, count_law
from tests.oracles.curves import DEEPEST

POINTS, WEIGHTS = legendre.leggauss(6)
TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(POINTS, len(POINTS) - 1))


def sums_of_excesses(xi, scale, most, reach):
    """The survival functions of the sums of 1 to `most` excesses, each from the one before."""
    v = np.arange(0, math.log1p(reach / scale) + 0.3, 0.015)
    z, (points, weights) = scale * np.expm1(v)[:, None], legendre.leggauss(64)
    half = np.log1p(z / 2 / scale) / 2
    y = scale * np.expm1(half * (points + 1))
    # The new excess is either the smaller part of z or the larger.
    new, rest = np.hstack([y, z - y]), np.hstack([z - y, y])
    weight = np.tile(half * weights * (y + scale), 2) * (1 + xi * new / scale) ** (-1 / xi - 1) / scale
    chances = one = (1 + xi * z[:, 0] / scale) ** (-1 / xi)
    for _ in range(most):
        spline = interpolate.make_interp_spline(v, np.log(chances), 5)

        def survival(x, spline=spline):
            return np.exp(spline(np.log1p(np.maximum(x, 0) / scale)))

        yield survival
        chances = one + (weight * survival(rest)).sum(axis=1)


class SplicedCurve(Moments):
    """A Poisson number of claims. All jumps and kinks are at whole numbers, so each unit is one panel."""

    def __init__(self, claims, sizes, share, threshold, xi, scale):
        excess = np.cumprod([1, *(k * scale / (1 - k * xi) if k * xi < 1 else math.inf for k in (1, 2, 3))])
        moments = (
            (1 - share) * np.mean(np.power(sizes, k, dtype=float))
            + share * sum(math.comb(k, j) * threshold ** (k - j) * excess[j] for j in range(k + 1))
            for k in (1, 2, 3)
        )
        with np.errstate(invalid="ignore"):
            self.set_moments(claims, 0, *moments)
        self.scale, self.xi = self.sd if math.isfinite(self.sd) else self.mean, xi

        body = Panjer(claims * (1 - share), sizes)
        law = count_law(claims * share)[1]
        law = law[: np.flatnonzero(law > 1e-24)[-1] + 1]
        units = 2 * (int(body.atoms[-1]) + len(law) * threshold)  # no jump or kink is left half as far out
        reach = 10 * max(units, scale / xi * (claims * share / DEEPEST) ** xi)
        chances = np.maximum(-np.diff(body.above), 0)
        mass = np.bincount(body.atoms.astype(int), chances, units)

        near = np.arange(units)[:, None] + (POINTS + 1) / 2
        far = np.geomspace(units / 2, reach, int(100 * math.log(2 * reach / units)))
        tail_near, tail_far = np.zeros_like(near), np.zeros_like(far)
        for count, survival in enumerate(sums_of_excesses(xi, scale, len(law) - 1, reach), 1):
            tail_near += law[count] * survival(near - count * threshold)
            tail_far += law[count] * survival(far - count * threshold)
        values = np.array([np.convolve(mass[: units // 2], each)[:units] for each in tail_near.T]).T
        values += np.append(np.cumsum(mass[:0:-1])[::-1], 0)[:, None]

        ends = np.geomspace(units, reach, int(20 * math.log(reach / units)))
        x = ends[:-1, None] + np.diff(ends)[:, None] * (POINTS + 1) / 2
        log_tail = interpolate.make_interp_spline(np.log(far), np.log(tail_far), 5)
        further = [np.exp(log_tail(np.log(row[:, None] - body.atoms))) @ chances for row in x]
        self.edges, self.values = (
            np.append(np.arange(units), ends),
            np.minimum(np.vstack([values, further]), 1),
        )
        self.series = np.log(self.values) @ TO_COEFFICIENTS.T
        self.at_ends = np.minimum.accumulate(np.exp(self.series.sum(axis=1)))
        self.chance, self.last_level = -math.expm1(-claims), DEEPEST

    def sf(self, x):
        inside = np.minimum(x, self.edges[-1])
        panel = np.minimum(np.searchsorted(self.edges, inside, "right"), len(self.values)) - 1
        u = 2 * (inside - self.edges[panel]) / (self.edges[panel + 1] - self.edges[panel]) - 1
        values = np.exp(legendre.legval(u, np.moveaxis(self.series[panel], -1, 0), tensor=False))
        return np.minimum(values, self.chance) * np.maximum(x / self.edges[-1], 1) ** (-1 / self.xi)

    def quantile(self, level):
        if level >= self.chance:
            return 0.0
        if level <= self.last_level:
            return math.inf
        panel = int(np.searchsorted(-self.at_ends, -level))

        def excess(u):
            return legendre.legval(u, self.series[panel]) - math.log(level)

        u = -1 if excess(-1) <= 0 else 1 if excess(1) >= 0 else optimize.brentq(excess, -1, 1, xtol=1e-15)
        return float(np.interp(u, [-1, 1], self.edges[panel : panel + 2]))

    def integral(self, function, low, high):
        """Of function(S(x)) dx."""
        if not low < high:
            return 0.0
        end = self.edges[-1]
        first, stop = np.searchsorted(self.edges, [low, high], "right") - [0, 1]
        whole = function(self.values[first:stop]) @ WEIGHTS @ np.diff(self.edges[first : stop + 1]) / 2
        parts = [(low, self.edges[first]), (self.edges[stop], high)] if first <= stop else [(low, high)]
        total = whole + sum(self._within(function, a, min(b, end)) for a, b in parts if a < end)
        if high <= end:
            return float(total)
        # The power tail, as far as floats go; and past that, the power that the integrand has there.
        edges = np.geomspace(max(low, end), min(high, end * 1e250**self.xi), 2000)
        total += self._within(function, edges[:-1], edges[1:])
        before, last = function(self.sf(edges[-2:])) * edges[-2:]
        if high < math.inf:
            return float(total)
        rate = math.log(before / last) / math.log(edges[-1] / edges[-2])
        return float(total + last / rate) if rate > 0 else math.inf

    def _within(self, function, low, high):
        low, half = np.reshape(low, (-1, 1)), np.reshape(high - low, (-1, 1)) / 2
        return (function(self.sf(low + half * (POINTS + 1))) * half @ WEIGHTS).sum()

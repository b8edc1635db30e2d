"""Loss distributions in 160-bit arithmetic: the Bromwich integral at each point, with Euler summation.

It shares no step with gridrun's method. The claim transform is an integral along a ray in the complex plane.
"""

import itertools
import math

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from tests.oracles.closed_forms import Moments

DAMPING, TERMS, EULER_TERMS = 40, 220, 50
exp = np.frompyfunc(gmpy2.exp, 1, 1)


def precise():
    return gmpy2.context(precision=160)


def ray(angle, step, low, high):
    """Logarithms of the points, on which the trapezoid rule is applied."""
    return np.array([mpc(k * mpfr(step), -angle) for k in range(int(low / step), int(high / step))]), mpfr(
        step
    )


def by_quadrature(y, weights):
    def transform(first, step):
        """E exp(-sY) - 1 at s = first, first + step, ..."""
        terms, turn, total = weights * exp(-first * y), exp(-step * y), weights.sum()
        while True:
            yield terms.sum() - total
            terms = terms * turn

    return transform


def gamma(mean, sd):
    """The transform, and the first three moments."""
    shape, scale = (mean / sd) ** 2, sd * sd / mean

    def transform(first, step):
        return ((1 + (first + k * step) * scale) ** -mpfr(shape) - 1 for k in itertools.count())

    return transform, [math.prod((shape + j) * scale for j in range(k)) for k in (1, 2, 3)]


def lognormal(mean, sd):
    with precise():
        variance = gmpy2.log1p((mpfr(sd) / mean) ** 2)
        centre, sigma = gmpy2.log(mean) - variance / 2, math.sqrt(variance)
        log_y, step = ray(math.pi / 4, min(0.07, sigma / 4), -13 * sigma - 1, 13 * sigma + 1)
        weights = exp(-log_y * log_y / (2 * variance)) * (step / gmpy2.sqrt(2 * gmpy2.const_pi() * variance))
        return (
            by_quadrature(exp(log_y + centre), weights),
            [mean**k * (1 + (sd / mean) ** 2) ** (k * (k - 1) / 2) for k in (1, 2, 3)],
        )


def lomax(shape, scale):
    with precise():
        log_y, step = ray(math.pi / 4, 0.07, -math.log(shape) - 50, 66 / shape + 3)
        y = exp(log_y)
        weights = step * shape * y * np.array([(1 + z) ** -(mpfr(shape) + 1) for z in y])
        moments = [
            math.prod(j * scale / (shape - j) for j in range(1, k + 1)) if shape > k else math.inf
            for k in (1, 2, 3)
        ]
        return by_quadrature(y * scale, weights), moments


def pareto(mean, sd):
    shape = 2 / (1 - (mean / sd) ** 2)
    return lomax(shape, mean * (shape - 1))


def weibull(shape, scale):
    with precise():
        angle = math.pi / 4 / max(shape, 1)
        log_y, step = ray(angle, angle / 11, -50 / shape, 4.8 / shape)
        power = exp(log_y * shape)
        moments = [scale**k * math.gamma(1 + k / shape) for k in (1, 2, 3)]
        return by_quadrature(exp(log_y) * scale, step * shape * power * exp(-power)), moments


class Inverted(Moments):
    def __init__(self, claims, severity, frequency_cv=0.0):
        self.transform, moments = severity
        self.claims, self.mixing = claims, frequency_cv**2
        self.set_moments(claims, frequency_cv, *moments)
        self.floor = max(0, self.mean - 13 * self.sd)  # the left tail is below the normal one
        self.certain = max(0, self.mean - 9 * self.sd) if self.floor else 0
        self.series = {}

    def _count(self, less_one):
        poisson = self.claims * less_one
        return -gmpy2.log(1 - self.mixing * poisson) / self.mixing if self.mixing else poisson

    def _series(self, t):
        for centre, series in self.series.items():
            if abs(t - centre) < 0.01 * centre:
                return centre, series
        first, step = mpfr(DAMPING) / (2 * t), mpc(0, gmpy2.const_pi() / t)
        series = []
        for k, less_one in enumerate(itertools.islice(self.transform(first, step), TERMS + EULER_TERMS + 1)):
            s = first + k * step
            # Euler summation is a binomial taper on the last terms.
            taper = (
                mpfr(sum(math.comb(EULER_TERMS, j) for j in range(max(k - TERMS, 0), EULER_TERMS + 1)))
                / 2**EULER_TERMS
            )
            transform = gmpy2.exp(self._count(less_one) + s * self.floor)
            series.append((s, (1 - transform) / s * taper / (2 if k == 0 else 1)))
        self.series[t] = series
        return t, series

    def _invert(self, x, integrations):
        with precise():
            centre, series = self._series(x - self.floor)
            t = mpfr(x) - self.floor
            return float(sum(value * gmpy2.exp(s * t) / s**integrations for s, value in series).real / centre)

    def sf(self, x):
        if x <= self.certain:
            with precise():
                return float(-gmpy2.expm1(self._count(mpfr(-1))))
        return self._invert(x, 0)

    def limited(self, x):
        return self.floor + self._invert(x, 1) if x > self.certain else x * self.sf(0)

"""Loss distributions in 160-bit arithmetic: the Bromwich integral at each point, with Euler summation.

It shares no step with gridrun's method. The claim transform is an integral along a ray in the complex plane.
"""

import functools
import itertools
import math

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from scipy import special

from tests.oracles.closed_forms import Moments

DAMPING, TERMS, EULER_TERMS = 40, 220, 260
# A series centred on t serves from t / 2 to 3 t / 2, where the taper still damps by 2^(-EULER_TERMS / 2).
SERIES_RATIO = 3
TAYLOR_TERMS, TAYLOR_REACH = 28, 0.2  # leaves 0.2^28 / 28!, under 2^-160
exp = np.frompyfunc(gmpy2.exp, 1, 1)


def precise():
    return gmpy2.context(precision=160)


def ray(angle, step, low, high):
    """Logarithms of the points, on which the trapezoid rule is applied."""
    return np.array([mpc(k * mpfr(step), -angle) for k in range(int(low / step), int(high / step))]), mpfr(
        step
    )


def by_quadrature(y, weights):
    size = np.array([float(abs(point)) for point in y])

    def transform(first, step):
        """E exp(-sY) - 1 at s = first, first + step, ..."""
        # Small claims go by Taylor's series, and large ones are dropped once exp(-sy) has died away.
        small = size * float(abs(first + (TERMS + EULER_TERMS) * step)) < TAYLOR_REACH
        moments, part = [], weights[small]
        for power in range(1, TAYLOR_TERMS):
            part = part * y[small]
            moments.append(part.sum() / gmpy2.fac(power))
        total, rest = weights[~small].sum(), y[~small]
        decay, faster = (np.array([float((s * point).real) for point in rest]) for s in (first, step))
        alive = decay < 120
        terms, turn = weights[~small][alive] * exp(-first * rest[alive]), exp(-step * rest[alive])
        for k in itertools.count():
            s, series = -(first + k * step), 0
            for moment in reversed(moments):
                series = (series + moment) * s
            yield series + terms.sum() - total
            count = np.count_nonzero(decay + k * faster < 120)
            terms = terms[:count] * turn[:count]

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
        log_y, step = ray(math.pi / 4, min(0.05, sigma / 6), -13 * sigma - 1, 15 * sigma + 1)
        weights = exp(-log_y * log_y / (2 * variance)) * (step / gmpy2.sqrt(2 * gmpy2.const_pi() * variance))
        return (
            by_quadrature(exp(log_y + centre), weights),
            [mean**k * (1 + (sd / mean) ** 2) ** (k * (k - 1) / 2) for k in (1, 2, 3)],
        )


def lomax(shape, scale):
    with precise():
        log_y, step = ray(math.pi / 4, 0.05, -math.log(shape) - 50, 105 / shape + 3)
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
        log_y, step = ray(angle, angle / 16, -100 / (shape + 1), 5.1 / shape)
        power = exp(log_y * shape)
        moments = [scale**k * math.gamma(1 + k / shape) for k in (1, 2, 3)]
        return by_quadrature(exp(log_y) * scale, step * shape * power * exp(-power)), moments


def burr(outer, inner, scale):
    """Survival function (1 + (y / scale)^inner)^-outer. Its poles lie at the angle pi / inner."""
    with precise():
        angle = math.pi / 2 / max(inner, 2)
        log_y, step = ray(angle, angle / 16, -100 / (inner + 1), 105 / (outer * inner) + 3 / inner)
        power = exp(log_y * inner)
        weights = step * outer * inner * power * np.array([(1 + z) ** -(mpfr(outer) + 1) for z in power])
        moments = [
            scale**k * math.gamma(1 + k / inner) * math.gamma(outer - k / inner) / math.gamma(outer)
            if outer * inner > k
            else math.inf
            for k in (1, 2, 3)
        ]
        return by_quadrature(exp(log_y) * scale, weights), moments


def inverse_gaussian(mean, sd):
    def transform(first, step):
        ratio = (mpfr(mean) / sd) ** 2
        for k in itertools.count():
            yield gmpy2.exp(ratio * (1 - gmpy2.sqrt(1 + 2 * mean * (first + k * step) / ratio))) - 1

    return transform, [mean, mean**2 + sd**2, mean**3 + 3 * mean * sd**2 + 3 * sd**4 / mean]


@functools.cache
def euler_taper():
    """Euler summation is a binomial taper on the last terms. The first term counts half."""
    tails = itertools.accumulate(math.comb(EULER_TERMS, j) for j in range(EULER_TERMS))
    with precise():
        return [mpfr(0.5)] + [mpfr(1)] * TERMS + [mpfr(tail) / 2**EULER_TERMS for tail in list(tails)[::-1]]


class Inverted(Moments):
    def __init__(self, claims, severity, frequency_cv=0.0):
        self.transform, moments = severity
        self.claims, self.mixing = claims, frequency_cv**2
        self.set_moments(claims, frequency_cv, *moments)
        self.floor = max(0, self.mean - 13 * self.sd)  # the left tail is below the normal one
        self.certain = max(0, self.mean - 9 * self.sd) if self.floor else 0
        if self.sd == math.inf and claims > 100:
            self.floor = self._undershot(13)
            self.certain = self._undershot(9) if self.floor else 0
        self.series = {}

    def _undershot(self, score):
        """A loss that is undershot as rarely as that normal score, by Chernoff's bound."""
        with precise():
            rates = [mpfr(2) ** k / self.mean for k in range(6, 24)]
            bounds = (
                (-(score**2) / 2 - self._count(next(self.transform(s, mpc(0))).real)) / s for s in rates
            )
            return max(0, float(max(bounds)))

    def _count(self, less_one):
        poisson = self.claims * less_one
        return -gmpy2.log(1 - self.mixing * poisson) / self.mixing if self.mixing else poisson

    def _series(self, t):
        rung = math.floor(math.log(t, SERIES_RATIO))
        if rung not in self.series:
            centre = 2 * mpfr(SERIES_RATIO) ** rung
            first, step = DAMPING / (2 * centre), mpc(0, gmpy2.const_pi() / centre)
            series = []
            for k, (taper, less_one) in enumerate(
                zip(euler_taper(), self.transform(first, step), strict=False)
            ):
                s = first + k * step
                series.append((1 - gmpy2.exp(self._count(less_one) + s * self.floor)) / s * taper / centre)
            integrated = [value / (first + k * step) for k, value in enumerate(series)]
            self.series[rung] = first, step, (series[::-1], integrated[::-1])
        return self.series[rung]

    def _invert(self, x, integrations):
        with precise():
            t = mpfr(x) - self.floor
            first, step, series = self._series(t)
            total, turn = 0, gmpy2.exp(step * t)
            for value in series[integrations]:
                total = total * turn + value
            return float(total.real * gmpy2.exp(first * t))

    def sf(self, x):
        if x <= self.certain:
            with precise():
                return float(-gmpy2.expm1(self._count(mpfr(-1))))
        return self._invert(x, 0)

    def limited(self, x):
        return self.floor + self._invert(x, 1) if x > self.certain else x * self.sf(0)


class CappedExponential(Moments):
    """`closed_forms.CappedExponential` with enough digits for the far tail, which is 1 less a sum."""

    def __init__(self, claims, cap):
        self.cap, self.claims = cap, claims
        self.set_moments(claims, 0, *(math.factorial(k) * special.gammainc(k, cap) for k in (1, 2, 3)))
        self.parts = []
        with precise():
            count = int(claims + 16 * math.sqrt(claims)) + 45
            law = [gmpy2.exp(-mpfr(claims)) * mpfr(claims) ** n / gmpy2.fac(n) for n in range(count)]
            self.weights = np.array(law)

    def _part(self, j):
        """The total weight of the Erlang variables shifted by j caps, and their survival polynomial."""
        while len(self.parts) <= j:
            above = np.cumsum(self.weights[::-1])[::-1]
            self.parts.append((above[0], [w / gmpy2.fac(k) for k, w in enumerate(above[1:])][::-1]))
            factor = self.claims * gmpy2.exp(-mpfr(self.cap)) / len(self.parts)
            self.weights = (np.append(self.weights, 0) - np.append(0, self.weights)) * factor
        return self.parts[j]

    def sf(self, x):
        with precise():
            result = mpfr(1)
            for j in range(int(x / self.cap) + 1):
                total, polynomial = self._part(j)
                z, value = mpfr(x) - j * mpfr(self.cap), 0
                for coefficient in polynomial:
                    value = value * z + coefficient
                result -= total - value * gmpy2.exp(-z)
            return float(result)

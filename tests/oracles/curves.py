"""A loss's survival function in a form that is quick to invert and to integrate."""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import integrate, optimize

DEGREE = 19
NODES = chebyshev.chebpts1(DEGREE + 1)
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
POINTS, WEIGHTS = legendre.leggauss(32)
DEEPEST = 1e-21  # the oracles keep their relative accuracy to about here


class Piecewise:
    """Chebyshev interpolation, on pieces that are halved until their last coefficients are negligible."""

    def __init__(self):
        self.low, self.high, self.coefficients = [], [], []

    def extend(self, function, low, high, allowed, halvings=6):
        values = function((low + high) / 2 + (high - low) / 2 * NODES)
        coefficients = TO_COEFFICIENTS @ (values - values[0])
        coefficients[0] += values[0]
        if halvings and not np.abs(coefficients[-2:]).max() < allowed(values):
            self.extend(function, low, (low + high) / 2, allowed, halvings - 1)
            self.extend(function, (low + high) / 2, high, allowed, halvings - 1)
        else:
            self.low.append(low), self.high.append(high), self.coefficients.append(coefficients)

    def finish(self):
        self.low, self.high = np.array(self.low), np.array(self.high)
        self.coefficients = np.array(self.coefficients)
        return self

    def __call__(self, v):
        piece = np.minimum(np.searchsorted(self.high, v, "right"), len(self.high) - 1)
        u = np.clip(2 * (v - self.low[piece]) / (self.high[piece] - self.low[piece]) - 1, -1, 1)
        terms = np.cos(np.arccos(u)[..., None] * np.arange(DEGREE + 1))
        return (self.coefficients[piece] * terms).sum(axis=-1)


class Smooth:
    """log S against the log of the loss above its floor.

    `joint` is the distance between jumps or kinks. `asymptote` is log S far out, up to a constant.
    """

    def __init__(self, loss, joint=math.inf, tail_index=math.inf, asymptote=None):
        self.mean, self.sd, self.skewness = loss.mean, loss.sd, loss.skewness
        self.tail_index, self.chance = tail_index, min(loss.sf(0.0), 1.0)
        self.scale = self.sd if math.isfinite(self.sd) else self.mean
        self.floor = max(getattr(loss, "floor", 0.0), self.mean - 13 * self.sd) if joint == math.inf else 0.0

        def log_survival(v):
            return np.log([max(loss.sf(self.floor + math.exp(each)), 1e-300) for each in v])

        def allowed(values):
            return max(1e-14 * math.exp(-values.max() / 3), 4e-16 * -values.min())

        start = min(self.mean - self.floor, 0.9 * joint)
        while start > 1e-13 * self.scale and loss.sf(self.floor + start) < self.chance * (1 - 1e-15):
            start /= 1.3 if self.floor else 9
        self.start, self.log_s, low = self.floor + start, Piecewise(), start
        while (level := loss.sf(self.floor + low)) > DEEPEST:
            reach = abs(self.floor + low - self.mean) / 2 + 2 * self.scale
            high = min(4 * low, low + reach, (math.floor(low / joint + 1e-9) + 1) * joint)
            # A light tail must not be followed to where the oracle has no digits left.
            while loss.sf(self.floor + high) < DEEPEST * 1e-3 and high - low > 1e-3 * low:
                high = (low + high) / 2
            self.log_s.extend(log_survival, math.log(low), math.log(high), allowed)
            low = high
        self.log_s.finish()
        self.end, self.last_level = self.floor + low, level
        self.asymptote = asymptote if asymptote and self.end > 1e4 * (self.mean + self.scale) else None
        self._ends = self.log_s(self.log_s.high - 1e-14 * np.maximum(1, np.abs(self.log_s.high)))

    def sf(self, x):
        x = np.asarray(x, float)
        inside = np.exp(self.log_s(np.log(np.clip(x, self.start, self.end) - self.floor)))
        result = np.where(x > self.end, self._beyond(np.maximum(x, self.end)), inside)
        return np.minimum(np.where(x < self.start, self.chance, result), self.chance)

    def _beyond(self, x):
        """Past the pieces a power tail goes on as such, and an unknown one as a parabola on log axes."""
        if self.asymptote:
            return self.last_level * np.exp(self.asymptote(x) - self.asymptote(self.end))
        further = np.log((x - self.floor) / (self.end - self.floor))
        if self.tail_index < 8:
            return self.last_level * np.exp(-self.tail_index * further)
        last, before, earlier = self.log_s(self.log_s.high[-1] - np.array([0, 1e-3, 2e-3]) - 1e-9)
        bend = min((last - 2 * before + earlier) / 1e-6, 0)
        slope = (last - before) / 1e-3 + bend * 1e-3 / 2
        return self.last_level * np.exp(further * (slope + further * bend / 2))

    def quantile(self, level):
        if level >= self.chance:
            return 0.0
        if level <= self.last_level:
            # Under a steep price, where a power tail is cut still shows in the ratio.
            if self.tail_index < 8 and level > 1e-100:
                return self.floor + (self.end - self.floor) * (self.last_level / level) ** (
                    1 / self.tail_index
                )
            return math.inf
        target = math.log(level)
        piece = int(np.argmax(self._ends <= target)) if self._ends[-1] <= target else -1
        low, high, series = self.log_s.low[piece], self.log_s.high[piece], self.log_s.coefficients[piece]

        def excess(u):
            return series @ np.cos(math.acos(u) * np.arange(DEGREE + 1)) - target

        u = -1 if excess(-1) <= 0 else 1 if excess(1) >= 0 else optimize.brentq(excess, -1, 1, xtol=1e-16)
        return self.floor + math.exp((low + high) / 2 + (high - low) / 2 * u)

    def integral(self, function, low, high):
        """Of function(S(x)) dx."""
        if not low < high:
            return 0.0
        total = max(min(high, self.start) - low, 0) * float(function(np.array([self.chance]))[0])
        ends = np.log(np.clip([low, high], self.start, self.end) - self.floor)
        edges = np.unique(np.clip(np.append(self.log_s.low, self.log_s.high[-1]), *ends))
        if len(edges) > 1:
            half = np.diff(edges)[:, None] / 2
            v = edges[:-1, None] + half * (POINTS + 1)
            heights = function(np.minimum(np.exp(self.log_s(v)), self.chance))
            total += math.fsum((heights * np.exp(v) * half) @ WEIGHTS)
        if high > self.end:
            total += self._integral_beyond(function, max(low, self.end), high)
        return total

    def _integral_beyond(self, function, low, high):
        def per_log(v):
            distance = (low - self.floor) * np.exp(v)
            return function(self._beyond(self.floor + distance)) * distance

        steep = -math.log(self._beyond(self.floor + 1.01 * (self.end - self.floor)) / self.last_level) / 0.01
        reach = min(math.log((high - self.floor) / (low - self.floor)), 500 / steep)
        total = sum(
            integrate.fixed_quad(per_log, a * reach, b * reach, n=40)[0]
            for a, b in ((0, 0.02), (0.02, 0.15), (0.15, 1))
        )
        before, last = per_log(np.array([0.99 * reach, reach]))
        if high < math.inf or last == 0:
            return total
        rate = math.log(before / last) / (0.01 * reach)
        return total + last / rate if rate > 0 else math.inf


class Staircase:
    """A loss made of atoms."""

    def __init__(self, loss):
        self.mean, self.sd, self.skewness, self.scale = loss.mean, loss.sd, loss.skewness, loss.sd
        self.left, self.levels = np.append(0, loss.atoms), np.minimum(loss.above, 1)
        self.chance, self.last_level = float(self.sf(0.0)), DEEPEST

    def sf(self, x):
        return self.levels[np.searchsorted(self.left, x, "right") - 1]

    def quantile(self, level):
        if level <= self.last_level:
            return math.inf
        return float(self.left[len(self.levels) - np.searchsorted(self.levels[::-1], level, "right")])

    def integral(self, function, low, high):
        first, stop = np.searchsorted(self.left, [low, high], "right") - [1, 0]
        edges = np.clip(self.left[first : stop + 1], low, high)
        return float(function(self.levels[first : first + len(edges) - 1]) @ np.diff(edges))

"""Exposure rating from Bernegger's formulas in each of their cases, and a compound sum on a lattice."""

import math
from typing import NamedTuple

import numpy as np


def swiss_re(c):
    return math.exp(3.1 - 0.15 * c * (1 + c)), math.exp(c * (0.78 + 0.12 * c))


def exposure_curve(x, b, g):
    x = np.clip(x, 0, 1)
    if g == 1:
        return x
    if b == 1:
        return np.log1p((g - 1) * x) / math.log(g)
    if b * g == 1:
        return (1 - b**x) / (1 - b)
    return np.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / math.log(g * b)


def mean_ratio(b, g):
    if g == 1:
        return 1.0
    if b == 1:
        return math.log(g) / (g - 1)
    if b * g == 1:
        return (b - 1) / math.log(b)
    return math.log(g * b) * (1 - b) / (math.log(b) * (1 - g * b))


def tail(x, b, g):
    """Return P(X > x) for x under 1."""
    if b == 1:
        return 1 / (1 + (g - 1) * x)
    return (1 - b) / ((g - 1) * b ** (1 - x) + 1 - g * b)


class Risks(NamedTuple):
    sum_insured: float
    expected_loss: float
    b: float
    g: float

    def below(self, amount):
        """Return the expected yearly sum of min(claim, amount)."""
        return self.expected_loss * exposure_curve(amount / self.sum_insured, self.b, self.g)


def layer_loss(bands, retention, limit):
    return float(sum(band.below(retention + limit) - band.below(retention) for band in bands))


def quantile_of_a_year(bands, level, step, points, retention=0.0, limit=0.0):
    """Return a quantile of the year's claims net of a layer. All amounts must be multiples of `step`.

    Each claim is shared between the two points beside it so as to keep its mean. The yearly rate of claims
    at a point is then the second difference of `below`, over the step.
    """
    sizes = step * np.arange(round(max(band.sum_insured for band in bands) / step) + 2)
    rates = -np.diff(sum(band.below(sizes) for band in bands), 2) / step
    net = sizes[1:-1] - np.clip(sizes[1:-1] - retention, 0, limit)
    damping = np.exp(-20 * np.arange(points) / points)  # so that the largest totals do not wrap around
    on_lattice = np.bincount(np.rint(net / step).astype(int), rates, points)[:points]
    chances = np.fft.irfft(np.exp(np.fft.rfft(on_lattice * damping) - rates.sum())) / damping
    return step * int(np.argmax(np.cumsum(chances) >= level))

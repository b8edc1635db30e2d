"""Extreme but legal severities, and their right values by methods that share nothing with the package."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS = 1000  # even in the logarithm of the claim
_CELLS = 2**16
_TILT = 20  # what wraps around the lattice is damped by exp(-20)


def between(rng, low, high):
    """Even in its logarithm."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.4g}")


def _power_tail(ratio, index):
    return np.exp(-index * np.log1p(ratio))


# For each family: how to draw its parameters at a scale, and its survival function of them.
FAMILIES = {
    "gamma": (
        lambda rng, scale: {"shape": between(rng, 1e-3, 1e4), "scale": scale},
        lambda y, shape, scale: special.gammaincc(shape, y / scale),
    ),
    "lognormal": (
        lambda rng, scale: {"log_mean": math.log(scale), "log_sd": between(rng, 0.02, 25)},
        lambda y, log_mean, log_sd: special.ndtr((log_mean - np.log(y)) / log_sd),
    ),
    "weibull": (
        lambda rng, scale: {"shape": between(rng, 0.01, 50), "scale": scale},
        lambda y, shape, scale: np.exp(-((y / scale) ** shape)),
    ),
    "pareto": (
        lambda rng, scale: {"shape": between(rng, 0.005, 5), "scale": scale},
        lambda y, shape, scale: _power_tail(y / scale, shape),
    ),
    "threshold_pareto": (
        lambda rng, scale: {"shape": between(rng, 0.005, 50), "threshold": scale},
        lambda y, shape, threshold: np.minimum(threshold / y, 1) ** shape,
    ),
    "generalised_pareto": (
        lambda rng, scale: {"shape": float(f"{between(rng, 0.05, 100) - 1:.4g}") or 0.5, "scale": scale},
        lambda y, shape, scale: _power_tail(np.maximum(shape * y / scale, -1), 1 / shape),
    ),
    "burr": (
        lambda rng, scale: {
            "shape1": between(rng, 0.01, 30),
            "shape2": between(rng, 0.1, 30),
            "scale": scale,
        },
        lambda y, shape1, shape2, scale: np.exp(-shape1 * np.logaddexp(0, shape2 * np.log(y / scale))),
    ),
    "loglogistic": (
        lambda rng, scale: {"shape": between(rng, 0.02, 50), "scale": scale},
        lambda y, shape, scale: 1 / (1 + (y / scale) ** shape),
    ),
    "inverse_gaussian": (
        lambda rng, scale: {"mean": scale, "shape": scale * between(rng, 1e-5, 1e3)},
        lambda y, mean, shape: np.nan_to_num(stats.invgauss.sf(y, mean / shape, scale=shape)),
    ),
}


@dataclass(frozen=True)
class Claim:
    """A capped claim size, known by its survival function alone."""

    uncapped: Callable[[np.ndarray], np.ndarray]
    cap: float
    kinks: tuple[float, ...]

    def sf(self, y):
        with np.errstate(all="ignore"):
            return np.where(y < self.cap, self.uncapped(np.asarray(y, float)), 0.0)

    def isf(self, chance):
        low, high = -700.0, math.log(min(self.cap, 1e300))
        for _ in range(60):
            middle = (low + high) / 2
            is_below = self.sf(np.exp(middle)) > chance
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.exp(high)

    def in_layer(self, retention, top):
        """The mean of min(Y, top) - min(Y, retention), as the integral of the survival function."""
        top = min(top, self.cap, self.isf(1e-200))
        if top <= retention:
            return 0.0
        start = retention or min(top, self.isf(1e-3)) * 1e-14
        quantiles = self.isf(special.expit(np.arange(-40.0, 40)))  # they follow a narrow density
        kinks = [each for each in (*self.kinks, *quantiles) if start < each < top]
        edges = np.log(np.union1d(np.geomspace(start, top, _PANELS), kinks))
        half = np.diff(edges)[:, None] / 2
        y = np.exp(edges[:-1, None] + half * (_POINTS + 1))
        return float((self.sf(y) * y * half * _WEIGHTS).sum())


def drawn_entry(rng, family):
    """A [severities] entry, mostly with a cap and often with a threshold, and the claim that it describes."""
    draw, survival = FAMILIES[family]
    scale = between(rng, 1e-4, 1e9)
    own = draw(rng, scale)
    whole = Claim(lambda y: survival(y, **own), math.inf, ())
    entry = {"family": family, **own}
    if "threshold" not in own and rng.random() < 0.35:
        entry["threshold"] = float(f"{np.clip(whole.isf(between(rng, 1e-8, 0.9)), 1e-9, 1e15):.6g}")
    start = entry.get("threshold", 0.0)
    if rng.random() < 0.8:
        entry["cap"] = float(f"{max(start, scale) * between(rng, 1.5, 1e12):.4g}")
    share = float(whole.sf(start)) if start else 1.0
    end = [-scale / own["shape"]] if family == "generalised_pareto" and own["shape"] < 0 else []
    return entry, Claim(
        lambda y: whole.uncapped(np.maximum(y, start)) / share, entry.get("cap", math.inf), (start, *end)
    )


def yearly_sf_bounds(sf, claims_a_year, reach):
    """The points of a lattice up to `reach`, and bounds on the chance that a Poisson year exceeds each.

    They come from rounding every claim down to the lattice, and up. Larger claims need no place on it.
    """
    points = reach * np.arange(_CELLS // 2 + 1) / (_CELLS // 2)
    above = sf(points)
    in_cell = -np.diff(above)
    tilt = np.exp(-_TILT * np.arange(_CELLS) / _CELLS)
    bounds = []
    for shift in (0, 1):
        mass = np.zeros(_CELLS)
        mass[shift : shift + len(in_cell)] = in_cell
        year = np.fft.irfft(np.exp(claims_a_year * (np.fft.rfft(mass * tilt) - above[0]))) / tilt
        bounds.append(1 - np.cumsum(year)[: len(in_cell)])
    return points[:-1], *bounds


def var_bounds(sf, claims_a_year, epsilon, near):
    """Bounds on the year's Value at Risk. They hold whatever `near` is, and are close if it is."""
    points, least, most = yearly_sf_bounds(sf, claims_a_year, 2 * near)
    ends = np.append(points, math.inf)
    low = points[min(np.count_nonzero(least > epsilon + 1e-9), len(points) - 1)]
    return float(low), float(ends[np.count_nonzero(most > epsilon - 1e-9)])


def stop_loss_bounds(sf, claims_a_year, retention, top):
    """Bounds on the mean of what a year puts between these amounts."""
    points, least, most = yearly_sf_bounds(sf, claims_a_year, top)
    inside = np.clip(points + points[1] - retention, 0, points[1])
    return float(inside @ least), float(inside @ most)

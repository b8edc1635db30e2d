"""The curve through some quotes, by Panjer's recursion and a plain search.

All amounts of tables lie on a lattice, so that their totals are exact. Claims with a density are shared
between its points, and two lattices are extrapolated.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

_GAUSS = np.polynomial.legendre.leggauss(4)


class Rate(NamedTuple):
    """Claims that come at a rate."""

    survival: Callable[[np.ndarray], np.ndarray]
    claims_a_year: float


class Table(NamedTuple):
    """Equally likely years, with a row for each, and a column for each event. Most are 0."""

    losses: np.ndarray


class Cover(NamedTuple):
    retention: float
    limit: float
    rates: tuple[float, ...]  # of its reinstatements
    deductible: float = 0.0


class Quoted(NamedTuple):
    """The slopes of the recovery and of the further premiums on each step, times its width, and P(T > t)."""

    recovery: np.ndarray
    further: np.ndarray
    survival: np.ndarray

    def price(self, power: float) -> float:
        distorted = self.survival**power
        return self.recovery @ distorted / (1 + self.further @ distorted)


def quoted_layer(parts: Sequence[Rate | Table], cover: Cover, step: float, cv: float = 0.0) -> Quoted:
    """Return a layer on independent parts. The claim rates share a common factor with the sd `cv`."""
    fine = _on_lattice(parts, cover, step / 2, cv)
    if not any(isinstance(part, Rate) for part in parts):
        return fine
    coarse = _on_lattice(parts, cover, step, cv)
    return Quoted(
        np.concatenate([4 / 3 * fine.recovery, -coarse.recovery / 3]),
        np.concatenate([4 / 3 * fine.further, -coarse.further / 3]),
        np.concatenate([fine.survival, coarse.survival]),
    )


def _on_lattice(parts: Sequence[Rate | Table], cover: Cover, step: float, cv: float) -> Quoted:
    retention, limit, rates, deductible = cover
    count = round((deductible + (len(rates) + 1) * limit) / step)
    survival = np.zeros(count)
    if claims := [part for part in parts if isinstance(part, Rate)]:
        survival = _of_claims(claims, retention, limit, step, cv, count)
    for table in (part for part in parts if isinstance(part, Table)):
        totals = np.rint(np.clip(table.losses - retention, 0, limit).sum(axis=1) / step).astype(int)
        padded = np.concatenate([np.ones(totals.max()), survival])
        shifts, years = np.unique(totals, return_counts=True)
        survival = sum(n * padded[totals.max() - k :][:count] for k, n in zip(shifts, years, strict=True))
        survival = survival / len(totals)
    used = ((np.arange(count) + 0.5) * step - deductible) / limit
    rate = np.array([*rates, 0.0])[np.maximum(used, 0).astype(int)]
    return Quoted(step * (used > 0), step * (used > 0) * rate / limit, survival)


def _of_claims(
    claims: Sequence[Rate], retention: float, limit: float, step: float, cv: float, count: int
) -> np.ndarray:
    """Return P(T > k step). The recursion runs far past the last point, so that the tail is a sum."""
    nodes = retention + step * (np.arange(round(limit / step))[:, None] + (_GAUSS[0] + 1) / 2)
    above = sum(part.claims_a_year * part.survival(nodes) @ _GAUSS[1] / 2 for part in claims)
    if not above[0]:
        return np.zeros(count)
    mean, masses = above[0], -np.diff(above, append=0) / above[0]  # of the sizes 1, 2, ...
    if cv:
        a = mean * cv**2 / (1 + mean * cv**2)
        b, nothing = (cv**-2 - 1) * a, (1 - a) ** (cv**-2)
    else:
        a, b, nothing = 0.0, mean, np.exp(-mean)
    width = len(masses)
    length = count + round(width * (8 + 12 * mean * (1 + 4 * cv)))
    chances = np.zeros(width + length)
    chances[width] = nothing
    weights = np.stack([a * masses, b * masses * np.arange(1, width + 1)])[:, ::-1].copy()
    for k in range(1, length):
        plain, by_size = weights @ chances[k : k + width]
        chances[width + k] = plain + by_size / k
    return np.cumsum(chances[:width:-1])[::-1][:count]


def fitted(
    layers: Sequence[Quoted], quotes: Sequence[float], power: float | None = None
) -> tuple[float, float]:
    """Return the loading and the hazard power with the least sum of squares of the log errors."""

    def markups(p: float) -> np.ndarray:
        return np.log(quotes) - np.log([layer.price(p) for layer in layers])

    if power is None:
        grid = np.linspace(0.1, 1, 46)
        best = grid[np.argmin([markups(p).var() for p in grid])]
        bounds = max(best - 0.02, 0.1), min(best + 0.02, 1)
        inside = optimize.minimize_scalar(lambda p: markups(p).var(), bounds=bounds, options={"xatol": 1e-11})
        power = min((inside.x, *bounds), key=lambda p: markups(p).var())
    return float(np.expm1(markups(power).mean())), float(power)

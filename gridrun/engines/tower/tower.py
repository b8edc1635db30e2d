"""The transform of what is kept under a tower, given the number of claims that reach it.

Recoveries depend on the same claims as the gross loss, so the net loss is no compound sum. But given the
number m of claims above a band and n within it, the band's total is m widths plus n independent draws. So go
down the tower, and carry the transform of what is kept, given each number of claims above the present level.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from gridrun.contracts.piecewise import PiecewiseLinear
from gridrun.engines.tower.bounds import likely_counts
from gridrun.engines.tower.lattice import Lattice, linear_masses
from gridrun.engines.tower.retained import Band, Retained
from gridrun.model.severity.empirical import common_span

MOST_VALUES = 1.4e7  # in all the transforms that are held at once: 220 MB
MOST_PRODUCTS = 1e9  # of two transforms' values, for one band: some seconds
_PRODUCTS_A_TRANSFORM = 8  # what it costs to share amounts between points and transform them
_SUM_DAMPING = 20.0  # a sum in a band may lie mostly past its lattice, so less of it may wrap around
_TO_WORK_ON = 8  # values for each point of a sum, while it is made and shared between points
_ALL_LOBES = 32  # points by which sharing may lower the retentions of many claims
_FOR_EXACT_POINTS = 4  # times as many steps are worth a point on every claim
_ROWS = 2**18  # values to work on at once


class LatticeTooFine(Exception):
    """The lattice is too fine for so many numbers of claims."""


class Given(NamedTuple):
    """The transform of what is kept of the claims above `level`: a row for each number of them."""

    level: float
    counts: np.ndarray
    log_chances: np.ndarray
    transforms: np.ndarray


# m claims above a band, the likely numbers n within it, and the chance of that m given each m + n
Split = tuple[int, np.ndarray, np.ndarray]
# (m, the numbers n, a transform) -> its products with those of what the n claims and the band's terms add
Within = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


class Descent:
    """Over the years with fewer than `fewer_than` claims above the level at which it ends."""

    def __init__(
        self, retained: Retained, lattice: Lattice, chance: float, fewer_than: float = math.inf
    ) -> None:
        self.retained, self.lattice, self.chance, self.fewer_than = retained, lattice, chance, fewer_than
        self.severity = retained.portfolio.severity

    def down_to(self, level: float) -> Given:
        given = Given(math.inf, np.zeros(1, np.intp), np.zeros(1), np.ones((1, len(self.lattice.s)), complex))
        for band in reversed(self.retained.live):
            given = self._lower(given, band.start + band.width)
            given = self._lower(given, band.start, band)
        return self._lower(given, level)

    def _lower(self, given: Given, level: float, band: Band | None = None) -> Given:
        """Add the claims from `level` up to the level of `given`, which may be a live band."""
        if level >= given.level:
            return given
        lattice, length = self.lattice, len(self.lattice.s)
        frequency, above = self.retained.above(level), self.retained.above(given.level).mean
        counts, log_chances = likely_counts(frequency, self.chance)
        # Too many claims take the loss past the lattice by their retentions alone.
        room = lattice.largest + (lattice.origin + _ALL_LOBES) * lattice.step - self.retained.constant
        wanted = (counts < self.fewer_than) & (counts * float(self.retained.of_claim(level)) <= room)
        result = Given(level, counts[wanted], log_chances[wanted], np.empty((0, length), complex))
        if len(result.counts) * length > MOST_VALUES:
            raise LatticeTooFine
        splits = list(self._splits(given, result, min(above / frequency.mean, 1) if frequency.mean else 1))
        bent = band.kept.knots[-1] / band.width if band else 0  # fewer claims above leave the terms to act
        transform = _PRODUCTS_A_TRANSFORM * lattice.size // 2
        products = sum(len(n) * (length + transform * (m < bent)) for m, n, _ in splits)
        rows = len(given.counts) + len(result.counts) + len(_span(splits))
        if products > MOST_PRODUCTS or rows * length > MOST_VALUES:
            raise LatticeTooFine
        result = result._replace(transforms=np.zeros((len(result.counts), length), complex))
        if band is None:
            self._add(given, result, splits, lambda draws: self._plain(level, given.level, draws))
        else:
            room = MOST_VALUES - given.transforms.size - result.transforms.size
            self._add(given, result, [s for s in splits if s[0] < bent], partial(self._bent, band, room))
            self._add(given, result, [s for s in splits if s[0] >= bent], partial(self._straight, band))
        return result

    def _add(
        self, given: Given, result: Given, splits: list[Split], within: Callable[[np.ndarray], Within]
    ) -> None:
        if not splits:
            return
        added, rows = within(_span(splits)), max(1, _ROWS // (self.lattice.size // 2))
        for m, n, weights in splits:
            for start in range(0, len(n), rows):
                part = slice(start, start + rows)
                product = added(m, n[part], given.transforms[m - given.counts[0]])
                product.view(float)[...] *= weights[part, None]
                first = m + n[start] - result.counts[0]
                result.transforms[first : first + len(product)] += product

    def _splits(self, given: Given, result: Given, share: float) -> Iterator[Split]:
        """For each m: the likely n, and the chance of that m given m + n. It is free of the factor."""
        log_factorial = special.gammaln(np.arange(result.counts.max(initial=0) + 1) + 1)
        total, rows = result.counts, max(1, _ROWS // max(len(result.counts), 1))
        possible = given.counts[given.counts <= total.max(initial=-1)]
        for start in range(0, len(possible), rows):
            m = possible[start : start + rows, None]
            n = np.maximum(total - m, 0)
            logs = log_factorial[total] - log_factorial[m] - log_factorial[n]
            logs += special.xlogy(m, share) + special.xlog1py(n, -share)
            likely = (logs + result.log_chances > math.log(self.chance)) & (total >= m)
            firsts, stops = (
                likely.argmax(axis=1).tolist(),
                (len(total) - likely[:, ::-1].argmax(axis=1)).tolist(),
            )
            for row in np.flatnonzero(likely.any(axis=1)).tolist():
                run = row, slice(firsts[row], stops[row])
                yield int(m[row, 0]), n[run], np.exp(logs[run])

    def _plain(self, lower: float, upper: float, draws: np.ndarray) -> Within:
        amounts, weights, beyond = self.retained.nodes(lower, upper, self.lattice.largest, self.lattice.step)
        powers = _powers(self.lattice.transform(amounts, weights / (weights.sum() + beyond or 1)), draws)
        return lambda m, n, others: powers[n[0] - draws[0] : n[-1] - draws[0] + 1] * others

    def _straight(self, band: Band, draws: np.ndarray) -> Within:
        """Once the claims above have taken the total to the last piece, the n within only add to it."""
        lattice, retention = self.lattice, float(self.retained.of_claim(band.start))
        straight = Retained(self.retained.portfolio, (band.straightened(-1)[0],))
        amounts, weights, beyond = straight.nodes(
            band.start, band.start + band.width, lattice.largest + band.start, lattice.step
        )
        one = lattice.transform(np.maximum(amounts - band.start, 0), weights / (weights.sum() + beyond or 1))
        powers = _powers(one * lattice.of_amount(retention), draws)

        def within(m: int, n: np.ndarray, others: np.ndarray) -> np.ndarray:
            filled = lattice.of_amount(float(band.kept(m * band.width)))
            return powers[n[0] - draws[0] : n[-1] - draws[0] + 1] * (filled * others)

        return within

    def _bent(self, band: Band, room: float, draws: np.ndarray) -> Within:
        lattice, kept = self.lattice, band.kept
        retention = lattice.of_amount(float(self.retained.of_claim(band.start)))
        likely = self.retained.range_in(band, self.chance)[1]
        reach = min(kept.reaches(lattice.largest + lattice.step), likely, self.fewer_than * band.width)
        step, sums = self._sums(band, reach, draws, room)
        # If every total lies on a point, none is between two, and no point may be moved for a knot.
        units = self._units_in(band) if self.severity.atomic else 0
        is_exact = units > 0 and round(band.width / step) % units == 0
        # A sum of many draws has weight on only a part of its lattice.
        heavy = (sums > self.chance / 100) | (sums < -self.chance / 100)
        starts, stops = heavy.argmax(axis=1), sums.shape[1] - heavy[:, ::-1].argmax(axis=1)

        def within(m: int, n: np.ndarray, others: np.ndarray) -> np.ndarray:
            rows = slice(n[0] - draws[0], n[-1] - draws[0] + 1)
            columns = slice(starts[rows].min(), stops[rows].max())
            if is_exact:
                amounts = kept(m * band.width + step * np.arange(sums.shape[1]))
            else:
                amounts = _on_points(kept, m * band.width, step, sums.shape[1], band.width)
            product = _powers(retention, n, others)
            product *= lattice.transforms(amounts[columns], sums[rows, columns])
            return product

        return within

    def _units_in(self, band: Band) -> int:
        """The least number of steps in the band that has a point on every observed claim; 0 if none has."""
        if not (self.severity.observed and self.severity.span):
            return 0
        unit = common_span(np.array([self.severity.span, band.start + band.width, band.width]))
        return round(band.width / unit) if unit else 0

    def _sums(self, band: Band, reach: float, draws: np.ndarray, room: float) -> tuple[float, np.ndarray]:
        """A step, and the law of the sum of n claims that end in the band. All past `reach` is at its end."""
        lattice, most = self.lattice, self.lattice.size // 2
        # As fine as the net loss's lattice, so that no comb shows on it. The width is a multiple of it.
        wanted = min(lattice.step / max(band.kept.slopes), band.width * 64 / most)
        steps = math.ceil(band.width / max(wanted, reach / (4 * most)))
        # Totals of rounded claims can lie right on a knot. Shared between points, they would straddle it.
        if 0 < (units := self._units_in(band)) <= _FOR_EXACT_POINTS * steps:
            steps = units * math.ceil(steps / units)
        step, count = band.width / steps, math.ceil(reach * steps / band.width) + 2
        if (len(draws) / 2 + _TO_WORK_ON) * count > room:
            raise LatticeTooFine
        used = min(steps, count)
        ends = band.start + step * np.arange(used + 1)
        y, weight = self.severity.nodes_between(band.start, band.start + band.width, ends)
        weight = weight / (weight.sum() or 1)
        position = np.minimum((y - band.start) / step, used)
        one = linear_masses(position, weight, used + 1)
        size = fft.next_fast_len(2 * count, real=True)
        # Sharing between two points adds variance. That of one draw makes a kink exact; the rest is undone.
        sharp = one
        if (inner := one[1:-1].sum()) > 0:
            added = (one @ np.arange(used + 1.0) ** 2 - weight @ position**2) / inner
            sharp = one - min(added, 1) / 2 * np.convolve(one[1:-1], [1, -2, 1])
        damping = np.exp(-_SUM_DAMPING / size * np.arange(count + 1))
        first, others = fft.rfft(np.stack([one, sharp]) * damping[: used + 1], size)
        sums, rows = np.zeros((len(draws), count)), max(1, _ROWS // size)
        sums[0, 0] = 1  # of no draws; any other is written over it
        for start in range(int(draws[0] == 0), len(draws), rows):
            transforms = _powers(others, draws[start : start + rows] - 1, first)
            sums[start : start + rows] = fft.irfft(transforms, size)[:, :count] / damping[:-1]
        sums[:, -1] += 1 - sums.sum(axis=1)
        return step, sums


def _on_points(kept: PiecewiseLinear, start: float, step: float, count: int, width: float) -> np.ndarray:
    """`kept` from `start` on. The points around a knot are moved so that the chord has the right mean."""
    amounts = kept(start + step * np.arange(count))
    for knot, bend in zip(kept.knots[1:], np.diff(kept.slopes).tolist(), strict=True):
        below, part = divmod((knot - start) / step, 1)
        # A multiple of the width is an atom of the total, and must stay where it is.
        if 0 < below < count - 2 and 0 < below % round(width / step) < round(width / step) - 1:
            amounts[int(below) : int(below) + 2] -= bend * step * part * (1 - part) / 4
    return np.maximum(amounts, 0)


def _span(splits: list[Split]) -> np.ndarray:
    """All the numbers of claims within a band that they need."""
    return np.arange(
        min((n[0] for _, n, _ in splits), default=0), max((n[-1] + 1 for _, n, _ in splits), default=0)
    )


def _powers(base: np.ndarray, exponents: np.ndarray, factor: np.ndarray | float = 1.0) -> np.ndarray:
    """For consecutive exponents, each times the factor."""
    powers = np.empty((len(exponents), len(base)), complex)
    powers[0] = factor * base ** int(exponents[0]) if exponents[0] else factor
    for row in range(1, len(exponents)):
        np.multiply(powers[row - 1], base, out=powers[row])
    return powers

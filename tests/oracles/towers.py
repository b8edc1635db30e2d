"""Three ways to the net loss under a tower. None conditions down the tower on cubic shares, as gridrun does.

`Listed` lists every year that a few claim sizes can make. `Joint` inverts the joint transform of the layers'
totals and the rest, where the net loss is smooth. `ByCounts` convolves count by count on a very fine lattice,
where claims are few and the net loss has atoms.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse, special, stats

from tests.oracles.programme_account import SAME, Law, Year, priced

UNTOLD = 3e-5  # with atoms this large beside a term, a lattice cannot tell the chance of passing it
PARTS = 7  # deductibles are whole sevenths of a limit: on these lattices, and off those of gridrun


class OutOfReach(Exception):
    pass


class Claims(NamedTuple):
    """Atoms, and with the remaining chance a law of scipy's, above `start` and capped."""

    rate: float
    cv: float
    sizes: Any = np.empty(0)
    chances: Any = np.empty(0)
    law: Any = None
    start: float = 0.0
    cap: float = math.inf
    scale: float = 1.0  # what a quota share leaves

    def nodes(self, edges=(), order=8):
        """Sizes and weights, for functions that are smooth between the edges."""
        if self.law is None:
            return self.scale * self.sizes, self.chances
        law, start = self.law, max(self.start, self.law.support()[0])
        own = law.isf(special.ndtr(-np.arange(-7, 12, 0.5)) * law.sf(start))
        end = min(self.cap, own[-1])
        spread = np.geomspace(law.median() * 1e-12, end, 150)
        edges = np.concatenate([own, spread, np.asarray(edges) / self.scale, [start, end]])
        edges = np.unique(np.clip(edges, start, end))
        points, weights = np.polynomial.legendre.leggauss(order)
        y = edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2
        density = np.clip(law.pdf(y), 1e-300, 1e300) * weights if order > 1 else np.ones_like(y)
        beyond = law.sf(edges)
        weight = density / density.sum(axis=1, keepdims=True) * -np.diff(beyond)[:, None]
        weight = np.append(weight, beyond[-1]) * (1 - self.chances.sum()) / beyond[0]
        return self.scale * np.concatenate([self.sizes, y.ravel(), [end]]), np.append(self.chances, weight)

    def mean(self):
        if self.law is None or self.start or self.cap < math.inf:
            return self.rate * np.dot(*self.nodes())
        return (
            self.rate * self.scale * (self.sizes @ self.chances + (1 - self.chances.sum()) * self.law.mean())
        )

    def log_pgf(self, less_one):
        if not self.cv:
            return self.rate * less_one
        return -special.log1p(-(self.cv**2) * self.rate * less_one) / self.cv**2

    def range_of(self, amounts, weights, log_chance):
        """Chernoff's bounds on the year's total of these amounts."""
        rates = np.geomspace(1e-6, 60, 70) / amounts.max()
        with np.errstate(invalid="ignore"):
            low, high = (
                (self.log_pgf(np.expm1(np.outer(t, amounts)) @ weights) - log_chance) / t
                for t in (-rates, rates)
            )
        return max(low.max(), 0), np.nanmin(high)


class Listed:
    def __init__(self, claims, covers, h):
        sizes, shares = claims.nodes()
        counts, logs = np.zeros((1, 0), int), np.zeros(1)
        shape, expected = claims.cv**-2 if claims.cv else 0, 0.0
        sizes, rates = sizes[sizes > 0], claims.rate * shares[sizes > 0]
        for rate in rates:
            # The counts so far tell of the common factor, so the next one is negative binomial.
            alone = stats.nbinom(shape, shape / (shape + rate)) if shape else stats.poisson(rate)
            n = np.arange(int(alone.ppf(1e-16) * 0.99), int(alone.isf(1e-15) * 1.01) + 8)
            if len(n) * len(logs) > 3e6:
                raise OutOfReach
            if shape:
                seen = shape + counts.sum(axis=1, keepdims=True)
                more = stats.nbinom.logpmf(n, seen, (shape + expected) / (shape + expected + rate))
            else:
                more = alone.logpmf(n)
            rows, columns = np.nonzero(logs[:, None] + more > -46)
            logs = (logs[:, None] + more)[rows, columns]
            counts, expected = np.column_stack([counts[rows], n[columns]]), expected + rate
        chances = np.exp(logs) / np.exp(logs).sum()
        net, self.years = counts @ sizes, []
        for cover in covers:
            totals = counts @ np.where(sizes > cover.retention * (1 + SAME), cover.part(sizes), 0)
            hit = chances[totals > cover.deductible * (1 + SAME)].sum()
            used_up = chances[totals >= (cover.deductible + cover.most) * (1 - SAME)].sum()
            order = np.argsort(totals)
            self.years.append(priced(cover, totals[order], chances[order], h, hit, used_up))
            net = net - totals + cover.cost(totals, self.years[-1].premium)
        self.law = Law.of_atoms(np.where(net > SAME * claims.mean(), net, 0), chances)

    def sketch(self, epsilon):
        return self.law

    def laws(self, top):
        return self.law, self.law


def shared(position, weights, size):
    """Each weight between the two nearest points of a circle."""
    below = np.floor(position).astype(np.intp)
    upper = weights * (position - below)
    return np.bincount(below % size, weights - upper, size) + np.bincount((below + 1) % size, upper, size)


def year_of(claims, cover, h, width=None):
    """An unlimited layer has no yearly terms and a fixed loading here."""
    y, weights = claims.nodes([cover.retention, cover.retention + cover.limit])
    reached = weights[y > cover.retention].sum()
    hit = -math.expm1(claims.log_pgf(-reached))
    if cover.limit == math.inf:
        recovery = claims.mean() - claims.rate * (weights @ np.minimum(y, cover.retention))
        return Year(cover.premium(recovery, 0), recovery, 0, hit, 0)
    if not reached:
        return Year(cover.premium(0, 0), 0, 0, 0, 0)
    # Tilted, so that rounding does not hide the tail, which a distortion magnifies.
    low, high = claims.range_of(cover.part(y), weights, -50)
    largest, width = cover.part(y[weights > 0]).max(), width or cover.limit
    steps = PARTS * int(min(512 if claims.law else 2**16, 2**18 * width / (high - low) / PARTS))
    if steps < 200:
        raise OutOfReach
    step = width / steps
    y, weights = claims.nodes(cover.retention + step * np.arange(steps + 1), 3)
    y, weights = y[y > cover.retention], weights[y > cover.retention]
    first, size = int(low / step), fft.next_fast_len(int((high - low) / step) + steps + 2, real=True)
    tilt = 10 / size
    one = shared(cover.part(y) / step, weights, size) * np.exp(tilt * np.arange(size))
    exponent = claims.log_pgf(fft.rfft(one) - weights.sum()) - tilt * first
    circle = fft.irfft(np.exp(exponent) if first else special.expm1(exponent), size)
    chances = np.roll(circle, -first) * np.exp(-tilt * np.arange(size))
    chances[0] += first == 0
    totals = step * (first + np.arange(size))

    def passed(x, side):
        """The density beside a point lends it half of a step."""
        i = round(min(x / step, 1e15)) - first
        if not 2 < i < size - 3:
            return float(i <= 2)
        if max(abs(np.diff(chances[i + way * np.arange(1, 4)], 2)[0]) for way in (-1, 1)) > UNTOLD:
            return math.nan
        lent = (2 * chances[i + side] - chances[i + 2 * side]) / 2
        return chances[i + (side > 0) :].sum() + side * lent

    hit = passed(cover.deductible, 1) if cover.deductible else hit
    year = priced(cover, totals, chances, h, hit, passed(cover.deductible + cover.most, -1))
    if largest < width * (1 - 1e-9):
        # A distortion overprices an atom that is shared between points, so the largest claim gets one.
        return Year(*year_of(claims, cover, h, largest)[:3], *year[3:])
    return year


class _OnLattices:
    def __init__(self, claims, covers, h):
        self.claims, self.covers = claims, covers
        self.years = [year_of(claims, cover, h) for cover in covers]
        self.live = [
            (cover, year.premium)
            for cover, year in zip(covers, self.years, strict=True)
            if cover.has_yearly_terms and year.recovery
        ]
        self.ends = np.unique([0, *(end for c in covers for end in (c.retention, c.retention + c.limit))])
        self.ends = self.ends[self.ends < math.inf]
        y, weights = claims.nodes(self.ends)
        self.typical = weights @ y
        common = y[claims.rate * np.cumsum(weights[::-1])[::-1] > 0.01].max(initial=self.typical)
        amounts = self.rest(np.minimum(y, common))
        self.floor = claims.range_of(amounts, weights, -42)[0] if amounts.any() else 0.0

    def rest(self, y):
        """What is kept of a claim, outside the layers with yearly terms."""
        live = [cover for cover, _ in self.live]
        shares = [1 if c in live else 0 if c.has_yearly_terms else c.share for c in self.covers]
        return np.maximum(y - sum(s * c.part(y) for s, c in zip(shares, self.covers, strict=True)), 0)

    def nodes(self, reach, count, steps, order):
        """With edges at each of `count` parts of the rest up to `reach`, and at the layers' steps."""
        edges = [self.ends]
        for start, end in itertools.pairwise([*self.ends, self.ends[-1] + 1e3 * reach]):
            low, high = self.rest(np.array([start, end]))
            if high - low > 1e-9 * (end - start):
                marks = np.arange(low, min(high, reach * (1 + 2 / count)), reach / count)
                edges.append(np.interp(marks, [low, high], [start, end]))
        edges += [cover.retention + cover.limit * np.arange(steps) / steps for cover, _ in self.live]
        return self.claims.nodes(np.concatenate(edges), order)

    def sketch(self, epsilon):
        """A rough law that reaches a little past this tail probability."""
        reach = max(self.claims.mean() - self.floor, self.typical) * 2
        while (law := self.law(self.floor + reach, 0)).s[-1] > epsilon:
            reach *= 2.5
        return law

    def laws(self, top):
        """The best, and a rougher one, whose difference is taken for its error."""
        return self.law(top, 2), self.law(top, 1)


class Joint(_OnLattices):
    DAMPING, POINTS = 15, 2**15

    def law(self, top, fineness):
        start = self.floor - 0.15 * (top - self.floor)
        period, terms = 2.2 * (top - start), (48, 128, 192)[fineness] * (1 if self.live else 3)
        s = (self.DAMPING + 2j * np.pi * np.arange(terms)) / period
        steps = PARTS * ((1, 1, 2) if len(self.live) > 1 else (1, 6, 12))[fineness]
        transform = self.transform(s, start, period, steps)
        if fineness and self.live:
            transform = (4 * self.transform(s, start, period, 2 * steps) - transform) / 3
        series = transform / s * np.exp(-30 * (np.arange(terms) / terms) ** 8)
        u = np.arange(int(self.POINTS / 2.2) + 2) / self.POINTS
        below = fft.irfft(series, self.POINTS)[: len(u)] * self.POINTS / period * np.exp(self.DAMPING * u)
        return Law(start + period * u, 1 - below + 1 / math.expm1(self.DAMPING))

    def transform(self, s, start, period, steps):
        y, weights = self.nodes(period, len(s), steps, 7)
        rest, grids, places = self.rest(y), [], []
        if not (self.live or (rest > SAME * y).any()):  # all is ceded: a series cannot follow one atom
            raise OutOfReach
        for cover, _ in self.live:
            low, high = self.claims.range_of(cover.part(y), weights, -24)
            step = cover.limit / steps
            size = fft.next_fast_len(max(int((high - low) / step), steps) + 2)
            grids.append(step * (int(low / step) + (np.arange(size) - int(low / step)) % size))
            places.append(cover.part(y) / step)
        shape = tuple(map(len, grids))
        if math.prod(shape) * len(s) > 1.5e7:
            raise OutOfReach
        sharing = sparse.csr_array((math.prod(shape), len(y)))
        for corner in itertools.product((0, 1), repeat=len(shape)):
            points = [np.floor(place).astype(int) + up for place, up in zip(places, corner, strict=True)]
            share = math.prod(1 - abs(place - point) for place, point in zip(places, points, strict=True))
            rows = np.ravel_multi_index(points, shape, "wrap") if shape else np.zeros(len(y), int)
            sharing += sparse.csr_array((weights * share, (rows, np.arange(len(y)))), sharing.shape)
        plain = sharing.sum(axis=1)
        plain[0] = -plain[1:].sum()
        result = np.empty(len(s), complex)
        for k, point in enumerate(s):
            one = (sharing @ special.expm1(-point * np.minimum(rest, 3 * period)) + plain).reshape(shape)
            joint = fft.ifftn(np.exp(self.claims.log_pgf(fft.fftn(one)) + point * start))
            for (cover, premium), totals in zip(self.live[::-1], grids[::-1], strict=True):
                joint = joint @ np.exp(-point * cover.cost(totals, premium))
            result[k] = joint
        return result


class ByCounts(_OnLattices):
    """For one layer with yearly terms at most, and no common factor."""

    DAMPING, RARE = 18, 1e-10

    def law(self, top, fineness):
        count = 2 ** (12, 15, 18)[fineness]
        step, steps = top / count, PARTS * count // 64
        damping = np.exp(-self.DAMPING * np.arange(2 * count) / (2 * count))

        def masses(amounts, weights):
            inside = amounts <= top
            return shared(amounts[inside] / step, weights[inside], 2 * count)

        y, weights = self.nodes(top, count // 2, steps, 1)
        rest, rates = self.rest(y), self.claims.rate * weights
        small = y <= (self.live[0][0].retention if self.live else math.inf)
        total = np.exp(fft.rfft(masses(rest[small], rates[small]) * damping) - rates.sum())
        blur = 2 * step
        if self.live:
            ((cover, premium),) = self.live
            large = y >= cover.retention + cover.limit
            band, each = ~small & ~large, float(self.rest(cover.retention))
            one = shared(cover.part(y[band]) / cover.limit * steps, rates[band], steps + 2)
            sums = [np.ones(1)]
            while sums[-1].sum() > self.RARE and len(sums) * each <= top:
                length = len(sums[-1]) + steps + 1
                size = fft.next_fast_len(length, real=True)
                sums.append(
                    fft.irfft(fft.rfft(sums[-1], size) * fft.rfft(one, size), size)[:length] / len(sums)
                )
            above, given, chance, mixed = fft.rfft(masses(rest[large], rates[large]) * damping), 1, 1, 0
            for m in itertools.count():
                if chance < self.RARE or m * each > top:
                    break
                likely = [law for law in sums if chance * law.sum() > self.RARE / 10]
                cost = cover.cost(cover.limit * (m + np.arange(len(likely[-1])) / steps), premium)
                amounts = np.concatenate([n * each + cost[: len(law)] for n, law in enumerate(likely)])
                mixed += given * fft.rfft(masses(amounts, np.concatenate(likely)) * damping)
                given, chance = given * above / (m + 1), chance * rates[large].sum() / (m + 1)
            total *= mixed
        s = 1 - np.cumsum((fft.irfft(total) / damping)[:count])
        return Law(step * (np.arange(-1, count) + 0.5), np.append(1, s), blur)

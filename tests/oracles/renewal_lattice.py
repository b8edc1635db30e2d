"""A line of continuous claims under one layer, on a very fine lattice, by going through the claim counts.

Each amount is shared between the two nearest points. A year's total is then a lattice of possible years,
which `renewal` takes through any treaties on that total.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft, signal, stats

from tests.oracles.renewal import ListedYears, Losses, layer_flows

_RARE = 1e-13
_STEPS_IN_A_LAYER = 2**13


class Lattice(NamedTuple):
    """So many points from zero. No likely year passes the last."""

    step: float
    count: int

    def masses(self, amounts, weights):
        position = np.minimum(amounts / self.step, self.count - 1)
        below = np.minimum(position.astype(np.intp), self.count - 2)
        upper = weights * (position - below)
        return np.bincount(below, weights - upper, self.count) + np.bincount(below + 1, upper, self.count)

    def transform(self, amounts, weights):
        return fft.rfft(self.masses(amounts, weights))

    def losses(self, transform, constant=0.0):
        return Losses(constant + self.step * np.arange(self.count), fft.irfft(transform, self.count))

    def years(self, transform, line):
        """The possible totals as years of one claim each."""
        amounts, chances = self.losses(transform)
        return ListedYears(chances, np.arange(self.count), np.full(self.count, line), amounts)

    def sum_of(self, independent):
        """The sum of losses, each of which is least in its first year."""
        if len(independent) == 1:
            return independent[0]
        transforms = [self.transform(each.amounts - each.amounts[0], each.chances) for each in independent]
        return self.losses(math.prod(transforms), sum(each.amounts[0] for each in independent))

    def smooth_var(self, losses, epsilon):
        """The quantile of a rising function of the points, with each point's mass spread over its step."""
        above = np.cumsum(losses.chances[:0:-1])[::-1]
        point = int(np.argmax(above <= epsilon))
        place = point + 0.5 - (epsilon - above[point]) / losses.chances[point]
        return float(np.interp(place, np.arange(self.count), losses.amounts))


class CappedLine(NamedTuple):
    """Claims `scale` x min(Y, cap), for a Y with a law of scipy's."""

    rate: float
    law: object
    cap: float
    scale: float = 1.0

    def between(self, low, high, step):
        """Sizes and yearly rates of the claims in this range, by Gauss's two points in each step."""
        low, high, step = low / self.scale, high / self.scale, step / self.scale
        end = max(min(high, self.cap), low)
        edges = np.append(np.arange(low, end, step), end)
        sizes = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-1, 1]) / 12**0.5)
        density = self.law.pdf(sizes) + 1e-300
        shares = density / density.sum(axis=1, keepdims=True) * -np.diff(self.law.sf(edges))[:, None]
        at_cap = self.law.sf(self.cap) if low < self.cap <= high else 0.0
        return self.scale * np.append(sizes, end), self.rate * np.append(shares, at_cap)

    def compound(self, lattice, low=0.0, high=math.inf):
        """The transform of the year's total of the claims in this range."""
        sizes, rates = self.between(low, high, lattice.step)
        return np.exp(lattice.transform(sizes, rates) - rates.sum())


class UnderLayer:
    """A line under one limited layer. Given m claims above it and n in it, the parts are independent."""

    def __init__(self, line, terms, lattice, subject_premium, loading):
        self._line, self._lattice, self._retention = line, lattice, terms["retention"]
        limit = terms["limit"]
        of_layer = Lattice(limit / _STEPS_IN_A_LAYER, _STEPS_IN_A_LAYER + 1)
        sizes, rates = line.between(self._retention, self._retention + limit, of_layer.step)
        one_within = of_layer.masses(sizes - self._retention, rates)
        self._within = [np.array([math.exp(-rates.sum())])]  # P(n claims within, and their sum), for each n
        while self._within[-1].sum() > _RARE or len(self._within) < rates.sum():
            self._within.append(signal.fftconvolve(self._within[-1], one_within) / len(self._within))

        sizes, rates = line.between(self._retention + limit, math.inf, lattice.step)
        self._one_above = lattice.transform(sizes - limit, rates / (rates.sum() or 1))
        count = stats.poisson(rates.sum() or 1e-300)
        self._above = count.pmf(np.arange(max(count.isf(_RARE), 0) + 1))

        chances = np.zeros((len(self._above) + len(self._within)) * _STEPS_IN_A_LAYER)
        for (m, chance), masses in itertools.product(enumerate(self._above), self._within):
            chances[m * _STEPS_IN_A_LAYER :][: len(masses)] += chance * masses
        self._totals, self._chances = of_layer.step * np.arange(len(chances)), chances
        self.flows = layer_flows(terms, self._totals, subject_premium, self.mean, loading)

    def mean(self, amounts):
        return float(self._chances @ (amounts + np.zeros(len(self._chances))))

    def transform(self, with_swing):
        """The transform of the line's net loss, with any swing premium if asked."""
        flows, lattice = self.flows, self._lattice
        cost = self._totals - flows.recovery + flows.reinstatement_premium + with_swing * flows.swing
        large = 0
        for m, chance in reversed(list(enumerate(self._above))):
            likely = [(n, masses) for n, masses in enumerate(self._within) if chance * masses.sum() > _RARE]
            amounts = [n * self._retention + cost[m * _STEPS_IN_A_LAYER :][: len(own)] for n, own in likely]
            large = large * self._one_above
            if likely:
                weights = np.concatenate([masses for _, masses in likely])
                large = large + chance * lattice.transform(np.concatenate(amounts), weights)
        return large * self._line.compound(lattice, 0.0, self._retention)

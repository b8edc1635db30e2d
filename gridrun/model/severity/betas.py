"""The sum of many scaled beta distributions, as one density and some atoms, in linear time.

All events share the dyadic panels of t = log2 y. Each halves them until its density is a polynomial there.
Halving cannot cure the singularities at zero and at the exposure, so the ends are taken in closed form.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.model.severity.dyadic import DEGREE, NODES, TO_LEGENDRE, Sums, flattened, times
from gridrun.model.severity.piecewise import Piecewise

_LN2 = math.log(2)
_TOLERANCE = 1e-5  # of the two last Legendre terms over the chance of a larger loss, which errs far less
_END_TOLERANCE = 3e-8  # of an end's probability times its relative width, over that chance
_NEVER = 1e-15  # an event's own probability that is left out
_SMALLEST = 1e-6  # of the mean: smaller losses of an event are taken at their own mean
_COARSEST, _FINEST = -3, 26  # levels: from a factor of 256 down to a relative width of 1e-8
_FINAL = 2  # the coarsest level that is kept: a factor of 1.19, on which few Gauss points will do
_CELLS = 32  # to each factor of 2, in the running estimate of the chance of a larger loss
_FIRST_EVENTS, _MOST_EVENTS = 64, 2048  # at once. The first have no estimate to spare them work
_TO_POWERS = np.linalg.inv(np.vander(1 - NODES, increasing=True))


class _Events(NamedTuple):
    rate: np.ndarray
    a: np.ndarray
    b: np.ndarray
    centre: np.ndarray  # t of the mean
    cap: np.ndarray  # t of the exposure
    log_density: np.ndarray  # of t, at the centre

    def take(self, which: np.ndarray) -> "_Events":
        return _Events(*(values[which] for values in self))


def sum_of_betas(
    rates: np.ndarray, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray, chosen: np.ndarray
) -> tuple[Piecewise | None, np.ndarray, np.ndarray]:
    """Of the `chosen` events: the density, whose total is a rate, and the sizes and rates of the atoms."""
    # The largest exposures come first, so that the smaller can tell how much they matter.
    order = np.flatnonzero(chosen).astype(np.int32)
    order = order[np.argsort(exposures[order], kind="stable")]
    total = _Sum(
        np.log2(exposures[order]), rates[order], float(rates.sum()), float(rates @ means), means.min()
    )
    stop, size = len(order), _FIRST_EVENTS
    while stop > 0:
        some = order[max(stop - size, 0) : stop]
        total.add(rates[some], means[some], sds[some], exposures[some])
        stop, size = stop - size, min(2 * size, _MOST_EVENTS)
    return total.result()


class _Sum:
    def __init__(self, caps: np.ndarray, rates: np.ndarray, rate: float, mean: float, least: float) -> None:
        self._caps, self._rate_below = caps, np.append(0, np.cumsum(rates))
        self._rate, self._mean = rate, mean / rate
        self._density, self._ends = Sums(), Sums()
        self._origin = math.floor(math.log2(least * _SMALLEST)) - 2 * 2**-_COARSEST
        self._seen = np.zeros(_CELLS * (math.ceil(caps[-1]) + 2**-_COARSEST - self._origin) + 1)

    def add(self, rates: np.ndarray, means: np.ndarray, sds: np.ndarray, exposures: np.ndarray) -> None:
        size = means * (exposures - means) / sds**2 - 1
        a, b = size * means / exposures, size * (exposures - means) / exposures
        # Stirling's form of the beta function keeps its digits however narrow the event is.
        log_density = np.log(a * size / (2 * np.pi * b)) / 2 + _stirling(size) - _stirling(a) - _stirling(b)
        events = _Events(rates, a, b, np.log2(means), np.log2(exposures), log_density + math.log(_LN2))

        # Bernstein's bound for the beta distribution (Skorski, 2023), on how far a loss can be from its mean.
        reach, skew = -math.log(_NEVER), 2 * (b - a) / (size * (size + 2)) * exposures
        spread = sds * math.sqrt(2 * reach)
        low = means - spread + 2 / 3 * reach * np.minimum(skew, 0)
        high = np.log2(np.minimum(means + spread + 2 / 3 * reach * np.maximum(skew, 0), exposures))
        floor = _SMALLEST * np.minimum(means, self._mean)
        cut, low = low < floor, np.log2(np.maximum(low, floor))
        start = np.clip(np.floor(-np.log2(high - low)) + 1, _COARSEST, _FINEST).astype(np.int64)
        first = np.floor(low * 2.0**start).astype(np.int64)
        self._add_feet(events.take(cut), first[cut] * 2.0 ** -start[cut])

        which, index = np.empty(0, np.intp), np.empty(0, np.int64)
        for level in range(start.min(), _FINEST + 1):
            new = np.flatnonzero(start == level)
            counts = np.ceil(high[new] * 2.0**level).astype(np.int64) - first[new]
            place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            which = np.concatenate([which, which, np.repeat(new, counts)])
            index = np.concatenate([2 * index, 2 * index + 1, np.repeat(first[new], counts) + place])
            inside = index * 2.0**-level < high[which]
            which, index = which[inside], index[inside]
            if len(which):
                unsettled = self._add_level(events.take(which), level, index)
                which, index = which[unsettled], index[unsettled]

    def _add_level(self, events: _Events, level: int, index: np.ndarray) -> np.ndarray:
        """Add each event's share of its panel, unless the panel must be halved. Says which must."""
        width = 2.0**-level
        larger = np.cumsum(self._seen[::-1])[::-1] / self._rate  # a lower bound of the table's own
        larger = larger[self._cell((index + 1) * width)] + _NEVER / _TOLERANCE
        unsettled = np.zeros(len(index), bool)
        at_end = (events.cap < (index + 1.5) * width) | (level == _FINEST)
        for part, add in ((~at_end, self._add_smooth), (at_end, self._add_ends)):
            if part.any():
                unsettled[part] = ~add(events.take(part), level, index[part], larger[part])
        return unsettled

    def _add_smooth(self, events: _Events, level: int, index: np.ndarray, larger: np.ndarray) -> np.ndarray:
        width = 2.0**-level
        distance = NODES[:, None] * (width * _LN2) + (index * width - events.centre) * _LN2
        values = np.expm1(distance)
        values /= -np.expm1((events.cap - events.centre) * _LN2)
        np.log1p(values, out=values)
        values *= events.b - 1
        distance *= events.a
        values += distance
        values += events.log_density
        np.exp(values, out=values)
        mass, *last = times(TO_LEGENDRE[[0, -2, -1]] * width, values)
        done = np.abs(last).sum(axis=0) <= _TOLERANCE * (mass + larger)
        used = done & (mass > _NEVER)
        self._density.add(level, index[used], values[:, used] * events.rate[used])
        self._note(index[used] * width, (mass * events.rate)[used])
        return done

    def _add_ends(self, events: _Events, level: int, index: np.ndarray, larger: np.ndarray) -> np.ndarray:
        width, (_, a, b, *_) = 2.0**-level, events
        left, right = index * width, (index + 1) * width
        gap = -np.expm1((left - events.cap) * _LN2)  # from the panel's foot to the exposure, as a share of it
        log_bound = b * np.log(gap) - np.log(b) - special.betaln(a, b)
        log_bound += np.minimum(a - 1, 0) * (left - events.cap) * _LN2
        bound = np.exp(np.minimum(log_bound, 0))
        # Events whose exposures lie close together may all err in the same direction.
        below, above = (self._rate_below[np.searchsorted(self._caps, t)] for t in (left, right + width))
        crowd = np.maximum(above - below, events.rate) / self._rate
        done = (bound * crowd * width <= _END_TOLERANCE * larger) & (level >= _FINAL)
        done |= (bound < _NEVER) | (level == _FINEST)
        used = done & (bound >= _NEVER)
        rate, a, b, _, cap, _ = events.take(used)
        gaps = np.array([gap[used], np.maximum(-np.expm1((right[used] - cap) * _LN2), 0)])
        mass = rate * np.subtract(*special.betainc(b, a, gaps))
        short = rate * np.subtract(*special.betainc(b + 1, a, gaps)) * b / (a + b)
        self._ends.add(level, index[used], np.array([mass, (mass - short) * np.exp2(cap)]))
        self._note(left[used], mass)
        return done

    def _add_feet(self, events: _Events, top: np.ndarray) -> None:
        """The losses below 2^top, where the density is a power of the loss."""
        mass = events.rate * special.betainc(events.a, events.b, np.exp2(top - events.cap))
        moment = mass * np.exp2(top) * events.a / (events.a + 1)
        self._ends.add(_COARSEST - 1, np.floor(top).astype(np.int64), np.array([mass, moment]))

    def _cell(self, t: np.ndarray) -> np.ndarray:
        """One lower than that of t, so that next to a cap there is still something larger."""
        return np.maximum(((t - self._origin) * _CELLS).astype(np.intp) - 1, 0)

    def _note(self, t: np.ndarray, rates: np.ndarray) -> None:
        self._seen += np.bincount(self._cell(t) + 1, rates, len(self._seen))

    def result(self) -> tuple[Piecewise | None, np.ndarray, np.ndarray]:
        sizes, rates = [np.empty(0)], [np.empty(0)]
        for level, (index, (mass, moment)) in self._ends.by_level().items():
            index, mean, mass = index[mass > 0], moment[mass > 0] / mass[mass > 0], mass[mass > 0]
            spread = np.zeros(len(index), bool)
            if _FINAL <= level < _FINEST:
                # A straight density with the same mean, if there is one, is closer than an atom.
                growth = np.expm1(NODES * 2.0**-level * _LN2)
                flat, tilted = TO_LEGENDRE[0] @ growth, TO_LEGENDRE[0] @ (growth * (2 * NODES - 1))
                slope = (mean / np.exp2(index * 2.0**-level) - 1 - flat) / tilted
                spread = np.abs(slope) <= 1
                values = (1 + slope * (2 * NODES[:, None] - 1)) * mass * 2.0**level
                self._density.add(level, index[spread], values[:, spread])
            sizes.append(mean[~spread])
            rates.append(mass[~spread])
        density = None
        if self._density.by_level():
            edges, values = flattened(self._density, _FINAL)
            powers = times(_TO_POWERS, values - values[DEGREE])
            powers[0] = values[DEGREE]
            density = Piecewise(edges, powers * np.diff(edges))
        return density, np.concatenate(sizes), np.concatenate(rates)


def _stirling(x: np.ndarray) -> np.ndarray:
    """What Stirling's formula leaves of log Gamma(x)."""
    direct = special.gammaln(x) - (x - 0.5) * np.log(x) + x - math.log(2 * math.pi) / 2
    return np.where(x < 200, direct, (1 - 1 / (30 * x * x)) / (12 * x))  # either is right to 1e-13 there

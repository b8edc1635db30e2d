"""The distribution of the net loss under a tower, on as many lattices as the questions about it need."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.engines.gross.ripple import MARGIN, NEAR_HARMONIC, ripple
from gridrun.engines.tower.bounds import range_of_sum
from gridrun.engines.tower.chance import Chance, best_of
from gridrun.engines.tower.kept import Kept
from gridrun.engines.tower.lattice import NOISE, Lattice
from gridrun.engines.tower.listing import listed_up_to
from gridrun.engines.tower.paired import Paired
from gridrun.engines.tower.passing import chance_of_passing
from gridrun.engines.tower.reading import OnLattice
from gridrun.engines.tower.retained import Retained
from gridrun.engines.tower.staircase import Staircase
from gridrun.engines.tower.tower import LatticeTooFine
from gridrun.engines.tower.transform import net_transform
from gridrun.model.portfolio import Portfolio, Portfolios
from gridrun.model.pricing.prices import Price
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.in_layer import NO_CUTS

SIZES = tuple(2**power for power in (10, 12, 14, 16, 18, 20))  # of the lattice at each level of refinement
_RUNG = 2**0.5  # between the lengths of windows, which depend on no question, so that answers can share them
_USUAL_TAIL = 1e-3  # the first window reaches about this far
_TIGHT_FROM = 3  # from this level on a lattice is dear, and its window is fitted to the amount
_LOOSE = 6  # before that, a window may be this many times too long
_NOTHING = -60  # a quantile still at the start of the window on this rung, 1e-9 of the first, is the floor
_LAST_RUNG = 200  # 1e30 times the first window
_FOLLOWED = 20 * NOISE  # a tail is followed to this probability, and then taken to go on as a power
_RESOLVED = 8  # points to the period of a ripple, from which the lattice shows it if claims are few
_DISSIPATION = 0.1  # a claim damps a ripple by at most a quarter of this times its turn a step, to the fourth
_AT_ATOMS = 1 / 100  # of the summed fourth differences of h(S): what the lobes of atoms do to its integral
_HIDE_ATOMS = 20  # claims a year from which a lattice can smooth a staircase until it looks like a density
_FEW_AMOUNTS = 64  # more have no length nearly in common, unless the claims are rounded to it
_MANY = 5  # claims a year
_LISTED_FROM = 3  # from this level on a lattice takes longer than listing the years, where that can be done
_LISTED_CLAIMS, _LISTED_SIZES = 50, 2000  # the most claims a year, and sizes, for which listing is tried
_FEW_SIZES = 100  # with no more, a staircase can have steps that matter and yet look smooth on a lattice
_IF_COARSELY_ROUNDED = 0.1  # of the usual work: many claims of many sizes are listed quickly or not at all
_CEILING = 2 ** (1 / 8)  # between the ceilings of listings, which depend on no question either
_LISTED_WELL = 4.5e-6  # relative: a listed quantile whose error is larger is sought on the lattice too
_SMEARED = 3  # points to each side, over which the lattice moves the mass of an atom


class NetDistribution:
    """Numbers of claims that are less likely than `chance` are left out."""

    def __init__(self, kept: Kept, chance: float) -> None:
        self.parts = tuple(part.simplified(chance) for part in kept.parts)
        self.kept, self.chance, self.frequency = Kept(self.parts, kept.tables), chance, kept.frequency
        self._as_given = kept
        self._windows: dict[tuple[int, int], OnLattice] = {}
        self._listings: dict[int, Paired | None] = {}
        self._listed_quantiles: dict[float, tuple[float, float]] = {}
        self._ripples: dict[float, float] = {}
        self._quantiles: dict[tuple[float, int], tuple[float, float, int]] = {}

    def _of_all_parts(self, nodes: Callable[[Retained], Sequence[Any]]) -> tuple[np.ndarray, np.ndarray]:
        """Amounts and weights for a claim of any part."""
        amounts, weights = [NO_CUTS], [NO_CUTS]
        for part in self.parts:
            own, weight, *_ = nodes(part)
            amounts.append(own)
            weights.append(weight * (part.portfolio.frequency.mean / self.frequency.mean))
        return np.concatenate(amounts), np.concatenate(weights)

    @cached_property
    def _claims(self) -> tuple[np.ndarray, np.ndarray]:
        """What is kept of a claim outside the live bands, cut off at one that comes in few years."""

        def cut_off(part: Retained) -> tuple[np.ndarray, np.ndarray]:
            severity, frequency = part.portfolio
            size = float(severity.isf(min(_USUAL_TAIL / frequency.mean, 0.1 * float(severity.sf(0.0)))))
            amounts, weights, _ = part.nodes(0.0, size, math.inf)
            return np.append(amounts, part.of_claim(size)), np.append(weights, severity.sf(size))

        return self._of_all_parts(cut_off)

    @cached_property
    def floor(self) -> float:
        constant = sum(part.constant for part in self.parts)
        return max(range_of_sum(self.frequency, *self._claims, self.chance)[0] + constant, 0)

    @cached_property
    def _first_reach(self) -> float:
        """From the floor to roughly the usual quantile."""
        frequency, (amounts, weights) = self.frequency, self._claims
        mean = frequency.mean * float(weights @ amounts)
        sd = math.sqrt(frequency.mean * float(weights @ amounts**2) + frequency.mixing * mean**2)
        top = sum(part.constant for part in self.parts) + mean + math.hypot(4 * sd, amounts.max(initial=0))
        top += sum(
            float(band.kept(part.range_in(band, 30 * _USUAL_TAIL)[1]))
            for part in self.parts
            for band in part.live
        )
        top += sum(Staircase(*years.in_order()).quantile(_USUAL_TAIL)[0] for years in self.kept.years)
        typical = [
            *(part.portfolio.severity.mean for part in self.parts),
            *(each.years.mean for each in self.kept.tables),
        ]
        return top - self.floor if top > self.floor else max(typical)

    @cached_property
    def _atom(self) -> float:
        """The amount that most claims leave, if many do. Off the lattice, each would spread the sum."""
        amounts, weights = self._claims
        places = (
            x
            for part in self.parts
            for x in np.append(part.of_claim.heights, _kept_of_clusters(part)).tolist()
        )
        shares = {x: weights[amounts == x].sum() for x in places if x > 0}
        atom = max(shares, key=shares.__getitem__, default=0.0)
        return atom if atom and self.frequency.mean * shares[atom] > _MANY else 0.0

    def window(self, rung: int, level: int) -> OnLattice:
        if (rung, level) not in self._windows:
            lattice = Lattice.over(self.floor, self._first_reach * _RUNG**rung, SIZES[level], self._atom)
            above = lattice.survival(net_transform(self.kept, lattice, self.chance))
            self._windows[rung, level] = OnLattice(lattice, above)
        return self._windows[rung, level]

    def _rung_for(self, x: float, level: int) -> int:
        needed = math.ceil(math.log(max(1.03 * (x - self.floor) / self._first_reach, _RUNG**_NOTHING), _RUNG))
        return 0 if level < _TIGHT_FROM and -math.log(_LOOSE, _RUNG) < needed <= 0 else needed

    @cached_property
    def _sizes(self) -> float:
        """Return how many sizes the claims have; infinitely many if there is no hope of listing the years."""
        severities = [part.portfolio.severity for part in self.parts]
        if (
            not (severities and all(each.atomic for each in severities))
            or self.frequency.mean > _LISTED_CLAIMS
        ):
            return math.inf
        return sum(len(each.nodes(math.inf)[0]) for each in severities)

    @property
    def _has_few_sizes(self) -> bool:
        return self._sizes <= _FEW_SIZES

    def _listed(self, x: float) -> Paired | None:
        """Return the exact law up to a little past x, if it can be listed."""
        if self._sizes > _LISTED_SIZES or not 0 <= x < math.inf:
            return None
        rung = math.ceil(math.log(1.001 * x / self._first_reach or 1 / _LOOSE, _CEILING))
        if rung not in self._listings:
            if len(self._listings) > 2:  # each may take 100 MB
                del self._listings[next(iter(self._listings))]
            patience = 1.0 if self._has_few_sizes or self.frequency.mean < _MANY else _IF_COARSELY_ROUNDED
            self._listings[rung] = listed_up_to(self._as_given, self._first_reach * _CEILING**rung, patience)
        return self._listings[rung]

    def _listed_quantile(self, epsilon: float) -> tuple[float, float]:
        if self._sizes <= _LISTED_SIZES and epsilon not in self._listed_quantiles:
            x, _, rung = self._quantile(epsilon, _LISTED_FROM - 1)
            listed = self._listed(x + 4 * _SMEARED * self.window(rung, _LISTED_FROM - 1).step)
            self._listed_quantiles[epsilon] = listed.quantile(epsilon) if listed else (math.inf, math.inf)
        return self._listed_quantiles.get(epsilon, (math.inf, math.inf))

    def quantile(self, epsilon: float, level: int) -> tuple[float, float]:
        """With the error that the lattice of this level can tell by itself."""
        listed = self._listed_quantile(epsilon) if level >= _LISTED_FROM else (math.inf, math.inf)
        if listed[1] < _LISTED_WELL * listed[0]:
            return listed
        x, error, rung = self._quantile(epsilon, level)
        if 0 < level < _LISTED_FROM and self._has_few_sizes and x > self.floor:
            error = max(error, self.window(rung, level).step)
        # Sharing n claims among points spreads an atom of their sum as the fourth root of n.
        error *= float(np.clip(self.frequency.mean / 2, 1, _HIDE_ATOMS)) ** 0.25
        return x, error + (self._unseen_ripple(self.window(rung, level).step) if level else 0)

    def _quantile(self, epsilon: float, level: int) -> tuple[float, float, int]:
        if (epsilon, level) in self._quantiles:
            return self._quantiles[epsilon, level]
        rung, too_short = 0, _NOTHING - 1
        if level:
            before, _, rung = self._quantile(epsilon, level - 1)
            rung = self._rung_for(before, level) if level >= _TIGHT_FROM and before < math.inf else rung
        while True:
            window = self.window(rung, level)
            x, error = window.quantile(epsilon)
            if x == math.inf and rung < _LAST_RUNG:
                too_short, rung = rung, rung + 2
            elif x < math.inf and too_short < (better := self._rung_for(x + 8 * window.step, 0)) < min(
                rung - 4, 0
            ):
                rung = better
            else:
                break
        if rung <= _NOTHING + 4 and x - self.floor < 8 * window.step:
            x, error = self.floor, 0.0
        self._quantiles[epsilon, level] = x, error, rung
        return self._quantiles[epsilon, level]

    def limited_mean(self, x: float, level: int) -> tuple[float, float]:
        if x <= self.floor:
            return x, 0.0
        if level >= _LISTED_FROM and (listed := self._listed(x)):
            return listed.limited_mean(x)
        window = self.window(self._rung_for(x, level), level)
        value, error = window.limited_mean(x)
        if level and self._has_few_sizes:
            # Any of the mass near x may be an atom. Sharing moves it, and may misplace a quantile there too.
            near = window.survival(x + _SMEARED * window.step * np.array([-1, 1]))
            error = max(error, abs(float(near[0] - near[1])) * _SMEARED * window.step)
        if level and (moved := self._unseen_ripple(window.step)):
            # S then swings by the density times that, and its integral by a radian's length of the swing.
            error += self._density(window, x) * moved * self._points_to_see * window.step / (2 * np.pi)
        return value, error

    def survival(self, x: float, level: int, *, inclusive: bool = False) -> float:
        """P(N > x), or P(N >= x), from the first lattice from `level` on that is fine enough for it."""
        if x < self.floor or x == math.inf:
            return float(x < self.floor)
        return best_of(self._chances(x, level, inclusive))

    def _chances(self, x: float, level: int, inclusive: bool) -> Iterator[Chance]:
        """Yield ever dearer answers."""
        if not (self.kept.tables or any(part.live for part in self.parts)):
            yield chance_of_passing(self.parts, x - sum(part.constant for part in self.parts), inclusive)
        reach = x if x > self.floor else self.floor + self._first_reach / _LOOSE
        for finer in range(min(level, _LISTED_FROM - 1), len(SIZES)):
            if (self._has_few_sizes or finer == _LISTED_FROM) and (listed := self._listed(x)):
                yield listed.survival(x, inclusive=inclusive)
            try:
                window = self.window(self._rung_for(reach, finer), finer)
            except LatticeTooFine:
                return
            value, error = window.survival_beside(x, -1 if inclusive else 1)
            if moved := self._unseen_ripple(window.step):
                error += moved * self._density(window, x)
            yield Chance(value, error)

    def _density(self, window: OnLattice, x: float) -> float:
        """Return the mean density over the shortest ripple that the lattice shows."""
        reach = self._points_to_see * window.step
        return abs(float(window.survival(x - reach) - window.survival(x + reach))) / (2 * reach)

    def distorted_integral(self, low: float, high: float, price: Price, level: int) -> tuple[float, float]:
        """Of h(S) from low to high, and the error from atoms and from what lies past the last window."""
        tail_index = min(
            (part.portfolio.severity.tail_index for part in self.parts if part.of_claim.slopes[-1]),
            default=math.inf,
        )
        if high == math.inf and price.power_at_zero * tail_index <= 1:
            return math.inf, 0.0
        total, low = max(min(high, self.floor) - low, 0), max(low, self.floor)
        rung, noise = (
            self._rung_for(min(high, max(low, self.floor + self._first_reach / 2)), 0),
            max(_FOLLOWED, 1e3 * self.chance),
        )
        error = 0.0
        while low < high:
            window = self.window(rung, level)
            clear = np.minimum.accumulate(np.abs(window.above) > noise)
            end = min(window.end, window.x(int(clear.sum())), high)
            if end > low:
                edges = np.clip(window.x(0) + window.step * np.arange(len(window.above) + 1), low, end)
                heights, widths = price(np.clip(window.above, 0, 1)), np.diff(edges)
                total += float(heights @ widths)
                near = np.convolve(widths, np.ones(5), "valid") > 0
                error += _AT_ATOMS * window.step * float(np.abs(np.diff(heights, 4)) @ near)
            if end < min(window.end, high) or rung > _LAST_RUNG:
                rest = self._beyond(window, end, max(low, end), high, price)
                # The integral is finite, so a tail that seems too flat for that was misread.
                return total + (rest if rest < math.inf else 0), error + rest / 2
            low, rung = max(low, end), rung + 4
        return total, error

    def _beyond(self, window: OnLattice, end: float, low: float, high: float, price: Price) -> float:
        distance = end - self.floor
        before, last = price(window.survival(self.floor + distance * np.array([0.8, 0.98])))
        if not before > last > 0:  # it has ended, but for rounding and the lobes of its last atom
            return 0.0
        power = math.log(before / last) / math.log(0.98 / 0.8)
        start = last * (0.98 * distance / (low - self.floor)) ** power
        return float(start * min(high - low, (low - self.floor) / (power - 1) if power > 1 else math.inf))

    @property
    def _points_to_see(self) -> float:
        """To the period of a ripple."""
        return max(_RESOLVED, 2 * np.pi * (_DISSIPATION * self.frequency.mean) ** 0.25)

    def _unseen_ripple(self, step: float) -> float:
        """How far a quantile can move if claims pile up on multiples of a length too short to see."""
        points = self._points_to_see
        unseen = [length for length in self._lengths if 0 < length < points * step]
        self._ripples |= {length: self._ripple(length) for length in unseen if length not in self._ripples}
        ripples = [self._ripples[length] for length in unseen]
        if few := self._few_amounts:
            ripples.append(ripple(few, np.array(2 * np.pi / (points * step)), np.zeros(())).item())
        return max(ripples, default=0.0)

    @cached_property
    def _few_amounts(self) -> Portfolios | None:
        """If many claims leave only a few amounts, which can nearly share a length that none of them is."""
        if self.frequency.mean < _HIDE_ATOMS or not all(
            part.portfolio.severity.atomic for part in self.parts
        ):
            return None

        def every_amount(part: Retained) -> tuple[np.ndarray, np.ndarray]:
            y, shares = part.portfolio.severity.nodes(math.inf)
            return part.of_claim(y), shares

        amounts, shares = self._of_all_parts(every_amount)
        if len(np.unique(amounts)) > _FEW_AMOUNTS or not amounts.any():
            return None
        kept = Empirical(np.repeat(amounts, np.ceil(shares * _FEW_AMOUNTS**2).astype(np.intp)))
        return Portfolios.of([Portfolio(kept, self.frequency._replace(cv=0.0))])

    @cached_property
    def _lengths(self) -> set[float]:
        lengths: set[float] = set()
        for part in self.parts:
            severity, ramp = part.portfolio.severity, part.of_claim
            lengths.update(
                ramp.heights[np.array(ramp.slopes) == 0].tolist(), _kept_of_clusters(part).tolist()
            )
            lengths.add(severity.span * severity.observed)
        return lengths

    def _ripple(self, length: float) -> float:
        amounts, weights = self._of_all_parts(lambda part: part.nodes(0.0, math.inf, 16 * length, length / 2))
        turns = 2 * np.pi / length * NEAR_HARMONIC[::4]
        gap = float(((1 - np.cos(turns * amounts)) @ weights).min())
        # A common factor does not count: the years of a high quantile have no fewer claims for it.
        return length * math.exp(-MARGIN * gap * self.frequency.mean)


def _kept_of_clusters(part: Retained) -> np.ndarray:
    return part.of_claim(np.array(part.portfolio.severity.clusters))

"""The transform of the net loss: each tower's, the claims below the towers, and the year tables."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from gridrun.engines.tower.bounds import claims_to_pass, likely_counts
from gridrun.engines.tower.kept import Kept
from gridrun.engines.tower.lattice import DAMPING, Lattice
from gridrun.engines.tower.retained import Retained
from gridrun.engines.tower.tower import MOST_PRODUCTS, MOST_VALUES, Descent, Given, LatticeTooFine
from gridrun.model.frequency import Frequency

_MOST_GROWTH = 4  # exp of this may multiply the rounding error of two sums that cancel
_LOG_NEGLIGIBLE = -40.0  # a term this far under the first is lost in its rounding


def net_transform(kept: Kept, lattice: Lattice, chance: float) -> np.ndarray:
    """Of the net loss less the lattice's origin. Numbers of claims less likely than `chance` are left out."""
    total = _of_claims(kept.parts, lattice, chance) if kept.parts else np.exp(lattice.s * lattice.origin)
    for years in kept.years:
        total *= lattice.transform(*years)
    return total


def _of_claims(parts: Sequence[Retained], lattice: Lattice, chance: float) -> np.ndarray:
    small = _SmallClaims(parts, lattice)
    towers, short = [part for part in parts if part.live], replace(lattice, terms=small.terms)
    constant = sum(part.constant for part in parts)
    if len(towers) == 1:
        # Under a common factor the counts range widely, but the lowest band's terms act on small ones only.
        (tower,) = towers
        band, (severity, frequency) = tower.live[0], tower.portfolio
        few = claims_to_pass(band.kept.knots[-1], *band.claims(severity).all_nodes, chance)
        straight = tower.straightened(band, -1)
        lowered = tower.constant - straight.constant
        growth = DAMPING * lowered / (lattice.size * lattice.step)
        if few < tower.above(band.start).mean * (1 + 30 * frequency.mixing) / 2 and growth < _MOST_GROWTH:
            true, assumed = (
                small.added_to([Descent(each, short, chance, few).down_to(band.start)], own, chance)
                for each, own in ((tower, constant), (straight, constant - lowered))
            )
            straightened = [straight if part is tower else part for part in parts]
            return _of_claims(straightened, lattice, chance) + (true - assumed)
    descents = [Descent(each, short, chance).down_to(each.live[0].start) for each in towers]
    return small.added_to(descents, constant, chance)


class _SmallClaims:
    """The claims below the towers are a compound sum. A common factor ties their number to that above."""

    def __init__(self, parts: Sequence[Retained], lattice: Lattice) -> None:
        levels = [part.live[0].start if part.live else math.inf for part in parts]
        exponent = sum(
            part.portfolio.frequency.mean
            * lattice.transform_less_mass(*part.nodes(0.0, level, lattice.largest, lattice.step))
            for part, level in zip(parts, levels, strict=True)
        )
        self._above = [part.above(level) for part, level in zip(parts, levels, strict=True) if part.live]
        self._factor = Frequency(1.0, parts[0].portfolio.frequency.cv)
        # In a year with no claim above. With some, the factor is likely larger, and the transform smaller.
        self._log = self._factor.log_transform(
            exponent / (1 + self._factor.mixing * sum(each.mean for each in self._above))
        )
        # Many small claims smooth the loss, and then the towers are needed at the first few frequencies only.
        self.terms = int(np.flatnonzero(~(self._log.real < self._log[0].real + _LOG_NEGLIGIBLE))[-1]) + 1
        self._lattice = lattice

    def added_to(self, towers: Sequence[Given], constant: float, chance: float) -> np.ndarray:
        result, lattice = np.zeros_like(self._log), replace(self._lattice, terms=self.terms)
        if not all(len(given.counts) for given in towers):
            return result
        whole, rest = divmod(constant / lattice.step, 1)
        log, shift, mixing = (
            self._log[: self.terms],
            lattice.s * (lattice.origin - whole),
            self._factor.mixing,
        )
        if not (mixing and towers):
            total = np.exp(log + shift)
            for given in towers:
                total *= np.exp(given.log_chances) @ given.transforms
        else:
            given, above = towers[0], self._above[0]
            for other, count in zip(towers[1:], self._above[1:], strict=True):
                given, above = _merged(given, above, other, count, chance)
            total, ratio = np.zeros_like(log), np.exp(log * mixing)
            for weight, transform in zip(
                np.exp(given.log_chances[::-1]), given.transforms[::-1], strict=True
            ):
                total = total * ratio + weight * transform
            total *= np.exp(log * (1 + mixing * given.counts[:1].sum()) + shift)
        result[: self.terms] = total * lattice.of_amount(rest * lattice.step) if rest else total
        return result


def _merged(
    first: Given, first_count: Frequency, second: Given, second_count: Frequency, chance: float
) -> tuple[Given, Frequency]:
    """Two towers, given the number of claims that reach either. How it splits is free of the factor."""
    together = first_count._replace(mean=first_count.mean + second_count.mean)
    counts, log_chances = likely_counts(together, chance)
    wanted = counts <= first.counts.max(initial=0) + second.counts.max(initial=0)
    counts, log_chances, length = counts[wanted], log_chances[wanted], first.transforms.shape[1]
    if len(counts) * length > MOST_VALUES or len(first.counts) * second.transforms.size > MOST_PRODUCTS:
        raise LatticeTooFine
    share, transforms = first_count.mean / (together.mean or 1), np.zeros((len(counts), length), complex)
    for m, transform in zip(first.counts.tolist(), first.transforms, strict=True):
        likely = np.isin(m + second.counts, counts)
        n = second.counts[likely]
        logs = special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
        logs += special.xlogy(m, share) + special.xlog1py(n, -share)
        transforms[m + n - counts[:1].sum()] += np.exp(logs)[:, None] * second.transforms[likely] * transform
    return Given(math.nan, counts, log_chances, transforms), together

"""The transform of the net loss: each tower's, the claims below the towers, and the year tables."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from gridrun.model.frequency import Frequency
from gridrun.model.per_claim.bounds import claims_to_pass, likely_counts
from gridrun.model.per_claim.kept import Kept
from gridrun.model.per_claim.lattice import DAMPING, Lattice
from gridrun.model.per_claim.retained import Retained
from gridrun.model.per_claim.tower import MOST_PRODUCTS, MOST_VALUES, Descent, Given, TooLarge

_MOST_GROWTH = 4  # exp of this may multiply the rounding error of two sums that cancel


def net_transform(kept: Kept, lattice: Lattice, chance: float) -> np.ndarray:
    """Of the net loss less the lattice's origin. Numbers of claims less likely than `chance` are left out."""
    total = _of_claims(kept.parts, lattice, chance) if kept.parts else np.exp(lattice.s * lattice.origin)
    for years in kept.years:
        total *= lattice.transform(*years)
    return total


def _of_claims(parts: Sequence[Retained], lattice: Lattice, chance: float) -> np.ndarray:
    towers, others = ([part for part in parts if bool(part.live) == is_live] for is_live in (True, False))
    if len(towers) == 1:
        # Under a common factor the counts range widely, but the lowest band's terms act on small ones only.
        (tower,) = towers
        band, (severity, frequency) = tower.live[0], tower.portfolio
        few = claims_to_pass(band.kept.knots[-1], *band.claims(severity).all_nodes, chance)
        straight = tower.straightened(band, -1)
        growth = DAMPING * (tower.constant - straight.constant) / (lattice.size * lattice.step)
        if few < tower.above(band.start).mean * (1 + 30 * frequency.mixing) / 2 and growth < _MOST_GROWTH:
            true, assumed = (
                _with_small_claims(
                    [(each, Descent(each, lattice, chance, few).down_to(band.start))], others, lattice, chance
                )
                for each in (tower, straight)
            )
            return _of_claims([straight, *others], lattice, chance) + (true - assumed)
    descents = [(each, Descent(each, lattice, chance).down_to(each.live[0].start)) for each in towers]
    return _with_small_claims(descents, others, lattice, chance)


def _with_small_claims(
    towers: Sequence[tuple[Retained, Given]], others: Sequence[Retained], lattice: Lattice, chance: float
) -> np.ndarray:
    """The claims below the towers are a compound sum. A common factor ties their number to that above."""
    if not all(len(given.counts) for _, given in towers):
        return np.zeros_like(lattice.s)
    levels = [*((part, given.level) for part, given in towers), *((part, math.inf) for part in others)]
    exponent = sum(
        part.portfolio.frequency.mean
        * lattice.transform_less_mass(*part.nodes(0.0, level, lattice.largest, lattice.step))
        for part, level in levels
    )
    whole, rest = divmod(sum(part.constant for part, _ in levels) / lattice.step, 1)
    shift, cv = lattice.s * (lattice.origin - whole), levels[0][0].portfolio.frequency.cv
    if not (cv and towers):
        total = np.exp(Frequency(1.0, cv).log_transform(exponent) + shift)
        for _, given in towers:
            total *= np.exp(given.log_chances) @ given.transforms
    else:
        given, above = towers[0][1], towers[0][0].above(towers[0][1].level)
        for part, other in towers[1:]:
            given, above = _merged(given, above, other, part.above(other.level), chance)
        log_ratio = -special.log1p(-exponent * above.mixing / (1 + above.mixing * above.mean))
        total, ratio = np.zeros_like(lattice.s), np.exp(log_ratio)
        for weight, transform in zip(np.exp(given.log_chances[::-1]), given.transforms[::-1], strict=True):
            total = total * ratio + weight * transform
        total *= np.exp(log_ratio * (1 / above.mixing + given.counts[:1].sum()) + shift)
    return total * lattice.of_amount(rest * lattice.step) if rest else total


def _merged(
    first: Given, first_count: Frequency, second: Given, second_count: Frequency, chance: float
) -> tuple[Given, Frequency]:
    """Two towers, given the number of claims that reach either. How it splits is free of the factor."""
    together = first_count._replace(mean=first_count.mean + second_count.mean)
    counts, log_chances = likely_counts(together, chance)
    wanted = counts <= first.counts.max(initial=0) + second.counts.max(initial=0)
    counts, log_chances, length = counts[wanted], log_chances[wanted], first.transforms.shape[1]
    if len(counts) * length > MOST_VALUES or len(first.counts) * second.transforms.size > MOST_PRODUCTS:
        raise TooLarge
    share, transforms = first_count.mean / (together.mean or 1), np.zeros((len(counts), length), complex)
    for m, transform in zip(first.counts.tolist(), first.transforms, strict=True):
        likely = np.isin(m + second.counts, counts)
        n = second.counts[likely]
        logs = special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
        logs += special.xlogy(m, share) + special.xlog1py(n, -share)
        transforms[m + n - counts[:1].sum()] += np.exp(logs)[:, None] * second.transforms[likely] * transform
    return Given(math.nan, counts, log_chances, transforms), together

"""The exact distribution of a year's amount when claims take only a few sizes.

A year is then told by how many claims of each size it has, and every likely year is listed.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from gridrun.engines.tower.counts import greatest_count, likely_counts
from gridrun.engines.tower.listing.staircase import Staircase
from gridrun.engines.tower.listing.sums import runs
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import SAME_AMOUNT, Pool
from gridrun.model.frequency import Frequency
from gridrun.model.years import Atoms, added_up

_MOST_SIZES = 12  # with more, the years are too many for all but the rarest claims
_MOST_YEARS = 10**6  # about a tenth of a second; the lattice takes over from here
_MOST_POSSIBLE_YEARS = 10 * _MOST_YEARS  # most of them are too unlikely to be listed
_NEGLIGIBLE = 1e-20  # the chance of a year that is left out, given a claim; no distortion makes it show


def staircase_of(portfolio: NetPortfolio) -> Staircase | None:
    """Return the exact distribution of the net loss, or None if it takes too many values."""
    if len(portfolio.pools) == 1 and not portfolio.tables:
        return _staircase_of_pool(portfolio.pools[0])
    if len(portfolio.pools) > 1 and portfolio.frequency.cv:
        return None  # under a common factor the pools are not independent
    of_pools = []
    for pool in portfolio.pools:
        staircase = _staircase_of_pool(pool)
        if staircase is None:
            return None
        of_pools.append(Atoms(staircase.amounts, -np.diff(staircase.at_least)))
    total = added_up([*of_pools, *portfolio.net_of_tables])
    return None if total is None else Staircase(*total.tail_probabilities())


def _staircase_of_pool(pool: Pool) -> Staircase | None:
    severity, frequency = pool.portfolio
    if not severity.atomic:
        return None
    sizes, shares = severity.nodes(math.inf)
    in_bands = [np.clip(sizes - band.start, 0, band.width) for band in pool.yearly_bands]
    parts = np.array([pool.net_of_claim(sizes), *in_bands])
    parts = np.where(parts > SAME_AMOUNT * sizes, parts, 0)  # a claim on a retention stays there

    def net_loss(totals: np.ndarray) -> np.ndarray:
        outside_bands, *band_totals = totals
        loss = pool.constant + outside_bands
        for band, total in zip(pool.yearly_bands, band_totals, strict=True):
            loss = loss + band.net(total)
        return loss

    return list_years(frequency, parts, shares, net_loss)


def list_years(
    frequency: Frequency, parts: np.ndarray, shares: np.ndarray, of_totals: Callable[[np.ndarray], np.ndarray]
) -> Staircase | None:
    """Return the distribution of a function of several yearly totals, or None if the years are too many.

    `parts` has a row for each total and a column for each claim size, and holds what such a claim adds to
    that total. `shares` is the probability of each size. `of_totals` takes the totals, with a column for each
    year.
    """
    # Claims that add nothing are left out, and those that add the same are one size.
    adds_something = parts.any(axis=0) & (shares > 0)
    if len(np.unique(parts[:, adds_something].sum(axis=0))) > _MOST_SIZES:
        return None
    parts, size_of_claim = np.unique(parts[:, adds_something], axis=1, return_inverse=True)
    shares = np.bincount(size_of_claim.ravel(), shares[adds_something])
    frequency = frequency._replace(mean=frequency.mean * float(shares.sum()))
    negligible = _NEGLIGIBLE * min(frequency.mean or 1, 1)
    if _are_too_many(frequency, len(shares), negligible):
        return None
    years = _likely_years(frequency, parts, shares, negligible)
    if years is None:
        return None
    totals, log_chances = years
    amounts = of_totals(totals)
    order = np.argsort(amounts)
    at_least = np.append(np.cumsum(np.exp(log_chances[order[::-1]]))[::-1], 0)
    return Staircase(amounts[order], at_least / at_least[0])


def _are_too_many(frequency: Frequency, size_count: int, negligible: float) -> bool:
    """Return whether listing is hopeless. Up to k claims of d sizes make C(k + d, d) different years."""
    if greatest_count(frequency, negligible) > _MOST_YEARS:
        return True
    counts, _ = likely_counts(frequency, negligible)
    return size_count > 1 and math.comb(int(counts[-1]) + size_count, size_count) > _MOST_POSSIBLE_YEARS


def _likely_years(
    frequency: Frequency, parts: np.ndarray, shares: np.ndarray, negligible: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the totals of each likely year and the logarithm of its chance, or None if they are too many.

    The list starts with one year for each number of claims, and the claims get their sizes one size at a
    time. Of those that have none yet, a binomial number take the next size, and so each year branches into
    several.
    """
    unsized, log_chances = likely_counts(frequency, negligible)
    totals = np.zeros((len(parts), len(unsized)))
    log_factorial = special.gammaln(np.arange(unsized[-1] + 1) + 1)
    for size in range(len(shares) - 1):
        if unsized.sum() + len(unsized) > _MOST_YEARS:
            return None
        p = shares[size] / shares[size:].sum()
        parent, count = runs(unsized + 1)  # each year branches by its count of this size, from 0 to all
        log_chances = (log_chances + log_factorial[unsized])[parent]
        unsized = unsized[parent] - count
        log_chances += (
            count * math.log(p) + unsized * math.log1p(-p) - log_factorial[count] - log_factorial[unsized]
        )
        likely = log_chances > math.log(negligible)
        totals = totals[:, parent[likely]] + np.outer(parts[:, size], count[likely])
        unsized, log_chances = unsized[likely], log_chances[likely]
    if len(shares):  # the claims that are left all have the last size
        totals = totals + np.outer(parts[:, -1], unsized)
    return totals, log_chances

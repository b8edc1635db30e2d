"""The simulated years on which a search compares programmes that have no exact method.

They are not the years on which the winner is then judged, so its figures owe nothing to the luck of the
choice. See "Searches" in the manual's page "Simulation".
"""

import math
from functools import lru_cache

import numpy as np

from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.engines.simulation.listed import MOST_CLAIMS, claims_listed_a_year, draw_years
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.lines import Line, Lines
from gridrun.model.years import Years

# A line's listed claims in a year: just under those that are drawn anyway, or 4, 16, 64... times as many.
_FEWEST_LISTED, _GROWTH = 7.9, 4
_CLAIMS_A_YEAR = 64  # a search that must list more gets fewer years, since each trial is dearer
_FEWEST_YEARS = 1000


def years_for(programme: Programme, lines: Lines, sampling: Sampling) -> ClaimYears | None:
    """Return years that list every claim which reaches a layer; None if there are too many such claims."""
    above = tuple(
        _listed_from(lines, place, _least_in_a_layer(programme, place)) for place in range(len(lines.members))
    )
    return _drawn(lines, sampling, above)


@lru_cache(maxsize=8)
def _drawn(lines: Lines, sampling: Sampling, above: tuple[float, ...]) -> ClaimYears | None:
    claims = claims_listed_a_year(lines, above)
    years = max(int(sampling.years * _CLAIMS_A_YEAR / max(claims, _CLAIMS_A_YEAR)), _FEWEST_YEARS)
    return draw_years(lines, sampling._replace(years=years), above) if years * claims <= MOST_CLAIMS else None


def _least_in_a_layer(programme: Programme, line: int) -> float:
    """Return the gross size that a claim of this line must pass to reach any layer."""
    least, kept = math.inf, 1.0
    for stage in programme.stages:
        for contract in stage.values():
            if contract.is_empty or not (contract.lines is None or line in contract.lines):
                continue
            if isinstance(contract, QuotaShare):
                kept *= 1 - contract.share
            elif isinstance(contract, ExcessOfLoss) and kept:
                least = min(least, contract.retention / kept)
    return least


def _listed_from(lines: Lines, place: int, needed: float) -> float:
    """Return a size of at most `needed`. It takes few values, so that many trials share one list."""
    if needed == math.inf:
        return needed
    count = _FEWEST_LISTED
    while (size := _passed_so_often(lines.members[place], float(lines.factor.mean), count)) > needed:
        count *= _GROWTH
    return size


@lru_cache(maxsize=256)
def _passed_so_often(line: Line | Years, factor: float, count: float) -> float:
    """Return the least size that at most `count` claims of a year pass, on average."""
    if isinstance(line, Years):
        passing = int(np.searchsorted(np.cumsum(line.chances[line.year[::-1]]), count, "right"))
        return float(line.losses[-1 - passing]) if passing < len(line.losses) else 0.0
    rate = factor * line.claims_a_year
    return float(line.severity.isf(np.array(count / rate))) if count < rate else 0.0

"""The simulated years on which a search compares programmes that have no exact method.

They are not the years on which the winner is then judged, so its figures owe nothing to the luck of the
choice. See "Searches" in the manual's page "Simulation".
"""

import math
from functools import lru_cache

from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.engines.simulation.listed import MOST_CLAIMS, claims_listed_a_year, draw_years
from gridrun.engines.simulation.pooling.kept import round_threshold
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.lines import Lines

_FEWEST_LISTED = 7.9  # claims a year in a line: just under those that are drawn one by one anyway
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
    return needed if needed == math.inf else round_threshold(lines, place, needed, _FEWEST_LISTED)[0]

"""Claims that were reported above a fixed amount, which inflation makes a higher threshold in older years.

Each year is used from its own threshold up. A fit then conditions each claim on having been reported. An
observed claim stands for more claims a year, the fewer the years that would have reported one of its size.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridrun.claims.fitting.threshold import abrupt_start, has_edge
from gridrun.claims.keys import option
from gridrun.declarations import Caution
from gridrun.model.severity.base import Severity
from gridrun.text.numbers import amount, significant

_CHANCE = 1e-4  # of some years' claims all lying so high. A file has many years, so it must be small
_LOWEST = 6  # claims. At a threshold, so many lie closer together than the first is to a lower one


@dataclass(frozen=True)
class Reporting:
    """In the money to which the claims are brought."""

    threshold: float  # of the model
    by_year: Mapping[int, float]  # none is below the model's

    def seen(self, severity: Severity) -> dict[int, float]:
        """The share of the modelled claims that each year would have reported."""
        shares = severity.sf(np.nextafter(list(self.by_year.values()), 0))
        return dict(zip(self.by_year, shares.tolist(), strict=True))

    def weights(
        self, amounts: np.ndarray, years: np.ndarray, inside: np.ndarray, exposures: Mapping[int, float]
    ) -> np.ndarray:
        """One over the exposure in which a claim of each size would have been reported (Horvitz-Thompson).

        The claims that are not `inside` the period have no known exposure, so their number tells it.
        """
        spans = [(self.by_year[year], exposure) for year, exposure in exposures.items()]
        if not inside.all():
            sizes = amounts[inside]
            weights, least = 1 / exposed_at(spans, sizes), 1 / sum(exposures.values())
            for year, count in zip(*np.unique(years[~inside], return_counts=True), strict=True):
                start = self.by_year[year]
                spans.append((start, count / max(weights[sizes >= start].sum(), least)))
        return 1 / exposed_at(spans, amounts)


def exposed_at(spans: list[tuple[float, float]], amounts: np.ndarray) -> np.ndarray:
    """Return the exposure in which each amount is reported, from each year's threshold and exposure."""
    starts, exposures = np.array(sorted(spans)).T
    return np.cumsum(exposures)[np.searchsorted(starts, amounts, side="right") - 1]


def reporting_of(threshold: float, factors: Mapping[int, float], shares: Mapping[int, float]) -> Reporting:
    """The model starts where the last year does, so it describes the same claims at any rate of inflation."""
    # A few weeks would leave the smallest claims to a handful, each standing for many.
    last = max(shares, key=lambda year: (min(shares[year], 0.5), year))
    start = threshold * factors[last]
    return Reporting(start, {year: max(threshold * factor, start) for year, factor in factors.items()})


def evident_threshold(amounts: np.ndarray) -> float:
    """Where the claims start abruptly; 0 if they do not."""
    amounts = amounts[amounts > 0]
    if abrupt := abrupt_start(amounts):
        return abrupt[0]
    return float(amounts.min()) if has_edge(amounts) else 0.0


def uneven_threshold(amounts: np.ndarray, years: np.ndarray, threshold: float) -> list[str]:
    """A warning if the claims of a year, or of all later or earlier ones, start far above the others."""
    distinct, place = np.unique(years, return_inverse=True)
    by_year = [np.sort(amounts[place == i]) for i in range(len(distinct))]
    last = len(by_year) - 1
    found = []
    for first, final in {ends for i in range(last + 1) for ends in ((i, i), (0, i), (i, last))} - {(0, last)}:
        own, others = by_year[first : final + 1], by_year[:first] + by_year[final + 1 :]
        lowest = np.sort(np.concatenate([claims[:_LOWEST] for claims in own]))[:_LOWEST]
        below, count = sum(np.searchsorted(claims, lowest[0]) for claims in others), sum(map(len, own))
        # The chance that so many of the smallest claims are the others'. These claims count half, since
        # inflation thins them out next to a threshold. If it does so altogether, they start gradually.
        is_high = (1 - count / (2 * len(amounts) - count)) ** below < _CHANCE
        if is_high and lowest[-1] / lowest[0] < lowest[0] / threshold:
            found.append((float(lowest[0]), int(distinct[first]), int(distinct[final])))
    if not found:
        return []
    start, first, final = max(found)
    which_years = f"{first} to {final}" if final > first else str(first)
    return [
        Caution(
            f"The claims of {which_years} start at {amount(start)}, far "
            f"above the threshold {amount(threshold)}. If the threshold has changed over the years, the fit "
            "and the rate are biased: give the highest that held, such as "
            f"{option('threshold', significant(start, 6))}."
        )
    ]

"""Claims that were reported above a fixed amount, which inflation makes a higher threshold in older years.

Each year is used from its own threshold up. A fit then conditions each claim on having been reported. An
observed claim stands for more claims a year, the fewer the years that would have reported one of its size.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridrun.claims.fitting.threshold import abrupt_start, has_edge
from gridrun.claims.keys import option
from gridrun.claims.phrases import WARNING, amount
from gridrun.model.severity.base import Severity

_CHANCE = 1e-4  # of a year's claims all lying so high. A file has many years, so it must be small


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
            weights, least = 1 / _exposed(spans, sizes), 1 / sum(exposures.values())
            for year, count in zip(*np.unique(years[~inside], return_counts=True), strict=True):
                start = self.by_year[year]
                spans.append((start, count / max(weights[sizes >= start].sum(), least)))
        return 1 / _exposed(spans, amounts)


def _exposed(spans: list[tuple[float, float]], amounts: np.ndarray) -> np.ndarray:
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
    """A warning if the claims of some year start far above the threshold, which they all reach."""
    starts = {}
    for year in np.unique(years).tolist():
        own, others = amounts[years == year], amounts[years != year]
        # Half the other years' share, since inflation thins out the claims next to a threshold.
        if others.size and (1 - np.mean(others < own.min()) / 2) ** len(own) < _CHANCE:
            starts[year] = float(own.min())
    if not starts:
        return []
    year = max(starts, key=starts.__getitem__)
    return [
        f"{WARNING}The claims of {year} start at {amount(starts[year])}, far above the threshold "
        f"{amount(threshold)}. If the threshold has changed over the years, the fit and the rate are biased: "
        f"give the highest that held, such as {option('threshold', float(f'{starts[year]:.6g}'))}."
    ]

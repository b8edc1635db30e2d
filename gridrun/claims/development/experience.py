"""One line's past claims: as they were reported, as indexed, and as they may end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.claims.development.histories import Histories
from gridrun.claims.development.outcomes import KnownClaims, Outcomes
from gridrun.claims.yearly.years import Calendar


@dataclass(frozen=True)
class Experience:
    """It has the claims of the period, with those under the threshold."""

    calendar: Calendar

    # An element for each year of loss, in order. `known.year` and `outcomes.year` are places among these.
    years: np.ndarray
    ages: np.ndarray  # in years, at the last valuation
    index: np.ndarray  # the factor on its amounts
    exposures: np.ndarray  # the share of it that is covered, times its volume over that of the wanted year
    thresholds: np.ndarray  # the indexed amount from which its developed claims are complete
    shares_known: np.ndarray  # the share of its claims that is expected to be in the file by now

    # An element for each claim, in the file's order. `outcomes.claim` is a place among these.
    ids: list[Any] | None  # if a column has them
    rows: np.ndarray  # of the file, in which its latest amount stands
    reported: np.ndarray  # that amount, in the file's money
    known: KnownClaims  # with that amount indexed

    histories: Histories | None  # if the development is the observed one
    # Returns the outcomes if the claims at these places were the file's. A resample repeats some of them.
    develop: Callable[[np.ndarray], Outcomes] = field(repr=False)
    record: Mapping[str, Any]  # what a store must know besides the keys and the file's hash
    remarks: tuple[str, ...]

    @cached_property
    def outcomes(self) -> Outcomes:
        return self.develop(np.arange(len(self.rows)))

    @property
    def threshold(self) -> float:
        """Return the amount at which the model starts."""
        return float(self.thresholds[self.exposures > 0].min())

    def is_modelled(self, amounts: np.ndarray, year: np.ndarray) -> np.ndarray:
        """Return which amounts reach the threshold of their year. A claim of nothing is no claim."""
        return (amounts >= self.thresholds[year]) & (amounts > 0)

    def modelled(self, outcomes: Outcomes) -> Outcomes:
        return outcomes.take(self.is_modelled(outcomes.amounts, outcomes.year))

    @cached_property
    def developed(self) -> np.ndarray:
        """Return each known claim's mean final amount."""
        own = self.outcomes.take(self.outcomes.is_known)
        return np.bincount(own.claim, own.weights * own.amounts, len(self.rows))

    def by_year(self, value: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return each year's expected total of a function of the final amount, such as a layer's part of it.

        The first array is over the known claims, and the second over the unreported ones.
        """
        own = self.modelled(self.outcomes)
        values = own.weights * value(own.amounts)
        known, unreported = (
            np.bincount(own.year, values * kind, len(self.years)) for kind in (own.is_known, ~own.is_known)
        )
        return known, unreported

    @property
    def unreported_factors(self) -> np.ndarray:
        """Return each year's final number of claims over that of its known ones, or NaN if it has none."""
        known, unreported = self.by_year(np.ones_like)
        return np.divide(known + unreported, known, out=np.full(len(known), np.nan), where=known > 0)

    @property
    def exposure_factors(self) -> np.ndarray:
        """Return what brings each year's claims to a whole year at the wanted volume; NaN for no volume."""
        return np.divide(1, self.exposures, out=np.full(len(self.years), np.nan), where=self.exposures > 0)

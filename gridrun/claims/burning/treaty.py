"""One treaty's figures in the past years, and their means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridrun.claims.burning.past import AT_EXPOSURE, PastClaims
from gridrun.claims.development.outcomes import Outcomes
from gridrun.contracts.contract import Contract


class InTheLayer(NamedTuple):
    """Those of a line's claims that reach a layer at one step, and their parts in it."""

    claims: Outcomes
    parts: np.ndarray


@dataclass(frozen=True, eq=False)
class BurntTreaty:
    """A treaty in the years that all its lines cover. Each array has an element for each of those years."""

    contract: Contract
    lines: Mapping[str, PastClaims]
    years: np.ndarray
    losses: Mapping[str, np.ndarray]  # by step: the mean of T, for the whole treaty
    recoveries: Mapping[str, np.ndarray]  # by step: the mean of R(T), for the share that is placed
    # For the developed steps: what the spread of T adds to the recovery, beyond R at the mean of T.
    from_spread: Mapping[str, np.ndarray]
    lacks_spread: bool  # since it sees what the yearly terms of an earlier treaty leave
    reinstatement_premiums: np.ndarray  # at next year's exposure
    is_complete: np.ndarray  # whether the claims under the file's threshold all miss the treaty
    reaching: Mapping[str, Mapping[str, InTheLayer]]  # by step and line; only for a layer on each claim

    def of_lines(self, field: str) -> np.ndarray:
        """Return a field of `PastClaims` that goes by year, with a row for each line."""
        return np.array([getattr(past, field)[self.years - past.years[0]] for past in self.lines.values()])

    @cached_property
    def covered(self) -> np.ndarray:
        return self.of_lines("covered").min(axis=0)

    @property
    def is_hit(self) -> bool:
        return any(map(np.any, (*self.losses.values(), *self.recoveries.values())))

    @property
    def labels(self) -> list[str]:
        return list(map(next(iter(self.lines.values())).label, self.years.tolist()))

    def counts(self, step: str) -> np.ndarray:
        """Return the number of claims that reach the layer. From development on it is an expected one."""
        if not self.reaching:
            return np.full(len(self.years), np.nan)
        counts = np.zeros(len(self.years))
        for line, (claims, _) in self.reaching[step].items():
            past = self.lines[line]
            counts += np.bincount(claims.year, claims.weights, len(past.years))[self.years - past.years[0]]
        return counts

    def mean(self, amounts: np.ndarray, step: str, *, only_complete: bool = False) -> float:
        """Return the amount a year. A part year counts for its share, and the last step has scaled it up."""
        kept = self.is_complete if only_complete else np.ones(len(self.years), bool)
        if not kept.any():
            return math.nan
        totals = amounts * self.covered if step == AT_EXPOSURE else amounts
        return float(totals[kept].sum() / self.covered[kept].sum())

    def mean_by_exposure(self, at_exposure: np.ndarray) -> float:
        """Return the mean in which a year counts as much as its volume, as it does in the model."""
        return float(np.average(at_exposure, weights=self.of_lines("exposures").mean(axis=0)))

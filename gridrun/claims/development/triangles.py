"""Totals by year of loss and age, and the chain ladder's factors from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrun.claims.development.histories import Histories


@dataclass(frozen=True)
class Triangle:
    totals: np.ndarray  # a row for each year and a column for each age; NaN where the year is not valued
    last: np.ndarray  # the column of each year's last valuation

    @cached_property
    def age_to_age(self) -> np.ndarray:
        """Return the factor from each age to the next: the ratio of their totals, over the years with both.

        It is 1 after the oldest age, and where those years have no claim yet.
        """
        has_both = np.isfinite(self.totals[:, :-1] + self.totals[:, 1:])
        before = np.where(has_both, self.totals[:, :-1], 0).sum(axis=0)
        after = np.where(has_both, self.totals[:, 1:], 0).sum(axis=0)
        return np.append(np.divide(after, before, out=np.ones(len(before)), where=before > 0), 1)

    @property
    def to_final(self) -> np.ndarray:
        """Return the factor from each age to the oldest."""
        return np.cumprod(self.age_to_age[::-1])[::-1]

    @property
    def latest(self) -> np.ndarray:
        return np.nan_to_num(self.totals[np.arange(len(self.last)), self.last])

    @property
    def finals(self) -> np.ndarray:
        return self.latest * self.to_final[self.last]


def triangle_of(histories: Histories, values: np.ndarray) -> Triangle:
    """Return the triangle of some value of each claim at each age, such as its part in a layer."""
    years = len(histories.last)
    totals = np.stack([np.bincount(histories.year, at_age, years) for at_age in values.T], axis=1)
    return Triangle(np.where(histories.is_valued, totals, np.nan), histories.last)


def growth(histories: Histories, values: np.ndarray, ages: slice) -> tuple[float, float]:
    """Return by what share the values grow in a year from these ages on, and its score.

    The score is the sum of the claims' changes over the root of the sum of their squares. If the changes
    are as likely up as down, it is about standard normal.
    """
    has_both = (histories.is_valued[:, :-1] & histories.is_valued[:, 1:])[histories.year][:, ages]
    before, after = values[:, :-1][:, ages] * has_both, values[:, 1:][:, ages] * has_both
    changes = (after - before).sum(axis=1)
    if not (before.any() and changes.any()):
        return 0.0, 0.0
    return float(changes.sum() / before.sum()), float(changes.sum() / np.sqrt(changes @ changes))


def drift(histories: Histories, threshold: float) -> float:
    """Return the score of the changes of claims that were already known, each relative to its amount.

    Unlike in `growth`, neither late claims nor a few large ones hide it. A claim's weight depends only on its
    amount before the change, so the score has the mean 0 if the amounts are right on average.
    """
    has_both = (histories.is_valued[:, :-1] & histories.is_valued[:, 1:])[histories.year]
    before, after = histories.amounts[:, :-1], histories.amounts[:, 1:]
    if not (has_changed := has_both & (before > 0) & (before >= threshold) & (after != before)).any():
        return 0.0
    claim, before, after = np.nonzero(has_changed)[0], before[has_changed], after[has_changed]
    # A token reserve would give an enormous relative change.
    changes = np.bincount(claim, (after - before) / np.maximum(before, np.median(before)))
    return float(changes.sum() / np.sqrt(changes @ changes)) if changes.any() else 0.0

"""What goes into a development, and what comes out. All amounts are indexed to one year's money."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

UNREPORTED = -1  # in place of a claim's number
# A claim's spread is cut at these probabilities, and each slice becomes one outcome at its mean. That keeps
# the claim's mean exactly. The slices are thin at the top, on which high layers depend.
SLICES = np.array(
    [0, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.985, 0.995, 0.999, 1]
)


@dataclass(frozen=True)
class KnownClaims:
    """The claims of one line as they stand. Each array has an element for each claim."""

    year: np.ndarray  # the place of its year of loss among the years
    amounts: np.ndarray
    limits: np.ndarray  # at which it stops, or infinity
    is_closed: np.ndarray

    @property
    def can_change(self) -> np.ndarray:
        return ~self.is_closed & (self.amounts > 0)

    def take(self, claims: np.ndarray) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[claims] for each in fields(self)})


@dataclass(frozen=True)
class Outcomes:
    """Possible final amounts. Each array has an element for each of them.

    The weights of a known claim's outcomes are their probabilities, and add up to 1. The weight of an
    unreported claim is the number of such claims that its year is still to bring.
    """

    claim: np.ndarray  # the place of the known claim, or UNREPORTED
    year: np.ndarray  # the place of the year of loss among the years
    amounts: np.ndarray
    weights: np.ndarray
    at_limit: np.ndarray  # whether a policy limit stopped it

    @property
    def is_known(self) -> np.ndarray:
        return self.claim != UNREPORTED

    def take(self, kept: np.ndarray) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[kept] for each in fields(self)})


def joined(parts: Sequence[Outcomes]) -> Outcomes:
    return Outcomes(
        *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Outcomes))
    )


def outcomes_of(known: KnownClaims, changing: np.ndarray, factors: np.ndarray) -> Outcomes:
    """Return the outcomes of all known claims, in the order of the claims.

    `factors` has a row for each of the claims at the places `changing`, with its rising factors in the
    SLICES. The other claims end as they stand.
    """
    amounts = np.minimum(known.amounts[changing, None] * factors, known.limits[changing, None])
    # Slices with one amount are joined, so a claim without a spread has one outcome.
    is_last = np.ones(amounts.shape, dtype=bool)
    is_last[:, :-1] = amounts[:, :-1] != amounts[:, 1:]
    row, place = np.nonzero(is_last)
    up_to = SLICES[place + 1]
    weights = up_to - np.where(np.diff(row, prepend=-1) == 0, np.roll(up_to, 1), 0)

    settled = np.setdiff1d(np.arange(len(known.amounts)), changing, assume_unique=True)
    claim = np.concatenate([changing[row], settled])
    finals = np.concatenate([amounts[is_last], known.amounts[settled]])
    weights = np.concatenate([weights, np.ones(len(settled))])
    outcomes = Outcomes(claim, known.year[claim], finals, weights, finals >= known.limits[claim])
    return outcomes.take(np.argsort(claim, kind="stable"))


def with_unreported(outcomes: Outcomes, shares: np.ndarray) -> Outcomes:
    """Return the outcomes with unreported claims like them, where each year has this share reported."""
    like = outcomes.take(shares[outcomes.year] < 1)
    weights = like.weights * (1 / shares[like.year] - 1)
    return joined([outcomes, replace(like, claim=np.full(len(weights), UNREPORTED), weights=weights)])


def rounded(values: np.ndarray) -> np.ndarray:
    """Return about seven digits. Further ones differ between processors, and would stop a resumed run."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.rint(mantissas * 2**24), exponents - 24)

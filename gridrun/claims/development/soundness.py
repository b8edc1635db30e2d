"""Whether a file's valuations can show how its claims develop."""

import numpy as np

from gridrun.claims.development.histories import Histories
from gridrun.claims.development.triangles import growth
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.numbers import amount, counted, percent

_FEWEST_AGES = 3  # two steps are the fewest that can show development dying down
_MATURE = 7  # years. A longer triangle that still grows gets a warning, and a shorter one is refused
_STILL_GROWING, _FAR_FROM_FINAL = 0.02, 0.1  # in a year, at the oldest ages
_STILL_CHANGING = 0.25  # of the oldest claims, in their last year
_NO_CHANCE = 2  # a score
_FEWEST_DIPS = 3  # claims that fell under the threshold and came back, where none stayed there


def check_maturity(histories: Histories, factors: str) -> list[str]:
    """Refuse a triangle that stops long before its claims are final, and warn of one that stops short.

    `factors` is an example of the options that give the development instead.
    """
    ages, remedy = histories.ages, f"Give more years, or factors from elsewhere, as in {factors}."
    if len(ages) < _FEWEST_AGES:
        raise InputError(
            f"There are too few mature years to estimate the development from: the oldest has the age "
            f"{ages[-1]:g}. {remedy}"
        )
    has_both = (histories.is_valued[:, :-1] & histories.is_valued[:, 1:]).any(axis=0)
    for age in range(int(histories.last.min()), len(ages) - 1):
        if not has_both[age]:
            raise InputError(
                f"No year is valued at both the age {ages[age]:g} and the age {ages[age + 1]:g}, so the "
                f"development between them is unknown. It needs valuations a year apart. {remedy}"
            )
    oldest = max(len(ages) - (2 if len(ages) < _MATURE else 3), 1)
    rise, score = growth(histories, histories.amounts, slice(oldest - 1, None))
    last_rise, _ = growth(histories, histories.amounts, slice(-1, None))
    if score < _NO_CHANCE or min(rise, last_rise) < _STILL_GROWING:
        return _on_changing_claims(histories, remedy)
    subject = f"the claims still grow by {percent(last_rise)} in the year up to the oldest age, {ages[-1]:g}"
    if len(ages) < _MATURE and last_rise > _FAR_FROM_FINAL:
        raise InputError(
            f"There are too few mature years to estimate the development from: {subject}. {remedy}"
        )
    return [
        Caution(
            f"No year is mature: {subject}. Nothing is added after that age, so the developed claims are "
            f"probably too low. {remedy}"
        )
    ]


def _on_changing_claims(histories: Histories, remedy: str) -> list[str]:
    """Warn of a short triangle whose claims still change at its end, even if their total hardly does."""
    oldest = histories.amounts[histories.is_valued[histories.year, -2:].all(axis=1), -2:]
    oldest = oldest[oldest.any(axis=1)]
    changed = np.count_nonzero(oldest[:, 0] != oldest[:, 1])
    if len(histories.ages) >= _MATURE or changed <= _STILL_CHANGING * len(oldest):
        return []
    return [
        Caution(
            f"No year is mature: {changed:,} of {counted(len(oldest), 'claim')} still changed in the year up "
            f"to the oldest age, {histories.ages[-1]:g}. Nothing is added after that age. {remedy}"
        )
    ]


def selection_warnings(histories: Histories, floor: float) -> list[str]:
    """Warn if claims fall under the threshold, and yet none is under it now."""
    if histories.hides_below or not floor:
        return []
    is_above = histories.amounts >= floor
    latest = is_above[np.arange(len(is_above)), histories.last[histories.year]]
    dips = np.count_nonzero((is_above[:, :-1] & ~is_above[:, 1:]).any(axis=1))
    if dips < _FEWEST_DIPS or not latest.all():
        return []
    return [
        Caution(
            f"The file seems to list only the claims that are above {amount(floor)} now: "
            f"{counted(dips, 'claim')} fell under it, and all came back. Without those that stayed under, "
            "the development is overstated, most of all in low layers. Ask for every claim that has ever "
            "been above it."
        )
    ]

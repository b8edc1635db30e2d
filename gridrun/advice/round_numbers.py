"""Amounts as a buyer would name them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gridrun.text.numbers import significant

# The leading digits of a round amount: 1m, 1.2m, 1.5m, 2m and so on.
ROUND = (10, 12, 15, 20, 25, 30, 40, 50, 60, 75, 80)
FINENESSES = (ROUND, range(10, 100), range(100, 1000))  # those, then any two digits, then any three


class Neighbours(NamedTuple):
    below: float
    above: float


def around(amount: float, leading_digits: Sequence[int] = ROUND) -> Neighbours:
    """Return the nearest round amounts at or below the amount, and at or above it."""
    power = math.floor(math.log10(amount / leading_digits[0]))
    # They are read from text, since a product with a power of ten can be off in its last bit.
    round_amounts = [
        float(f"{digits}e{exponent}")
        for exponent in (power - 1, power, power + 1)
        for digits in leading_digits
    ]
    amount = significant(amount, 12)
    return Neighbours(
        below=max(each for each in round_amounts if each <= amount),
        above=min(each for each in round_amounts if each >= amount),
    )


def nearest(amount: float) -> float:
    """Return the round amount that differs from this one by the least factor."""
    return min(around(amount), key=lambda each: abs(math.log(each / amount)))


def roundest(low: float, high: float) -> float:
    """Return the amount with the fewest digits from `low` up to `high`."""
    for digits in range(1, 12):
        unit = 10.0 ** (math.floor(math.log10(high)) + 1 - digits)
        whole_units = math.floor(significant(high / unit, 14))
        rounded_down = significant(whole_units * unit, digits)
        if low <= rounded_down <= high:
            return rounded_down
    return high

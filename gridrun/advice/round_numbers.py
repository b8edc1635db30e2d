"""Amounts as a buyer would name them."""

import math
from collections.abc import Sequence

from gridrun.text.numbers import significant

# The leading digits of a round amount, from the market's habit down to any three.
ROUND = (10, 12, 15, 20, 25, 30, 40, 50, 60, 75, 80)
FINENESSES = (ROUND, range(10, 100), range(100, 1000))


def around(amount: float, leading: Sequence[int] = ROUND) -> tuple[float, float]:
    """The nearest round amounts at or below it, and at or above it."""
    amount, power = significant(amount, 12), math.floor(math.log10(amount / leading[0]))
    ladder = [float(f"{digits}e{each}") for each in (power - 1, power, power + 1) for digits in leading]
    return max(x for x in ladder if x <= amount), min(x for x in ladder if x >= amount)


def nearest(amount: float) -> float:
    return min(around(amount), key=lambda each: abs(math.log(each / amount)))


def roundest(low: float, high: float) -> float:
    """The amount with the fewest digits from `low` up to `high`."""
    for digits in range(1, 12):
        unit = 10.0 ** (math.floor(math.log10(high)) + 1 - digits)
        if low <= (amount := significant(math.floor(significant(high / unit, 14)) * unit, digits)) <= high:
            return amount
    return high

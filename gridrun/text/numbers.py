"""Numbers in words: amounts, shares, counts and times, as sentences and tables give them.

a number in a table      `show`             1234.57
a number in a sentence   `in_prose`         1,235
money                    `money`            1,234.57
money, rounded           `short`            62.3m
money, to the cent       `amount`           123,456.78
a layer                  `cover`            5m xs 500k
a share that was found   `percent`          12%, over 99%
a share that was given   `share_in_words`   12.5%
    a return on capital      `rate_of_return`   8.0%
"""

import math
from numbers import Integral, Real
from typing import Any, SupportsInt

from gridrun.text.labels import printable

SHOWN_DIGITS = 6  # enough to compare by eye; files keep every digit
_MULTIPLES = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))


def show(value: Any, digits: int = SHOWN_DIGITS) -> str:
    """A number or a label as tables and messages give it."""
    if value is None:
        return ""
    if isinstance(value, Integral) or not isinstance(value, Real):
        return printable(str(value))
    if 10**digits <= abs(float(value)) < 1e12:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def in_prose(value: Any, digits: int = 4) -> str:
    """A number as a sentence gives it: few digits, and thousands set apart."""
    if isinstance(value, Real) and 10 ** min(digits, 3) <= abs(float(value)) < 1e15:
        return f"{value:,.0f}"
    return show(value, digits)


def percent(share: float) -> str:
    """Two digits, or as many as it takes not to round a part up to the whole."""
    if not math.isfinite(share):
        return show(share)
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    if 0 < share < 1e-5:
        return "under 0.001%"
    return f"{100 * share:,.0f}%" if abs(share) >= 0.1 else f"{100 * share:.2g}%"


def rate_of_return(rate: float) -> str:
    return f"{100 * rate:,.1f}%"


def significant(amount: float, digits: int) -> float:
    return float(f"{amount:.{digits}g}")


def short(amount: float, digits: int = 3) -> str:
    """For a sentence: 1,840 or 62.3m."""
    amount = significant(amount, digits)
    return _abbreviated(amount) if 1e6 <= abs(amount) < math.inf else money(amount)


def cover(retention: float, limit: float) -> str:
    """LIMIT xs RETENTION, which a slip's reader gives back exactly."""
    shown = _abbreviated if min(retention or limit, limit) >= 1e4 and retention + limit >= 5e5 else money
    return f"{'unlimited' if limit == math.inf else shown(limit)} xs {shown(retention)}"


def _abbreviated(amount: float) -> str:
    multiple, letters = next((each for each in _MULTIPLES if abs(amount) >= each[0]), (1, ""))
    return f"{significant(amount / multiple, 6):,.15g}{letters}"


def counted(number: SupportsInt, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def money(value: float) -> str:
    """An amount for a sentence: six digits or more, thousands set apart, and no cents from 100,000 up."""
    size = abs(value)
    if not 1e3 <= size < 1e15:  # beyond that, a float's last whole digits are noise
        return f"{value + 0.0:,.6g}"  # adding 0.0 turns -0.0 into 0.0
    return f"{value:,.2f}".removesuffix(".00") if size < 1e5 else f"{value:,.0f}"


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def amount(value: float) -> str:
    """In full, for checking against the books, but without cents from a million up."""
    return f"{value:,.12g}" if abs(value) < 1e6 else money(value)


def share_in_words(share: float, digits: int = SHOWN_DIGITS) -> str:
    """Return a share or a rate in per cent, to so many digits."""
    if share == math.inf:
        return "unlimited"
    return f"{in_prose(100 * share, digits)}%"

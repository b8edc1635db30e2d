"""Numbers and labels as text, for terminals, spreadsheets and sentences."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from gridrun.wording import plain

SHOWN_DIGITS = 6  # enough to compare by eye; files keep every digit


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot drive a terminal."""
    return text if text.isprintable() else plain(text).replace("\n", "\\n")


def csv_text(text: str) -> str:
    """The text with an apostrophe in front if a spreadsheet would take it for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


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


def listed(words: Sequence[str], most: int = 8) -> str:
    """The words as 'a, b and c', cut short if there are many."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def shortened(label: Any, most: int = 32) -> str:
    """A label cut in the middle, since long ones tend to differ at their ends."""
    text = printable(str(label))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"

"""What one cell of a risk profile states: an amount, the bounds of a band, or an exposure curve."""

import math
import re

from gridrun.claims.keys import option
from gridrun.claims.profiles.terms import CURVE
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.notation import Notation, is_a_number
from gridrun.errors import InputError
from gridrun.text.amounts import WrittenNumber, read_number
from gridrun.text.labels import quoted

_UP_TO = re.compile(
    r"(?i)(?:<=?|≤|up ?to|to|under|below|less than|max\.?|bis(?: zu)?|unter|jusqu'?.?à|moins de|hasta|tot"
    r"|fino a|(?:opp|op|upp) till?) ?(.+)|(.+?) ?(?:(?:and|or|&) (?:under|below|less))"
)
_OVER = re.compile(
    r"(?i)(?:>=?|≥|over|above|from|more than|greater than|exceeding|in excess of|xs|über|ueber|ab|mehr als"
    r"|plus de|au-del. de|m.s de|oltre|boven|vanaf|över) ?(.+)"
    r"|(.+?) ?(?:\+|plus|(?:and|or|&) (?:over|above|more|up|higher|greater)|und mehr|et plus|[-–—])"
)
_NUMBERING = re.compile(r"^(?:\d{1,2}|[A-Za-z])(?:\. |[:)] ?)(?=.*\d)")  # as in "01. up to 1m", for sorting
_START = re.compile(r"(?i)^(?:[\[\](]|>=?|≥|from|over|above|between|von|über|de|da|van|fra) ?")
_BETWEEN = re.compile(
    r"(?i) ?(?:[-–—−]+|\.{2,3}|;|, | (?:up to|to|and|bis|à|a|tot|till?) |(?=<)) ?(?:<=?|≤)? ?"
)
_NO_TOP = re.compile(
    r"(?i)[-–—+>]*|n/?a|none|max\w*\.?|open|offen|no (?:limit|top)|(?:(?:and|or|&) )?(?:over|above|more|up)"
    r"|plus|(?:und )?mehr|unbegrenzt|unlimited|inf\w*|∞"
)
_NOTHING = re.compile(r"(?i)[-–—]*|nil|none")
_NAMED_CURVES = {"y1": 1.5, "y2": 2.0, "y3": 3.0, "y4": 4.0, "lloyds": 5.0}  # as Bernegger matches them
_AROUND_A_CURVE = re.compile(r"(?i)swiss ?re|gasser|mbbefd|curve|industrial|['’\s=]")


def is_nothing(cell: Cell) -> bool:
    """Return whether a cell is blank, or has the dash by which spreadsheets show 0."""
    return isinstance(cell, str) and bool(_NOTHING.fullmatch(cell))


def says_no_top(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NO_TOP.fullmatch(cell))


def ends_of(cell: Cell) -> tuple[str, str] | None:
    """Return the texts of a band's bottom and top, with "" for an open end. None if it is no band."""
    if not isinstance(cell, str) or len(cell) > 100:
        return None
    cell = _NUMBERING.sub("", cell)
    inner = _START.sub("", cell).rstrip(")][")
    for mark in _BETWEEN.finditer(inner):
        low, high = inner[: mark.start()], inner[mark.end() :]
        if is_a_number(low) and (is_a_number(high) or says_no_top(high)):
            return low, "" if says_no_top(high) else high
    for form in (_UP_TO, _OVER):
        if (found := form.fullmatch(cell)) and is_a_number(end := found[1] or found[2]):
            return ("", end) if form is _UP_TO else (end, "")
    return None


def number_in(cell: Cell, notation: Notation, *, is_rate: bool = False) -> WrittenNumber:
    if not isinstance(cell, str):
        return WrittenNumber(cell)
    text = re.sub(r"^\((.+)\)$|^[−–](.+)$|^(.*\d)-$", r"-\1\2\3", cell)  # as accountants write a negative
    try:
        plain = notation.plain(text, is_rate=is_rate)
    except InputError:
        remedy = f"Write it again, or give the decimal mark: {option('decimal', 'comma')}."
        raise InputError(f"it is unclear which number {quoted(cell)} is. {remedy}") from None
    return read_number(plain)


def scaled(number: WrittenNumber, unit: float) -> float:
    """Return the amount, which is in the column's unit unless it has a multiple of its own."""
    if number.is_percentage:
        raise InputError("it has a percentage where an amount belongs.")
    return float(f"{number.value * (1 if number.is_abbreviated else unit):.15g}")


def bounds_in(cell: Cell, notation: Notation, unit: float) -> tuple[float | None, float] | None:
    """Return a band's bottom, which is None in "up to 1m", and its top. None if the cell is no band."""
    if (ends := ends_of(cell)) is None:
        return None
    low, high = (number_in(end, notation) if end else None for end in ends)
    top = scaled(high, unit) if high else math.inf
    if low and high and high.is_abbreviated and not low.is_abbreviated:  # as in "1 - 2.5m"
        with_multiple = low.value * read_number(f"1{high.multiple}").value
        if with_multiple < top:
            return with_multiple, top
    return scaled(low, unit) if low else None, top


def curve_named(text: str) -> float | None:
    """Return the c of a curve that goes by a name, such as "Y3" or "Lloyd's"."""
    return _NAMED_CURVES.get(_AROUND_A_CURVE.sub("", text).lower())


def curve_in(cell: Cell, notation: Notation) -> float:
    """Return the c that a cell states, as in 3, "c = 3" or "Swiss Re Y3"."""
    text = text_of(cell)
    if (named := curve_named(text)) is not None:
        return named
    bare = re.sub(r"(?i)^c", "", _AROUND_A_CURVE.sub("", text))
    if not is_a_number(bare):
        raise InputError(
            f"{quoted(text)} is no exposure curve. Give a number c, one of Y1 to Y4, or Lloyd's. For all "
            f"bands at once: {option('curve', 3)}."
        )
    return float(CURVE.parse(number_in(bare, notation, is_rate=True).value))

"""Amounts of money as people write them.

A column has few shapes once every digit is written as 9, so each shape is parsed once, not each cell.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gridrun.claims.cells.distinct import distinct_cells
from gridrun.claims.keys import option
from gridrun.errors import InputError
from gridrun.text.currencies import CURRENCY, SAME_CURRENCY
from gridrun.text.labels import quoted

_UNIT = re.compile(
    rf"\W*(?:(?:[kKmMT]?{CURRENCY}[kKmM]?|000s?|(?i:in|en|of|thousands?|millions?|mio|mn|tsd|dollars?|pounds?"
    r"|kroner|currency|units?))(?:[^\w$£¥€]+|$|(?=000)))+"
)
_MINUS = "[-\u2212\u2013]"
_WRITTEN = re.compile(
    rf"""[\s'="]*(?P<a>{_MINUS}|\()?\+?\s*(?P<before>{CURRENCY})?\s*(?P<b>{_MINUS}|\()?\s*
    (?P<digits>(?:9(?:[9.,'’ ]*9)?|[.,]9+)(?:[eE][-+]?9+)?)
    (?P<whole>[.,]{_MINUS}{{0,2}}|:-)?\s*(?P<c>{_MINUS}|\))?\s*(?P<after>{CURRENCY})?\s*(?P<d>{_MINUS}|\))?[\s"]*""",
    re.VERBOSE,
)
# Digits in threes, or in the Indian twos before the last three, all with one separator.
_GROUPED = r"(?:9*|9{{1,3}}([{0}'’ ])999(?:\1(?:999))*|9{{1,2}}(?:,99)+,999)(?:{1}9+)?(?:[eE][-+]?9+)?"
_WITH_POINT = re.compile(_GROUPED.format(",", r"\."))
_WITH_COMMA = re.compile(_GROUPED.format(".", ",").replace("|9{1,2}(?:,99)+,999", ""))
# No number starts with a group of thousands that is 0, so this mark is a decimal one.
_ZERO_AND_MARK = re.compile(r"0(?<![\d.,]0)([.,])\d")
_NO_AMOUNT = re.compile(
    r"(?i:|[<(]?(?:n[./]? ?[adv]\.?|k\. ?a\.|nan|null|none|nil|missing|blank"
    r"|unknown|unbekannt|inconnu)[>)]?)"
    rf"|\\N|\.|\?|(?:{CURRENCY})?\s*[-\u2013\u2014]{{1,3}}\s*(?:{CURRENCY})?"
)
_TO_SHAPE = str.maketrans("012345678", "9" * 9)
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\ufeff"
_LONGEST = 80  # characters; anything longer is text
LARGEST = 1e30  # anything larger is a code for a missing value, and counts as text
_END = "\0"


@dataclass(frozen=True)
class _Shape:
    digits: tuple[int, int] = (0, 0)  # where they start and end
    sign: int = 1
    currency: str = ""
    marks: frozenset[str] = frozenset()  # the decimal marks with which it is a number
    has_mark: bool = False  # whether the mark changes its value


@dataclass(frozen=True)
class Amounts:
    values: np.ndarray  # NaN for text
    remarks: tuple[str, ...] = ()
    decimal: str | None = None  # the mark, if any amount has one
    currency: str = ""  # if any amount is written with one


def _plain(text: str) -> str:
    """Full-width digits and the many kinds of space, as the ordinary ones."""
    if text.isascii():
        return text
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return unicodedata.normalize("NFKC", text)


@lru_cache(maxsize=4096)  # a column of amounts has dozens of shapes; this bounds a column of text
def _parse_shape(shape: str) -> _Shape:
    match = len(shape) <= _LONGEST and _WRITTEN.fullmatch(
        re.sub(r"\s{2,}", lambda m: "\t" * len(m[0]), shape)
    )
    if not match:
        return _Shape()
    signs = "".join(match[name] or "" for name in "abcd")
    if not re.fullmatch(rf"|\(\)|{_MINUS}", signs):
        return _Shape()
    digits = match["digits"]
    marks = {
        name for name, form in (("point", _WITH_POINT), ("comma", _WITH_COMMA)) if form.fullmatch(digits)
    }
    if match["whole"]:  # as in "1.200,-", where the mark stands after the last digit
        marks &= {"point" if match["whole"][0] == "." else "comma"}
    currency = (match["before"] or match["after"] or "").upper().rstrip(".")
    return _Shape(
        match.span("digits"),
        -1 if signs else 1,
        SAME_CURRENCY.get(currency, currency),
        frozenset(marks),
        "." in digits or "," in digits,
    )


def is_amount(cell: Any) -> bool:
    """Whether a cell can be read as an amount with one decimal mark or the other."""
    if isinstance(cell, str):
        return bool(_parse_shape(_plain(cell).translate(_TO_SHAPE)).marks)
    return type(cell) in (int, float) and math.isfinite(cell)


def says_no_amount(cell: Any) -> bool:
    """Whether a cell is empty, or holds a word for that, such as NA or NULL. An error value does not."""
    if isinstance(cell, str):
        return bool(_NO_AMOUNT.fullmatch(cell.strip()))
    return isinstance(cell, float) and math.isnan(cell)


def is_unit(cell: Any) -> bool:
    """Whether a cell names a unit of money, as "EUR", "(in € thousands)" and "£'000" do."""
    return isinstance(cell, str) and bool(
        re.search(r"\w|[$£¥€]", cell) and _UNIT.fullmatch(_plain(cell[:60]))
    )


def parse_amounts(
    cells: Sequence[Any], rows: np.ndarray, decimal: str | None, comma_separated: bool
) -> Amounts:
    """The value of each cell. Raises InputError if the column leaves its decimal mark or currency open."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        amounts = _parse_text(cells, rows, decimal, comma_separated)
    elif kinds <= {int, float}:
        amounts = Amounts(np.array(cells, dtype=float))
    else:
        values = np.array([cell if type(cell) in (int, float) else math.nan for cell in cells], dtype=float)
        written = [i for i, cell in enumerate(cells) if type(cell) is str]
        amounts = _parse_text([cells[i] for i in written], rows[written], decimal, False)
        values[written] = amounts.values
        amounts = replace(amounts, values=values)
    amounts.values[np.abs(amounts.values) > LARGEST] = math.nan
    return amounts


def _parse_text(
    cells: Sequence[str], rows: np.ndarray, decimal: str | None, comma_separated: bool
) -> Amounts:
    if not cells:
        return Amounts(np.empty(0))
    joined = _END.join(cells)
    if joined.count(_END) >= len(cells):
        joined = _END.join(cell.replace(_END, "?") for cell in cells)
    joined = _plain(joined)
    codes, code = distinct_cells(joined.translate(_TO_SHAPE).split(_END))
    shapes = [_parse_shape(shape) for shape in codes]
    # Each shape that is an amount, with its first cell as a message names it.
    first = np.unique(code, return_index=True)[1].tolist()
    examples = [
        (shape, f"row {rows[i]} has {quoted(cells[i])}")
        for shape, i in zip(shapes, first, strict=True)
        if shape.marks
    ]
    remarks = _currency_remarks(examples)
    if decimal is None:
        decimal = _decimal_mark(examples, joined, comma_separated)
    has_mark = any(shape.has_mark for shape, _ in examples)
    if has_mark and (decimal == "comma" or "," in joined):
        remarks.append(f"The decimal mark is taken to be the {decimal}.")

    parts = [slice(*shape.digits) if decimal in shape.marks else slice(0, 0) for shape in shapes]
    if all(text and part == slice(0, len(text)) for text, part in zip(codes, parts, strict=True)):
        digits = joined  # no cell has anything to cut off
    else:
        texts = zip(joined.split(_END), code.tolist(), strict=True)
        digits = _END.join([text[parts[c]] or "nan" for text, c in texts])
    for separator in "'’ " + ("," if decimal == "point" else "."):
        digits = digits.replace(separator, "")
    values = np.fromiter(map(float, digits.replace(",", ".").split(_END)), float, len(cells))
    if (other := "," if decimal == "point" else ".") in joined and other in _ZERO_AND_MARK.findall(joined):
        values[[other in _ZERO_AND_MARK.findall(text) for text in joined.split(_END)]] = math.nan
    signs = np.array([shape.sign for shape in shapes])[code]
    currency = max(shape.currency for shape in shapes if shape.marks) if examples else ""
    return Amounts(values * signs + 0.0, tuple(remarks), decimal if has_mark else None, currency)


def _currency_remarks(examples: list[tuple[_Shape, str]]) -> list[str]:
    seen = {shape.currency: example for shape, example in reversed(examples) if shape.currency}
    if len(seen) > 1:
        one, other = list(seen.values())[-2:]
        raise InputError(
            f"The amounts are in several currencies: {other}, but {one}. Convert them to one currency in the "
            "file, or leave rows out with --skip-rows ROWS (in a sweep file: skip_rows = [ROWS])."
        )
    return ["Currency signs are ignored."] if seen else []


def _decimal_mark(examples: list[tuple[_Shape, str]], joined: str, comma_separated: bool) -> str:
    """The one decimal mark that the column admits. It is never guessed."""
    proof = {min(shape.marks): example for shape, example in reversed(examples) if len(shape.marks) == 1}
    open_ = [example for shape, example in examples if len(shape.marks) == 2 and shape.has_mark]
    settle = f"Give {option('decimal', 'point')} or {option('decimal', 'comma')}."
    if len(proof) == 2:
        raise InputError(
            f"The amounts mix two decimal marks: {proof['point']}, but {proof['comma']}. {settle} "
            "Amounts with the other mark then count as text."
        )
    if proof or not open_:
        return min(proof, default="point")
    if len(leading := set(_ZERO_AND_MARK.findall(joined))) == 1:
        return "point" if "." in leading else "comma"
    # Where commas part the columns, three decimals throughout are a program's output with decimal points.
    if comma_separated and "," not in joined and all(s.has_mark and not s.currency for s, _ in examples):
        return "point"
    raise InputError(
        f"In this column {open_[0]}, and no amount shows whether that mark is the decimal mark or "
        f"separates thousands. {settle}"
    )

"""The numbers of a quote sheet, with its decimal mark and its units."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from gridrun.claims.cells.amounts import says_no_amount
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.keys import setting
from gridrun.errors import InputError
from gridrun.text.amounts import WrittenNumber, read_number
from gridrun.text.labels import quoted

# Digits with marks among them. A comma before "1@100%" parts two terms of a slip.
_MARKED = re.compile(r"\d+(?:\.\d+|,(?!\d{1,2} ?(?:@|at |free))\d+)+")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}(?:{decimal}\d+)?|\d+{decimal}\d+")
    for mark, group, decimal in (("point", ",", r"\."), ("comma", r"\.", ","))
}
_EITHER_MARK = setting("decimal", '"point" or "comma"')
_COVER = re.compile(r"(?i)(?:\d|unlimited|unl).*?(?:x/?s|excess| x ).*?\d")
_NO_QUOTE = re.compile(
    r"(?i)declin.*|decl?\.?|dtq|dnq|nq|n/q|no (?:quote|offer|capacity|bid|appetite|response|interest).*"
    r"|not (?:quot|offer|interest|approach).*|did not quote|withdrawn|expired|lapsed|superseded|rejected|ntu"
    r"|pass(?:ed)?|pending|await.*|outstanding|to follow|tb[acd]|x|no|abgelehnt|kein angebot|refus.*"
)


def is_a_cover(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_COVER.search(cell[:300]))


def is_a_number(cell: Cell) -> bool:
    """Return whether a cell is one amount or percentage, under some decimal mark."""
    try:
        return not isinstance(cell, str) or read_number(_bare(_MARKED.sub("1", cell))) is not None
    except InputError:
        return False


def says_no_quote(cell: Cell) -> bool:
    """Return whether a cell is blank, or says that there is no price."""
    return isinstance(cell, str) and (says_no_amount(cell) or bool(_NO_QUOTE.fullmatch(cell)))


def _bare(text: str) -> str:
    """Return a number's text without what spreadsheets and footnotes add: ="5", '5, 5.- and 5*."""
    return re.sub(r"^[='\"]+|(?:[.,]-+|[\"*†]+)$", "", text).strip()


@dataclass(frozen=True)
class Notation:
    """How a sheet writes numbers. The decimal mark matters only for one such as 3,000 or 3.000."""

    decimal: str | None

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str | None, given: str | None) -> "Notation":
        """Return the notation that these cells show."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        found = [number for text in texts for number in _MARKED.finditer(text)]
        shown = {marks[0] for marks in map(_marks_in_context, found) if len(marks) == 1}
        if given or shown:
            return cls(given or (shown.pop() if len(shown) == 1 else None))
        # Where semicolons part the columns, a comma is as likely to be the decimal mark. And hardly anyone
        # pads all decimals as in 2.500.
        with_points = [number[0] for number in found if "." in number[0]]
        are_padded = with_points and all(number.endswith("0") for number in with_points)
        return cls(None if are_padded or delimiter == ";" else "point")

    def plain(self, cell: Cell, *, is_rate: bool = False) -> str:
        """Return the cell's text, with each number in it written with a decimal point and no other mark."""

        def rewritten(found: re.Match[str]) -> str:
            number, marks = (
                found[0],
                _marks_in_context(found, is_decimal=is_rate or not isinstance(cell, str)),
            )
            if len(marks) == 2 and self.decimal:
                marks = [self.decimal]
            if len(marks) != 1:
                remedy = f"Give {_EITHER_MARK}." if marks else "Write it again."
                raise InputError(f"it is unclear which number {quoted(number)} is. {remedy}")
            digits = number.replace("," if marks == ["point"] else ".", "").replace(",", ".")
            return digits + "0" if _EITHER_WAY.fullmatch(digits) else digits  # so that it stays a decimal

        return _MARKED.sub(rewritten, _bare(text_of(cell)))

    def number(self, cell: Cell, *, is_rate: bool = False) -> WrittenNumber:
        return read_number(self.plain(cell, is_rate=is_rate))


def rounding_of(cell: Cell) -> float:
    """Return the relative error that a number may have from being rounded to its last digit."""
    return 0.5 / max(int(re.sub(r"\D", "", text_of(cell))[:20] or 1), 1)


def _marks_in_context(number: re.Match[str], *, is_decimal: bool = False) -> list[str]:
    """Return the decimal marks under which these digits are a number. No percentage runs into thousands."""
    marks = [mark for mark, form in _GROUPED.items() if form.fullmatch(number[0])]
    if len(marks) == 2 and (is_decimal or number.string[number.end() :].lstrip().startswith("%")):
        return ["point" if "." in number[0] else "comma"]
    return marks

"""Where the claims stand in a table: the header, the column of amounts and the column of dates."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import Amounts, is_amount, is_unit, parse_amounts
from gridrun.claims.cells.dates import is_date, is_month_or_quarter, is_time
from gridrun.claims.files.raw_table import HEAD_ROWS, RawTable, Row, has_content, is_filled
from gridrun.claims.files.row_names import has_row_names
from gridrun.claims.keys import option
from gridrun.errors import InputError, suggest
from gridrun.text.labels import listed, quoted

AMOUNT_NAME = re.compile(r"loss|amount|claim|paid|incurred|cost|severity|size|schaden|betrag|skade|montant")
_DATE_NAME = re.compile(r"\b(?<!to )(dates?|dato|datum|fecha|year|yr|[au]y|uwy|jahr|jaar|år|aar|année|año)\b")
_LABEL_NAME = re.compile(r"\b(id|no|nr|num|number|ref|index|code|zip|month|day|quarter|unnamed)\b|#$")
_MISSING = re.compile(r"#.*[!?]|#?n\.?/?a\.?|nan|inf|null|none|unknown|\W*")
# Text that is more likely a spoilt amount than a name: "12x", "about 2480.27", but not "Loss 2012".
_SPOILT = re.compile(r"^\W*\d\S*$|\d[.,]\d\d?\W*$|^\S+ (?!19\d\d|20\d\d|1000)[1-9]\d+$")
_YEAR = re.compile(r"(19|20)\d\d")
_MOST_HEADERS = 3  # below the first: a translation, a unit and a type


class NoAmounts(InputError):
    """The table lacks the wanted column, so another sheet may be meant."""


@dataclass(frozen=True)
class Layout:
    header_row: int  # 0 if no row is the header
    names: tuple[str, ...]  # "" for a column without one
    above: tuple[int, ...]  # the filled rows above the header
    head: tuple[Row, ...]  # the first filled rows below it
    has_row_names: bool = False  # in a first column that the header passes over

    def key(self, column: int) -> str | int:
        """The column as an option would name it."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else column + 1

    def label(self, column: int) -> str:
        return quoted(self.names[column]) if self.names[column] else str(column + 1)

    def find(self, key: str, wanted: str | int) -> int:
        """The index of a column that the user gave by name or by number."""
        found = [i for i, name in enumerate(self.names) if name == str(wanted)] or [
            i for i, name in enumerate(self.names) if name and folded(name) == folded(wanted)
        ]
        if len(found) > 1:
            numbers = listed([str(i + 1) for i in found])
            raise InputError(
                f"Columns {numbers} of row {self.header_row} are each named {quoted(wanted)}. "
                f"Choose by number, such as {option(key, found[0] + 1)}."
            )
        if found:
            return found[0]
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        if named := [quoted(name)[1:-1] for name in self.names if name]:
            raise NoAmounts(f"It has no column {quoted(wanted)}. {suggest(wanted, named[:40])}")
        raise NoAmounts(
            f"It has no column {quoted(wanted)}, and no header. Give a number from 1 to {len(self.names)}, "
            f"such as {option(key, len(self.names))}."
        )

    def find_all(self, key: str, wanted: str | int | Sequence[str | int]) -> list[int]:
        """The indices of the columns in a list, or in a text such as "Paid+Outstanding"."""
        parts = [wanted] if isinstance(wanted, str | int) else wanted
        found = [self.find(key, name) for part in parts for name in _terms(part, self.names)]
        if twice := [i for i in found if found.count(i) > 1]:
            raise InputError(f"{key} names column {self.label(twice[0])} twice. Remove one.")
        return found

    def labels_rows(self, column: int) -> bool:
        """Whether a column holds whole numbers, and is named like years or like the rows' numbers."""
        words = _words(self.names[column])
        is_row_number = column == 0 and any(self.names) and not self.names[0]  # from pandas or R
        is_named = bool(_DATE_NAME.search(words) or _LABEL_NAME.search(words))
        is_named |= headings.LOSS_DATE(self.names[column])
        if headings.TIME(self.names[column]):  # as "Meldejahr" is, but "Paid to date" too
            is_named |= self.mostly(column, lambda cell: bool(_YEAR.fullmatch(cell_text(cell))))
        return (is_named or is_row_number) and self.is_whole(column)

    def is_whole(self, column: int) -> bool:
        return self.mostly(column, _is_whole)

    def cells(self, column: int) -> list[Any]:
        """A column's cells in the first rows."""
        return [row[column] if column < len(row) else "" for _, row in self.head]

    def numbers(self, column: int) -> np.ndarray:
        """The same as numbers: NaN for text, and throughout if the decimal mark is left open."""
        return self._parsed(column).values

    def decimal_mark(self, column: int) -> str | None:
        return self._parsed(column).decimal

    def _parsed(self, column: int) -> Amounts:
        try:
            return parse_amounts(self.cells(column), np.arange(len(self.head)), None, False)
        except InputError:
            return Amounts(np.full(len(self.head), np.nan))

    def date_columns(self, amounts: int) -> list[int]:
        """The columns that hold dates or years, by their name or by their content."""
        tests = list(map(_test_of_dates, self.names))
        found = [i for i, test in enumerate(tests) if i != amounts and self.mostly(i, test)]
        if all(headings.VALUATION(self.names[i]) or headings.PAYMENT_MARK(self.names[i]) for i in found):
            tests = [is_time if headings.TIME(name) else is_month_or_quarter for name in self.names]
            found += [
                i for i, test in enumerate(tests) if i not in (amounts, *found) and self.mostly(i, test)
            ]
        return found

    def second_header(self, amounts: int) -> list[Row]:
        """The rows right below the header that give units, or the names again in other words."""
        found: list[Row] = []
        for number, cells in self.head[: min(_MOST_HEADERS, len(self.head) - 1)] if any(self.names) else ():
            own = cells[amounts] if amounts < len(cells) else ""
            others = [i for i in range(len(self.names)) if i != amounts]
            if any(is_amount(cells[i]) or is_date(cells[i]) for i in others if i < len(cells)):
                break
            # Beside no number, a word could still be a claim that is "pending", unless claims have numbers.
            claims_have_numbers = any(self.mostly(i, is_amount) or self.mostly(i, is_time) for i in others)
            is_name = _is_name(own) and not is_amount(own)
            no_unit = str(own).strip() == "-" and claims_have_numbers
            if not (is_unit(own) or no_unit or (is_name and (claims_have_numbers or _names_amounts(own)))):
                break
            found.append((number, cells))
        return found

    def mostly(self, column: int, test: Callable[[Any], bool]) -> bool:
        cells = [row[column] for _, row in self.head if column < len(row) and is_filled(row[column])]
        cells = [cell for cell in cells if not is_missing(cell)]
        return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)


def _test_of_dates(name: str) -> Callable[[Any], bool]:
    """What the cells must be for a column of this name to hold dates: the plainer the name, the less."""
    if _DATE_NAME.search(_words(name)):
        return bool
    return is_time if headings.LOSS_DATE(name) else is_date


def _terms(wanted: str | int, names: Sequence[Any]) -> list[str | int]:
    """The columns of a sum such as "A+B". A heading that has a plus sign in it is kept whole."""
    if isinstance(wanted, int):
        return [wanted]
    known = {folded(name) for name in names}
    pieces, terms = wanted.split("+"), list[str | int]()
    while pieces:
        lengths = range(len(pieces), 1, -1)
        length = next((n for n in lengths if folded("+".join(pieces[:n])) in known), 1)
        terms.append("+".join(pieces[:length]))
        pieces = pieces[length:]
    if len(terms) == 1 or not all(str(term).strip() for term in terms):
        return [wanted]
    return [str(term).strip() for term in terms]


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return bool(_MISSING.fullmatch(folded(cell)))


def _is_name(cell: Any) -> bool:
    return isinstance(cell, str) and not (is_missing(cell) or _SPOILT.search(cell))


def _names_amounts(cell: str) -> bool:
    """As "Schadenbetrag" and "Gross loss" do, and "no claim" or "claim withdrawn" does not."""
    words = re.sub(r"\(.*|\b(gross|net|brutto|netto)\b", "", folded(cell)).split()
    return bool(words) and all(AMOUNT_NAME.search(word) or is_unit(word) for word in words)


def folded(name: object) -> str:
    """A name without its case, its stray spaces, or the comment sign that NumPy puts before it."""
    text = unicodedata.normalize("NFKC", cell_text(name)).replace("\ufeff", "").replace("_", " ")
    return " ".join(text.casefold().split()).removeprefix("# ")


def cell_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _words(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _is_whole(cell: Any) -> bool:
    """As years and serial numbers are, even when formatted as money."""
    return bool(re.fullmatch(r"(\d+|[12][,. ]\d{3})([.,]0+)?", cell_text(cell)))


def find_layout(table: RawTable, keys: Mapping[str, Any]) -> Layout:
    skipped, header_row = set(keys.get("skip_rows", ())), keys.get("header_row")
    filled = (row for row in table.rows(None) if row[0] not in skipped and has_content(row[1]))
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise NoAmounts("It has no rows.")
    if table.names is not None:
        return Layout(0, tuple(table.names), (), tuple(head))
    if header_row is None:
        header_row = (
            _header_named(head, keys.get("column")) or _header_of_years(head) or _header_guessed(head)
        )
    while head[-1][0] <= header_row and (more := list(islice(filled, HEAD_ROWS))):
        head += more
    header = dict(head).get(header_row, ())
    if header_row and not header:
        raise InputError(
            f"header_row = {header_row}, but that row is empty. The first filled row is {head[0][0]}."
        )
    below = tuple(row for row in head if row[0] > header_row)
    if not below:
        raise NoAmounts(f"It has no claims below its header in row {header_row}.")
    shifted = bool(header and table.delimiter) and has_row_names(
        header, [cells for _, cells in below], str(table.delimiter)
    )
    header = ["", *header] if shifted else header
    width = len(header) if header and table.delimiter else max(len(cells) for _, cells in head)
    names = tuple(cell_text(header[i]) if i < len(header) else "" for i in range(width))
    return Layout(
        header_row, names, tuple(number for number, _ in head if number < header_row), below, shifted
    )


def _header_named(head: list[Row], columns: str | int | Sequence[str | int] | None) -> int:
    """The row that names the wanted column, or the first of several."""
    if columns is None:
        return 0
    first = columns if isinstance(columns, str | int) else columns[0]
    if isinstance(first, str) and "+" in first:
        first = _terms(first, [cell for _, cells in head for cell in cells])[0]
    return _row_naming(head, first)


def _row_naming(head: list[Row], column: str | int) -> int:
    """The last row with this name before the column's first amount, as a title may name it too."""
    # A number from 1900 up is a year that heads a column, and not its place.
    if str(column).isdecimal() and int(column) < 1900:
        return 0
    found, position, filled = 0, None, 0
    for number, cells in head:
        if position is not None and position < len(cells) and is_amount(cells[position]):
            break
        names = [folded(cell) for cell in cells]
        if folded(column) in names and (count := sum(map(bool, names))) >= filled:
            found, position, filled = number, names.index(folded(column)), count
    return found


def plain_year(cell: object) -> str:
    """A year that a number format has turned into 2,016 or 2016.00, as 2016. Any other cell as its text."""
    found = re.fullmatch(
        r"([12])[,.' ]?([09]\d\d)(?:[.,]0+)?", unicodedata.normalize("NFKC", cell_text(cell))
    )
    return found[1] + found[2] if found else cell_text(cell)


def _header_of_years(head: list[Row]) -> int:
    """The first row with several numbers, if they are years in succession and head no further years."""
    for place, (number, cells) in enumerate(head[:-1]):
        numbers = [plain_year(cell) for cell in cells if is_amount(cell)]
        if len(numbers) > 1:
            if not all(map(_YEAR.fullmatch, numbers)):
                return 0
            steps = set(np.diff(list(map(int, numbers))).tolist())
            below = [plain_year(cell) for cell in head[place + 1][1] if is_amount(cell)]
            is_header = steps in ({1}, {-1}) and sum(bool(_YEAR.fullmatch(cell)) for cell in below) < 2
            return number if is_header and (len(numbers) > 2 or place == 0) else 0
    return 0


def _header_guessed(head: list[Row]) -> int:
    """The likeliest row of names above the first row of data, or 0."""

    def pattern(cells: Sequence[Any]) -> tuple[tuple[int, bool], ...]:
        return tuple((i, is_amount(cell)) for i, cell in enumerate(cells) if is_amount(cell) or is_date(cell))

    # A preamble may have numbers too ("Threshold:, 500"), but seldom in just the places where the data do.
    patterns = [pattern(cells) for _, cells in head]
    usual = Counter(filter(None, reversed(patterns))).most_common(1)
    data = (i for i, (_, cells) in enumerate(head) if not str(cells[0]).rstrip().endswith(":"))
    start = next((i for i in data if usual and patterns[i] == usual[0][0]), 1)
    candidates = []
    for (number, cells), numbers in zip(head[:start], patterns, strict=False):
        names = [cell for cell in cells if _is_name(cell) and not (is_amount(cell) or is_date(cell))]
        if names and all(_YEAR.fullmatch(cell_text(cells[i])) for i, _ in numbers):
            promising = any(AMOUNT_NAME.search(folded(name)) for name in names)
            candidates.append((len(names) + len(numbers), promising, number))
    return max(candidates)[2] if candidates else 0

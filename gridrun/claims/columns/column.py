"""From a table's column to claims. Every row is read, or refused, or left out and named."""

import re
from collections import Counter, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gridrun.claims.cells.amounts import is_amount, is_unit, parse_amounts, says_no_amount
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.layout import Layout
from gridrun.claims.columns.totals import add_up, labelled_totals, summed_totals
from gridrun.claims.files.raw_table import RawTable, Row, has_content, is_filled
from gridrun.claims.keys import option
from gridrun.claims.phrases import listed_rows
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted


class NoAmountsInColumn(InputError):
    """The column is empty, which one of several may be."""


@dataclass(frozen=True)
class Column:
    index: int  # the first, if several are added up
    heading: str  # of all that are added up
    amounts: np.ndarray
    rows: np.ndarray
    cells: dict[int, list[Any]]  # of the other columns that were asked for, one for each amount
    decimal: str | None  # the amounts' decimal mark, if it is known
    left_out: tuple[str, ...]
    remarks: tuple[str, ...]
    merged: bool = False  # whether an amount can come from several rows
    stacked: bool = False  # whether a row can hold several claims
    currency: str = ""  # if the amounts are written with one
    terms: np.ndarray | None = None  # the amounts in each of the columns that are added up

    def noting(self, remark: str) -> Self:
        return replace(self, remarks=(*self.remarks, remark))

    def take(self, positions: np.ndarray) -> Self:
        places = positions.tolist()
        cells = {i: list(map(column.__getitem__, places)) for i, column in self.cells.items()}
        terms = None if self.terms is None else self.terms[positions]
        return replace(
            self, amounts=self.amounts[positions], rows=self.rows[positions], cells=cells, terms=terms
        )

    def without(self, dropped: np.ndarray, why: str = "") -> Self:
        """The column without some claims. `why` names them among the rows that are left out."""
        column = replace(self, left_out=(*self.left_out, why)) if why else self
        if dropped.all():
            raise InputError(f"No claim remains after leaving out {'; '.join(column.left_out)}.")
        return column.take(np.flatnonzero(~dropped)) if dropped.any() else column

    def repeated(self, counts: np.ndarray) -> Self:
        return self.take(np.repeat(np.arange(len(counts)), counts))

    def numbers(self, index: int) -> np.ndarray:
        """Another column's numbers, NaN for text. Where its cells leave the mark open, the amounts tell."""
        distinct = {cell: i for i, cell in enumerate(dict.fromkeys(self.cells[index]))}
        code = np.fromiter(map(distinct.__getitem__, self.cells[index]), int, len(self.rows))
        cells, rows = list(distinct), np.arange(len(distinct))
        try:
            return parse_amounts(cells, rows, None, False).values[code]
        except InputError:
            pass
        try:
            # Counts and limits are whole numbers, so a mark before three digits parts thousands.
            guess = "comma" if any("." in str(cell) for cell in cells) else "point"
            return parse_amounts(cells, rows, self.decimal or guess, False).values[code]
        except InputError:  # several currencies
            return np.full(len(code), np.nan)


@dataclass
class _Cells:
    """The rows with something in the column of amounts, and the numbers of the others."""

    rows: list[int] = field(default_factory=list)
    amounts: list[Any] = field(default_factory=list)  # row by row, if several columns are added up
    others: dict[int, list[Any]] = field(default_factory=dict)
    first: list[Any] = field(default_factory=list)  # a total's label is in the first cell,
    beside: list[Any] = field(default_factory=list)  # or next to its amount,
    last: deque[Row] = field(default_factory=lambda: deque(maxlen=10))  # or anywhere in a row at the end
    empty: int = 0
    without_amount: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)
    headers: list[int] = field(default_factory=list)


def read_column(
    table: RawTable,
    layout: Layout,
    column: int,
    beside: Beside,
    keys: Mapping[str, Any],
    added: Sequence[int] = (),
) -> Column:
    """The amounts with their signs, and for each the cells of the columns `beside` them.

    The columns `added` hold further parts of each amount.
    """
    columns = [column, *added]
    cells = _gather(table, layout, columns, beside, set(keys.get("skip_rows", ())))
    if missing := sorted(set(keys.get("skip_rows", ())) - set(cells.skipped)):
        raise InputError(f"skip_rows names {listed_rows(missing)}, past the last row. Correct the number.")
    rows = np.array(cells.rows, dtype=int)
    parsed = parse_amounts(
        cells.amounts, rows.repeat(len(columns)), keys.get("decimal"), table.delimiter == ","
    )
    remarks = list(parsed.remarks)
    is_blank = np.isnan(parsed.values)
    is_blank[is_blank] = [says_no_amount(cells.amounts[i]) for i in np.flatnonzero(is_blank).tolist()]
    is_blank = is_blank.reshape(-1, len(columns))
    terms = np.where(is_blank, 0.0, parsed.values.reshape(is_blank.shape))
    values = sum_as_written(terms.sum(axis=1), np.abs(terms).sum(axis=1)) if added else terms[:, 0]
    blank = is_blank.all(axis=1)
    for index, is_empty in zip(columns, is_blank.T, strict=True):
        if (is_zero := is_empty & ~blank).any():
            remarks.append(
                f"Column {layout.label(index)} has no amount in {listed_rows(np.unique(rows[is_zero]))}, "
                "which counts as 0."
            )
    if layout.has_row_names:
        remarks.append("The header is one field short, so the first field of each row is taken as its name.")
    for _, second in layout.second_header(column):
        if is_unit(second[column]):
            remarks.append(f"The amounts are read as they stand, in the unit {quoted(second[column])}.")
    left_out = [
        f"{listed_rows(numbers)} {why}"
        for numbers, why in (
            (layout.above, "above the header"),
            (cells.headers, "with units or another header"),
            (cells.comments, "with a comment"),
            (cells.skipped, "as asked"),
            (sorted([*cells.without_amount, *rows[blank].tolist()]), "with no amount"),
        )
        if numbers
    ] + ([counted(cells.empty, "empty row")] if cells.empty else [])

    def found(where: np.ndarray, what: str) -> str:
        first, more = int(where.argmax()), _so_do(np.unique(rows[where])[1:])
        cell = cells.amounts[first * len(columns) + int(np.isnan(terms[first]).argmax())]
        return f"Row {rows[first]} has {what}: {quoted(cell)}.{more}"

    text = np.isnan(values)
    if blank.all():
        raise NoAmountsInColumn(
            f"Column {layout.label(column)} holds no amounts. It is empty. Check the column's name."
        )
    if (text | blank).all():
        label = layout.label(columns[int(np.isnan(terms).sum(axis=0).argmax())])
        raise InputError(f"Column {label} holds no amounts. {found(text, 'text')} Check the column's name.")
    if text.any():
        if "text" not in keys:
            first, hint = int(text.argmax()), ""
            # A header that was missed stands right below the one found, or else under a short title.
            near_top = first < (1 if layout.header_row else 5) and not table.names
            if near_top and re.search(r"[^\W\d]{4}", str(cells.amounts[first * len(columns)])):
                hint = f" If it is the header, give {option('header_row', int(rows[first]))}."
            raise InputError(
                f"{found(text, 'text in place of an amount')} Correct it, or leave such rows out with "
                f"{option('text', 'drop')}.{hint}"
            )
        left_out.append(f"{listed_rows(np.unique(rows[text]))} with text")

    total = np.zeros(len(values), dtype=bool)
    reasons, are_sure = _totals(cells, np.nan_to_num(values), column)
    if keys.get("totals") != "keep" and reasons:
        total[list(reasons)] = True
        if not (are_sure or "totals" in keys):
            raise InputError(
                f"{found(total, f'what looks like a total ({reasons[min(reasons)]})')} Leave such rows out "
                f"with {option('totals', 'drop')}, or read them as claims with {option('totals', 'keep')}."
            )
        left_out.append(f"{listed_rows(np.unique(rows[total]))} with a total")

    decimal = keys.get("decimal", parsed.decimal)
    heading = " + ".join(layout.names[i] for i in columns)
    read = Column(column, heading, values, rows, cells.others, decimal, tuple(left_out), tuple(remarks))
    read = replace(read, currency=parsed.currency, terms=terms if added else None)
    return read.without(text | total | blank)


def sum_as_written(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Round sums, so that a payment and its recovery leave zero, and payments up to a limit reach it.

    `sizes` are the sums of the terms without their signs. Thirteen digits of those are clear of the rounding.
    """
    scale = 10.0 ** (13 - np.ceil(np.log10(np.maximum(sizes, 1e-200))))
    return np.rint(sums * scale) / scale + 0.0


def without_negatives(column: Column, keys: Mapping[str, Any]) -> Column:
    if not (negative := column.amounts < 0).any():
        return column
    rows, values = column.rows[negative], column.amounts[negative]
    if "negatives" not in keys:
        more = _so_do(rows[1:])
        raise InputError(
            f"{'The claim in row' if column.merged else 'Row'} {rows[0]} has a negative amount: "
            f"{amount(values[0])}.{more} If such amounts are recoveries or stand for unknown ones, "
            "leave them out with "
            f"{option('negatives', 'drop')}. If losses are booked with a minus sign, give "
            f"{option('negatives', 'absolute')}."
        )
    if keys["negatives"] == "absolute":
        column = replace(column, amounts=np.abs(column.amounts))
        return column.noting(f"The minus sign is ignored in {listed_rows(rows)}.")
    dropped = f"{listed_rows(rows)} with a negative amount (sum {amount(values.sum())})"
    return column.without(negative, dropped)


def filled_down(cells: list[Any]) -> list[Any] | None:
    """Labels that are written once above the rows of their group, in every row; None for any other column."""
    labels = [cell for cell in cells if cell != ""]
    # With under a third of the cells empty, those are more likely missing values.
    if cells[0] == "" or 3 * len(labels) > 2 * len(cells) or len(set(labels)) < len(labels):
        return None
    return [labels[i - 1] for i in np.cumsum([cell != "" for cell in cells]).tolist()]


def _unmerged(table: RawTable, wanted: Collection[int], others: Collection[int]) -> Iterator[Row]:
    """The rows, with a merged cell of the `others` columns in each row that it spans. No amount is copied."""
    spans: dict[int, tuple[int, Any]] = {}
    for number, row in table.rows(wanted):
        row = [*row, *[""] * (max(others) + 1 - len(row))]
        for i in others:
            if (number, i) in table.merged:
                spans[i] = table.merged[number, i], row[i]
            elif i in spans and number <= spans[i][0]:
                row[i] = spans[i][1]
        yield number, row


def _gather(table: RawTable, layout: Layout, columns: list[int], beside: Beside, skipped: set[int]) -> _Cells:
    column, *added = columns
    others, labels = beside.wanted(), beside.labels()
    heading: dict[int, Any] = {}  # labels from rows without an amount, which may head the rows below
    cells, width = _Cells(others={i: [] for i in others}), len(layout.names)
    headers = {number for number, _ in layout.second_header(column)}
    name = layout.names[column] if not is_amount(layout.names[column]) else ""
    usual = Counter(len(row) for _, row in layout.head).most_common(1)[0][0]
    regular = usual if usual == width or not table.delimiter else -1
    neighbour = column - 1 if column else min(1, width - 1)
    # Where claims are numbered "# 1", "# 2", that sign starts no comment.
    has_comments = table.delimiter and 2 * sum(map(is_comment, layout.head)) < len(layout.head)
    wanted = {0, neighbour, *columns, *others}
    kept = [(i, other) for i, other in cells.others.items() if i not in beside.views]
    # These have few values, of which one copy each is held.
    shared = [(i, other, dict[Any, Any]()) for i, other in cells.others.items() if i in beside.views]
    for numbered in _unmerged(table, wanted, others) if table.merged and others else table.rows(wanted):
        number, row = numbered
        if number in skipped:
            cells.skipped.append(number)
            continue
        if number <= layout.header_row:
            continue
        if has_comments and row and row[0][:1] == "#" and is_comment(numbered):
            cells.comments.append(number)
            continue
        if len(row) != regular or len(row) < width:
            if table.delimiter and len(row) > min(width, usual):
                check_extra_cells(numbered, column, width, usual, table.delimiter)
            row = [*row, *[""] * (width - len(row))]
        cell = row[column]
        is_empty = cell == "" or (type(cell) is str and cell.isspace())
        if is_empty and not any(is_filled(row[i]) for i in added):
            if table.names or has_content(row):
                cells.without_amount.append(number)
                heading |= {i: row[i] for i in labels if row[i] != ""}
            else:
                cells.empty += 1
            continue
        if number in headers or (cell == name and not is_empty):
            cells.headers.append(number)
            continue
        cells.rows.append(number)
        cells.amounts.append(cell)
        for i in added:
            cells.amounts.append(row[i])
        cells.first.append(row[0])
        cells.beside.append(row[neighbour])
        cells.last.append(numbered)
        for i, other in kept:
            other.append(row[i])
        for i, other, seen in shared:
            other.append(seen.setdefault(row[i], row[i]))
        while heading:
            i, label = heading.popitem()
            if row[i] == "":
                cells.others[i][-1] = label
    return cells


def is_comment(row: Row) -> bool:
    return str(row[1][0]).startswith("# ")


def check_extra_cells(row: Row, column: int, width: int, usual: int, delimiter: str) -> None:
    """A delimiter inside an amount or a text shifts the cells after it, unless it was quoted."""
    number, cells = row
    shifted = delimiter == "," and len(cells) > usual and any(cells)
    if len(cells) <= width:  # the other rows leave their last cells out
        shifted &= bool(re.fullmatch(r"\D*\d{1,3},\d{3}(\.\d+)?", ",".join(cells[column : column + 2])))
    if shifted or any(cell.strip() for cell in cells[width:]):
        raise InputError(
            f"Row {number} has {len(cells)} cells, not {min(width, usual)}: {quoted(delimiter.join(cells))}. "
            f"Put quotes around any amount or text with {delimiter!r} in it, or leave the row out with "
            f"{option('skip_rows', [number])}."
        )


def _totals(cells: _Cells, values: np.ndarray, column: int) -> tuple[dict[int, str], bool]:
    """Return why each row that looks like a total does so, and whether all of them surely are totals."""
    reasons = labelled_totals(cells.beside) | (labelled_totals(cells.first) if column > 1 else {})
    for position, (_, row) in enumerate(cells.last, len(values) - len(cells.last)):
        for reason in labelled_totals(row).values():
            reasons[position] = reason
    reasons = {position: reason for position, reason in reasons.items() if values[position]}
    are_sure = add_up(values, reasons)
    values[list(reasons)] = 0
    bare = np.array([cell == "" for cell in (cells.first if column else cells.beside)])
    unlabelled = summed_totals(values, bare)
    return reasons | unlabelled, are_sure and not unlabelled


def _so_do(further_rows: np.ndarray) -> str:
    """Return a sentence on the further rows that have the same fault, or "" if there are none."""
    if not len(further_rows):
        return ""
    return f" So {'do' if len(further_rows) > 1 else 'does'} {listed_rows(further_rows)}."

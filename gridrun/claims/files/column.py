"""From a table's column to claims. Every row is read, or refused, or left out and named."""

import re
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrun.claims.files.amounts import parse_amounts
from gridrun.claims.files.layout import Layout
from gridrun.claims.files.table import Row, Table, has_content
from gridrun.claims.files.totals import labelled_totals, summed_totals
from gridrun.claims.keys import option
from gridrun.claims.wording import amount, listed_rows, quoted
from gridrun.errors import InputError
from gridrun.wording import counted


@dataclass(frozen=True)
class Column:
    amounts: np.ndarray
    rows: np.ndarray
    dates: list[Any]  # one for each amount, if a column of dates was asked for
    left_out: list[str]
    remarks: list[str]


@dataclass
class _Cells:
    """The rows with something in the column of amounts, and the numbers of the others."""

    rows: list[int] = field(default_factory=list)
    amounts: list[Any] = field(default_factory=list)
    dates: list[Any] = field(default_factory=list)
    first: list[Any] = field(default_factory=list)  # a total's label is in the first cell,
    beside: list[Any] = field(default_factory=list)  # or next to its amount,
    last: deque[Row] = field(default_factory=lambda: deque(maxlen=10))  # or anywhere in a row at the end
    empty: int = 0
    without_amount: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)


def read_column(
    table: Table, layout: Layout, column: int, dates: int | None, keys: Mapping[str, Any]
) -> Column:
    cells = _gather(table, layout, column, dates, set(keys.get("skip_rows", ())))
    if missing := sorted(set(keys.get("skip_rows", ())) - set(cells.skipped)):
        raise InputError(f"skip_rows names {listed_rows(missing)}, past the last row. Correct the number.")
    rows = np.array(cells.rows, dtype=int)
    parsed = parse_amounts(cells.amounts, rows, keys.get("decimal"), table.delimiter == ",")
    values, remarks = parsed.values, list(parsed.remarks)
    left_out = [
        f"{listed_rows(numbers)} {why}"
        for numbers, why in (
            (layout.above, "above the header"),
            (cells.comments, "with a comment"),
            (cells.skipped, "as asked"),
            (cells.without_amount, "with no amount"),
        )
        if numbers
    ] + ([counted(cells.empty, "empty row")] if cells.empty else [])

    def found(where: np.ndarray, what: str) -> str:
        first, count = int(where.argmax()), int(where.sum())
        more = f" So {'do' if count > 2 else 'does'} {listed_rows(rows[where][1:])}." if count > 1 else ""
        return f"Row {rows[first]} has {what}: {quoted(cells.amounts[first])}.{more}"

    text = np.isnan(values)
    if text.all():
        cause = found(text, "text") if text.size else "It is empty."
        raise InputError(f"Column {layout.label(column)} holds no amounts. {cause} Check the column's name.")
    if text.any():
        if "text" not in keys:
            first, hint = int(text.argmax()), ""
            near_top = first < (1 if layout.header_row else 5) and not table.names
            if near_top and re.search(r"[^\W\d]{4}", str(cells.amounts[first])):
                hint = f" If it is the header, give {option('header_row', int(rows[first]))}."
            raise InputError(
                f"{found(text, 'text in place of an amount')} Correct it, or leave such rows out with "
                f"{option('text', 'drop')}.{hint}"
            )
        left_out.append(f"{listed_rows(rows[text])} with text")

    total = np.zeros(len(values), dtype=bool)
    if keys.get("totals") != "keep" and (reasons := _totals(cells, np.nan_to_num(values), column)):
        total[list(reasons)] = True
        if "totals" not in keys:
            raise InputError(
                f"{found(total, f'what looks like a total ({reasons[min(reasons)]})')} Leave such rows out "
                f"with {option('totals', 'drop')}, or read them as claims with {option('totals', 'keep')}."
            )
        left_out.append(f"{listed_rows(rows[total])} with a total")

    kept = ~(text | total)
    if (negative := kept & (values < 0)).any():
        if "negatives" not in keys:
            raise InputError(
                f"{found(negative, 'a negative amount')} If such amounts are recoveries, leave them out with "
                f"{option('negatives', 'drop')}. If losses are booked with a minus sign, give "
                f"{option('negatives', 'absolute')}."
            )
        if keys["negatives"] == "drop":
            kept &= ~negative
            left_out.append(
                f"{listed_rows(rows[negative])} with a negative amount (sum {amount(values[negative].sum())})"
            )
        else:
            remarks.append(f"The minus sign is ignored in {listed_rows(rows[negative])}.")
    if not kept.any():
        raise InputError(f"No claim remains after leaving out {'; '.join(left_out)}.")
    kept_dates = [cells.dates[i] for i in np.flatnonzero(kept).tolist()] if cells.dates else []
    return Column(np.abs(values[kept]), rows[kept], kept_dates, left_out, remarks)


def _gather(table: Table, layout: Layout, column: int, dates: int | None, skipped: set[int]) -> _Cells:
    cells, width = _Cells(), len(layout.names)
    usual = Counter(len(row) for _, row in layout.head).most_common(1)[0][0]
    regular = usual if usual == width or not table.delimiter else -1
    neighbour = column - 1 if column else min(1, width - 1)
    # Where claims are numbered "# 1", "# 2", that sign starts no comment.
    has_comments = table.delimiter and 2 * sum(map(_is_comment, layout.head)) < len(layout.head)
    for numbered in table.rows({0, neighbour, column, dates or 0}):
        number, row = numbered
        if number in skipped:
            cells.skipped.append(number)
            continue
        if number <= layout.header_row:
            continue
        if has_comments and row and row[0][:1] == "#" and _is_comment(numbered):
            cells.comments.append(number)
            continue
        if len(row) != regular or len(row) < width:
            if table.delimiter and len(row) > min(width, usual):
                _check_extra_cells(numbered, column, width, usual, table.delimiter)
            row = [*row, *[""] * (width - len(row))]
        cell = row[column]
        if cell == "" or (type(cell) is str and cell.isspace()):
            if table.names or has_content(row):
                cells.without_amount.append(number)
            else:
                cells.empty += 1
            continue
        cells.rows.append(number)
        cells.amounts.append(cell)
        cells.first.append(row[0])
        cells.beside.append(row[neighbour])
        cells.last.append(numbered)
        if dates is not None:
            cells.dates.append(row[dates])
    return cells


def _is_comment(row: Row) -> bool:
    return str(row[1][0]).startswith("# ")


def _check_extra_cells(row: Row, column: int, width: int, usual: int, delimiter: str) -> None:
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


def _totals(cells: _Cells, values: np.ndarray, column: int) -> dict[int, str]:
    reasons = labelled_totals(cells.beside) | (labelled_totals(cells.first) if column > 1 else {})
    for position, (_, row) in enumerate(cells.last, len(values) - len(cells.last)):
        for reason in labelled_totals(row).values():
            reasons[position] = reason
    reasons = {position: reason for position, reason in reasons.items() if values[position]}
    values[list(reasons)] = 0
    bare = np.array([cell == "" for cell in (cells.first if column else cells.beside)])
    return reasons | summed_totals(values, bare)

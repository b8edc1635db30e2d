"""Reading a claims file: one column of amounts, and an account of every row."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.dates import is_date, with_season
from gridrun.claims.columns.beside import Beside, find_beside
from gridrun.claims.columns.column import Column, filled_down, read_column, without_negatives
from gridrun.claims.columns.layout import Layout, find_layout
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.files.raw_table import RawTable
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.phrases import amount, quoted
from gridrun.claims.rows.counts import each_claim
from gridrun.claims.rows.own_limits import OwnLimits, own_limits
from gridrun.claims.rows.repeats import one_row_a_claim
from gridrun.errors import InputError
from gridrun.wording import counted


@dataclass(frozen=True)
class Claims:
    name: str
    sha256: str
    amounts: np.ndarray  # in the file's order
    rows: np.ndarray
    remarks: tuple[str, ...]
    date_columns: tuple[str | int, ...]  # the candidates, each as date_column would name it
    dates: list[Any]  # the cells of the one candidate, if there is just one
    limits: OwnLimits


def read_claims(path: Path, keys: Mapping[str, Any], *, with_dates: bool = False) -> Claims:
    """Read by the checked keys of an entry. The format is told by the content, not by the file's name."""
    place = quoted(path.name)
    try:
        with opened(path) as file:
            if (kind := format_of(file)) == "workbook":
                sheet, table, layout = choose_sheet(file, keys, "claims", lambda t: _with_amounts(t, keys))
                place += f", sheet {quoted(sheet)}"
            else:
                table = open_table(file, kind, keys)
                layout = find_layout(table, keys)
            index = layout.amount_column(keys.get("column"))
            beside = find_beside(layout, index, keys)
            column = read_column(table, layout, index, beside, keys)
            file.seek(0)
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        column = _with_full_dates(column, layout, beside)
        # Negative amounts come after the repeats, so that a recovery is set against its claim's payments.
        column = without_negatives(one_row_a_claim(column, layout, beside, keys), keys)
        column = each_claim(column, layout, beside, keys)
        limits = own_limits(column, layout, beside.limit, keys)
    except InputError as error:
        raise InputError(f"Cannot read claims from {place}. {error}") from None
    remarks = (
        f"Read {counted(len(column.amounts), 'claim')} with sum {amount(column.amounts.sum())} from {place}, "
        f"column {layout.label(index)}.",
        f"Left out: {'; '.join(column.left_out)}." if column.left_out else "No row was left out.",
        *([] if any(layout.names) else ["No row is taken as a header."]),
        *column.remarks,
        *limits.remarks,
        *table.remarks,
    )
    dates = list(beside.dates) if with_dates else []
    if column.merged and len(dates) == 2:
        dates = [i for i in dates if i != beside.payment]
    names = tuple(layout.names[i] or i + 1 for i in dates)
    cells = column.cells[dates[0]] if len(dates) == 1 else []
    return Claims(path.name, sha256, column.amounts, column.rows, remarks, names, cells, limits)


def _with_full_dates(column: Column, layout: Layout, beside: Beside) -> Column:
    """With a year that heads a group in each of its rows, and joined to any column of months or quarters."""
    for index in sorted(set(beside.dates) & column.cells.keys() - {beside.payment, beside.valuation}):
        cells, name = column.cells[index], layout.label(index)
        if not is_date(cells[0]) and (filled := filled_down(cells)):
            cells = filled
            column = column.noting(f"An empty cell in column {name} is taken to repeat the one above it.")
        if beside.season is not None and beside.season != index:
            quarters = headings.QUARTER(layout.names[beside.season])
            if joined := with_season(cells, column.cells[beside.season], quarters=quarters):
                cells = joined
                column = column.noting(f"Columns {name} and {layout.label(beside.season)} make up the date.")
        column = replace(column, cells=column.cells | {index: cells})
    return column


def _with_amounts(table: RawTable, keys: Mapping[str, Any]) -> Layout:
    layout = find_layout(table, keys)
    layout.amount_column(keys.get("column"))
    return layout

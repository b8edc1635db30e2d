"""Reading a claims file: one column of amounts, and an account of every row."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridrun.claims.catastrophe.spellings import is_of_a_model
from gridrun.claims.cells import headings
from gridrun.claims.cells.dates import Dates, day_number, is_date, read_dates, with_season
from gridrun.claims.columns.across import read_across
from gridrun.claims.columns.beside import Beside, find_beside
from gridrun.claims.columns.by_valuation import in_rows
from gridrun.claims.columns.choosing import AmountColumns, choose_amounts
from gridrun.claims.columns.column import Column, filled_down, read_column, without_negatives
from gridrun.claims.columns.layout import Layout, find_layout
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.files.percentages import with_percentages_as_numbers
from gridrun.claims.files.raw_table import RawTable, is_filled
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.keys import (
    READING,
    is_developed,
    is_indexed,
    observes_development,
    option,
    yearly_columns,
)
from gridrun.claims.rows.counts import each_claim
from gridrun.claims.rows.currencies import currency_warnings, shown_currency_warnings
from gridrun.claims.rows.dated import EVERY_NUMBER, Dated
from gridrun.claims.rows.lines import LineLabels, pooling_remarks
from gridrun.claims.rows.open_claims import OpenClaims, open_claims
from gridrun.claims.rows.own_limits import OwnLimits, own_limits
from gridrun.claims.rows.placeholders import without_placeholders
from gridrun.claims.rows.repeats import one_row_a_claim
from gridrun.claims.rows.valuations import Valuations
from gridrun.claims.rows.views import picked, without_copies
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted

# The keys that shape a reading.
OF_RATIOS = "of_ratios"  # beside the keys of an entry, it says that the file may hold percentages
_HOW = (*READING, "date_column", "date_order", "line_column", "limit", OF_RATIOS)
_OF_A_MODEL = (
    "This looks like a catastrophe model's table. As claims, each row counts once, whatever its rate or "
    "weight. Give it to `gridrun advise`, to `gridrun solve` with --events or --years, or to a line of a "
    'sweep file as events = "FILE" or years = "FILE".'
)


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
    unsettled: OpenClaims
    lines: LineLabels | None
    by_year: dict[str, Dated]  # the index and the exposure, where they are columns of the file
    date_order: str | None
    stacked: bool = False  # whether a row can hold several claims
    ids: list[Any] | None = None  # as they are written, if a column identifies the claims
    valuations: Valuations | None = None  # if claims have several, and a column dates them
    valued_at: tuple[Any, ...] = ()  # otherwise the distinct cells of any such column
    report_dates: list[Any] | None = None  # the cells of a column of them, beside the dates of loss
    heading: str = ""  # the column of amounts, as a message names it
    _beside: dict[tuple[str, str], Dates] = field(default_factory=dict)

    @cached_property
    def readings(self) -> dict[str, Dates]:
        """The dates under each order of day, month and year that is still open."""
        return read_dates(self.dates, self.date_order)

    def dates_beside(self, name: str, order: str) -> Dates:
        """Those of the rows in `by_year`. The claims' own go with them, lest a few pass for other units."""
        if (name, order) not in self._beside:
            cells = self.by_year[name].dates
            [dates] = read_dates([*cells, *self.dates], order).values()
            self._beside[name, order] = replace(dates, times=dates.times[: len(cells)])
        return self._beside[name, order]


# The last file that was read. Entries often share one, and differ only in what they make of its claims.
_last: dict[str, Claims] = {}


def read_claims(path: Path, keys: Mapping[str, Any], *, with_dates: bool = False) -> Claims:
    """Read by the checked keys of an entry. The format is told by the content, not by the file's name."""
    how = {key: keys.get(key) for key in (*_HOW, *yearly_columns(keys).values())}
    how |= {"is_indexed": is_indexed(keys), "developed": (is_developed(keys), observes_development(keys))}
    place = quoted(path.name)
    try:
        with opened(path) as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
            reading = repr((path.name, sha256, how, with_dates))
            if known := _last.get(reading):
                return known
            _last.clear()
            file.seek(0)
            sheet, table, layout = _claims_table(file, keys)
            if by_valuation := _by_valuation(table, keys):
                table, layout, keys = by_valuation
            place += "" if sheet is None else f", sheet {quoted(sheet)}"
            chosen = _amount_columns(table, layout, keys)
            beside = find_beside(layout, chosen.indices, keys)
            if chosen.across:
                column, layout, beside = read_across(
                    table, layout, chosen.indices, chosen.across, beside, keys
                )
            else:
                column = read_column(table, layout, chosen.indices[0], beside, keys, chosen.indices[1:])
            column = picked(column, layout, beside)
            yearly = {
                name: _yearly_column(table, layout, layout.find(key, keys[key]), column, beside, keys)
                for name, key in yearly_columns(keys).items()
            }
        column = _with_full_labels(_with_day_numbers(column, layout, beside, table.day_zero), layout, beside)
        currencies = shown_currency_warnings(table, layout, chosen.indices, column.rows)
        column = without_copies(without_placeholders(column, keys), layout, beside, keys)
        # Negative amounts come after the repeats, so that a recovery is set against its claim's payments.
        column, valuations = one_row_a_claim(column, layout, beside, keys)
        column = each_claim(without_negatives(column, keys), layout, beside, keys)
        limits = own_limits(column, layout, beside, keys)
        unsettled = open_claims(column, layout, beside, keys)
    except InputError as error:
        raise InputError(f"Cannot read claims from {place}. {error}") from None
    dates, on_the_dates = _date_columns(column, layout, beside) if with_dates else ([], [])
    remarks = (
        f"Read {counted(len(column.amounts), 'claim')} with sum {amount(column.amounts.sum())} from {place}, "
        f"{chosen.label(layout)}.",
        *chosen.remarks,
        *on_the_dates,
        f"Left out: {'; '.join(column.left_out)}." if column.left_out else "No row was left out.",
        *([] if any(layout.names) else ["No row is taken as a header."]),
        *column.remarks,
        *([Caution(_OF_A_MODEL)] if is_of_a_model(layout) else []),
        *(
            []
            if beside.currency is None
            else currency_warnings(column.cells[beside.currency], layout.label(beside.currency))
        ),
        *currencies,
        *limits.remarks,
        *table.remarks,
        *pooling_remarks(column, layout, beside.likely_line, keys),
    )
    names = tuple(layout.names[i] or i + 1 for i in dates)
    cells = column.cells[dates[0]] if len(dates) == 1 else []
    by_year = {
        name: Dated(
            f"column {layout.label(each.index)}",
            each.amounts,
            each.cells[dates[0]],
            each.rows,
            _lines(each, layout, beside),
        )
        for name, each in yearly.items()
        if len(dates) == 1
    }
    _last[reading] = claims = Claims(
        path.name,
        sha256,
        column.amounts,
        column.rows,
        remarks,
        names,
        cells,
        limits,
        unsettled,
        _lines(column, layout, beside),
        by_year,
        keys.get("date_order"),
        column.stacked,
        None if beside.claim_id is None else column.cells[beside.claim_id],
        valuations and valuations.of_claims(column.rows),
        () if valuations or beside.valuation is None else tuple(set(column.cells[beside.valuation])),
        None if beside.report_date is None else column.cells.get(beside.report_date),
        chosen.label(layout),
    )
    return claims


def has_columns(path: Path, wanted: str | int | list[str | int], keys: Mapping[str, Any]) -> bool:
    """Whether a claims file has these columns. Its faults are left for `read_claims` to name."""
    keys = {key: value for key, value in keys.items() if key != "pick"} | {"column": wanted}
    try:
        with opened(path) as file:
            _claims_table(file, keys)[2].find_all("column", wanted)
    except InputError:
        return False
    return True


def _claims_table(file: IO[bytes], keys: Mapping[str, Any]) -> tuple[str | None, RawTable, Layout]:
    """With the name of its sheet, if the file is a workbook."""

    def prepared(table: RawTable) -> RawTable:
        return with_percentages_as_numbers(table) if keys.get(OF_RATIOS) else table

    if (kind := format_of(file)) == "workbook":
        sheet, table, layout = choose_sheet(
            file, keys, "claims", lambda each: _with_amounts(prepared(each), keys)
        )
        return sheet, prepared(table), layout
    table = prepared(open_table(file, kind, keys))
    return None, table, find_layout(table, keys)


def _by_valuation(
    table: RawTable, keys: Mapping[str, Any]
) -> tuple[RawTable, Layout, Mapping[str, Any]] | None:
    """A table with a column for each valuation as one with a row for each, and the keys for that."""
    if not is_developed(keys) or keys.keys() & {"across", "valuation_column"}:
        return None
    if "column" in keys and not observes_development(keys):
        return None
    if not (found := in_rows(table, keys)):
        return None
    long_table, named = found
    keys = {**keys, **named}
    return long_table, find_layout(long_table, keys), keys


def _lines(column: Column, layout: Layout, beside: Beside) -> LineLabels | None:
    return (
        None if beside.line is None else LineLabels.of(column.cells[beside.line], layout.label(beside.line))
    )


def _yearly_column(
    table: RawTable, layout: Layout, index: int, claims: Column, beside: Beside, keys: Mapping[str, Any]
) -> Column:
    """An index or an exposure: beside a claim, or in a row without one, as a year with no claims has."""
    # The amounts ride along as one more column, whose cells are kept as they are written.
    wanted = Beside(
        beside.dates, beside.season, line=beside.line, status=claims.index, loss_date=beside.loss_date
    )
    how = {"skip_rows": keys.get("skip_rows", ())} | ({"decimal": claims.decimal} if claims.decimal else {})
    column = read_column(table, layout, index, wanted, EVERY_NUMBER | how)
    column = _with_full_labels(_with_day_numbers(column, layout, wanted, table.day_zero), layout, wanted)
    is_bare = np.array([not is_filled(cell) for cell in column.cells[claims.index]])
    return column.take(np.flatnonzero(is_bare | np.isin(column.rows, claims.rows)))


def _with_full_labels(column: Column, layout: Layout, beside: Beside) -> Column:
    """With a year or a line that heads a group in each of its rows, and years joined to their months."""
    if beside.line is not None and (filled := filled_down(column.cells[beside.line])):
        column = replace(column, cells=column.cells | {beside.line: filled}).noting(
            f"An empty cell in column {layout.label(beside.line)} is taken to repeat the one above it."
        )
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


def _with_day_numbers(column: Column, layout: Layout, beside: Beside, day_zero: date | None) -> Column:
    """With dates for the bare numbers of days in a workbook that does not count them from 1900."""
    if day_zero is None:
        return column
    for index in sorted(set(beside.dates) & column.cells.keys()):
        numbers = {cell: day_number(cell) for cell in set(column.cells[index])}
        if days := {cell: day_zero + timedelta(number) for cell, number in numbers.items() if number}:
            cells = [days.get(cell, cell) for cell in column.cells[index]]
            column = replace(column, cells=column.cells | {index: cells}).noting(
                f"The numbers in column {layout.label(index)} are taken as days since {day_zero}, as the "
                f"workbook uses the {day_zero.year} date system."
            )
    return column


def _date_columns(column: Column, layout: Layout, beside: Beside) -> tuple[list[int], list[str]]:
    """The columns that may date the losses, and a remark if one was chosen among several."""
    dates = list(beside.dates)
    if column.merged and len(dates) == 2:
        dates = [i for i in dates if i != beside.payment]
    if len(dates) < 2 or beside.loss_date is None:
        return dates, []
    others = " or ".join(layout.label(i) for i in dates if i != beside.loss_date)
    return [beside.loss_date], [
        f"Column {layout.label(beside.loss_date)} is taken as the date of loss, and not {others}. To choose, "
        "give --date-column."
    ]


def _with_amounts(table: RawTable, keys: Mapping[str, Any]) -> Layout:
    layout = find_layout(table, keys)
    if not _by_valuation(table, keys):
        _amount_columns(table, layout, keys)
    return layout


def _amount_columns(table: RawTable, layout: Layout, keys: Mapping[str, Any]) -> AmountColumns:
    try:
        chosen = choose_amounts(layout, keys)
    except InputError as error:
        if is_of_a_model(layout):  # or naming a column would lead on to a wrong answer
            raise type(error)(f"{_OF_A_MODEL} If it does hold claims: {error}") from None
        if not is_developed(keys) and _may_be_valuations(table, keys):
            raise type(error)(
                f"{error} If the columns are valuations of each claim, develop the claims with "
                f"{option('development', 'observed')}."
            ) from None
        raise
    if chosen.remarks and is_of_a_model(layout):
        raise InputError(f"{_OF_A_MODEL} If it does hold claims, name their column with --column.")
    return chosen


def _may_be_valuations(table: RawTable, keys: Mapping[str, Any]) -> bool:
    try:
        return in_rows(table, keys) is not None
    except InputError:
        return True

"""A price index or an exposure for each year: typed in, in a column of the claims, or in a small file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.cells.dates import YEAR, is_time, read_dates
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import read_column
from gridrun.claims.columns.layout import Layout, NoAmounts, find_layout, folded
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.columns.totals import labelled_totals
from gridrun.claims.files.raw_table import RawTable
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.keys import option
from gridrun.claims.rows.dated import EVERY_NUMBER, Dated
from gridrun.claims.rows.lines import LineLabels
from gridrun.errors import InputError
from gridrun.text.labels import quoted


@dataclass(frozen=True)
class ValuesByYear:
    source: str  # in words
    values: dict[int, float]
    straddles: bool = False  # whether its years are written as 2019/20


def year_table(name: str, keys: Mapping[str, Any], folder: Path) -> ValuesByYear:
    """What the key `name`, index or exposure, gives or points to."""
    given = keys[name]
    if isinstance(given, str):
        dated = _read(name, folder / Path(given).expanduser(), keys)
    else:
        dated = Dated("the given table", np.array([*given.values()]), [*given], np.arange(len(given)) + 1)
    dates = next(iter(read_dates(dated.dates, None).values()))
    unread = np.isnan(dates.times) | (not dates.is_yearly)
    unread[list(labelled_totals(list(dated.dates)))] = False
    if unread.any():
        raise InputError(
            f"The {name} in {dated.source} has {quoted(dated.dates[unread.argmax()])} in place of a year. "
            "Give one number for each whole year, such as 2024 or 2023/24."
        )
    straddles = any(re.search(r"^\D*\d+ ?[-/] ?\d+$", str(cell)) for cell in dated.dates)
    return ValuesByYear(dated.source, dated.by_year(name, dates.times // YEAR, keys.get("line")), straddles)


def _read(name: str, path: Path, keys: Mapping[str, Any]) -> Dated:
    def layout_of(table: RawTable, *, by_name: bool) -> Layout:
        layout = find_layout(table, {})
        _columns(name, layout, keys, by_name=by_name)
        return layout

    try:
        with opened(path) as file:
            if (kind := format_of(file)) == "workbook":
                try:  # the claims may be on another sheet, also with years and numbers
                    _, table, layout = choose_sheet(file, {}, name, partial(layout_of, by_name=True))
                except InputError:
                    file.seek(0)
                    _, table, layout = choose_sheet(file, {}, name, partial(layout_of, by_name=False))
            else:
                table = open_table(file, kind, {})
                layout = find_layout(table, {})
            years, numbers, line = _columns(name, layout, keys, by_name=False)
            beside = Beside((years,), line=line)
            try:
                column = read_column(table, layout, numbers, beside, EVERY_NUMBER)
            except InputError:  # only then does the claims' decimal mark count, as this is another file
                column = read_column(
                    table, layout, numbers, beside, EVERY_NUMBER | {"decimal": keys.get("decimal")}
                )
    except InputError as error:
        hint = (
            "" if path.suffix else f" For a column of the claims, give {option(f'{name}_column', path.name)}."
        )
        raise InputError(f"Cannot read the {name} from {quoted(path.name)}. {error}{hint}") from None
    lines = None if line is None else LineLabels.of(column.cells[line], layout.label(line))
    source = f"{quoted(path.name)}, column {layout.label(numbers)}"
    return Dated(source, column.amounts, column.cells[years], column.rows, lines)


def _columns(
    name: str, layout: Layout, keys: Mapping[str, Any], *, by_name: bool
) -> tuple[int, int, int | None]:
    """Those of the years, of the numbers, and of the lines if there is one."""
    columns, key = range(len(layout.names)), f"{name}_column"

    def named(text: object) -> list[int]:
        return [i for i in columns if text is not None and folded(layout.names[i]) == folded(text)]

    line = next(iter(named(keys.get("line_column"))), None)
    times = [i for i in columns if i != line and layout.mostly(i, is_time)]
    if not times:
        raise NoAmounts(
            f"It needs a column of years, and beside it one with the {name}: a row for each year."
        )
    years = next((i for i in times if headings.TIME(layout.names[i])), times[0])
    if key in keys:
        return years, layout.find(key, keys[key]), line
    # A first column without a name holds row numbers, from pandas or R.
    others = {years, line, 0 if any(layout.names) and not layout.names[0] else None}
    numeric = [i for i in columns if i not in others and layout.mostly(i, is_amount)]
    found = named(keys.get("line")) or [i for i in numeric if headings.BY_YEAR[name](layout.names[i])]
    if not found and not by_name:
        found = [i for i in numeric if not any(each(layout.names[i]) for each in headings.BY_YEAR.values())]
    changes = [i for i in columns if name == "index" and headings.YEARLY_CHANGE(layout.names[i])]
    if not (found := [i for i in found if i not in changes]) and changes:
        raise NoAmounts(
            f"Column {layout.label(changes[0])} seems to hold yearly rates, and an index is the level of "
            "prices: 2% and then 3% make 100, 102 and 105.06. Turn them into levels. If they are levels, "
            f"give {option(key, layout.key(changes[0]))}."
        )
    if not found:
        raise NoAmounts(f"No column seems to hold the {name}. Name it with {option(key, 'NAME')}.")
    if len(found) > 1:
        raise InputError(
            f"The {name} could be in column {' or '.join(map(layout.label, found[:20]))}. It needs a row for "
            f"each year. Choose a column, such as {option(key, layout.key(found[0]))}."
        )
    return years, found[0], line

"""Tables in which each cell is a claim: a column for each year, or for each line."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column, NoAmountsInColumn, read_column
from gridrun.claims.columns.layout import Layout, plain_year
from gridrun.claims.columns.ranks import rank_correlation
from gridrun.claims.files.raw_table import RawTable, is_filled
from gridrun.claims.keys import NO_COLUMN, option, yearly_columns
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[/-](?:\d{4}|\d\d))?(?!\d)")
_STACKED = {"years": "Year", "lines": "Line", "claims": "Column"}  # the name of the column of headings
_ALIKE = 0.6  # the rank correlation from which two columns seem to value the same claims


def year_in(heading: str) -> str | None:
    """The one year in a heading such as "2016", "AY 2016" or "Losses 2016/17"."""
    found = _YEAR.findall(plain_year(heading))
    return found[0] if len(found) == 1 else None


def year_columns(layout: Layout) -> list[int]:
    """The columns whose headings differ only in their year, if there are several."""
    columns = [i for i, name in enumerate(layout.names) if year_in(name)]
    wordings = {_YEAR.sub("", plain_year(layout.names[i])).casefold() for i in columns}
    return columns if len(columns) > 1 and len(wordings) == 1 else []


def are_lists_of_claims(layout: Layout, columns: list[int]) -> bool:
    """Whether the cells of a row have nothing to do with each other, unlike one claim's valuations."""
    others = [i for i in range(len(layout.names)) if i not in columns and layout.mostly(i, is_filled)]
    numbers = [layout.numbers(i) for i in columns]
    if len(columns) < 3 or any(
        headings.CLAIM_ID(layout.names[i]) or not _counts_up(layout, i) for i in others
    ):
        return False
    # Lists start in the first row, while a claim has no valuation before it is reported.
    if any(np.isnan(each[0]) and not np.isnan(each).all() for each in numbers):
        return False
    if all(_is_sorted(each[~np.isnan(each)]) for each in numbers):
        return not any(np.mean(one == other) > 0.2 for one, other in pairwise(numbers))
    return bool(np.median([rank_correlation(one, other) for one, other in pairwise(numbers)]) < _ALIKE)


def _counts_up(layout: Layout, column: int) -> bool:
    return bool((np.diff(layout.numbers(column)) == 1).all())


def _is_sorted(amounts: np.ndarray) -> bool:
    return bool((np.diff(amounts) <= 0).all() or (np.diff(amounts) >= 0).all())


def read_across(
    table: RawTable,
    layout: Layout,
    columns: Sequence[int],
    across: str,
    beside: Beside,
    keys: Mapping[str, Any],
) -> tuple[Column, Layout, Beside]:
    """The columns one below the other, in a table with one more column, which holds their headings."""
    labels = _labels(layout, columns, across, keys)
    beside = Beside(
        () if across == "years" else beside.dates,
        None if across == "years" else beside.season,
        line=beside.line,
        currency=beside.currency,
        loss_date=None if across == "years" else beside.loss_date,
        views=beside.views,
        picks=beside.picks,
    )
    read = _each_column(table, layout, columns, beside, keys)
    parts = list(read.values())
    place = len(layout.names)
    cells = {i: [cell for part in parts for cell in part.cells[i]] for i in parts[0].cells}
    cells[place] = [labels[i] for i, part in read.items() for _ in part.rows]
    left_out = [each for part in parts for each in part.left_out if not each.endswith("with no amount")]
    stacked = replace(
        parts[0],
        amounts=np.concatenate([part.amounts for part in parts]),
        rows=np.concatenate([part.rows for part in parts]),
        cells=cells,
        left_out=tuple(dict.fromkeys(left_out)),
        remarks=tuple(dict.fromkeys(remark for part in parts for remark in part.remarks)),
        stacked=True,
    ).noting(f"Each filled cell is a claim, and the headings are read as a column {_STACKED[across]!r}.")
    if zeros := np.count_nonzero(stacked.amounts == 0):
        stacked = stacked.without(stacked.amounts == 0, f"{counted(zeros, 'cell')} with 0")
    if empty := [layout.label(i) for i in columns if i not in read]:
        words = f"There is no amount in column {listed(empty)}."
        if across == "years":
            words += " If such a year had no claims, give all the years with --period."
        stacked = stacked.noting(Caution(words))
    if across == "years":
        beside = replace(beside, dates=(place,))
    elif across == "lines" and "line_column" not in keys:
        beside = replace(beside, line=place)
    return stacked, replace(layout, names=(*layout.names, _STACKED[across])), beside


def _labels(layout: Layout, columns: Sequence[int], across: str, keys: Mapping[str, Any]) -> dict[int, str]:
    """What the heading of each column says of its claims."""
    unusable = ["id_column", "valuation_column", "count_column", "limit_column", "deductible_column"]
    unusable += [*yearly_columns(keys).values(), *(["date_column"] if across == "years" else [])]
    unusable += ["line_column"] if across == "lines" else []
    for key in unusable:
        if key in keys and str(keys[key]).lower() != NO_COLUMN:
            raise InputError(
                f"{key} describes the one claim of a row, but here a row holds several {across}. Remove it, "
                "or read one column with --column."
            )
    if across != "years":
        return {i: layout.names[i] or f"column {i + 1}" for i in columns}
    for i in columns:
        if not year_in(layout.names[i]):
            raise InputError(
                f"The heading of column {layout.label(i)} is no year of four digits. Name the columns of the "
                f"years, as in {option('column', ['2023', '2024'])}, or their row with --header-row."
            )
    return {i: str(year_in(layout.names[i])) for i in columns}


def _each_column(
    table: RawTable, layout: Layout, columns: Sequence[int], beside: Beside, keys: Mapping[str, Any]
) -> dict[int, Column]:
    """The columns that hold any amount. One of them may show the decimal mark of all."""
    marks = {layout.decimal_mark(i) for i in columns} - {None}
    if len(marks) == 1:
        keys = {"decimal": marks.pop(), **keys}
    read = {}
    for i in columns:
        try:
            read[i] = read_column(table, layout, i, beside, keys)
        except NoAmountsInColumn:
            continue
        except InputError as error:
            raise InputError(f"In column {layout.label(i)}: {error}") from None
    if not read:
        raise InputError(
            f"Column {layout.label(columns[0])} and the others hold no amounts. Check their names."
        )
    signs = {column.currency: i for i, column in read.items() if column.currency}
    if len(signs) > 1:
        found = listed([f"{quoted(sign)} in column {layout.label(i)}" for sign, i in signs.items()])
        raise InputError(f"The amounts are in several currencies: {found}. Convert them to one in the file.")
    return read

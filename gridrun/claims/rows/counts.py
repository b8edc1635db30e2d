"""Rows that each stand for several claims of one size."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column
from gridrun.claims.columns.layout import Layout
from gridrun.claims.files.raw_table import MAX_ROWS
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_MOST_DISTINCT = 30  # a longer list of counts has ties, and one of reference numbers has none


def each_claim(column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]) -> Column:
    """The column with each row as often as its count says, if the file or a key makes that clear."""
    index, given = beside.count, "count_column" in keys
    if index is None or (column.merged and not given):
        return column
    name, counts = layout.label(index), column.numbers(index)
    wrong = ~((counts >= 0) & (counts == np.rint(counts)))
    ignore = option("count_column", NO_COLUMN)
    if not given:
        is_named = headings.COUNT(layout.names[index])
        if (counts[~np.isnan(counts)] == 1).all() and not np.isnan(counts).all():
            return column
        if _numbers_rows(counts, is_named) or (wrong.any() and not is_named):
            return column
        if wrong.any() or not (is_named and _is_size_table(column, layout, beside)):
            return column.noting(
                Caution(
                    f"Column {name} looks like a count of claims, but each row is read as one claim. If "
                    "a row stands for that many claims of its amount, give "
                    f"{option('count_column', layout.key(index))}; if not, {ignore}. A total of several "
                    "claims says too little about their sizes to be used."
                )
            )
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(
            f"Row {column.rows[first]} has {quoted(column.cells[index][first])} in column {name}, which is "
            f"no count: a whole number from 0 up, without separators. Correct it, or give {ignore}."
        )
    if not 0 < (total := counts.sum()) <= MAX_ROWS:
        raise InputError(
            f"The counts in column {name} add up to {total:,.0f} claims, and the limit is 1 to {MAX_ROWS:,}. "
            f"Scale them, or give {ignore}."
        )
    return column.repeated(counts.astype(int)).noting(
        f"Each of the {len(counts):,} rows stands for as many claims of its amount as column {name} says."
        + ("" if given else f" If each row is one claim, give {ignore}.")
    )


def _numbers_rows(counts: np.ndarray, is_named: bool) -> bool:
    steps = np.diff(counts)
    if is_named:
        # Up to three true counts can rise by one by chance.
        return len(counts) > 3 and bool((steps == 1).all())
    in_order = (steps > 0).all() or 2 * np.count_nonzero(steps == 1) > len(steps)
    distinct = len(np.unique(counts)) == len(counts)
    return bool(in_order or (distinct and (len(counts) > _MOST_DISTINCT or np.ptp(counts) < len(counts))))


def _is_size_table(column: Column, layout: Layout, beside: Beside) -> bool:
    """Whether it lists each size once and in order, as totals by year or by policy do not."""
    steps = np.diff(column.amounts)
    in_order = len(steps) >= 2 and bool((steps > 0).all() or (steps < 0).all())
    alone = sum(map(bool, layout.names)) == 2 and not beside.dates
    return in_order and alone and not headings.GROUP_TOTAL(column.heading)

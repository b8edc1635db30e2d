"""A table in which a percentage counts as a number. That suits ratios, and never amounts of money."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from gridrun.claims.files.raw_table import RawTable, Row

_PERCENTAGE = re.compile(r"\s*(-?(?:\d+[.,]?\d*|[.,]\d+))\s*%\s*")


def with_percentages_as_numbers(table: RawTable) -> RawTable:
    """Return the table with 0.355 for each cell such as "35.5%" or "35,5 %"."""

    def rows(columns: Collection[int] | None) -> Iterator[Row]:
        for number, cells in table.rows(columns):
            yield number, [_as_a_number(cell) for cell in cells]

    return replace(table, rows=rows, batches=None)


def _as_a_number(cell: Any) -> Any:
    found = isinstance(cell, str) and _PERCENTAGE.fullmatch(cell)
    return float(f"{found[1].replace(',', '.')}e-2") if found else cell

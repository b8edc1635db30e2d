"""The columns beside the amounts that say what a row stands for: when, which claim, how many, what limit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount, parse_amounts
from gridrun.claims.columns.layout import Layout
from gridrun.claims.keys import NO_COLUMN, yearly_columns
from gridrun.errors import InputError

_CODE = re.compile(r"(?=.*[^\W\d])(?=.*\d\d)\S{3,30}")  # as "C017" or "2020/F/17"


@dataclass(frozen=True)
class Beside:
    """Column indices, None where the file has no such column."""

    dates: tuple[int, ...]  # the candidates
    season: int | None = None  # the month or the quarter, beside a column of years
    claim_id: int | None = None
    valuation: int | None = None
    payment: int | None = None  # a payment's date or number
    count: int | None = None
    limit: int | None = None
    line: int | None = None  # as line_column names it
    likely_line: int | None = None
    status: int | None = None
    reserve: int | None = None
    currency: int | None = None

    def labels(self) -> set[int]:
        """The columns in which a cell can stand for the rows below it too."""
        claim_id = None if (self.valuation, self.payment) == (None, None) else self.claim_id
        return {column for column in self.wanted() if column in (*self.dates, claim_id, self.line)}

    def wanted(self) -> set[int]:
        dates = self.dates if len(self.dates) <= 2 else ()  # one of two may turn out to date payments
        others = self.season, self.claim_id, self.valuation, self.payment, self.count, self.limit
        remarked = self.likely_line, self.status, self.reserve, self.currency
        return {column for column in (*dates, *others, self.line, *remarked) if column is not None}


def find_beside(layout: Layout, amounts: int, keys: Mapping[str, Any]) -> Beside:
    """Each column as its key names it, or else as its heading or its content suggests."""
    taken = {amounts}
    given: dict[str, int | None] = {}
    further = ("line_column", *yearly_columns(keys).values())
    for key in ("id_column", "valuation_column", "count_column", "limit_column", "date_column", *further):
        if key not in keys:
            continue
        if str(keys[key]).lower() == NO_COLUMN and keys[key] not in layout.names:
            given[key] = None
            continue
        given[key] = index = layout.find(key, keys[key])
        if index == amounts:
            raise InputError(f"{key} names {layout.label(index)}, the column of amounts. Name another.")
        taken.add(index)

    def first(key: str, *tests: Callable[[int], bool]) -> int | None:
        if key in given:
            return given[key]
        free = [i for i in range(len(layout.names)) if i not in taken]
        found = next((i for test in tests for i in free if test(i)), None)
        taken.update([] if found is None else [found])
        return found

    def named(
        heading: headings.Heading, content: Callable[[Any], bool] | None = None
    ) -> Callable[[int], bool]:
        return lambda i: heading(layout.names[i]) and (content is None or layout.mostly(i, content))

    valuation = first("valuation_column", named(headings.VALUATION), named(headings.DEVELOPMENT))
    payment = first("", named(headings.PAYMENT_MARK))
    count = first("count_column", named(headings.COUNT, is_amount))
    claim_id = first(
        "id_column",
        named(headings.CLAIM_ID),
        named(headings.ANY_ID),
        lambda i: (valuation, payment) != (None, None) and _holds_codes(layout, i),
    )
    if "date_column" in given:
        dates = [column for column in [given["date_column"]] if column is not None]
    else:
        dates = [
            i for i in layout.date_columns(amounts) if i not in (claim_id, count, *map(given.get, further))
        ]
        dates = [i for i in dates if i != valuation] or (dates if "valuation_column" in given else [])
    season = first("", named(headings.MONTH), named(headings.QUARTER))
    taken.update(dates)
    if count is None:
        count = first(
            "count_column", named(headings.PERHAPS_COUNT, is_amount), lambda i: _is_tally(layout, amounts, i)
        )
    limit = first(
        "limit_column",
        lambda i: headings.LIMIT(layout.names[i]) and _stops_claims(layout, amounts, i, named=True),
        named(headings.LIMIT),
        lambda i: _stops_claims(layout, amounts, i, named=False),
    )
    kinds = headings.LINE, headings.STATUS, headings.RESERVE, headings.CURRENCY
    remarked = [first("", named(heading)) for heading in kinds]
    return Beside(
        tuple(dates), season, claim_id, valuation, payment, count, limit, given.get("line_column"), *remarked
    )


def _holds_codes(layout: Layout, column: int) -> bool:
    is_policy = re.search(r"(?i)pol|vertrag|contra", layout.names[column])
    is_date = column in layout.date_columns(-1)
    return not (is_policy or is_date) and layout.mostly(column, lambda cell: bool(_CODE.fullmatch(str(cell))))


def _numbers(layout: Layout, column: int) -> np.ndarray:
    cells = [row[column] if column < len(row) else "" for _, row in layout.head]
    try:
        return parse_amounts(cells, np.arange(len(cells)), None, False).values
    except InputError:
        return np.full(len(cells), np.nan)


def _is_tally(layout: Layout, amounts: int, column: int) -> bool:
    """Whether the table is only a rising list of round sizes, each with a whole number."""
    # Fewer than four round sizes can rise by chance.
    if len(layout.names) != 2 or len(layout.head) < 4:
        return False
    sizes, counts = _numbers(layout, amounts), _numbers(layout, column)
    are_round = all(float(f"{size:.2g}") == size for size in sizes)
    return are_round and bool((np.diff(sizes) > 0).all() and (counts == np.rint(counts)).all())


def _stops_claims(layout: Layout, amounts: int, column: int, *, named: bool) -> bool:
    """Whether some of the first claims equal this column. Without a name to go by, it must look the part."""
    claims, limits = _numbers(layout, amounts), _numbers(layout, column)
    reached = (claims == limits) & (claims > 0)
    if named:
        return bool(reached.any())
    # Limits are few and shared. Amounts incurred also equal those paid, but each is its own.
    shared = 2 * len(np.unique(limits[reached])) <= reached.sum()
    # One or two claims can equal another column by chance.
    return bool(reached.sum() >= 3 and shared and (claims < limits).any() and not (claims > limits).any())

"""The columns beside the amounts that say what a row stands for: when, which claim, how many, what limit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.columns.layout import Layout
from gridrun.claims.columns.loss_date import loss_date_among
from gridrun.claims.files.raw_table import is_filled
from gridrun.claims.keys import NO_COLUMN, observes_development, yearly_columns
from gridrun.errors import InputError
from gridrun.text.currencies import CURRENCY

_CODE = re.compile(r"(?=.*[^\W\d])(?=.*\d\d)\S{3,30}")  # as "C017" or "2020/F/17"
_BAND = re.compile(
    r"[<>≤≥].*|.*\+|\D{0,4}[\d.,]+(?:[km]|mn|bn)?(?:[-–]|to)\D{0,4}[\d.,]+(?:[km]|mn|bn)", re.IGNORECASE
)
_MOST_ROWS_A_CLAIM = 12  # on average. Codes that repeat more often are those of offices or causes
_CURRENCY_CODE = re.compile(rf"(?=[A-Z]{{3}}$|[$£€¥]$){CURRENCY}")
_AGE = headings.Heading("(?:claim|dev)?age(?:in)?(?:years|months|quarters)?|months|dy")
_REPORT = headings.Heading(".*(?:report|rept|rpt|notif|advis|melde|meldung|declar|aviso|denuncia).*")
_CENT = 0.005
_MOST_VIEWS = 100  # values in the first rows of a column that may tell copies of the claims apart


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
    deductible: int | None = None
    loss_date: int | None = None  # among several candidates, if the headings leave no doubt
    report_date: int | None = None  # among the other candidates
    views: tuple[int, ...] = ()  # the columns of few values that are not understood
    picks: Mapping[int, list[str]] = field(default_factory=dict)  # the values to read in some columns

    def labels(self) -> set[int]:
        """The columns in which a cell can stand for the rows below it too."""
        claim_id = None if (self.valuation, self.payment) == (None, None) else self.claim_id
        return {column for column in self.wanted() if column in (*self.dates, claim_id, self.line)}

    def wanted(self) -> set[int]:
        dates = self.dates if len(self.dates) <= 2 else ()  # one of two may turn out to date payments
        dates += (self.loss_date,) if self.loss_date is not None else ()
        others = self.season, self.claim_id, self.valuation, self.payment, self.count, self.limit
        remarked = (
            self.likely_line,
            self.status,
            self.reserve,
            self.currency,
            self.deductible,
            self.report_date,
        )
        return {
            column
            for column in (*dates, *others, self.line, *remarked, *self.views, *self.picks)
            if column is not None
        }


def find_beside(layout: Layout, columns: Sequence[int], keys: Mapping[str, Any]) -> Beside:
    """Each column as its key names it, or else as its heading or its content suggests.

    `columns` are those of the amounts.
    """
    amounts, taken = columns[0], set(columns)
    claims = (
        layout.numbers(amounts) if len(columns) == 1 else np.nansum([layout.numbers(i) for i in columns], 0)
    )
    given: dict[str, int | None] = {}
    further = ("line_column", *yearly_columns(keys).values())
    of_a_claim = ("id_column", "valuation_column", "count_column", "limit_column", "deductible_column")
    for key in (*of_a_claim, "status_column", "date_column", *further):
        if key not in keys:
            continue
        if str(keys[key]).lower() == NO_COLUMN and keys[key] not in layout.names:
            given[key] = None
            continue
        given[key] = index = layout.find(key, keys[key])
        if index in columns:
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

    valuation = first(
        "valuation_column",
        named(headings.VALUATION),
        named(headings.DEVELOPMENT),
        lambda i: observes_development(keys) and _AGE(layout.names[i]),  # otherwise it may be a driver's
    )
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
            i
            for i in layout.date_columns(amounts)
            if i not in (*columns, claim_id, count, *map(given.get, (*further, "status_column")))
        ]
        dates = [i for i in dates if i != valuation] or (dates if "valuation_column" in given else [])
    season = first("", named(headings.MONTH), named(headings.QUARTER))
    taken.update(dates)
    if count is None:
        count = first(
            "count_column", named(headings.PERHAPS_COUNT, is_amount), lambda i: _is_tally(layout, amounts, i)
        )
    deductible = first("deductible_column", named(headings.DEDUCTIBLE, is_amount))
    deducted = 0 if deductible is None else np.nan_to_num(layout.numbers(deductible))

    def stops_claims(column: int, *, is_named: bool) -> bool:
        limits = layout.numbers(column)
        return any(_stops_claims(claims, top, named=is_named) for top in (limits, limits - deducted))

    limit = first(
        "limit_column",
        lambda i: headings.names_a_limit(layout.names[i]) and stops_claims(i, is_named=True),
        named(headings.LIMIT),
        lambda i: stops_claims(i, is_named=False),
        named(headings.COVERAGE, is_amount),
    )
    likely_line, status = first("", named(headings.LINE)), first("status_column", named(headings.STATUS))
    reserve = None
    if len(columns) > 1:  # the reserve may be one of the parts that are added up
        reserve = next(filter(named(headings.RESERVE), columns), None)
    if reserve is None:
        reserve = first("", named(headings.RESERVE))
    currency = first("", named(headings.CURRENCY), lambda i: _holds_currencies(layout, i))
    loss_date = loss_date_among(layout, dates) if len(dates) > 1 else None
    taken -= set(dates) - {loss_date} if len(dates) > 1 else set()  # one may be the date of an extract
    # A status, a currency or a "line" can tell copies apart as well as any other column.
    unknown = [i for i in range(len(layout.names)) if i not in taken or i in (likely_line, status, currency)]
    return Beside(
        dates=tuple(dates),
        season=season,
        claim_id=claim_id,
        valuation=valuation,
        payment=payment,
        count=count,
        limit=limit,
        line=given.get("line_column"),
        likely_line=likely_line,
        status=status,
        reserve=reserve,
        currency=currency,
        deductible=deductible,
        loss_date=loss_date,
        report_date=next((i for i in dates if loss_date is not None and _REPORT(layout.names[i])), None),
        picks=picks_in(layout, keys),
        views=tuple(i for i in unknown if _may_name_views(layout, i)),
    )


def picks_in(layout: Layout, keys: Mapping[str, Any]) -> dict[int, list[str]]:
    """The values that the key `pick` names, by the index of their column."""
    picks: dict[int, list[str]] = {}
    for text in keys.get("pick", ()):
        name, _, value = text.partition("=")
        picks.setdefault(layout.find("pick", name.strip()), []).append(value.strip())
    return picks


def _holds_codes(layout: Layout, column: int) -> bool:
    """Whether a column may identify claims by its content, unlike one of policies, dates or size bands."""
    name, cells = layout.names[column], [str(cell) for cell in layout.cells(column) if is_filled(cell)]
    if re.search(r"(?i)pol|vertrag|contra", name) or headings.CATEGORY(name):
        return False
    if column in layout.date_columns(-1) or any(map(_BAND.fullmatch, cells)):
        return False
    are_many = len(cells) <= _MOST_ROWS_A_CLAIM * len(set(cells))
    return are_many and layout.mostly(column, lambda cell: bool(_CODE.fullmatch(str(cell))))


def _is_tally(layout: Layout, amounts: int, column: int) -> bool:
    """Whether the table is only a rising list of round sizes, each with a whole number."""
    # Fewer than four round sizes can rise by chance.
    if len(layout.names) != 2 or len(layout.head) < 4:
        return False
    sizes, counts = layout.numbers(amounts), layout.numbers(column)
    are_round = all(float(f"{size:.2g}") == size for size in sizes)
    return are_round and bool((np.diff(sizes) > 0).all() and (counts == np.rint(counts)).all())


def _stops_claims(claims: np.ndarray, limits: np.ndarray, *, named: bool) -> bool:
    """Whether some of the first claims equal this column. Without a name to go by, it must look the part."""
    reached = (np.abs(claims - limits) < _CENT) & (claims > 0)
    if named:
        return bool(reached.any())
    # Limits are few and shared, or else round. Amounts incurred also equal those paid, but are neither.
    shared = 2 * len(np.unique(limits[reached])) <= reached.sum()
    are_round = (limits[~np.isnan(limits)] % 100 == 0).all() and np.any(claims[~reached] % 100 > 0)
    # One or two claims can equal another column by chance.
    below, above = (claims < limits) & ~reached, (claims > limits) & ~reached
    return bool(reached.sum() >= 3 and (shared or are_round) and below.any() and not above.any())


def _holds_currencies(layout: Layout, column: int) -> bool:
    """Whether its cells are codes such as EUR. Single letters and words may mean anything."""
    return layout.mostly(column, lambda cell: bool(_CURRENCY_CODE.fullmatch(str(cell).strip())))


def _may_name_views(layout: Layout, column: int) -> bool:
    """Whether the first rows leave it possible that a column sorts all rows into a few groups."""
    cells = layout.cells(column)
    if not any(map(is_filled, cells)):
        return False
    return len(set(cells)) <= min(_MOST_VIEWS, len(cells) / 2)

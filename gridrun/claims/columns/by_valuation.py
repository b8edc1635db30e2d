"""A table with a column for each valuation, turned into one with a row for each claim and valuation."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount, says_no_amount
from gridrun.claims.cells.dates import is_date, is_time, ranks
from gridrun.claims.columns.column import check_extra_cells
from gridrun.claims.columns.layout import cell_text, folded, plain_year
from gridrun.claims.files.raw_table import HEAD_ROWS, RawTable, Row, has_content, is_filled
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|dez|okt|mai)[a-z]*"
# The part of a heading such as "Paid 31/12/2019", "Dec-19", "2019 Q4" or "Incurred_24m" that tells the time.
_WHEN = re.compile(
    rf"(?:\d\d?[-/. ]*)?(?<![a-z]){_MONTH}[-/., ']*(?:\d\d?,? )?\d{{2,4}}|\d{{1,4}}(?:[-/._]\d{{1,4}}){{1,2}}"
    r"|\d{4}[- _]?q[1-4]|q[1-4][-/ _]?\d{4}|\d+",
    re.IGNORECASE,
)
_IN_MONTHS = re.compile(r"\b(?:m|mo|mos|mths?|months?|monate?|mois)\b")
_IN_QUARTERS = re.compile(r"\b(?:q|qtrs?|quarters?)\b")
_OF_TIME = re.compile(
    rf"{_IN_MONTHS.pattern}|{_IN_QUARTERS.pattern}|\b(?:as|at|of|on|after|end|per|ye|fy|y|yrs?|years?|age|dev"
    r"|devyear|dy|development|lag|e?val|e?valuation|valued|stand|x)\b"
)
_ROWS_TO_HEADER = 30  # of titles and notes
_AMOUNT, _CLAIM = "Amount", "Row"  # the names of the new columns where the table has none for them


@dataclass(frozen=True)
class _Valued:
    """The columns that hold one thing, such as the amount paid, at each valuation."""

    name: str
    columns: dict[str, int]  # by the valuation as it is written
    unit: str  # "months" or "quarters" if the headings say so


def in_rows(table: RawTable, keys: Mapping[str, Any]) -> tuple[RawTable, dict[str, Any]] | None:
    """Return the table with a row for each valuation, and the keys that name its columns.

    The rows keep their numbers in the file. It is None if no columns are headed by valuations.
    """
    head = list(islice((row for row in table.rows(None) if has_content(row[1])), HEAD_ROWS))
    if not (found := _header(table, head, keys)):
        return None
    header_row, names, groups = found
    valued = {column for group in groups for column in group.columns.values()}
    new_names = [group.name for group in groups]
    others = [i for i in range(len(names)) if i not in valued]
    kept_names = [f"{names[i]} (latest)" if names[i] in new_names else names[i] for i in others]
    has_ids = "id_column" in keys or any(
        headings.CLAIM_ID(name) or headings.ANY_ID(name) for name in kept_names
    )
    kept_names += [] if has_ids else [_CLAIM]
    times = _in_order(groups)
    time_name = f"Valuation ({groups[0].unit})" if groups[0].unit else "Valuation"

    places = [[group.columns.get(time, len(names)) for group in groups] for time in times]
    money = [i for i, group in enumerate(groups) if not headings.STATUS(group.name)]
    of_money = [(time, columns[i]) for time, columns in enumerate(places) for i in money]

    def rows(_: Collection[int] | None) -> Iterator[Row]:
        for number, row in table.rows(None):
            if number <= header_row:
                continue
            if table.delimiter and len(row) > len(names):
                check_extra_cells((number, row), min(valued), len(names), len(names), table.delimiter)
            row = [*row[: len(names)], *[""] * max(len(names) - len(row), 0), ""]
            front = [row[i] for i in others] + ([] if has_ids else [number])
            filled = sorted({time for time, i in of_money if row[i] != "" and _has_amount(row[i])})
            for time in filled:
                yield number, [*front, *map(row.__getitem__, places[time]), times[time]]
            if not filled and has_content(row):  # so that it is named among the rows left out
                yield number, [*front, *[""] * len(groups), times[-1]]

    named: dict[str, Any] = {"valuation_column": time_name, "repeats": keys.get("repeats", "latest")}
    if not has_ids:
        named["id_column"] = len(kept_names)
    if "column" not in keys:
        named["column"] = _of_amounts([groups[i].name for i in money])
    if statuses := [name for name in new_names if headings.STATUS(name)]:
        named["status_column"] = keys.get("status_column", statuses[0])
    currencies: dict[int, dict[str, list[int]]] = {}
    for place, group in enumerate(groups, len(kept_names)):
        for column in group.columns.values():
            for currency, shown in table.currencies.get(column, {}).items():
                currencies.setdefault(place, {}).setdefault(currency, []).extend(shown)
    table.remarks.append(
        f"The columns from {quoted(names[min(valued)])} to {quoted(names[max(valued)])} are read as "
        f"{len(times)} valuations of each row's claim."
    )
    all_names = [*kept_names, *new_names, time_name]
    return RawTable(
        rows, all_names, None, table.remarks, currencies=currencies, day_zero=table.day_zero
    ), named


def _has_amount(cell: Any) -> bool:
    ends_in_a_digit = isinstance(cell, str) and cell[-1:].isdigit()  # the usual case, and quick to tell
    return ends_in_a_digit or (is_filled(cell) and not says_no_amount(cell))


def _header(
    table: RawTable, head: list[Row], keys: Mapping[str, Any]
) -> tuple[int, list[str], list[_Valued]] | None:
    """Return the number of the row that heads the valuations, its names, and their groups."""
    candidates = [(0, table.names)] if table.names is not None else head[:_ROWS_TO_HEADER]
    by_number = dict(head)
    for number, cells in candidates:
        if table.names is None and number != keys.get("header_row", number):
            continue
        names = _under(_names(by_number.get(number - 1, ())), _names(cells))
        following = _names(by_number.get(number + 1, ()))
        if (
            table.names is None
            and not any(map(is_amount, following))
            and _under(names, following) != following
        ):
            continue  # this is the upper row of two
        below = [row for later, row in head if later > number]
        # A header also names the claims' date, which tells it from a row of claims and from a title.
        is_header = any(headings.TIME(name) or headings.LOSS_DATE(name) for name in names)
        if (is_header or str(keys.get("date_column")) in names) and (groups := _groups(names, below)):
            return number, names, groups
    return None


def _names(cells: Sequence[Any]) -> list[str]:
    return [str(cell)[:10] if isinstance(cell, date) else cell_text(cell) for cell in cells]


def _under(above: list[str], names: list[str]) -> list[str]:
    """Return the names of a header of two rows, such as a date that spans "Paid" and "Outstanding".

    They stay as they are unless some of them repeat, and headings `above` that span columns tell those apart.
    """
    above = [*above, *[""] * len(names)][: len(names)]
    spans = list(above)  # a heading also stands over the empty cells to its right
    for place in range(1, len(spans)):
        spans[place] = spans[place] or spans[place - 1]
    counts = Counter(filter(None, names))
    repeated = [(name, span) for name, span in zip(names, spans, strict=True) if counts[name] > 1]
    if not len({span for _, span in repeated}) < len(repeated) == len(set(repeated)):
        return names
    return [
        f"{name} {span}" if counts[name] > 1 else name or own
        for name, own, span in zip(names, above, spans, strict=True)
    ]


def _groups(names: Sequence[str], below: Sequence[Sequence[Any]]) -> list[_Valued]:
    """Return the sets of columns whose headings differ only in a date or an age."""
    by_wording: dict[str, list[tuple[str, int]]] = {}
    for column, name in enumerate(names):
        name = plain_year(name)
        if len(found := _WHEN.findall(name)) == 1:
            time = found[0].replace("_", "-")
            if is_time(time) or is_date(time) or (time.isdecimal() and len(time) <= 3):
                wording = " ".join(re.findall(r"[^\W\d_]+(?:/[^\W\d_]+)?", _WHEN.sub(" ", name)))
                by_wording.setdefault(folded(wording), []).append((time, column))
    groups = []
    for wording, columns in by_wording.items():
        name = " ".join(_OF_TIME.sub(" ", wording).split()).capitalize() or _AMOUNT
        cells = [row[i] for row in below for _, i in columns if i < len(row) and is_filled(row[i])]
        cells = [cell for cell in cells if _has_amount(cell)]
        holds_amounts = 2 * sum(map(is_amount, cells)) > len(cells) and not headings.is_no_loss(name)
        if len(columns) < 2 or not (holds_amounts or headings.STATUS(name)):
            continue
        if twice := [time for time, count in Counter(time for time, _ in columns).items() if count > 1]:
            raise InputError(
                f"Several columns are headed by the valuation {quoted(twice[0])}. Say in each heading what "
                f"it holds, as in {quoted('Paid ' + twice[0])} and {quoted('Outstanding ' + twice[0])}."
            )
        unit = "months" if _IN_MONTHS.search(wording) else "quarters" if _IN_QUARTERS.search(wording) else ""
        groups.append(_Valued(name, dict(columns), unit))
    return groups if not all(headings.STATUS(group.name) for group in groups) else []


def _in_order(groups: Sequence[_Valued]) -> list[str]:
    times = list(dict.fromkeys(time for group in groups for time in group.columns))
    order = ranks(times, None)
    return times if order is None else [times[i] for i in order.argsort()]


def _of_amounts(names: list[str]) -> str | list[str]:
    """Return the name of what a claim has incurred, or the names of its two parts."""
    if len(names) == 1:
        return names[0]
    if len(whole := [name for name in names if headings.WHOLE_LOSS(name)]) == 1:
        return whole[0]
    paid, reserves = (list(filter(kind, names)) for kind in (headings.PAID_PART, headings.RESERVE))
    if len(names) == 2 and len(paid) == len(reserves) == 1:
        return [*paid, *reserves]
    raise InputError(
        f"At each valuation it has {' and '.join(map(quoted, names))}. Choose one with --column, or add "
        f"them up, as in --column {quoted('+'.join(names[:2]))}."
    )

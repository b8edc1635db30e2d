"""Several rows for one claim: its valuations, of which the latest counts, or its payments, which add up."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.cells.dates import is_time, ranks
from gridrun.claims.cells.distinct import distinct_cells
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column, filled_down, sum_as_written
from gridrun.claims.columns.layout import Layout
from gridrun.claims.keys import is_developed, option
from gridrun.claims.rows.lines import LineLabels
from gridrun.claims.rows.open_claims import open_claims
from gridrun.claims.rows.valuations import Valuations
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted

_NO_ID = frozenset({"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "unknown"})
# Independent payments rise from one to the next half the time. So many rises in a row are no chance.
_SUSPECT_RISES = 8
_MOST_RECOVERIES = 0.25  # of the changes in a running total of payments


def one_row_a_claim(
    column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]
) -> tuple[Column, Valuations | None]:
    """The column with each claim's rows made one, or as it was, with a warning, if it is unclear how.

    With it come all the claims' valuations, if a column dates them.
    """
    rule = keys.get("repeats")
    if rule == "keep":
        return column, None
    if beside.claim_id is None:
        return _without_ids(column, layout, beside, keys), None
    ids, name = column.cells[beside.claim_id], layout.label(beside.claim_id)
    if beside.claim_id in beside.labels() and (filled := filled_down(ids)):
        ids = filled
        column = column.noting(f"An empty cell in column {name} is taken to repeat the one above it.")
    claim = _claim_numbers(ids)
    if beside.line is not None:  # numbers can start again in each line, and one accident can hit two
        lines = LineLabels.of(column.cells[beside.line], "")
        claim = np.unique(claim * len(lines.labels) + lines.codes, return_inverse=True)[1]
    if claim.max() + 1 == len(claim):
        return column, None

    when, ordered_by = _sequence(column, claim, layout, beside, keys)
    order = np.lexsort((when, claim))
    same = np.diff(claim[order]) == 0  # whether a row and the next are of one claim
    tied = same & (np.diff(when[order]) == 0)
    rule = rule or _evident_rule(column, layout, beside, order, same, tied, keys)
    if rule is None and is_developed(keys) and beside.valuation is not None:
        _refuse_odd_rows(column, layout, beside, order, same, tied)
    if rule is None:
        one, other = order[same.argmax() :][:2]
        warning = (
            f"Column {name} repeats: {len(claim):,} rows hold {counted(claim.max() + 1, 'claim')}, as "
            f"{quoted(ids[one])} in rows {column.rows[one]} and {column.rows[other]}. If the rows are "
            f"valuations, give {option('repeats', 'latest')}; if they are payments, "
            f"{option('repeats', 'sum')}; if each is a claim, {option('repeats', 'keep')}."
        )
        if "id_column" in keys or is_developed(keys):
            raise InputError(warning)
        return column.noting(Caution(f"{warning} Until then, each row is read as a claim.")), None

    firsts, lasts = order[np.append(True, ~same)], order[np.append(~same, True)]
    if rule == "sum":
        amounts = sum_as_written(
            np.bincount(claim, column.amounts), np.bincount(claim, np.abs(column.amounts))
        )
        how = "payments, and added up"
    else:
        _refuse_ties(column, order, same, tied, ordered_by)
        if is_developed(keys):
            _refuse_single_payments(column, layout, beside, order, same)
        amounts, how = column.amounts[lasts], f"valuations, and the last {ordered_by} counts"
    merged = replace(column.take(lasts), amounts=amounts, merged=True)
    for dates in set(beside.dates) & column.cells.keys():  # a claim dates from its first row
        merged.cells[dates] = [column.cells[dates][i] for i in firsts.tolist()]
    merged.cells[beside.claim_id] = [ids[i] for i in firsts.tolist()]
    merged = merged.noting(
        f"The {len(claim):,} rows are of {counted(len(amounts), 'claim')}, by column {name}. A claim's rows "
        f"are taken as {how}."
        + ("" if "repeats" in keys else f" If each row is a claim, give {option('repeats', 'keep')}.")
    )
    return merged, _valuations(column, layout, beside, keys, claim, order, are_payments=rule == "sum")


def _valuations(
    column: Column,
    layout: Layout,
    beside: Beside,
    keys: Mapping[str, Any],
    claim: np.ndarray,
    order: np.ndarray,
    *,
    are_payments: bool,
) -> Valuations | None:
    """Return the rows in this order, each with its claim's amount so far. None if no column dates them."""
    if (index := beside.payment if beside.valuation is None else beside.valuation) is None:
        return None
    written, when = distinct_cells(column.cells[index])
    claim, amounts = claim[order], column.amounts[order]
    if are_payments:
        running = np.cumsum(amounts)
        firsts = np.flatnonzero(np.diff(claim, prepend=-1))
        amounts = np.round(running - (running - amounts)[firsts][claim], 4)
    is_closed = open_claims(column, layout, beside, keys).is_closed[order]
    return Valuations(
        layout.names[index], written, when[order], claim, column.rows[order], amounts, is_closed
    )


def _without_ids(column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]) -> Column:
    remedy = f"name the column that identifies a claim, with {option('id_column', 'NAME')}."
    if "repeats" in keys:
        raise InputError(f"For repeats = {keys['repeats']!r}, {remedy}")
    for mark, rows in ((beside.valuation, "valuations"), (beside.payment, "payments")):
        if mark is None or "id_column" in keys or len(set(column.cells[mark])) == 1:
            continue
        # A date of payment alone is common in files with a row for each claim.
        if rows == "valuations" or headings.PAYMENT(column.heading):
            return column.noting(
                Caution(
                    f"Column {layout.label(mark)} suggests that the rows are {rows}, but each is read "
                    f"as a claim. If that is right, give {option('repeats', 'keep')}; if not, {remedy}"
                )
            )
    return column


def _claim_numbers(ids: list[Any]) -> np.ndarray:
    """0, 1, 2, ... in the order of first appearance. A row without an id is a claim of its own."""
    written, places = distinct_cells(ids)
    texts, same_text = distinct_cells([str(cell).strip().lower().removesuffix(".0") for cell in written])
    numbers = same_text[places]
    if not (has_none := np.array([text in _NO_ID for text in texts])[numbers]).any():
        return numbers
    first_rows = np.unique(numbers, return_index=True)[1][numbers]
    return np.unique(np.where(has_none, np.arange(len(ids)), first_rows), return_inverse=True)[1]


def _sequence(
    column: Column, claim: np.ndarray, layout: Layout, beside: Beside, keys: Mapping[str, Any]
) -> tuple[np.ndarray, str]:
    """What puts a claim's rows in order, and that in words."""
    if beside.valuation is None and "valuation_column" in keys:
        return column.rows, "in the file"
    if (index := beside.payment if beside.valuation is None else beside.valuation) is not None:
        if (when := ranks(column.cells[index], keys.get("date_order"))) is not None:
            return when, f"by column {layout.label(index)}"
        if is_developed(keys):
            _refuse_unread(column, index, layout.label(index))
        if index == beside.valuation and (keys.get("repeats") == "latest" or "valuation_column" in keys):
            raise InputError(
                f"Column {layout.label(index)} does not put the valuations in one order. Give each row a "
                "date or a number there, and --date-order if day and month can be confused. To go by the "
                f"order of the rows, give {option('valuation_column', 'none')}."
            )
        return np.zeros(len(column.rows)), ""
    for dates in (i for i in beside.dates if i in column.cells):
        when = ranks(column.cells[dates], keys.get("date_order"))
        if when is not None and _tells_apart(claim, when):
            return when, f"by column {layout.label(dates)}"
    return column.rows, "in the file"


def _refuse_unread(column: Column, index: int, name: str) -> None:
    written, places = distinct_cells(column.cells[index])
    is_unread = np.array([not (is_time(cell) or is_amount(cell)) for cell in written])[places]
    if is_unread.any():
        first = int(is_unread.argmax())
        raise InputError(
            f"Row {column.rows[first]} has {quoted(written[places[first]])} in column {name}, which is "
            "neither a date nor a number. Correct it, or leave it out with "
            f"{option('skip_rows', [int(column.rows[first])])}."
        )


def _tells_apart(claim: np.ndarray, when: np.ndarray) -> bool:
    order = np.lexsort((when, claim))
    return bool(((np.diff(claim[order]) != 0) | (np.diff(when[order]) != 0)).all())


def _changes_of_date(
    column: Column, beside: Beside, order: np.ndarray, same: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each column that dates the claims, and where it differs from a claim's row before."""
    for index in (i for i in beside.dates if i != beside.payment and i in column.cells):
        cells = np.array(column.cells[index], dtype=object)[order]
        yield index, same & (cells[1:] != cells[:-1]) & (cells[1:] != "")


def _refuse_odd_rows(
    column: Column, layout: Layout, beside: Beside, order: np.ndarray, same: np.ndarray, tied: np.ndarray
) -> None:
    """Name the rows that keep a claim's rows from being its valuations, if there are such."""

    def rows_at(pairs: np.ndarray) -> str:
        one, other = sorted(column.rows[order[pairs.argmax() :][:2]])
        return f"Rows {one} and {other} have the same claim number"

    for index, changes in _changes_of_date(column, beside, order, same):
        if changes.any():
            raise InputError(
                f"{rows_at(changes)}, but differ in column {layout.label(index)}. If they are different "
                "claims, give each its own number. If the date was corrected, write it alike in both, or let "
                f"each claim's first date count with {option('repeats', 'latest')}."
            )
    if tied.any():
        raise InputError(
            f"{rows_at(tied)} and the same valuation. If they are parts of one claim, add them up in the "
            f"file. If the later row replaces the earlier, give {option('repeats', 'latest')}. If all rows "
            f"are payments, give {option('repeats', 'sum')}."
        )


def _evident_rule(
    column: Column,
    layout: Layout,
    beside: Beside,
    order: np.ndarray,
    same: np.ndarray,
    tied: np.ndarray,
    keys: Mapping[str, Any],
) -> str | None:
    """The one rule that the headings and the amounts allow, if there is one."""
    named = "id_column" in keys
    if not named:
        # Numbers that start again each year are not one claim: its date of loss would not change.
        for _, changes in _changes_of_date(column, beside, order, same):
            if changes.any() and (beside.valuation, beside.payment) != (None, None):
                return None
    name = column.heading
    steps = np.diff(column.amounts[order])[same]
    cumulative = headings.RUNNING_TOTAL(name)
    if beside.valuation is not None:
        if headings.PAYMENT(name) and not cumulative:
            return "sum" if (steps < 0).any() else None
        may_be_payments = headings.PAID(name) or headings.DEVELOPMENT(layout.names[beside.valuation])
        if is_developed(keys) and not headings.PAID(name):  # few valuations fall, but most payments do
            may_be_payments &= bool(np.mean(steps < 0) > 0.5)
        return None if tied.any() or (may_be_payments and not cumulative and (steps < 0).any()) else "latest"
    # Codes under a name that says nothing are too weak a sign to add up amounts that are not named as paid.
    id_name = "" if beside.claim_id is None else layout.names[beside.claim_id]
    is_id = named or headings.CLAIM_ID(id_name) or headings.ANY_ID(id_name)
    if not (is_id or headings.PAYMENT(name) or headings.PAID(name)):
        return None
    if (beside.payment is not None or headings.PAYMENT(name)) and not cumulative:
        never_fall = len(steps) >= _SUSPECT_RISES and (steps >= 0).all()
        return None if (never_fall and not headings.PAYMENT(name)) or not steps.any() else "sum"
    return None


def _refuse_single_payments(
    column: Column, layout: Layout, beside: Beside, order: np.ndarray, same: np.ndarray
) -> None:
    """What is added to a reserve must be all that has been paid, which seldom falls."""
    parts = column.heading.split(" + ")
    if len(parts) != 2 or beside.reserve is None or layout.names[beside.reserve] not in parts:
        return
    paid = (column.amounts - np.nan_to_num(column.numbers(beside.reserve)))[order]
    steps = np.diff(paid) * same * ~np.isclose(paid[1:], paid[:-1], atol=1)
    if np.count_nonzero(steps < 0) > max(_MOST_RECOVERIES * np.count_nonzero(steps), 2):
        name = next(part for part in parts if part != layout.names[beside.reserve])
        raise InputError(
            f"Column {quoted(name)} often falls from one valuation to the next, as in row "
            f"{column.rows[order[(steps < 0).argmax() + 1]]}, so it seems to hold each period's payments. "
            "Give what has been paid to date, or a column of what is incurred."
        )


def _refuse_ties(column: Column, order: np.ndarray, same: np.ndarray, tied: np.ndarray, by: str) -> None:
    is_last = np.append(~same[1:], True)
    if (clash := tied & is_last & (np.diff(column.amounts[order]) != 0)).any():
        one, other = column.rows[order[clash.argmax() :][:2]]
        raise InputError(
            f"Rows {one} and {other} are both the latest valuation of one claim {by}, with different "
            f"amounts. Name the column that orders them with {option('valuation_column', 'NAME')}, or go by "
            f"the order of the rows with {option('valuation_column', 'none')}."
        )

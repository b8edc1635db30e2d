"""Which columns hold the amounts: those that the user names, or those that a person would take at once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.columns.across import are_lists_of_claims, year_columns, year_in
from gridrun.claims.columns.beside import picks_in
from gridrun.claims.columns.layout import AMOUNT_NAME, Layout, NoAmounts, cell_text, folded
from gridrun.claims.files.raw_table import is_filled
from gridrun.claims.keys import LEVEL, NO_COLUMN, is_developed, is_indexed, option, yearly_columns
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_MOST_LISTED = 20  # columns in a message
_NEARLY_ALL = 0.95  # of the rows: a total may be mistyped here and there
_LARGEST_GRADE = 100  # whole numbers up to this, beside far larger amounts, count people or grade claims
_FEWEST_SIZES = 5  # a longer column with fewer distinct values holds flags or grades


@dataclass(frozen=True)
class AmountColumns:
    indices: tuple[int, ...]
    across: str | None = None  # what the columns stand for if each cell is a claim; None if they add up
    remarks: tuple[str, ...] = ()  # on a choice that the user did not make

    def label(self, layout: Layout) -> str:
        """The columns as a message names them."""
        if len(self.indices) == 1:
            return f"column {layout.label(self.indices[0])}"
        return f"columns {_labels(layout, self.indices, ', ' if self.across else ' + ')}"


def choose_amounts(layout: Layout, keys: Mapping[str, Any]) -> AmountColumns:
    """Raises InputError, with the options that settle it, where a person would have to ask."""
    across = keys.get("across")
    if "column" in keys:
        return AmountColumns(tuple(layout.find_all("column", keys["column"])), across)
    candidates = _candidates(layout, keys)
    years = year_columns(layout)
    if across == "years" and years:
        return AmountColumns(tuple(years), across)
    if across:
        return _across(layout, candidates, across)
    if years and set(_possible_losses(layout, candidates)) <= set(years):
        return _by_year(layout, years)
    if len(candidates) == 1:
        return AmountColumns((candidates[0],))
    if chosen := _evident(layout, candidates, keys):
        return chosen
    if years:
        return _by_year(layout, years)
    raise InputError(_which_one(layout, _possible_losses(layout, candidates) or candidates))


def _candidates(layout: Layout, keys: Mapping[str, Any]) -> list[int]:
    """The columns of numbers that no key names, less any that plainly number or date the rows."""
    naming = [key for key in keys if key.endswith("_column") and str(keys[key]).lower() != NO_COLUMN]
    naming = [key for key in naming if key not in LEVEL or key in yearly_columns(keys).values()]
    taken = [*(layout.find(key, keys[key]) for key in naming), *picks_in(layout, keys)]
    numeric = [i for i in range(len(layout.names)) if i not in taken and layout.mostly(i, is_amount)]
    if not numeric:
        raise NoAmounts(
            f"None of its columns holds mostly amounts (row {layout.head[0][0]} starts with "
            f"{quoted(next(filter(is_filled, layout.head[0][1])))}). Name the column with --column NAME "
            '(in a sweep file: column = "NAME").'
        )
    likely = [i for i in numeric if not layout.labels_rows(i)]
    if not likely and len(numeric) == 1:
        raise InputError(_which_one(layout, numeric))
    # A column named like amounts is a candidate even if it is mostly text, or empty at the top.
    if not any(AMOUNT_NAME.search(folded(layout.names[i])) for i in likely) and len(likely) == 1:
        likely += [i for i, name in enumerate(layout.names) if AMOUNT_NAME.fullmatch(folded(name))]
    return likely or numeric


def _possible_losses(layout: Layout, candidates: Sequence[int]) -> list[int]:
    """Without the columns that are something else, such as an ID, an age, a premium, a limit or a grade."""
    possible = [i for i in candidates if not (_is_id(layout, i) or headings.is_no_loss(layout.names[i]))]
    sizes = {i: np.abs(np.nan_to_num(layout.numbers(i))) for i in possible}
    usual = max((np.median(sizes[i]) for i in possible if headings.MONEY(layout.names[i])), default=0)

    def is_a_grade(column: int) -> bool:
        largest = sizes[column].max()
        return 0 < largest <= min(_LARGEST_GRADE, usual / _LARGEST_GRADE) and layout.is_whole(column)

    return [i for i in possible if not is_a_grade(i)]


def _is_id(layout: Layout, column: int) -> bool:
    return headings.SOME_ID(layout.names[column]) and layout.mostly(column, _has_no_cents)


def _has_no_cents(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d+(?:[,.' \xa0\u202f]\d{3})*(?:[.,]0+)?", cell_text(cell)))


def _across(layout: Layout, candidates: list[int], across: str) -> AmountColumns:
    """Every column that may hold claims, but not their total."""
    columns = _possible_losses(layout, candidates) or candidates
    total = _total_of_the_others(layout, columns)
    columns = [
        i for i in columns if i != total and folded(layout.names[i]) not in ("total", "sum")
    ] or columns
    if not (others := [i for i in candidates if i not in columns]):
        return AmountColumns(tuple(columns), across)
    remark = Caution(
        f"The numbers in column {_labels(layout, others)} are not read as claims. To choose the "
        f"columns, name them all, as in {option('column', [layout.key(i) for i in columns])}."
    )
    return AmountColumns(tuple(columns), across, (remark,))


def _by_year(layout: Layout, years: list[int]) -> AmountColumns:
    latest = option("column", layout.key(max(years, key=lambda i: year_in(layout.names[i]) or "")))
    if not are_lists_of_claims(layout, years):
        raise InputError(
            f"Columns {_labels(layout, years)} are headed by years. If each lists the claims of its year, "
            f"give {option('across', 'years')}. If a row is one claim as it was valued in each year, choose "
            f"one, such as {latest}."
        )
    remark = (
        "The headings are years, so each column is taken to list the claims of its year. If a row is one "
        f"claim as it was valued in each year, choose one, such as {latest}."
    )
    return AmountColumns(tuple(years), "years", (remark,))


def _evident(layout: Layout, candidates: list[int], keys: Mapping[str, Any]) -> AmountColumns | None:
    possible = _possible_losses(layout, candidates)
    if not possible or not all(layout.mostly(i, is_amount) and layout.names[i] for i in possible):
        return None

    def chosen(columns: Sequence[int], why: str) -> AmountColumns:
        others = [i for i in (possible if len(possible) > len(columns) else candidates) if i not in columns]
        found = AmountColumns(tuple(columns))
        remark = f"The amounts are taken from {found.label(layout)}, {why}"
        if others:
            remark += f", and not from {_labels(layout, others, ' or ')}"
        return replace(found, remarks=(f"{remark}. To choose, give --column.",))

    money = [i for i in possible if headings.MONEY(layout.names[i])]
    if len(possible) == 1:
        beside_ids = all(_is_id(layout, i) for i in candidates if i not in possible)
        return chosen(possible, "by the headings") if money or beside_ids else None
    if (total := _total_of_the_others(layout, possible)) is not None:
        return chosen([total], "which is the sum of the others")

    whole = [i for i in possible if headings.WHOLE_LOSS(layout.names[i]) and _varies(layout, i)]
    paid = [i for i in possible if headings.PAID_PART(layout.names[i])]
    reserves = [i for i in possible if headings.RESERVE(layout.names[i])]
    if len(whole) == 1 and headings.PERHAPS_ONE_COVER(layout.names[whole[0]]):
        name = layout.names[whole[0]]
        if not all(i == whole[0] or headings.restates(layout.names[i], name) for i in possible):
            return None
    if len(whole) == 1:
        name = layout.names[whole[0]]
        restated = [i for i in possible if headings.restates(layout.names[i], name)]
        parts = [
            i for i in (*paid, *reserves) if headings.INCURRED(name) and _lies_within(layout, i, whole[0])
        ]
        if set(money) <= {*whole, *restated, *parts}:
            found = chosen(whole, "by the headings")
            return replace(found, remarks=(*found.remarks, *_on_restated(layout, name, restated, keys)))
    # To ask for development says that the rows are valuations. `repeats` checks that against the amounts.
    are_to_date = is_developed(keys) or not _has_histories(layout)
    if len(paid) == len(reserves) == 1 and {*money} == {*paid, *reserves} and are_to_date:
        return chosen([*paid, *reserves], "which together are what a claim has incurred")
    return None


def _lies_within(layout: Layout, part: int, whole: int) -> bool:
    return bool(np.mean(layout.numbers(part) > layout.numbers(whole)) <= 1 - _NEARLY_ALL)


def _varies(layout: Layout, column: int) -> bool:
    return len(np.unique(layout.numbers(column))) >= min(_FEWEST_SIZES, len(layout.head) / 2)


def _has_histories(layout: Layout) -> bool:
    """Whether a claim may have several rows. What was paid may then be a running total, or one payment."""
    marks = headings.VALUATION, headings.DEVELOPMENT, headings.PAYMENT_MARK
    return any(mark(name) for name in layout.names for mark in marks)


def _total_of_the_others(layout: Layout, columns: list[int]) -> int | None:
    # What is recovered adds up with the net amount to the gross one, and either may be meant.
    if len(columns) < 3 or any(headings.RECOVERY(layout.names[i]) for i in columns):
        return None
    numbers = np.nan_to_num([layout.numbers(i) for i in columns])
    rounding = 0.5 * len(columns) if all(map(layout.is_whole, columns)) else 0.005 * len(columns)
    totals = [
        column
        for column, own in zip(columns, numbers, strict=True)
        if headings.MONEY(layout.names[column])
        and np.mean(np.abs(numbers.sum(axis=0) - 2 * own) <= rounding + 1e-6 * np.abs(own)) >= _NEARLY_ALL
    ]
    return totals[0] if len(totals) == 1 else None


def _on_restated(layout: Layout, name: str, restated: list[int], keys: Mapping[str, Any]) -> list[str]:
    if not restated or is_indexed(keys):
        return []
    return [
        Caution(
            f"Column {layout.label(restated[0])} seems to restate {quoted(name)} for another year. The "
            "amounts are read as they were recorded. To bring them up to date, give --inflation or --index, "
            f"or read that column with {option('column', layout.key(restated[0]))}."
        )
    ]


def _which_one(layout: Layout, columns: list[int]) -> str:
    # Reinsurance is bought on the gross loss, so a net column would be a misleading example.
    gross = [i for i in columns if re.search("gross|brut", folded(layout.names[i]))]
    named = [i for i in columns if AMOUNT_NAME.search(folded(layout.names[i]))]
    best = [*gross, *named, columns[-1]][0]
    message = (
        f"It is not clear which column holds the amounts, from row {layout.head[0][0]} on: "
        f"{_labels(layout, columns, ' or ')}. Choose one, such as {option('column', layout.key(best))}."
    )
    names = [layout.names[i] for i in columns]
    # Neither "Gross" and "Net" nor "Paid" and "Paid (indexed)" are parts of anything.
    repeats_a_name = any(folded(one) in folded(other) for one, other in permutations(names[:_MOST_LISTED], 2))
    if not 1 < len(columns) <= _MOST_LISTED or repeats_a_name or any(map(headings.VIEW_OF_A_LOSS, names)):
        return message
    return (
        f"{message} If they are parts of one claim, add them up with "
        f"{option('column', [layout.key(i) for i in columns])}. If each holds the claims of a line, give "
        f"{option('across', 'lines')}."
    )


def _labels(layout: Layout, columns: Sequence[int], between: str = ", ") -> str:
    more = f" and {len(columns) - _MOST_LISTED:,} more" if len(columns) > _MOST_LISTED else ""
    return between.join(map(layout.label, columns[:_MOST_LISTED])) + more

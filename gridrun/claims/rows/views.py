"""A column that splits a file into copies of its claims, such as gross and net, or several scenarios."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column, filled_down
from gridrun.claims.columns.layout import Layout
from gridrun.claims.columns.ranks import rank_correlation
from gridrun.claims.copies import FEWEST_ROWS, lie_apart
from gridrun.claims.keys import observes_development, option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.rows.lines import BLANK, LineLabels
from gridrun.declarations import Caution
from gridrun.errors import InputError, suggest
from gridrun.text.labels import quoted

_MOST_COMPARED = 5  # parts, besides the largest
_FEWEST_DATES = 4  # at fewer, two parts too often have equal counts by chance
_MOST_NAMED = 30  # values that are offered in place of an unknown one


def picked(column: Column, layout: Layout, beside: Beside) -> Column:
    """Only the rows that have the values which the key `pick` names."""
    for index, values in beside.picks.items():
        labels = _labels(column, layout, index)
        kept = np.zeros(len(column.rows), dtype=bool)
        for value in values:
            if not (rows := labels.rows_of(value)).any():
                known = [quoted(label)[1:-1] for label in labels.labels[:_MOST_NAMED]]
                raise InputError(
                    f"Column {labels.column} has no value {quoted(value)}. {suggest(value, known)}"
                )
            kept |= rows
        if not kept.all():
            why = f"{listed_rows(np.unique(column.rows[~kept]))} with another value in column {labels.column}"
            column = column.without(~kept, why)
    return column


def _labels(column: Column, layout: Layout, index: int) -> LineLabels:
    cells = column.cells[index]
    return LineLabels.of(("" in cells and filled_down(cells)) or cells, layout.label(index))


def without_copies(column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]) -> Column:
    """Refuse a file whose claims come several times, told apart by a column. Warn where that may be so."""
    if keys.get("repeats") == "keep":
        return column
    numbered = cache(partial(_identities, column))
    for index in beside.views:
        if index == beside.status and observes_development(keys) and "repeats" not in keys:
            continue  # two rows for one valuation are refused anyway, and this search is slow
        if index in beside.picks or len(set(column.cells[index])) < 2:
            continue
        labels = _labels(column, layout, index)
        if len(labels.labels) < 2:
            continue
        telling = {beside.claim_id, beside.valuation, beside.payment, beside.line, *beside.dates} - {index}
        identities = numbered(tuple(i for i in column.cells if i in telling))
        sign = _sign_of_copies(column, labels.codes, identities, beside, is_line=index == beside.likely_line)
        if sign and "repeats" not in keys:
            raise InputError(
                f"Column {labels.column} splits the file into copies of itself ({labels.listed()}): {sign}. "
                f"Pooled, each claim would count several times. {_remedies(layout, index, labels, beside)}"
            )
        if doubt := _doubt(column, labels, layout.names[index], beside, keys):
            column = column.noting(
                Caution(
                    f"Column {labels.column} may split the file into views of the same claims "
                    f"({labels.listed()}), since {doubt}. All are pooled. "
                    + _remedies(layout, index, labels, beside)
                )
            )
        elif sign:
            column = column.noting(f"Column {labels.column} tells a claim's rows apart ({labels.listed()}).")
    return column


def _remedies(layout: Layout, index: int, labels: LineLabels, beside: Beside) -> str:
    value = next(label for label in labels.labels if label != BLANK)
    remedies = [f"Read one with {option('pick', f'{layout.key(index)}={value}')}."]
    if beside.claim_id is not None:
        remedies.append(
            f"If they are parts of a claim, give {option('repeats', 'sum')}; if they are its valuations, "
            f"{option('repeats', 'latest')}."
        )
    return " ".join([*remedies, f"If each row is a claim of its own, give {option('repeats', 'keep')}."])


def _sign_of_copies(
    column: Column, parts: np.ndarray, identities: np.ndarray | None, beside: Beside, *, is_line: bool
) -> str:
    """In words, what the largest part shares with another that chance does not explain; "" if nothing."""
    largest, *others = np.argsort(-np.bincount(parts), kind="stable")[: 1 + _MOST_COMPARED]
    one = np.flatnonzero(parts == largest)
    if is_line:  # one event can hit several lines, and each can number its claims
        identities = None
    has_histories = beside.claim_id is not None and beside.valuation is not None
    for other in (np.flatnonzero(parts == part) for part in others):
        if identities is not None and _are_paired(
            identities[one], identities[other], beside.claim_id is not None
        ):
            return f"they have the same {'dates' if beside.claim_id is None else 'claims'}"
        if has_histories:  # a claim's amount may well be the same before and after it is closed
            continue
        if _are_paired(column.amounts[one], column.amounts[other], by_id=False):
            return "they have many amounts in common"
        if not is_line and _move_together(column.amounts[one], column.amounts[other]):
            return "their amounts rise and fall together"
    return ""


def _identities(column: Column, telling: tuple[int, ...]) -> np.ndarray | None:
    """A number for each row, shared by the rows that agree in the columns `telling`; None without any."""
    identities = np.zeros(len(column.rows), dtype=np.int64)
    for index in telling:
        numbers = _numbered(column.cells[index])
        identities = np.unique(identities * (numbers.max() + 1) + numbers, return_inverse=True)[1]
    return identities if telling else None


def _numbered(cells: Sequence[Any]) -> np.ndarray:
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(numbers.__getitem__, cells), int, len(cells))


def _are_paired(one: np.ndarray, other: np.ndarray, by_id: bool) -> bool:
    """Return whether most values of two parts occur equally often in both.

    Values that are drawn at random, such as days or round amounts, do so too. If a value is expected m
    times in each part, the counts agree for a share of at most 0.24 of the rows, whatever m is. So half
    of the rows are asked for, and more in short parts. A claim's ID is never shared by chance.
    """
    (values, counts), (other_values, other_counts) = (
        np.unique(each, return_counts=True) for each in (one, other)
    )
    _, here, there = np.intersect1d(values, other_values, assume_unique=True, return_indices=True)
    paired = counts[here][counts[here] == other_counts[there]]
    if by_id:
        return len(paired) > 1 and 4 * paired.sum() >= 3 * len(one)
    # A few years or standard amounts with many rows each can agree by design.
    paired = paired[paired <= 3]
    return len(paired) >= FEWEST_ROWS and paired.sum() >= len(one) * min(0.5 + 1.5 / np.sqrt(len(one)), 1)


def _move_together(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two equally long lists of amounts are in proportion, or go up and down alike."""
    if len(one) != len(other) or len(np.unique(one)) < 2 * FEWEST_ROWS:
        return False
    if np.allclose(np.sort(one) * other.sum(), np.sort(other) * one.sum(), rtol=1e-3, atol=0):
        return True
    steps, other_steps = np.diff(one), np.diff(other)  # so that a trend in both counts for nothing
    is_unsorted = 0.25 < np.mean(steps > 0) < 0.75
    return bool(
        is_unsorted and rank_correlation(steps, other_steps) > np.clip(6 / np.sqrt(len(one)), 0.5, 0.95)
    )


def _have_same_counts(parts: np.ndarray, when: np.ndarray) -> bool:
    """Whether the parts have equally many claims at each date, though some dates have more than others."""
    totals = np.bincount(when)
    if len(totals) < _FEWEST_DATES or not np.ptp(totals):
        return False
    counts = np.bincount(when[parts == 0], minlength=len(totals))
    if not np.array_equal(counts * (parts.max() + 1), totals):
        return False
    return np.array_equal(counts, np.bincount(when[parts == 1], minlength=len(totals)))


def _doubt(column: Column, labels: LineLabels, name: str, beside: Beside, keys: Mapping[str, Any]) -> str:
    """In words, a weaker sign that the parts are views of one portfolio; "" if there is none."""
    if headings.VIEW(name):
        return "it is named so"
    if sum(map(headings.A_VIEW, labels.labels)) > 1:
        return "its values are named so"
    sizes = np.bincount(labels.codes)
    dates = [column.cells[i] for i in beside.dates if i in column.cells and i not in beside.views]
    dates = dates or [column.cells[i] for i in beside.dates[:1] if i in column.cells]
    is_understood = headings.LINE(name) or headings.STATUS(name) or headings.TIME(name)
    if "repeats" in keys or is_understood or sizes.min() < 2 * FEWEST_ROWS:
        return ""
    when = _numbered(dates[0]) if dates else None
    if when is not None and _have_same_counts(labels.codes, when):
        return "each part has as many claims at each date"
    is_numbered = len({label.rstrip("0123456789") for label in labels.labels}) == 1
    in_blocks = lie_apart(labels.codes, np.arange(len(labels.codes)))
    if (
        not in_blocks
        or lie_apart(labels.codes, column.amounts)
        or (when is not None and lie_apart(labels.codes, when))
    ):
        return ""
    if sizes.min() == sizes.max() or (is_numbered and sizes.max() <= 2 * sizes.min()):
        return "its parts are of like size, and follow one another like whole tables"
    return ""

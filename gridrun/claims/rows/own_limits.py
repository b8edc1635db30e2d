"""Claims that their own policy limit stopped, so that the loss is known only to be at least that large."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column
from gridrun.claims.columns.layout import Layout
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.claims.phrases import MOST_LISTED, listed_rows
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.numbers import amount, counted

_FEWEST_ALIKE = 3  # claims that stop equally far below their limits: fewer can be chance
_SAME = 1e-7  # relative: single precision, or a cent on 100,000


@dataclass(frozen=True)
class OwnLimits:
    reached: np.ndarray  # for each claim
    column: str = ""  # as a message names it
    remarks: tuple[str, ...] = ()
    amounts: np.ndarray | None = None  # at which each claim stops, NaN for none; None if no limit counts


def own_limits(column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]) -> OwnLimits:
    nothing = np.zeros(len(column.amounts), dtype=bool)
    if (index := beside.limit) is None:
        return _under_the_given_limit(column, layout, beside, keys)
    name, limits = layout.label(index), column.numbers(index)
    limits = np.where(limits > 0, limits, np.nan)  # empty, zero or "unlimited"
    reached = _equal(column.amounts, limits)
    above = (column.amounts > limits) & ~reached
    net, remarks = _less_a_deductible(column, limits, layout, beside, keys)
    reached |= net
    stops = np.where(reached, column.amounts, np.where(above, np.nan, limits))
    if "limit_column" in keys:
        if np.isnan(limits).all():
            raise InputError(
                f"Column {name} holds no limits that can be read. Check limit_column and decimal."
            )
        remarks += [] if reached.any() else [f"No claim equals its limit in column {name}."]
        if (none := np.isnan(limits)).any():
            remarks.append(f"Column {name} is taken to set no limit in {listed_rows(column.rows[none])}.")
        if above.any():
            remarks.append(
                f"The amount exceeds the limit in {listed_rows(column.rows[above])}, and is taken as "
                "complete."
            )
        return OwnLimits(reached, name, tuple(remarks), stops)
    if not reached.any() or reached.all():
        return OwnLimits(nothing)
    if headings.names_a_limit(layout.names[index]) and not above.any():
        return OwnLimits(reached, name, tuple(remarks), stops)
    warning = Caution(
        f"The amount equals column {name}{', or that less a deductible,' if net.any() else ''} for "
        + counted(reached.sum(), "claim")
        + (f" and exceeds it for {above.sum():,}" if above.any() else "")
        + ". If that is each claim's policy limit, a fit understates the tail without "
        f"{option('limit_column', layout.key(index))}. If it is not, give "
        f"{option('limit_column', NO_COLUMN)}."
    )
    return OwnLimits(nothing, name, (warning,))


def _equal(amounts: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return np.abs(amounts - limits) <= _SAME * limits


def _under_the_given_limit(
    column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]
) -> OwnLimits:
    """The key `limit` holds for all claims, but a column of deductibles makes each stop at its own amount."""
    if beside.deductible is None or "limit" not in keys:
        if beside.deductible is not None and "deductible_column" in keys:
            raise InputError(
                "deductible_column only shows which claims stop at their limit less a deductible. Give that "
                "limit too, with --limit or --limit-column."
            )
        return OwnLimits(np.zeros(len(column.amounts), dtype=bool))
    net, remarks = _less_a_deductible(
        column, np.full(len(column.amounts), keys["limit"]), layout, beside, keys
    )
    return OwnLimits(
        net, layout.label(beside.deductible), tuple(remarks), np.where(net, column.amounts, np.nan)
    )


def _less_a_deductible(
    column: Column, limits: np.ndarray, layout: Layout, beside: Beside, keys: Mapping[str, Any]
) -> tuple[np.ndarray, list[str]]:
    """Which claims stop at their limit less a deductible, and a remark on how that shows."""
    if beside.deductible is not None:
        deductibles = column.numbers(beside.deductible)
        found = (deductibles > 0) & _equal(column.amounts, limits - deductibles)
        source = f"the deductible in column {layout.label(beside.deductible)}"
    elif "deductible_column" in keys:
        return np.zeros(len(limits), dtype=bool), []
    else:
        gaps = np.round(limits - column.amounts, 2)
        evident = _evident_deductibles(gaps, limits)
        found = np.isin(gaps, evident)
        source = f"{' or '.join(map(amount, evident[:MOST_LISTED]))}, which is taken as a deductible"
    remark = (
        f"The amount is the limit less {source}, in {listed_rows(column.rows[found])}. Such a claim has "
        f"reached its limit. If not, give {option('deductible_column', NO_COLUMN)}."
    )
    return found, [remark] if found.any() else []


def _evident_deductibles(gaps: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The amounts by which claims fall short of their limits too often for chance."""
    near = (gaps > 0) & (gaps <= limits / 4)
    sizes, counts = np.unique(gaps[near], return_counts=True)
    far = gaps[gaps > limits / 4]
    if far.size and np.mean(far % 50 == 0) < 0.1:
        # Where other amounts are not round, a round gap is a deductible or an estimate, which seldom repeats.
        alike = (sizes % 50 == 0) & (counts > 1)
        return sizes[alike] if counts[alike].sum() >= _FEWEST_ALIKE else sizes[:0]
    # Round amounts share their gaps anyway. Only a pile that no claim passes shows a deductible.
    is_pile = sizes.size and counts[0] >= max(_FEWEST_ALIKE, 3 * counts[1:].max(initial=0))
    return sizes[:1] if is_pile and not (gaps <= 0).any() else sizes[:0]

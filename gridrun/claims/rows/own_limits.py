"""Claims that their own policy limit stopped, so that the loss is known only to be at least that large."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.columns.column import Column
from gridrun.claims.columns.layout import Layout
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.claims.phrases import listed_rows
from gridrun.declarations import WARNING
from gridrun.errors import InputError
from gridrun.wording import counted

_SAME = 1e-7  # relative: single precision, or a cent on 100,000


@dataclass(frozen=True)
class OwnLimits:
    reached: np.ndarray  # for each claim
    column: str = ""  # as a message names it
    remarks: tuple[str, ...] = ()


def own_limits(column: Column, layout: Layout, index: int | None, keys: Mapping[str, Any]) -> OwnLimits:
    nothing = np.zeros(len(column.amounts), dtype=bool)
    if index is None:
        return OwnLimits(nothing)
    name, limits = layout.label(index), column.numbers(index)
    limits = np.where(limits > 0, limits, np.nan)  # empty, zero or "unlimited"
    reached = np.abs(column.amounts - limits) <= _SAME * limits
    above = (column.amounts > limits) & ~reached
    if "limit_column" in keys:
        if np.isnan(limits).all():
            raise InputError(
                f"Column {name} holds no limits that can be read. Check limit_column and decimal."
            )
        remarks = [] if reached.any() else [f"No claim equals its limit in column {name}."]
        if (none := np.isnan(limits)).any():
            remarks.append(f"Column {name} is taken to set no limit in {listed_rows(column.rows[none])}.")
        if above.any():
            remarks.append(
                f"The amount exceeds the limit in {listed_rows(column.rows[above])}, and is taken as "
                "complete."
            )
        return OwnLimits(reached, name, tuple(remarks))
    if not reached.any() or reached.all():
        return OwnLimits(nothing)
    if headings.LIMIT(layout.names[index]) and not above.any():
        return OwnLimits(reached, name)
    warning = (
        f"{WARNING}The amount equals column {name} for {counted(reached.sum(), 'claim')}"
        + (f" and exceeds it for {above.sum():,}" if above.any() else "")
        + ". If that is each claim's policy limit, a fit understates the tail without "
        f"{option('limit_column', layout.key(index))}. If it is not, give "
        f"{option('limit_column', NO_COLUMN)}."
    )
    return OwnLimits(nothing, name, (warning,))

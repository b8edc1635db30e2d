"""The columns besides those of the loss, its rate and its year: which are asked for, and which to look at."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.catastrophe import meanings
from gridrun.claims.catastrophe.spellings import ANY_YEAR, LIKE_AN_SD, PLAIN_LOSS, RETURN_PERIOD
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.cells.headings import SOME_ID, VIEW_OF_A_LOSS, WHOLE_LOSS, is_no_loss
from gridrun.claims.columns.beside import picks_in
from gridrun.claims.columns.layout import Layout, cell_text
from gridrun.claims.keys import NO_COLUMN
from gridrun.errors import InputError

Roles = Mapping[str, list[int]]  # the columns that play each role

_LIKE_SIZE = 100  # a factor: a column that is smaller still would add under 1% to the mean
_MOST_AT_THE_TOP = 150  # different cells in the first rows, beyond which a column holds measurements or names
_WHOLE = re.compile(r"-?\d+")


@dataclass(frozen=True)
class Asked:
    """The columns that the keys pick, average, add_up and line_column name."""

    picked: dict[int, list[str]]
    averaged: list[int]
    added: list[int]
    of_lines: list[int]

    @property
    def columns(self) -> set[int]:
        return {*self.picked, *self.averaged, *self.added, *self.of_lines}

    def remaining(self, layout: Layout, roles: Roles) -> dict[str, list[int]]:
        """The roles without those that a key takes over, as add_up = "SummaryId" does."""
        allowed = {
            "average": ("summary", "perspective", "sample_type"),
            "add_up": ("summary", "currency"),
            "line_column": ("summary",),
        }
        remaining = dict(roles)
        for key, columns in (
            ("average", self.averaged),
            ("add_up", self.added),
            ("line_column", self.of_lines),
        ):
            for role, own in roles.items():
                if set(own).isdisjoint(columns):
                    continue
                if role not in allowed[key]:
                    raise InputError(
                        f"{key} cannot name column {layout.label(own[0])}, which holds the "
                        f"{role.replace('_', ' ')}. Name the column of runs, perils or the like."
                    )
                del remaining[role]
        return remaining


def asked_for(layout: Layout, keys: Mapping[str, Any]) -> Asked:
    picked = picks_in(layout, keys)
    averaged, added = (
        layout.find_all(key, keys[key]) if key in keys else [] for key in ("average", "add_up")
    )
    if in_both := set(averaged) & set(added):
        raise InputError(f"average and add_up both name column {layout.label(min(in_both))}. Remove one.")
    has_lines = str(keys.get("line_column", NO_COLUMN)).lower() != NO_COLUMN
    of_lines = layout.find_all("line_column", keys["line_column"]) if has_lines else []
    if len(of_lines) > 1:
        raise InputError("line_column names several columns. Give one.")
    return Asked(picked, averaged, added, of_lines)


def _unread(layout: Layout, roles: Roles) -> list[int]:
    read = {i for columns in roles.values() for i in columns}
    return [i for i in range(len(layout.names)) if i not in read]


def _top(layout: Layout, column: int) -> list[str]:
    return [cell_text(row[column]) if column < len(row) else "" for _, row in layout.head]


def may_split(layout: Layout, roles: Roles) -> list[int]:
    """The columns whose labels are worth the time that it takes to read them."""

    def is_worth_reading(i: int) -> bool:
        name, cells = layout.names[i], _top(layout, i)
        if "year" in roles and ANY_YEAR(name):
            # Mostly it repeats the period, which the first rows show if they hold several periods.
            periods = _top(layout, roles["year"][0])
            return periods != cells or len(set(periods)) == 1
        if meanings.VIEW(name) or meanings.QUANTILE(name):
            return True
        if meanings.CALENDAR(name) or (_is_figure(name) and layout.mostly(i, is_amount)):
            return False
        return len(set(cells)) <= _MOST_AT_THE_TOP or all(map(_WHOLE.fullmatch, cells))

    return [*filter(is_worth_reading, _unread(layout, roles)), *roles.get("currency", ())]


def _is_figure(name: str) -> bool:
    return meanings.FIGURE(name) or LIKE_AN_SD(name) or RETURN_PERIOD(name)


def like_losses(layout: Layout, roles: Roles) -> list[int]:
    """The columns of numbers that nothing else explains."""
    explained = (_is_figure, meanings.VIEW, meanings.CALENDAR, meanings.DESCRIPTION, meanings.names_parts)
    named = (i for i in _unread(layout, roles) if layout.names[i])
    return [
        i for i in named if layout.mostly(i, is_amount) and not any(f(layout.names[i]) for f in explained)
    ]


def lines_not_read(layout: Layout, roles: Roles) -> list[int]:
    """Return the columns that may hold further lines or perils, beside a loss that is headed as only one.

    Either both are headed as lines or perils, or the loss's heading says more than "loss", as "Loss Germany"
    does, and the other column holds numbers of like size.
    """
    column = roles["loss"][0]
    heading = layout.names[column]
    is_qualified = not any(kind(heading) for kind in (PLAIN_LOSS, WHOLE_LOSS, VIEW_OF_A_LOSS))
    return [
        i
        for i in like_losses(layout, roles)
        if meanings.are_parts([heading, layout.names[i]]) or (is_qualified and _is_like(layout, i, column))
    ]


def _is_like(layout: Layout, column: int, loss: int) -> bool:
    """Tell whether a column may hold losses too, by its heading and the size of its first numbers."""
    if SOME_ID(layout.names[column]) or is_no_loss(layout.names[column]):
        return False
    total, total_loss = np.nansum(layout.numbers(column)), np.nansum(layout.numbers(loss))
    return bool(total_loss / _LIKE_SIZE < total < total_loss * _LIKE_SIZE)

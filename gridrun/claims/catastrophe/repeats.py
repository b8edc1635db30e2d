"""The rows that belong to one event."""

from collections.abc import Iterable

import numpy as np

from gridrun.claims.catastrophe.numbering import first_alike
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.columns.numbers import NO_LABEL
from gridrun.errors import InputError


def repeated(table: LossRows, *others: np.ndarray) -> np.ndarray | None:
    """`first_alike` for the rows of one event. A row without an ID is an event of its own."""
    if "event" not in table.columns:
        if table.keys.get("repeats") == "sum":
            raise InputError('repeats = "sum" needs a column of event IDs. Name it with event_column.')
        return None
    ids = table.columns["event"]
    if (unnamed := ids == NO_LABEL).any():
        ids = np.where(unnamed, NO_LABEL + table.rows.astype(np.int64), ids)
    return first_alike([ids, *others])


def add_up(table: LossRows, first: np.ndarray, roles: Iterable[str]) -> None:
    """Make one row of those that have the same `first`, with the sum in each of these columns."""
    for role in roles:
        table.columns[role] = np.bincount(first, table.columns[role], len(first))
    table.keep(first == np.arange(len(first)))
    table.remarks.append(f"{len(first):,} rows are added up to {len(table.rows):,} events.")

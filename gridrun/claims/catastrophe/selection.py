"""The rows that are meant, where a table holds several views of the same events."""

from collections.abc import Iterable

import numpy as np

from gridrun.claims.catastrophe.keys import ALL
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.columns.numbers import NO_LABEL, label_code
from gridrun.claims.keys import option
from gridrun.claims.phrases import MOST_LISTED, quoted
from gridrun.claims.rows.currencies import currency_warnings
from gridrun.errors import InputError

ANALYTICAL, SAMPLED = 1, 2  # the SampleTypes of Open Results Data


def sample_type(table: LossRows) -> int | None:
    """The one that was asked for."""
    asked = table.keys.get("sample_type")
    return None if asked is None else ANALYTICAL if asked in ("analytical", "1") else SAMPLED


def adds_summaries(table: LossRows) -> bool:
    return str(table.keys.get("summary_id")).lower() == ALL


def select(table: LossRows) -> None:
    """Keep the rows of one sample type, one perspective and one summary, or of all summaries if asked."""
    keys, asked = table.keys, sample_type(table)
    if "sample_type" in table.columns:
        present = np.unique(table.columns["sample_type"]).tolist()
        if asked is None and len(present) > 1 and ANALYTICAL in present:
            asked = ANALYTICAL
            table.remarks.append(
                "Only the analytical rows (SampleType 1) are read. For the sampled ones, which alone have a "
                f"standard deviation, give {option('sample_type', SAMPLED)}."
            )
    if "sample_type" in table.columns or "sample" not in table.columns:
        _keep_one(table, "sample_type", "sample_type", asked)
    _keep_one(table, "perspective", "perspective", keys.get("perspective"))
    if not adds_summaries(table):
        _keep_one(table, "summary", "summary_id", keys.get("summary_id"))
    elif "summary" not in table.columns or "event" not in table.columns:
        raise InputError(f'summary_id = "{ALL}" needs the columns SummaryId and EventId. Remove it.')
    else:
        count = len(np.unique(table.columns["summary"]))
        table.remarks.append(f"The losses of {count:,} summaries are added up by event, as asked.")
    if "currency" in table.columns:
        codes = set(np.unique(table.columns.pop("currency")).tolist()) - {NO_LABEL}
        named = [table.texts.get(code, code) for code in codes]
        table.remarks += currency_warnings(named, table.names["currency"])


def _keep_one(table: LossRows, role: str, key: str, wanted: str | int | None) -> None:
    if role not in table.columns:
        if wanted is not None:
            raise InputError(f"It has no column for {key} to choose by. Remove that option.")
        return
    codes, name = table.columns.pop(role), table.names[role]
    table.refuse(codes == NO_LABEL, f"no value in column {name}")
    present, counts = (each.tolist() for each in np.unique(codes, return_counts=True))
    labels = sorted((table.texts.get(code, code) for code in present), key=lambda x: (type(x) is str, x))
    if wanted is None and len(present) > 1:
        adding = f", or add them up by event with {option(key, ALL)}" if role == "summary" else ""
        rows = {table.texts.get(code, code): count for code, count in zip(present, counts, strict=True)}
        raise InputError(
            f"Column {name} has {_listed(labels)}, and such rows are never added up unasked. Choose one, "
            f"such as {option(key, max(labels, key=rows.__getitem__))}{adding}."
        )
    if wanted is not None:
        if label_code(wanted) not in present:
            raise InputError(f"No row has {quoted(wanted)} in column {name}. Choose from {_listed(labels)}.")
        table.leave_out(codes != label_code(wanted), f"with another {name} than {quoted(wanted)}")


def _listed(labels: list[str | int]) -> str:
    shown = ", ".join(quoted(x) if isinstance(x, str) else str(x) for x in labels[:MOST_LISTED])
    return shown + (f" and {len(labels) - MOST_LISTED:,} more" if len(labels) > MOST_LISTED else "")


def first_alike(columns: Iterable[np.ndarray]) -> np.ndarray | None:
    """For each row the position of the first that agrees with it in all columns; None if no two agree."""
    columns = list(columns)
    # Sorting one mixed number is several times quicker than sorting by all, and mostly settles it.
    mixed = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        mixed *= 0x1E3779B97F4A7C15  # any large odd number
        mixed += column
    mixed.sort()
    if (mixed[1:] != mixed[:-1]).all():
        return None
    del mixed
    order = np.lexsort(columns).astype(np.int32)
    starts = np.zeros(len(order), bool)
    for column in columns:
        column = column[order]
        starts[1:] |= column[1:] != column[:-1]
    starts[0] = True
    first = np.empty_like(order)
    first[order] = order[starts][np.cumsum(starts, dtype=np.int32) - 1]
    return None if starts.all() else first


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

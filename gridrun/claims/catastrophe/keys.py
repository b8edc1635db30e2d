"""The keys of a line that has a table, each declared once."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import msgspec

from gridrun.claims.keys import LINES, NO_COLUMN, READING, Key, parse_keys
from gridrun.errors import InputError

ALL = "all"

_Name = Annotated[str, msgspec.Meta(min_length=1)]
_Count = Annotated[int, msgspec.Meta(ge=1, le=10**12)]  # so that a year and a sample make one 64-bit number


def _column(what: str) -> Key:
    kind = READING["column"]
    return Key(f"The column of {what}: its name, its number from 1, or {NO_COLUMN}.", kind.kind, kind.wanted)


def _count(words: str) -> Key:
    return Key(words, _Count, "a whole number from 1 up, without quotes", metavar="COUNT")


_AS_FOR_CLAIMS = (
    "column",
    "sheet",
    "header_row",
    "skip_rows",
    "delimiter",
    "decimal",
    "totals",
    "text",
    "pick",
)
_OF_BOTH = {name: READING[name] for name in _AS_FOR_CLAIMS} | {
    "line_column": _column("lines of business"),
    "line": replace(LINES["line"], help="Take only the rows with this value in that column."),
    "event_column": _column("event IDs"),
    "repeats": Key(
        "Whether rows with one event ID are parts of one loss, or each an event.", choices=("sum", "keep")
    ),
    "sample_type": Key(
        "The SampleType to read: 1 or analytical (the default), 2 or sampled.",
        choices=("analytical", "sampled", "1", "2"),
    ),
    "summary_id": Key(
        f"The SummaryId to read, or {ALL} to add them up by event.", int | _Name, f'a number, or "{ALL}"'
    ),
    "perspective": Key("The PERSPCODE to read, such as GR.", _Name | int, "a code in quotes"),
    "average": replace(
        READING["column"], help="A table's column of runs or analyses, which are taken as equally likely."
    ),
    "add_up": replace(
        READING["column"], help="A table's column of true parts, whose losses are added up by event."
    ),
}
EVENT_KEYS = _OF_BOTH | {
    "rate_column": _column("yearly rates"),
    "rates": Key("What the column of rates holds.", choices=("yearly", "percent", "return_periods")),
    "sd_column": _column("each loss's standard deviation"),
    "correlated_sd_column": _column("a second standard deviation, which is added to the first"),
    "max_loss_column": _column("each event's exposure, which its loss cannot exceed"),
}
YEAR_KEYS = _OF_BOTH | {
    "simulated_years": _count("The number of simulated years or periods, with those that have no loss."),
    "samples": _count("The number of samples of each period; by default the largest SampleId."),
    "year_column": _column("simulated years or periods"),
    "weight_column": _column("each period's probability"),
    "sample_column": _column("sample numbers"),
}
KEYS = EVENT_KEYS | YEAR_KEYS


def checked(keys: Mapping[str, Any], kind: str) -> dict[str, Any]:
    known, other = (EVENT_KEYS, "a year") if kind == "events" else (YEAR_KEYS, "an event")
    given = {name: value for name, value in keys.items() if value is not None}
    for name, value in given.items():
        if name in KEYS and name not in known:
            raise InputError(f"{name} goes only with {other} loss table. Remove it.")
        if name in ("simulated_years", "samples") and isinstance(value, float) and value.is_integer():
            given[name] = int(value)  # as in 1e4
    return parse_keys(given, known)

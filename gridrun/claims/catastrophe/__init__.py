"""Event loss tables and year loss tables, as catastrophe models write them.

`spellings` finds a table's columns, `table` reads them, and `selection` picks the rows that are meant. From
those `events` makes a severity, and `years` the simulated years, whose chances come from `weights`.
A study without a table never waits for any of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from gridrun.claims.catastrophe.keys import EVENT_KEYS, KEYS, YEAR_KEYS, checked

if TYPE_CHECKING:
    from gridrun.model.severity.base import Severity
    from gridrun.model.years import Years

__all__ = ["EVENT_KEYS", "KEYS", "YEAR_KEYS", "kind_of_table", "lines_in", "resolve_events", "resolve_years"]


@dataclass(frozen=True)
class EventTable:
    severity: "Severity"  # of one event's loss
    claims_a_year: float  # the sum of the rates
    record: dict[str, Any]  # JSON data: a store resumes only if this is unchanged
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class YearTable:
    years: "Years"
    record: dict[str, Any]
    remarks: tuple[str, ...]


def resolve_events(path: Path, keys: Mapping[str, Any]) -> EventTable:
    """Check the keys, and read an event loss table."""
    from gridrun.claims.catastrophe.events import events_of
    from gridrun.claims.catastrophe.table import reading

    with reading(path, checked(keys, "events"), "events") as table:
        return EventTable(*events_of(table), table.record, table.paragraphs())


def resolve_years(path: Path, keys: Mapping[str, Any]) -> YearTable:
    """Check the keys, and read a year loss table."""
    from gridrun.claims.catastrophe.table import reading
    from gridrun.claims.catastrophe.years import years_of

    with reading(path, checked(keys, "years"), "years") as table:
        return YearTable(years_of(table), table.record, table.paragraphs())


def lines_in(path: Path, keys: Mapping[str, Any], kind: str = "years") -> tuple[str, ...]:
    """Return the lines in the column that `keys` name as line_column, or none if the table lacks it."""
    from gridrun.claims.catastrophe.lines import names_of_lines
    from gridrun.claims.catastrophe.selection import pick_rows
    from gridrun.claims.catastrophe.table import has_column, reading

    keys = checked(keys, kind)
    if "line_column" not in keys or not has_column(path, keys, kind, "line_column"):
        return ()
    with reading(path, keys, kind) as table:
        pick_rows(table)
        return names_of_lines(table)


def kind_of_table(path: Path, keys: Mapping[str, Any]) -> Literal["events", "years"] | None:
    """What the first rows show a file to be; None for claims. `keys` may hold those of a claims file too."""
    from gridrun.claims.catastrophe.kinds import kind_of_file

    return kind_of_file(path, keys)

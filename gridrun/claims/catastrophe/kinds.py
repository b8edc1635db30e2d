"""Telling event loss tables, year loss tables and claims files apart by their first rows."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from gridrun.claims.catastrophe.keys import EVENT_KEYS, KEYS, YEAR_KEYS
from gridrun.claims.catastrophe.open_results import why_unusable
from gridrun.claims.catastrophe.spellings import RETURN_PERIOD, candidates, is_off
from gridrun.claims.catastrophe.table import MOST_BYTES
from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.columns.layout import Layout, NoAmounts, cell_text, find_layout
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.files.raw_table import RawTable, TooLarge
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.keys import DATES, READING, option, parse_keys
from gridrun.errors import InputError
from gridrun.text.labels import quoted

Kind = Literal["events", "years"] | None

_START = 1 << 20  # bytes of a text file: far more than the rows that the layout is found from
_WHOLE = re.compile(r"\d+([.,]0+)?")
# A calendar year, perhaps with its quarter, month or day, or with thousands set apart.
_CALENDAR = re.compile(r"(1[,. ]?9|2[,. ]?0)\d\d([1-4]|[01]\d([0-3]\d)?)?([.,]0+)?")


class _Unclear(InputError):
    pass


def kind_of_file(path: Path, keys: Mapping[str, Any]) -> Kind:
    given = {name: value for name, value in keys.items() if value is not None}
    for kind, own, other in (("years", YEAR_KEYS, EVENT_KEYS), ("events", EVENT_KEYS, YEAR_KEYS)):
        if any(name in own and name not in other and not is_off(given, name) for name in given):
            return kind  # type: ignore[return-value]
    if not path.is_file():  # a pipe can be read only once
        return None
    known = KEYS | READING | DATES
    keys = parse_keys({name: given[name] for name in given.keys() & known.keys()}, known)
    kinds: list[Kind] = []

    def layout_of(raw: RawTable) -> Layout:
        layout = find_layout(raw, keys)
        if (kind := _kind_of(layout, keys)) is None:
            raise NoAmounts("It is no catastrophe table.")
        kinds.append(kind)
        return layout

    try:
        with opened(path, MOST_BYTES) as file:
            if (form := format_of(file)) == "workbook":
                choose_sheet(file, keys, "table", layout_of)
            else:
                layout_of(
                    open_table(
                        io.BytesIO(file.read(_START)) if form == "text" else file, form, keys, MOST_BYTES
                    )
                )
    except InputError as error:
        if isinstance(error, _Unclear) or len(set(kinds)) > 1:
            raise InputError(f"Cannot tell what {quoted(path.name)} holds. {error}") from None
        if isinstance(error, TooLarge):
            raise InputError(f"Cannot read {quoted(path.name)}. {error.cause}") from None
    return kinds[0] if kinds else None  # any other fault is for the reader of that kind to name


def _kind_of(layout: Layout, keys: Mapping[str, Any]) -> Kind:
    found = {role: columns[0] for role, columns in candidates(layout, keys).items()}
    names = {role: layout.names[i].lower() for role, i in found.items()}

    def mostly(role: str, pattern: re.Pattern[str]) -> bool:
        return layout.mostly(found[role], lambda cell: bool(pattern.fullmatch(cell_text(cell))))

    if "year" in found and "weight" in found and names["weight"] != "weight":
        return "years"
    if any(map(headings.CLAIM_ID, layout.names)):
        return None
    simulated = "year" in found and mostly("year", _WHOLE) and not mostly("year", _CALENDAR)
    simulated &= not keys.keys() & DATES.keys()  # by which the user says that these are dates
    of_a_model = "ev" in names.get("event", "") or bool(
        found.keys() & {"summary", "sample_type", "perspective"}
    )
    if "rate" in found:
        # In a claims file a rate is one of exchange, and a frequency counts claims.
        dated = bool(layout.date_columns(found.get("loss", -1)))
        plausible = layout.mostly(found["rate"], is_amount) and not mostly("rate", _WHOLE)
        if simulated:
            raise _Unclear(
                "It has both rates and numbered years. For a year loss table give --simulated-years N; for "
                f"an event loss table, {option('year_column', 'none')}."
            )
        if of_a_model or "event" in names["rate"] or (not dated and (plausible or "rate" in names["rate"])):
            return "events"
    if simulated or ("year" in found and "sample" in found and of_a_model):
        return "years"
    # Read as claims these would be wrong, and the reader of events says what they lack.
    undated = "year" not in found and not layout.date_columns(found.get("loss", -1))
    lacks_rates = (
        any(map(RETURN_PERIOD, layout.names)) or "summary" in found or names.get("loss") == "perspvalue"
    )
    lacks_rates |= "ev" in names.get("event", "") and why_unusable(layout, found) is not None
    return "events" if undated and lacks_rates else None

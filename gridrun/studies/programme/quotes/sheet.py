"""The quotes of a sheet, each on its lines of the portfolio."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gridrun.claims.quotes import QuoteSheet, WrittenQuote, read_quotes
from gridrun.claims.quotes.columns import folded
from gridrun.claims.quotes.keys import setting
from gridrun.claims.quotes.reading import names_of_lines
from gridrun.declarations import Caution
from gridrun.errors import InputError, about, suggest
from gridrun.model.pricing.quote import Quote
from gridrun.studies.lines import NamedLine
from gridrun.text.labels import listed, printable, quoted

Places = tuple[int, ...] | None  # None stands for all lines
_KIND_OF_COVER = re.compile(r"(?i)(?: (?:per[ -](?:risk|event|claim)|risk|cat|xo?l|excess of loss|tower))+$")


def read_sheet(
    table: Mapping[str, Any], folder: Path, lines: Sequence[NamedLine]
) -> tuple[tuple[Quote, ...], QuoteSheet]:
    """Return the quotes with their lines by place, and the sheet with all that was assumed about it."""
    sheet = read_quotes(table, folder)
    with about(sheet.name):
        places, remarks = _places_of_all(sheet, lines) if lines else _on_one_portfolio(sheet)
    quotes = tuple(
        row.quote._replace(layer=row.quote.layer.with_terms(lines=own))
        for row, own in zip(sheet.rows, places, strict=True)
    )
    remarks = [type(remark)(f"{sheet.name}: {remark}") for remark in remarks]
    return quotes, sheet._replace(remarks=(*sheet.remarks, *remarks))


def _on_one_portfolio(sheet: QuoteSheet) -> tuple[list[Places], list[str]]:
    one = sheet.rows[0]
    if other := next((row for row in sheet.rows if folded(row.lines) != folded(one.lines)), None):
        raise InputError(
            f"{one.quote.place} is for {quoted(one.lines)} and {other.quote.place} for "
            f"{quoted(other.lines)}, but the claims are not in lines. Give the [lines], or read the quotes "
            f"of one, as with {setting('pick', quoted('Line=' + one.lines))}."
        )
    remarks = [f"The line {quoted(one.lines)} is taken to be all the claims."] if one.line_names else []
    return [None] * len(sheet.rows), remarks


def _places_of_all(sheet: QuoteSheet, lines: Sequence[NamedLine]) -> tuple[list[Places], list[str]]:
    given = sheet.keys.get("lines", {})
    meant = _meanings(lines)
    for written, text in given.items() if isinstance(given, Mapping) else ():
        with about("lines under [quotes]"):
            meant[_plain(written)] = _named(text, _meanings(lines), lines)
    found: list[set[int] | None] = []
    for row in sheet.rows:
        with about(row.quote.place):
            text = row.lines or (given if isinstance(given, str) else "")
            found.append(_named(text, meant, lines) if text else _in_headings(row, meant))
    remarks: list[str] = []
    unnamed = [row for row, own in zip(sheet.rows, found, strict=True) if own is None]
    has_groups = len({row.quote.structure for row in sheet.rows}) > 1
    if unnamed and len(unnamed) < len(found) and len(lines) > 1:
        heading = _telling_heading(unnamed[0], sheet.rows)
        raise InputError(
            f"{unnamed[0].quote.place}: it names no line, as other quotes do. The lines are "
            f"{listed([line.name for line in lines])}. Add a column Line, or say which line its heading "
            f"means, as with {_renaming(heading, lines)}."
        )
    if unnamed and len(lines) > 1:
        which = "If its sections or sheets are lines, " if has_groups else "If not, "
        remedy = f"{which}add a column Line, or give {setting('lines', quoted(lines[0].name))}."
        remarks.append(Caution(f"It names no lines, so each quote is taken to cover all of them. {remedy}"))
    elif not (unnamed or isinstance(given, str) or all(row.lines for row in sheet.rows)):
        remarks.append("The lines of the quotes are taken from their headings.")
    return [tuple(sorted(own)) if own and len(own) < len(lines) else None for own in found], remarks


def _plain(name: str) -> str:
    return folded(re.sub(r"[_-]", " ", name))


def _meanings(lines: Sequence[NamedLine]) -> dict[str, set[int]]:
    """Return the places of the lines that each name stands for."""
    meant: dict[str, set[int]] = {}
    for place, line in enumerate(lines):
        for other in line.other_names:
            meant.setdefault(_plain(other), set()).add(place)
    return meant | {_plain(line.name): {place} for place, line in enumerate(lines)}


def _named(text: str, meant: Mapping[str, set[int]], lines: Sequence[NamedLine]) -> set[int]:
    """Return the lines in a cell such as "fire + storm". One line's name may itself hold an "and"."""

    def of_name(name: str) -> set[int] | None:
        return meant.get(_plain(name)) or meant.get(_plain(_KIND_OF_COVER.sub("", name)))

    if whole := of_name(text):
        return whole
    places: set[int] = set()
    for name in names_of_lines(text):
        if not (own := of_name(name)):
            raise InputError(
                f"there is no line {quoted(name)}. {suggest(name, [line.name for line in lines])} Say which "
                f"is meant, as with {_renaming(name, lines)}, or leave the row out with skip_rows."
            )
        places |= own
    return places or set(range(len(lines)))


def _in_headings(row: WrittenQuote, meant: Mapping[str, set[int]]) -> set[int] | None:
    """Return the lines that the nearest heading names, such as a sheet "Fire XL"."""
    for heading in map(_plain, row.headings):
        names = [name for name in meant if _is_in(name, heading)]
        # In "Property Cat XL", a line of that very name rules out a line "property".
        if longest := [x for x in names if not any(x != other and _is_in(x, other) for other in names)]:
            return set.union(*(meant[name] for name in longest))
    return None


def _is_in(name: str, text: str) -> bool:
    return bool(re.search(rf"\b{re.escape(name)}\b", text))


def _telling_heading(row: WrittenQuote, rows: Sequence[WrittenQuote]) -> str:
    """Return the heading that sets a row apart: that of its group if it has one, and no common title."""
    own = [heading for heading in row.headings if not all(heading in other.headings for other in rows)]
    groups = [heading for heading in own if heading in row.quote.structure]
    return next(iter(groups or own), "Heading")


def _renaming(name: str, lines: Sequence[NamedLine]) -> str:
    in_a_file = setting("lines", f"{{{quoted(name)} = {quoted(lines[0].name)}}}")
    return (
        f"--quotes {shlex.quote(f'lines.{printable(name)}={lines[0].name}')} (in a sweep file: {in_a_file})"
    )

"""The [lines] of a sweep: each is a severity with a claim rate, a risk profile, or a loss table."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridrun.claims.profiles import terms as of_a_profile
from gridrun.decimals import as_typed
from gridrun.declarations import Caution, Inputs
from gridrun.errors import InputError, about, suggest
from gridrun.sweep.definition.axes import is_axis
from gridrun.text.labels import brief

if TYPE_CHECKING:
    from gridrun.claims.catastrophe import EventTable, YearTable
    from gridrun.claims.profiles.profile import RiskProfile

MOST_LINES = 50  # every quadrature goes through them one by one
NAME = re.compile(r"[^\W_][\w-]{0,39}")  # of a line or a layer. It becomes part of names of files and columns
# The kinds of line, and the terms of each that are parameters named NAME_TERM.
TERMS = {
    "severity": ("severity", "claims_a_year", "severity_mean", "severity_sd"),
    "events": ("claims_a_year",),
    "years": (),
    "profile": tuple(name for name in of_a_profile.TERMS if name != of_a_profile.PROFILE_ABOVE.name),
}
INCOME = "premium_income"  # a key of any line, and the parameter NAME_premium_income
OTHER_NAMES = "other names"  # a key of each line that a split claims file stands for: see NamedLine

DEFAULT_MOMENTS = {"severity_mean": 10, "severity_sd": 15}  # those of the paper


class NamedLine(NamedTuple):
    name: str
    kind: str
    written: Mapping[str, Any] = {}  # the terms in its table, which are its parameters' defaults
    events: "EventTable | None" = None
    years: "YearTable | None" = None
    other_names: tuple[str, ...] = ()  # by which a layer may also name it
    profile: "RiskProfile | None" = None
    has_two_views: bool = False  # whether it has both a severity and a risk profile

    @property
    def terms(self) -> tuple[str, ...]:
        return (*TERMS[self.kind], *(of_a_profile.TERMS if self.has_two_views else ()))

    def key(self, term: str) -> str:
        """The name of the parameter."""
        return f"{self.name}_{term}"

    @property
    def table(self) -> "EventTable | YearTable | None":
        return self.events or self.years

    def alone(self, inputs: Inputs) -> dict[str, np.ndarray]:
        """The inputs with its own terms in the place of a whole portfolio's."""
        own = {term: inputs[self.key(term)] for term in TERMS[self.kind] if self.key(term) in inputs}
        usual = {
            name: np.full((1,) * inputs["J"].ndim, float(value)) for name, value in DEFAULT_MOMENTS.items()
        }
        return {**usual, **inputs, **own}


def word_for_a_loss(kinds: Mapping[str, str], lines: Collection[str] = ()) -> str:
    """Return "claim", "event" or "claim or event", for these lines or else for all. `kinds` is by name."""
    own = (kind for name, kind in kinds.items() if name in lines or not lines)
    return (
        " or ".join(sorted({"event" if kind in ("events", "years") else "claim" for kind in own})) or "claim"
    )


def check_name(name: str) -> None:
    if not NAME.fullmatch(name):
        raise InputError("a name starts with a letter or digit, and has up to 40 of those, _ or -.")


def read_lines(tables: Mapping[str, Mapping[str, Any]], folder: Path) -> tuple[NamedLine, ...]:
    if len(tables) > MOST_LINES:
        raise InputError(f"There are {len(tables):,} [lines], and the limit is {MOST_LINES}.")
    lines: dict[str, NamedLine] = {}
    for name, table in tables.items():
        with about(f"Line {brief(name)}"):
            check_name(name)
            if twin := lines.get(name.casefold()):  # some file systems do not tell capitals apart
                raise InputError(f"it differs from {twin.name!r} only in its capitals. Rename one.")
            given = {key: as_typed(value) for key, value in table.items() if value is not None}
            other_names = given.pop(OTHER_NAMES, ())
            line = _line(name, given, folder)._replace(other_names=other_names)
            lines[name.casefold()] = _beside(line, lines.values())
    return tuple(lines.values())


def share_their_years(line: NamedLine, other: NamedLine) -> bool:
    """Return whether two lines are parts of the same years of one year loss table."""
    sources = {each.years.years.source if each.years else "" for each in (line, other)}
    return len(sources) == 1 and "" not in sources


def _beside(line: NamedLine, earlier: Iterable[NamedLine]) -> NamedLine:
    """The line, with a warning if it is another part of an earlier line's file, and is not tied to that."""
    if (table := line.table) is None:
        return line
    for other in earlier:
        record = other.table.record if other.table else {}
        is_same_table = all(record.get(key) == table.record.get(key) for key in ("sha256", "sheet"))
        if is_same_table and record != table.record and not share_their_years(line, other):
            remedy = (
                "To match them, give both the same keys for the years, such as simulated_years and average."
                if line.years and other.years
                else "To keep that, read them as one line, with a list for column, or with add_up."
            )
            warning = Caution(
                f"The lines {other.name!r} and {line.name!r} come from one table, but are taken as "
                f"independent: their {line.kind} are not matched. If they suffer together, the risk is "
                f"understated. {remedy}"
            )
            return line._replace(**{line.kind: replace(table, remarks=(*table.remarks, warning))})  # type: ignore[arg-type]
    return line


def _line(name: str, given: dict[str, Any], folder: Path) -> NamedLine:
    kinds = [kind for kind in TERMS if kind in given]
    if kinds in (["profile"], ["severity", "profile"]):
        return _with_a_profile(name, given, folder)
    if len(kinds) != 1:
        has = f"it has {' and '.join(kinds)}, but can have only one. " if kinds else ""
        of_file = (
            " A claims file goes under [severities.NAME], which a line then names." if "file" in given else ""
        )
        raise InputError(
            f'{has}Give severity = "NAME" with claims_a_year, or events = "FILE" for an event loss table, '
            f'or years = "FILE" for a year loss table, or profile = "FILE" for a risk profile.{of_file}'
        )
    (kind,) = kinds
    written = {term: given.pop(term) for term in (*TERMS[kind], INCOME) if term in given}
    _refuse_axes(name, written)
    if kind == "severity":
        for key in given:
            known = f"severity_{key}" if key in ("mean", "sd") else key
            remedy = suggest(known, (*TERMS[kind], INCOME))
            raise InputError(f"a line with a severity has no key {brief(key)}. {remedy}")
        return NamedLine(name, kind, written)
    from gridrun.claims import catastrophe  # brings in the file readers
    from gridrun.claims.keys import entry_keys

    if "claims_a_year" in given:
        raise InputError("a year loss table lists the events of each year, so it takes no claims_a_year.")
    path = folder / Path(entry_keys()["file"].parse(kind, given.pop(kind))).expanduser()
    if kind == "years":
        return NamedLine(name, kind, written, years=catastrophe.resolve_years(path, given))
    events = catastrophe.resolve_events(path, given)
    return NamedLine(name, kind, {"claims_a_year": events.claims_a_year, **written}, events)


def _refuse_axes(name: str, written: Mapping[str, Any]) -> None:
    for term in (term for term, value in written.items() if is_axis(value)):
        raise InputError(
            f"{term} = {brief(written[term])} is not one value. Make {name}_{term} an axis in [parameters]."
        )


def _with_a_profile(name: str, given: dict[str, Any], folder: Path) -> NamedLine:
    """Return a line that has a risk profile, and perhaps a severity as well."""
    from gridrun.claims.keys import entry_keys
    from gridrun.claims.profiles.reading import read_profile, terms_apart  # brings in the file readers

    path = folder / Path(entry_keys()["file"].parse("profile", given.pop("profile"))).expanduser()
    own = {key: given.pop(key) for key in (*TERMS["severity"], INCOME) if key in given}
    numbers, _ = terms_apart(given)
    _refuse_axes(name, own | numbers)
    if "severity" in own:
        line = _line(name, own, folder)._replace(has_two_views=True)
    else:
        line = NamedLine(name, "profile", own)
        for key in (own | numbers).keys() - {INCOME, *line.terms}:
            raise InputError(
                f"{key} goes only with claims beside the risk profile, whose own claim rate follows from its "
                'loss ratio. Add --claims FILE (in a sweep file: severity = "NAME"), or remove it.'
            )
    return line._replace(written={**line.written, **numbers}, profile=read_profile(path, given))


def definitions_of(lines: tuple[NamedLine, ...]) -> dict[str, dict[str, Any]]:
    """All that is not a parameter."""
    return {
        line.name: {"place": place, "kind": line.kind, **({"table": line.table.record} if line.table else {})}
        | ({"profile": line.profile.record} if line.profile else {})
        for place, line in enumerate(lines, 1)
    }


def recorded_lines(definitions: Mapping[str, Any]) -> tuple[NamedLine, ...]:
    """From the definitions of results, without their tables."""
    records = sorted(definitions.get("line", {}).items(), key=lambda item: item[1]["place"])
    return tuple(
        NamedLine(name, record["kind"], has_two_views=record["kind"] == "severity" and "profile" in record)
        for name, record in records
    )

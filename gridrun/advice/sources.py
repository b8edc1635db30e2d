"""Each file of the user's as one line or more: for the model, and as a sweep's tables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridrun.advice.history import History, history_of
from gridrun.advice.question import LAYER, Question
from gridrun.claims import catastrophe
from gridrun.claims.entries import checked_keys, read_file
from gridrun.claims.keys import FILE, flag, parse_keys, splits
from gridrun.claims.loss_run import naming_outliers
from gridrun.claims.pasting import paths_in
from gridrun.claims.reading import has_columns
from gridrun.claims.splitting import each_line
from gridrun.declarations import cautions_among
from gridrun.errors import InputError
from gridrun.model.lines import Line
from gridrun.model.years import Years
from gridrun.text.labels import quoted

_KEYS = {"claims": FILE, "events": catastrophe.EVENT_KEYS, "years": catastrophe.YEAR_KEYS}
_NOUNS = {"claims": "a claims file", "events": "an event loss table", "years": "a year loss table"}
REST = "rest"  # the name of the line for the rest of the portfolio


@dataclass(frozen=True)
class LineFile:
    name: str
    file: Path
    line: Line | Years
    table: Mapping[str, Any]  # under [lines], with a Path for each file
    history: History | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def entry(self) -> dict[str, Any] | None:
        """Under [severities]."""
        if self.history is None:
            return None
        entry = self.history.entry
        return {**entry, **{key: Path(entry[key]).expanduser().absolute() for key in paths_in(entry)}}

    @property
    def drawn(self) -> int:
        """The claims or events in a resample. An event loss table has none."""
        if self.history:
            return len(self.history.claims)
        return len(self.line.losses) if isinstance(self.line, Years) else 0


def sources_of(question: Question, say: Callable[[str], None]) -> list[LineFile]:
    # With several files, an option for one of them must not decide what another is.
    telling = question.keys if len(question.files) == 1 else {}
    kinds = [kind or catastrophe.kind_of_table(path, telling) or "claims" for path, kind in question.files]
    for key in question.keys:
        if not any(key in _KEYS[kind] for kind in kinds):
            needed = " or ".join(_NOUNS[kind] for kind, known in _KEYS.items() if key in known)
            raise InputError(f"{flag(key)} goes only with {needed}, and no file is read as one.")
    claims_files = [path for (path, _), kind in zip(question.files, kinds, strict=True) if kind == "claims"]
    for_claims = for_tables = question.keys
    if 0 < len(claims_files) < len(kinds):
        for_claims, for_tables = _shared_out(question.keys, claims_files)
    sources: list[LineFile] = []
    for (path, _), kind in zip(question.files, kinds, strict=True):
        say(f"Reading {quoted(path.name)} as {_NOUNS[kind]}.")
        offered = for_claims if kind == "claims" else for_tables
        keys = {key: value for key, value in offered.items() if key in _KEYS[kind]}
        rate = question.given.get("claims_a_year")
        for source in _of_claims(path, keys, rate) if kind == "claims" else [_of_table(path, kind, keys)]:
            sources.append(_renamed(source, {REST, LAYER, *(each.name for each in sources)}))
    if "claims_a_year" in question.given and sum(bool(each.history) for each in sources) != 1:
        raise InputError(
            "--claims-a-year is the rate of one claims file with one line. For several, give the years that "
            "they cover with --period. A catastrophe table has its own rates."
        )
    return sources


def _shared_out(keys: Mapping[str, Any], claims_files: list[Path]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys for the claims files, and those for the catastrophe tables beside them.

    A key that both kinds have is for the claims, unless it names a column that they lack.
    """
    for_claims = parse_keys({key: value for key, value in keys.items() if key in FILE}, FILE)
    for_tables = {key: value for key, value in keys.items() if key not in FILE}

    def is_of_claims(columns: Any) -> bool:
        return any(has_columns(path, columns, for_claims) for path in claims_files)

    if "column" in for_claims and not is_of_claims(for_claims["column"]):
        for_tables["column"] = for_claims.pop("column")
    for pick in for_claims.pop("pick", []):
        owner = for_claims if is_of_claims(pick.partition("=")[0].strip()) else for_tables
        owner.setdefault("pick", []).append(pick)
    return for_claims, for_tables


def _of_table(path: Path, kind: str, keys: Mapping[str, Any]) -> LineFile:
    table = {kind: path.absolute(), **catastrophe.keys.checked(keys, kind)}
    if kind == "years":
        return LineFile(kind, path, catastrophe.resolve_years(path, keys).years, table)
    events = catastrophe.resolve_events(path, keys)
    return LineFile(kind, path, Line(events.severity, events.claims_a_year), table)


def _of_claims(path: Path, keys: Mapping[str, Any], claims_a_year: float | None) -> Iterator[LineFile]:
    keys = checked_keys({"file": path, **keys})
    # Unless a family is given, several are fitted. A sweep file's default, which fits none, is not meant.
    read = read_file({"family": "spliced", **keys}, Path.cwd())

    def history(name: str, own: Mapping[str, Any]) -> History:
        with naming_outliers(read, own):
            return history_of(name, read, own, claims_a_year)

    histories, remarks = (
        each_line(read, keys, history) if splits(keys) else ({"claims": history("claims", keys)}, ())
    )
    left_out = cautions_among(remarks)
    for name, each in histories.items():
        table = {"severity": name, "claims_a_year": claims_a_year or "observed"}
        yield LineFile(name, path, each.lines[0], table, each, [*left_out, *each.warnings])


def _renamed(source: LineFile, taken: set[str]) -> LineFile:
    name, number = source.name, 1
    while name in taken:
        number += 1
        name = f"{source.name}_{number}"
    return replace(
        source, name=name, table={**source.table, **({"severity": name} if source.history else {})}
    )

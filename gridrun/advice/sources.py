"""The user's files as lines of the model. Each line also knows how a sweep file would state it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridrun.advice.given_layers import LAYER
from gridrun.advice.history import History, history_of
from gridrun.advice.question import Question
from gridrun.advice.rating import Rating
from gridrun.claims import catastrophe
from gridrun.claims.entries import checked_keys, read_file
from gridrun.claims.keys import FILE, NO_COLUMN, flag, parse_keys, splits
from gridrun.claims.loss_run import naming_outliers
from gridrun.claims.pasting import paths_in
from gridrun.claims.reading import has_columns
from gridrun.claims.splitting import each_line, line_name
from gridrun.declarations import cautions_among
from gridrun.errors import InputError
from gridrun.model.lines import Line
from gridrun.model.years import Years
from gridrun.text.labels import quoted

_KEYS = {"claims": FILE, "events": catastrophe.EVENT_KEYS, "years": catastrophe.YEAR_KEYS}
_NOUNS = {"claims": "a claims file", "events": "an event loss table", "years": "a year loss table"}
_OF_LINES = ("line_column", "line")  # these keys are for every file that has that column
REST = "rest"  # the name of the line for the rest of the portfolio


@dataclass(frozen=True)
class Source:
    """One line of the model, and the file that it comes from."""

    name: str
    file: Path
    line: Line | Years
    table: Mapping[str, Any]  # its keys under a sweep file's [lines], with a Path for each file
    history: History | None = None  # only a claims file has one
    warnings: list[str] = field(default_factory=list)
    label: str = ""  # in the file's column of lines; empty if the whole file is one line
    earlier_names: tuple[str, ...] = ()  # by which a user may still call it
    rating: Rating | None = None  # its risk profile

    @property
    def is_of_claims(self) -> bool:
        """Return whether its losses are single claims, and not the events of a catastrophe model."""
        return bool(self.history or self.rating)

    def with_claims(self, claims: Line) -> Line:
        """Return its line with other claims. Any risk profile still serves above its amount."""
        return self.rating.line(claims) if self.rating else claims

    def called(self, name: str) -> "Source":
        """Return the source under this name."""
        table = {**self.table, "severity": name} if self.history else self.table
        return replace(self, name=name, table=table, earlier_names=(*self.earlier_names, self.name))

    @property
    def entry(self) -> dict[str, Any] | None:
        """Return its keys under a sweep file's [severities], with full paths. Only a claims file has any."""
        if self.history is None:
            return None
        entry = self.history.entry
        return {**entry, **{key: Path(entry[key]).expanduser().absolute() for key in paths_in(entry)}}

    @property
    def sample_size(self) -> int:
        """Return the number of claims or events that are resampled. A model has none."""
        if self.history:
            return len(self.history.claims)
        return len(self.line.losses) if isinstance(self.line, Years) else 0


def sources_of(question: Question, say: Callable[[str], None]) -> list[Source]:
    """Read each file, and return its lines under names that differ."""
    files = _files_by_kind(question)
    claims_files = [path for path, kind in files if kind == "claims"]
    for_claims = for_tables = question.keys
    if 0 < len(claims_files) < len(files):
        for_claims, for_tables = _shared_out(question.keys, claims_files)

    sources: list[Source] = []
    for path, kind in files:
        say(f"Reading {quoted(path.name)} as {_NOUNS[kind]}.")
        offered = for_claims if kind == "claims" else for_tables
        keys = {key: value for key, value in offered.items() if key in _KEYS[kind]}
        if len(files) > 1 and not _has_the_line_column(path, kind, keys):
            keys = {key: value for key, value in keys.items() if key not in _OF_LINES}
        if kind == "claims":
            of_this_file = _of_claims(path, keys, question.given.get("claims_a_year"))
        else:
            of_this_file = _of_table(path, kind, keys)
        for source in of_this_file:
            sources.append(renamed(source, taken={REST, LAYER, *(earlier.name for earlier in sources)}))

    if splits(question.keys) and not any(source.label for source in sources):
        raise InputError(f"No file has the column {quoted(question.keys['line_column'])} of --line-column.")
    histories = [source.history for source in sources if source.history]
    if "claims_a_year" in question.given and len(histories) != 1:
        raise InputError(
            "--claims-a-year is the rate of one claims file with one line. For several, give the years that "
            "they cover with --period. A catastrophe table has its own rates."
        )
    return sources


def _files_by_kind(question: Question) -> list[tuple[Path, str]]:
    """Return each file with its kind: "claims", "events" or "years". Refuse a key that suits none of them."""
    # With several files, an option for one of them must not decide what another is.
    hints = question.keys if len(question.files) == 1 else {}
    files = [
        (path, named or catastrophe.kind_of_table(path, hints) or "claims") for path, named in question.files
    ]
    for key in question.keys:
        if not any(key in _KEYS[kind] for _, kind in files):
            needed = " or ".join(_NOUNS[kind] for kind, known in _KEYS.items() if key in known)
            raise InputError(f"{flag(key)} goes only with {needed}, and no file is read as one.")
    return files


def _shared_out(keys: Mapping[str, Any], claims_files: list[Path]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keys for the claims files, and those for the catastrophe tables beside them.

    A key that both kinds have is for the claims, unless it names a column that they lack.
    """
    for_claims = parse_keys({key: value for key, value in keys.items() if key in FILE}, FILE)
    for_tables = {key: value for key, value in keys.items() if key not in FILE or key in _OF_LINES}

    def is_of_claims(columns: Any) -> bool:
        return any(has_columns(path, columns, for_claims) for path in claims_files)

    if "column" in for_claims and not is_of_claims(for_claims["column"]):
        for_tables["column"] = for_claims.pop("column")
    for pick in for_claims.pop("pick", []):
        column, _, _ = pick.partition("=")
        owner = for_claims if is_of_claims(column.strip()) else for_tables
        owner.setdefault("pick", []).append(pick)
    return for_claims, for_tables


def _has_the_line_column(path: Path, kind: str, keys: Mapping[str, Any]) -> bool:
    """Return whether the file has any column of lines that the keys name."""
    if keys.get("line_column", NO_COLUMN) == NO_COLUMN:
        return True
    if kind == "claims":
        return has_columns(path, keys["line_column"], parse_keys(keys, FILE))
    return bool(catastrophe.lines_in(path, keys, kind))


def _of_table(path: Path, kind: str, keys: Mapping[str, Any]) -> list[Source]:
    """Return a catastrophe table as one line, or as several if a column splits it."""
    labels = catastrophe.lines_in(path, keys, kind) if splits(keys) else ()
    if not labels:
        return [_line_of_a_table(kind, path, kind, keys)]
    return [
        _line_of_a_table(line_name(label, number), path, kind, {**keys, "line": label})
        for number, label in enumerate(labels, 1)
    ]


def _line_of_a_table(name: str, path: Path, kind: str, keys: Mapping[str, Any]) -> Source:
    table = {kind: path.absolute(), **catastrophe.keys.checked(keys, kind)}
    line: Line | Years
    if kind == "years":
        line = catastrophe.resolve_years(path, keys).years
    else:
        events = catastrophe.resolve_events(path, keys)
        line = Line(events.severity, events.claims_a_year)
    return Source(name, path, line, table, label=str(keys.get("line", "")))


def _of_claims(path: Path, keys: Mapping[str, Any], claims_a_year: float | None) -> list[Source]:
    """Return a claims file as one line, or as several if a column splits it."""
    keys = checked_keys({"file": path, **keys})
    # Unless a family is given, several are fitted. A sweep file's default, which fits none, is not meant.
    read = read_file({"family": "spliced", **keys}, Path.cwd())

    def history_of_line(name: str, its_keys: Mapping[str, Any]) -> History:
        with naming_outliers(read, its_keys):
            return history_of(name, read, its_keys, claims_a_year)

    if splits(keys):
        histories, remarks = each_line(read, keys, history_of_line)
        on_the_split = cautions_among(remarks)
    else:
        histories, on_the_split = {"claims": history_of_line("claims", keys)}, []
    sources = []
    for name, history in histories.items():
        table = {"severity": name, "claims_a_year": claims_a_year or "observed"}
        warnings, label = [*on_the_split, *history.warnings], str(history.entry.get("line", ""))
        sources.append(Source(name, path, history.line, table, history, warnings, label))
    return sources


def renamed(source: Source, taken: set[str]) -> Source:
    """Return the source with a number after its name, if that name is taken."""
    name, number = source.name, 1
    while name in taken:
        number += 1
        name = f"{source.name}_{number}"
    return replace(source.called(name), earlier_names=())

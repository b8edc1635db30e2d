"""The columns of a catastrophe table, with an account of every row and every assumption."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridrun.claims.catastrophe.labels import Labels, read_labels
from gridrun.claims.catastrophe.open_results import why_unusable
from gridrun.claims.catastrophe.other_columns import asked_for, like_losses, lines_not_read, may_split
from gridrun.claims.catastrophe.spellings import (
    LABELS,
    PERIOD,
    RETURN_PERIOD,
    ROLES,
    candidates,
    chosen,
    how_to_add,
)
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.columns.layout import Layout, NoAmounts, find_layout
from gridrun.claims.columns.numbers import read_numbers
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.files.raw_table import RawTable, TooLarge
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.keys import flag, option
from gridrun.claims.phrases import listed_rows, paragraphs
from gridrun.claims.rows.currencies import shown_currency_warnings
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted

MOST_BYTES = 4_000_000_000  # 400 to each of the most rows: a file is never in memory, only its wanted columns
_ROUNDED = 1e-3  # relative: how far a total may be from the sum of its rounded terms
_FEW_GAPS = 0.1  # of the rows
_FIXED_POINT = re.compile(r"\s*\d*[.,](\d+)\s*")
_WORDS = {"events": "an event loss table", "years": "a year loss table"}


@dataclass
class LossRows:
    """Its rows shrink as some are left out, and its remarks grow."""

    keys: Mapping[str, Any]
    rows: np.ndarray  # their numbers in the file
    columns: dict[str, np.ndarray]  # by role
    names: dict[str, str]  # of those columns, as a message gives them
    headings: dict[str, str]  # their names, with any units below them
    unused: list[str]  # the names of the other columns
    texts: dict[int, str]  # of labels, by their codes
    record: dict[str, Any]
    left_out: list[str]
    about_file: list[str]
    remarks: list[str] = field(default_factory=list)
    decimals: dict[str, int] = field(default_factory=dict)  # the most that each column's first cells show
    labels: list[Labels] = field(default_factory=list)  # of the other columns that may tell rows apart
    # Of those, the ones that the keys pick, average and add_up name.
    picked: dict[Labels, list[str]] = field(default_factory=dict)
    averaged: list[Labels] = field(default_factory=list)
    added: list[Labels] = field(default_factory=list)
    line_labels: Labels | None = None  # the one that line_column names
    shared_by: list[Labels] = field(default_factory=list)  # columns of parts in which an event recurs
    sheet: str | None = None  # of a workbook
    views: int = 1  # how many are averaged. The column "view" numbers them

    @property
    def is_of_periods(self) -> bool:
        """Whether its years are headed as in Open Results Data, where a column Year only dates an event."""
        return PERIOD(self.headings["year"])

    def keep(self, kept: np.ndarray) -> None:
        """`kept` is a mask, or positions."""
        self.rows = self.rows[kept]
        for role in self.columns:  # one at a time, to spare memory
            self.columns[role] = self.columns[role][kept]
        for labels in self.labels:
            labels.codes = labels.codes[kept]

    def leave_out(self, where: np.ndarray, why: str) -> None:
        if where.any():
            self.left_out.append(f"{counted(where.sum(), 'row')} {why}")
            self.keep(~where)
        if not len(self.rows):
            raise InputError(f"No row remains after leaving out {'; '.join(self.left_out)}.")

    def refuse(self, where: np.ndarray, what: str, remedy: str = "Correct the file") -> None:
        """Stop if any row has `what`."""
        if len(rows := self.rows[where]):
            raise InputError(
                f"{self.listed(where).capitalize()} {'has' if len(rows) == 1 else 'have'} {what}. {remedy}, "
                "or leave a row out with "
                f"{option('skip_rows', [*self.keys.get('skip_rows', ()), int(rows[0])])}."
            )

    def require(self, role: str) -> np.ndarray:
        """A column in which every row must have a number from 0 up."""
        values = self.columns[role]
        self.refuse(np.isnan(values), f"no value in column {self.names[role]}")
        self.refuse(values < 0, f"a negative value in column {self.names[role]}")
        return values

    def listed(self, where: np.ndarray) -> str:
        return listed_rows(self.rows[where])

    def warn(self, words: str) -> None:
        self.remarks.append(Caution(words))

    def paragraphs(self) -> tuple[str, ...]:
        left_out = f"Left out: {'; '.join(self.left_out)}." if self.left_out else "No row was left out."
        return paragraphs([self.about_file[0], left_out, *self.about_file[1:]], self.remarks)


@contextmanager
def reading(path: Path, keys: Mapping[str, Any], kind: str) -> Iterator[LossRows]:
    """The table. Any refusal, by the caller too, is given the file's name."""
    place = quoted(path.name)
    try:
        with opened(path, MOST_BYTES) as file:
            sheet, raw, layout = _find(file, keys, kind)
            place += f", sheet {quoted(sheet)}" if sheet else ""
            table = _read(raw, layout, keys, kind, place)
            file.seek(0)
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        table.sheet = sheet
        table.record = {kind: path.name, **keys, "sha256": sha256, "rows": len(table.rows)}
        del raw  # a workbook holds all its cells
        yield table
    except TooLarge as error:
        raise InputError(
            f"Cannot read {_WORDS[kind]} from {place}. {error.cause} Save only the rows of one summary and "
            "sample type, or fewer samples or years, or leave out the smallest losses."
        ) from None
    except InputError as error:
        raise InputError(f"Cannot read {_WORDS[kind]} from {place}. {error}") from None


def has_column(path: Path, keys: Mapping[str, Any], kind: str, key: str) -> bool:
    """Return whether the table has the column that this key names."""
    with opened(path, MOST_BYTES) as file:
        _, _, layout = _find(file, keys, kind)
        try:
            return bool(layout.find_all(key, keys[key]))
        except InputError:
            return False


def _find(file: IO[bytes], keys: Mapping[str, Any], kind: str) -> tuple[str | None, RawTable, Layout]:
    def layout_of(raw: RawTable) -> Layout:
        layout = find_layout(raw, keys)
        _check_has_columns(layout, candidates(layout, keys), kind)
        return layout

    if (form := format_of(file)) == "workbook":
        return choose_sheet(file, keys, kind, layout_of)
    raw = open_table(file, form, keys, MOST_BYTES)
    return None, raw, layout_of(raw)


def _check_has_columns(layout: Layout, found: Mapping[str, list[int]], kind: str) -> None:
    if words := why_unusable(layout, found):
        raise NoAmounts(words)
    needed, other = ("rate", "year") if kind == "events" else ("year", "rate")
    if not (lacking := [role for role in (needed, "loss") if role not in found]):
        return
    role, key = lacking[0], str(ROLES[lacking[0]].key)
    names = ", ".join(quoted(name) for name in layout.names[:20] if name)
    hint = ""
    if role == "rate" and any(map(RETURN_PERIOD, layout.names)):
        hint = (
            " Return periods mostly belong to an exceedance curve, whose rows are not events. If each is one "
            f"event's own, give {option('rates', 'return_periods')}."
        )
    elif role == needed and other in found:
        meant = "years" if kind == "events" else "events"
        hint = f' It looks like {_WORDS[meant]}: in a sweep file, write {meant} = "FILE".'
    elif role == "loss" and (columns := like_losses(layout, found)):
        hint = (
            f" It could be {' or '.join(map(layout.label, columns))}, as in "
            f"{option('column', layout.key(columns[0]))}.{how_to_add(layout, columns)}"
        )
    raise NoAmounts(
        f"No column is named as the {role} ({f'it has {names}' if names else 'it has no header'}). Give its "
        f'name or number with {flag(key)} NAME (in a sweep file: {key} = "NAME").{hint}'
    )


def _heading(layout: Layout, column: int) -> str:
    units = takewhile(lambda row: not any(map(is_amount, row[1])), layout.head)
    return " ".join(
        [layout.names[column], *(str(cell) for _, row in units for cell in row[column : column + 1])]
    ).strip()


def _decimals(layout: Layout, column: int) -> int:
    """Zeros at the end count, since they show that a number was not rounded sooner."""
    cells = (row[column] for _, row in layout.head if column < len(row) and isinstance(row[column], str))
    return max((len(match[1]) for cell in cells if (match := _FIXED_POINT.fullmatch(cell))), default=0)


def _read(raw: RawTable, layout: Layout, keys: Mapping[str, Any], kind: str, place: str) -> LossRows:
    asked = asked_for(layout, keys)
    roles = chosen(layout, candidates(layout, keys), kind, keys)
    if not roles.keys() & {"sd", "correlated_sd"}:
        roles.pop("max_loss", None)
    roles = asked.remaining(layout, roles)
    numbers = [i for role, columns in roles.items() if role not in LABELS for i in columns]
    used = [i for columns in roles.values() for i in columns]
    read = read_numbers(raw, layout, numbers, [i for i in used if i not in numbers], keys)
    labels = read_labels(raw, layout, sorted({*asked.columns, *may_split(layout, roles)}), read.rows)
    if unread := asked.columns - labels.keys():
        name = layout.label(min(unread))
        raise InputError(f"Column {name} has too many different values to choose rows by.")
    names = {role: " + ".join(map(layout.label, columns)) for role, columns in roles.items()}
    listed = ", ".join(
        f"{names[role]} ({role.replace('_', ' ')})" for role in sorted(roles, key=roles.__getitem__)
    )
    terms = {layout.label(i): read.columns.pop(i) for i in roles["loss"]}
    table = LossRows(
        keys,
        read.rows,
        {role: read.columns.pop(columns[0]) for role, columns in roles.items() if role != "loss"},
        names,
        {role: _heading(layout, columns[0]) for role, columns in roles.items()},
        [name for i, name in enumerate(layout.names) if name and i not in used],
        read.texts,
        {},
        read.left_out,
        [f"Read {counted(len(read.rows), 'row')} of {_WORDS[kind]} from {place}: {listed}.", *read.remarks],
        decimals={role: _decimals(layout, roles[role][0]) for role in roles.keys() & {"rate", "weight"}},
        labels=list(labels.values()),
        picked={labels[i]: values for i, values in asked.picked.items()},
        averaged=[labels[i] for i in asked.averaged],
        added=[labels[i] for i in asked.added],
        line_labels=next((labels[i] for i in asked.of_lines), None),
    )
    table.leave_out(np.zeros(0, bool), "")  # refuses a table without rows
    table.columns["loss"] = _sum_of(table, terms)
    table.remarks += shown_currency_warnings(raw, layout, roles["loss"], table.rows)
    if "column" not in keys and (lines := lines_not_read(layout, roles)):
        table.warn(
            f"Only column {names['loss']} is read as the loss, and not {', '.join(map(layout.label, lines))}."
            f"{how_to_add(layout, sorted([*lines, *roles['loss']]))}"
        )
    return table


def _sum_of(table: LossRows, terms: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each row's loss. Beside a number, an empty cell counts as 0."""
    if len(terms) == 1:
        return next(iter(terms.values()))
    total, is_empty = np.zeros(len(table.rows)), np.ones(len(table.rows), bool)
    for name, values in terms.items():
        table.refuse(values < 0, f"a negative value in column {name}")
        is_empty &= np.isnan(values)
        total += np.nan_to_num(values)
    for name, values in terms.items():
        if (
            len(terms) > 2
            and total.any()
            and np.allclose(2 * np.nan_to_num(values), total, rtol=_ROUNDED, atol=0)
        ):
            raise InputError(f"Column {name} is the sum of the others. Give it alone, or only the others.")
        if (missing := np.isnan(values) & ~is_empty).any():
            # Many gaps are a table's way to write no loss. A few may be errors of a spreadsheet.
            say = table.warn if missing.mean() < _FEW_GAPS else table.remarks.append
            say(f"Column {name} has no number in {table.listed(missing)}, which is taken as 0.")
    table.remarks.append("The columns of a row are added up to the loss of one event.")
    total[is_empty] = np.nan
    return total

"""The columns of a catastrophe table, with an account of every row and every assumption."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

import numpy as np

from gridrun.claims.catastrophe.spellings import LABELS, RETURN_PERIOD, ROLES, candidates, chosen
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.columns.layout import Layout, NoAmounts, find_layout
from gridrun.claims.columns.numbers import read_numbers
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.files.raw_table import RawTable, TooLarge
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.keys import flag, option
from gridrun.claims.phrases import listed_rows, paragraphs, quoted
from gridrun.declarations import WARNING
from gridrun.errors import InputError
from gridrun.wording import counted

MOST_BYTES = 4_000_000_000  # 400 to each of the most rows: a file is never in memory, only its wanted columns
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

    def keep(self, kept: np.ndarray) -> None:
        """`kept` is a mask, or positions."""
        self.rows = self.rows[kept]
        for role in self.columns:  # one at a time, to spare memory
            self.columns[role] = self.columns[role][kept]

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
        self.remarks.append(WARNING + words)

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
    raise NoAmounts(
        f"No column is named as the {role} ({f'it has {names}' if names else 'it has no header'}). Give its "
        f'name or number with {flag(key)} NAME (in a sweep file: {key} = "NAME").{hint}'
    )


def _heading(layout: Layout, column: int) -> str:
    units = takewhile(lambda row: not any(map(is_amount, row[1])), layout.head)
    return " ".join(
        [layout.names[column], *(str(cell) for _, row in units for cell in row[column : column + 1])]
    ).strip()


def _read(raw: RawTable, layout: Layout, keys: Mapping[str, Any], kind: str, place: str) -> LossRows:
    index = chosen(layout, candidates(layout, keys), kind)
    if not index.keys() & {"sd", "correlated_sd"}:
        index.pop("max_loss", None)
    numbers = [i for role, i in index.items() if role not in LABELS]
    read = read_numbers(raw, layout, numbers, [i for i in index.values() if i not in numbers], keys)
    names = {role: layout.label(i) for role, i in index.items()}
    used = ", ".join(
        f"{names[role]} ({role.replace('_', ' ')})" for role in sorted(index, key=index.__getitem__)
    )
    table = LossRows(
        keys,
        read.rows,
        {role: read.columns.pop(i) for role, i in index.items()},
        names,
        {role: _heading(layout, i) for role, i in index.items()},
        [name for i, name in enumerate(layout.names) if name and i not in index.values()],
        read.texts,
        {},
        read.left_out,
        [f"Read {counted(len(read.rows), 'row')} of {_WORDS[kind]} from {place}: {used}.", *read.remarks],
    )
    table.leave_out(np.zeros(0, bool), "")  # refuses a table without rows
    return table

"""The line of business of each claim, from a column that names it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.columns.column import Column
from gridrun.claims.columns.layout import Layout, folded
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.claims.phrases import listed_rows
from gridrun.errors import InputError, suggest
from gridrun.text.labels import listed, quoted

BLANK = "(blank)"  # the line of rows with an empty cell, as a spreadsheet's filter has it
MOST_LINES = (
    30  # more than the classes that a supervisor asks for. A longer list is one of policies or places
)


@dataclass(frozen=True)
class LineLabels:
    column: str  # as a message names it
    labels: tuple[str, ...]  # each as it is first written, in alphabetical order
    codes: np.ndarray  # each row's place among them

    @classmethod
    def of(cls, cells: Sequence[Any], column: str) -> "LineLabels":
        """Spellings that differ only in case, spaces or invisible characters are one line."""
        line = {cell: _spelling(cell) for cell in dict.fromkeys(cells)}
        written = {name: cell for cell, name in reversed(line.items())}
        place = {name: i for i, name in enumerate(sorted(written))}
        code = {cell: place[name] for cell, name in line.items()}
        labels = (n if n == BLANK or not isinstance(written[n], str) else written[n].strip() for n in place)
        return cls(column, tuple(labels), np.fromiter(map(code.__getitem__, cells), int, len(cells)))

    def rows_of(self, line: object) -> np.ndarray:
        names = [_spelling(label) for label in self.labels]
        return self.codes == (names.index(_spelling(line)) if _spelling(line) in names else -1)

    def listed(self) -> str:
        return listed([quoted(label) for label in self.labels])

    def choose(self, line: object, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Which claims are of this line, and what to say of the others."""
        if not (chosen := self.rows_of(line)).any():
            known = [quoted(label)[1:-1] for label in self.labels[:MOST_LINES]]
            raise InputError(f"Column {self.column} has no line {quoted(line)}. {suggest(line, known)}")
        remarks = [f"The line {quoted(line)} in column {self.column} has {chosen.sum():,} of them."]
        if (blank := self.rows_of(BLANK) & ~chosen).any():
            remarks.append(f"No line is named in {listed_rows(rows[blank])}.")
        return chosen, remarks


def _spelling(cell: object) -> str:
    return "".join(filter(str.isprintable, folded(cell))).strip() or BLANK


def pooling_remarks(column: Column, layout: Layout, index: int | None, keys: Mapping[str, Any]) -> list[str]:
    """A word on a column that is headed like one of lines, if the claims are pooled all the same."""
    if index is None or "line_column" in keys or len(set(column.cells[index])) > 10 * MOST_LINES:
        return []
    lines = LineLabels.of(column.cells[index], layout.label(index))
    count = len(set(lines.labels) - {BLANK})
    # A column of row numbers is also headed "Line".
    if not 1 < count <= min(MOST_LINES, len(column.rows) / 2):
        return []
    return [
        f"Column {lines.column} seems to name {count} lines ({lines.listed()}), which are pooled. To model "
        f"each by itself, give {option('line_column', layout.key(index))}; to say no more of it, "
        f"{NO_COLUMN}."
    ]

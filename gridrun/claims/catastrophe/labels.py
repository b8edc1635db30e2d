"""The columns that may tell a table's rows apart, such as a run or a peril, read as numbered labels."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gridrun.claims.catastrophe.numbering import numbered
from gridrun.claims.columns.layout import Layout, cell_text
from gridrun.claims.files.raw_table import RawTable, Row

_MOST_LABELS = 200_000  # a column with more holds measurements or IDs, and is read no further
_AT_ONCE = 50_000  # rows held as Python objects

# Some rows' numbers in the file, and for each column its distinct cells and each row's place among them.
_Batch = tuple[np.ndarray, dict[int, tuple[Sequence[Any], np.ndarray]]]


@dataclass(eq=False)
class Labels:
    heading: str
    name: str  # as a message gives it
    key: str | int  # as an option gives it
    codes: np.ndarray  # for each row, the place of its label in `texts`
    texts: list[str]

    def parts(self) -> tuple[list[str], np.ndarray]:
        """The labels that the remaining rows have, and each row's place among them."""
        present, places = numbered(self.codes)
        return [self.texts[code] for code in present.tolist()], places

    def rows_with(self, texts: Iterable[str]) -> np.ndarray:
        wanted = set(texts)
        return np.array([text in wanted for text in self.texts], bool)[self.codes]


def read_labels(raw: RawTable, layout: Layout, columns: Sequence[int], rows: np.ndarray) -> dict[int, Labels]:
    """The labels in the `rows`, by column. A column with too many different ones is left out."""
    codes = {i: np.zeros(len(rows), np.int32) for i in columns}
    known: dict[int, dict[str, int]] = {i: {} for i in columns}
    for numbers, cells in _batches(raw, layout, codes) if columns and len(rows) else ():
        places = np.minimum(np.searchsorted(rows, numbers), len(rows) - 1)
        is_wanted = rows[places] == numbers
        for i, (distinct, cell_of_row) in cells.items():
            code_of_cell = [known[i].setdefault(_text(cell), len(known[i])) for cell in distinct]
            codes[i][places[is_wanted]] = np.array(code_of_cell, np.int32)[cell_of_row[is_wanted]]
            if len(known[i]) > _MOST_LABELS:
                del codes[i]
        if not codes:
            break
    found = {i: Labels(layout.names[i], layout.label(i), layout.key(i), codes[i], [*known[i]]) for i in codes}
    for labels in found.values():
        _fill_down(labels)
    return found


def _text(cell: Any) -> str:
    return "" if cell is None else cell_text(cell)


def _batches(raw: RawTable, layout: Layout, columns: dict[int, Any]) -> Iterator[_Batch]:
    """The caller may take a column out of `columns` between two batches."""
    if raw.batches is None:
        yield from _row_by_row(raw.rows([*columns]), columns)
        return
    for batch in raw.batches([*columns]):
        is_at_top = raw.delimiter and batch.first <= layout.head[-1][0]  # so that a short file needs no Arrow
        arrays = None if is_at_top else batch.arrays(dict.fromkeys(columns, str), len(layout.names), None)
        if arrays is None:
            yield from _row_by_row(batch.rows(), columns)
            continue
        cells = {}
        for i, array in arrays.items():
            whole = array.combine_chunks() if hasattr(array, "combine_chunks") else array
            encoded = whole.dictionary_encode(null_encoding="encode")
            cells[i] = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        yield batch.first + np.arange(len(whole)), cells


def _row_by_row(rows: Iterator[Row], columns: dict[int, Any]) -> Iterator[_Batch]:
    while some := list(islice(rows, _AT_ONCE)):
        cells: dict[int, tuple[Sequence[Any], np.ndarray]] = {}
        for i in columns:
            distinct: dict[Any, int] = {}
            places = [distinct.setdefault(row[i] if i < len(row) else "", len(distinct)) for _, row in some]
            cells[i] = [*distinct], np.array(places)
        yield np.array([number for number, _ in some]), cells


def _fill_down(labels: Labels) -> None:
    """A pivot table or a merged cell gives a label only in the first row of its group."""
    is_written = ~labels.rows_with([""])
    written = labels.codes[is_written]
    if 1 < len(written) <= len(is_written) / 3 and is_written[0] and len(np.unique(written)) == len(written):
        labels.codes = written[np.cumsum(is_written) - 1]

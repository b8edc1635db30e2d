"""Rows as the text of an aligned table, of CSV or of JSON, written as they come."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TextIO

from gridrun.analysis.results.text import csv_text, printable, show

Rows = Iterable[Sequence[Any]]

_ROWS_MEASURED = 2000  # the column widths of a longer table come from its first rows
_GAP = "  "


def write_csv(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    for row in chain([columns], rows):
        writer.writerow(csv_text(value) if isinstance(value, str) else value for value in row)


def write_json(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    """A list of records in strict JSON, which has no NaN and no infinity."""
    encode = json.JSONEncoder(allow_nan=False).encode
    separator = "\n"
    stream.write("[")
    for row in rows:
        stream.write(separator + encode(dict(zip(columns, map(json_value, row), strict=True))))
        separator = ",\n"
    stream.write("\n]\n")


def json_value(value: Any) -> Any:
    if not isinstance(value, float) or math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def write_table(
    columns: Sequence[str], rows: Rows, stream: TextIO, *, width: float = math.inf, keys: int = 0
) -> None:
    """Aligned columns. A table wider than `width` is folded into panels that repeat the first `keys`."""
    rows = iter(rows)
    first = list(islice(rows, _ROWS_MEASURED))
    header = [printable(name) for name in columns]
    shown = [[show(value) for value in row] for row in first]
    widths = [max(map(_width, column)) for column in zip(header, *shown, strict=True)]
    is_text = [any(isinstance(row[i], str) for row in first) for i in range(len(columns))]

    def line(cells: Sequence[str], panel: Sequence[int]) -> str:
        padded = ((cells[i], " " * (widths[i] - _width(cells[i])), is_text[i]) for i in panel)
        return _GAP.join(cell + pad if left else pad + cell for cell, pad, left in padded).rstrip() + "\n"

    whole = len(first) < _ROWS_MEASURED
    for number, panel in enumerate(_panels(widths, width if whole else math.inf, keys)):
        stream.write("\n" if number else "")
        later = ([show(value) for value in row] for row in rows)
        for cells in chain([header, ["-" * size for size in widths]], shown, later):
            stream.write(line(cells, panel))


def _panels(widths: Sequence[int], width: float, keys: int) -> Iterator[list[int]]:
    def used(panel: Iterable[int]) -> int:
        return sum(widths[i] + len(_GAP) for i in panel) - len(_GAP)

    keys = keys if used(range(keys)) < 0.7 * width else 0
    panel = list(range(keys))
    for column in range(keys, len(widths)):
        if len(panel) > keys and used([*panel, column]) > width:
            yield panel
            panel = list(range(keys))
        panel.append(column)
    yield panel


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # slow to import, and seldom needed

    return cell_len(text)

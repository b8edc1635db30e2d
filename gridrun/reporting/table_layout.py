"""How a table is laid out so that no figure is cut off, on paper or on a phone.

A page cannot measure text before it is printed, and may run no script. So each table's least width is
estimated here, from above. The style sheet sets the table in type small enough for that width to fit.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from markupsafe import Markup

Rows = Sequence[Sequence[str]]  # the header first

# All widths are in ems: multiples of the size of the type.
_WIDEST = 64  # an A4 sheet holds this in type of 8 points. A wider table is cut into parts
_WIDEST_ON_A_PHONE = 28  # 390 pixels hold this in type of 12 pixels. A wider table has a block for each row
_PADDING = 1.0  # of a cell, as in report.css
_BOLD = 1.13  # times the width of plain type
_LONGEST_WORD = 24  # characters. A longer word may be broken anywhere
_BREAKS = re.compile(rf"(?<=_)(?=\w)|(?<=\S{{{_LONGEST_WORD}}})(?=\S)")


@dataclass(frozen=True)
class Part:
    """Some of a table's columns."""

    rows: Rows
    width: int

    @property
    def is_wide(self) -> bool:
        return self.width > _WIDEST_ON_A_PHONE


def parts(rows: Rows, text_columns: int) -> list[Part]:
    """Cut a table into as few parts as fit a sheet. Each part starts with the columns of text."""
    widths = [
        _column_width(column, is_text=place < text_columns)
        for place, column in enumerate(zip(*rows, strict=True))
    ]
    labels = list(range(min(text_columns, len(widths))))
    groups = [list(labels)]
    for place in range(len(labels), len(widths)):
        has_numbers = len(groups[-1]) > len(labels)
        if has_numbers and sum(widths[each] for each in groups[-1]) + widths[place] > _WIDEST:
            groups.append(list(labels))
        groups[-1].append(place)
    return [
        Part([[row[place] for place in group] for row in rows], math.ceil(sum(widths[at] for at in group)))
        for group in groups
    ]


@lru_cache(maxsize=4096)
def breakable(text: str) -> Markup:
    """Escape the text, and let a line end after an underscore or inside a very long word."""
    return Markup("<wbr>").join(_BREAKS.split(text))


def _column_width(column: Sequence[str], *, is_text: bool) -> float:
    header, *cells = column
    unbroken = [word for cell in cells for word in _words(cell)] if is_text else cells
    widest_header = _BOLD * max(map(_width, _words(header)), default=0)
    return _PADDING + max([widest_header, *map(_width, unbroken)])


@lru_cache(maxsize=4096)
def _words(text: str) -> list[str]:
    return [word for piece in _BREAKS.split(text) for word in piece.split(" ")]


@lru_cache(maxsize=4096)  # a page lays out the tables of thousands of cases
def _width(text: str) -> float:
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    """In DejaVu Sans or Verdana, the widest faces that a system is likely to choose."""
    if character in " ,.:;'ijl":
        return 0.36
    if character in "mwMW%@" or not character.isascii():
        return 1.05
    return 0.65 if character.isdigit() or character.islower() else 0.85

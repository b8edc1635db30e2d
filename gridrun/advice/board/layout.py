"""A table of the board. It holds numbers, which the page and the workbook each format."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    TEXT = auto()
    MONEY = auto()
    SHARE = auto()
    NUMBER = auto()
    LABEL = auto()  # a whole number that names something, such as a row of a file


class BoardColumn(NamedTuple):
    text: str
    kind: Kind = Kind.MONEY
    is_for_workbook: bool = False  # whether the page, which has less room, leaves the column out


@dataclass(frozen=True)
class BoardTable:
    """Its columns of text come first. A cell that has no value holds NaN."""

    title: str
    headings: Sequence[BoardColumn]
    rows: Sequence[Sequence[str | float]]
    note: str = ""
    ends_in_total: bool = False  # whether the last row is the sum of the others, in its columns of money

"""Claims that are not settled yet. Nothing here develops them, and the user must be told so."""

from dataclasses import dataclass

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column
from gridrun.claims.columns.layout import Layout
from gridrun.text.numbers import counted, percent

_AS_STATED = "taken at their stated amounts, with no development"


@dataclass(frozen=True)
class OpenClaims:
    is_open: np.ndarray  # for each claim, as far as the file shows
    column: str = ""  # that shows it, as a message names it
    only_paid: bool = False  # whether the amounts lack the reserves

    def remark(self, amounts: np.ndarray, chosen: np.ndarray) -> str:
        if not (is_open := self.is_open & chosen).any():
            return f"Any open claims are {_AS_STATED}."
        share = amounts[is_open].sum() / (amounts[chosen].sum() or 1)
        return (
            f"Open claims are {_AS_STATED}: by column {self.column}, that is "
            f"{counted(is_open.sum(), 'claim')}, with {percent(share)} of the sum."
        ) + (" The amounts are those paid, so they leave out the reserves." if self.only_paid else "")


def open_claims(column: Column, layout: Layout, beside: Beside) -> OpenClaims:
    """By a column of statuses, or else by one of reserves."""
    name = column.heading
    only_paid = headings.PAID(name) and not headings.INCURRED(name)
    if beside.status is not None:
        cells = column.cells[beside.status]
        says_open = {cell: headings.OPEN(str(cell)) for cell in set(cells)}
        if any(says_open.values()):
            is_open = np.fromiter(map(says_open.__getitem__, cells), bool, len(cells))
            return OpenClaims(is_open, layout.label(beside.status), only_paid)
    if beside.reserve is not None:
        return OpenClaims(column.numbers(beside.reserve) > 0, layout.label(beside.reserve), only_paid)
    return OpenClaims(np.zeros(len(column.amounts), dtype=bool))

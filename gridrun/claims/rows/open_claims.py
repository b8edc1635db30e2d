"""Which claims are not settled yet, by a column of statuses or one of reserves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.dates import is_date
from gridrun.claims.cells.distinct import distinct_cells
from gridrun.claims.columns.beside import Beside
from gridrun.claims.columns.column import Column
from gridrun.claims.columns.layout import Layout, folded
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.errors import InputError
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted, percent

_AS_STATED = "taken at their stated amounts, with no development"
_CLOSED = headings.Heading(
    "c|cl|cls|cwp|cwop|cnp|f|s|(?:re)?clos(?:e|ed|es)?|(?:re)?(?:closed|settled|finali[sz]ed)(?!.*open).*|final"
    "|paid|denied|declined|rejected|withdrawn|nil|(?:ab)?geschlossen|erledigt|reguliert|fermee?|cloturee?"
    "|cerrad[oa]|chius[oa]|fechad[oa]|gesloten|afgesloten|lukket|av?f?sluttet|stangd|avslutad"
)
_YES, _NO = ("y", "yes", "true", "1", "x", "ja", "oui"), ("n", "no", "false", "0", "", "nein", "non")
_SAYS_CLOSED = headings.Heading("(?!.*open).*(?:clos|settle|final|erledig|abschluss|cloture).*")
_SAYS_OPEN = headings.Heading("(?!.*clos).*(?:open|offen|ouvert).*")


@dataclass(frozen=True)
class OpenClaims:
    """As far as the file shows. A claim of unknown status is neither open nor closed."""

    is_open: np.ndarray
    is_closed: np.ndarray
    column: str = ""  # that shows it, as a message names it
    only_paid: bool = False  # whether the amounts lack the reserves

    def remark(self, amounts: np.ndarray, chosen: np.ndarray) -> str:
        """Return what must be said if nothing develops them."""
        if not (is_open := self.is_open & chosen).any():
            return f"Any open claims are {_AS_STATED}."
        share = amounts[is_open].sum() / (amounts[chosen].sum() or 1)
        return (
            f"Open claims are {_AS_STATED}: by column {self.column}, that is "
            f"{counted(is_open.sum(), 'claim')}, with {percent(share)} of the sum."
        ) + (" The amounts are those paid, so they leave out the reserves." if self.only_paid else "")


def open_claims(column: Column, layout: Layout, beside: Beside, keys: Mapping[str, Any]) -> OpenClaims:
    """By a column of statuses, or else by one of reserves."""
    name = column.heading
    only_paid = headings.PAID(name) and not headings.INCURRED(name)
    if beside.status is not None:
        written, places = distinct_cells(column.cells[beside.status])
        statuses = np.array([_status(cell, layout.names[beside.status]) for cell in written])
        label = layout.label(beside.status)
        if "status_column" in keys:
            is_unread = ((statuses == "") & np.array([bool(folded(cell)) for cell in written]))[places]
            if is_unread.any():
                first = int(is_unread.argmax())
                raise InputError(
                    f"Row {column.rows[first]} has {quoted(written[places[first]])} in column {label}, which "
                    f"is no status. Write open or closed, or give {option('status_column', NO_COLUMN)}."
                )
        if "open" in statuses or "status_column" in keys or ("closed" in statuses and beside.reserve is None):
            return OpenClaims((statuses == "open")[places], (statuses == "closed")[places], label, only_paid)
    elif "status_column" in keys:
        return _unknown(column)
    if beside.reserve is not None:
        is_open = column.numbers(beside.reserve) > 0
        # A column without any reserve may just not have been filled in.
        return OpenClaims(is_open, ~is_open & is_open.any(), layout.label(beside.reserve), only_paid)
    return _unknown(column)


def _unknown(column: Column) -> OpenClaims:
    nothing = np.zeros(len(column.amounts), dtype=bool)
    return OpenClaims(nothing, nothing)


def _status(cell: Any, heading: str) -> str:
    """Return "open", "closed" or "". Under a heading such as "Closed", a cell is a yes, a no or a date."""
    if headings.OPEN(str(cell)):
        return "open"
    if _CLOSED(str(cell)):
        return "closed"
    if _SAYS_CLOSED(heading) and (folded(cell) in (*_YES, *_NO) or is_date(cell)):
        return "open" if folded(cell) in _NO else "closed"
    if _SAYS_OPEN(heading) and folded(cell) in (*_YES, *_NO):
        return "closed" if folded(cell) in _NO else "open"
    return ""

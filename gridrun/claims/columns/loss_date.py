"""Which of several columns of dates says when a loss occurred."""

from collections.abc import Sequence

import numpy as np

from gridrun.claims.cells import headings
from gridrun.claims.cells.dates import YEAR, Dates, is_time, read_dates
from gridrun.claims.columns.layout import Layout


def loss_date_among(layout: Layout, columns: Sequence[int]) -> int | None:
    """The column that is named for the loss, or else one that is plainly "the" date. None if in doubt."""
    readable = [i for i in columns if layout.mostly(i, is_time)]
    possible = [i for i in readable if not headings.OTHER_DATE(layout.names[i])]
    found = [i for i in possible if headings.LOSS_DATE(layout.names[i])]
    if not found and all(headings.PLAIN_DATE(layout.names[i]) for i in possible):
        found = possible
    if len(found) < 2:
        return found[0] if found else None
    # A year beside a date says the same thing twice, and the date also shows a year that is incomplete.
    dates = {i: _first_dates(layout, i) for i in found}
    fine = [i for i in found if not dates[i].is_yearly]
    if len(fine) != 1:
        return None
    years = dates[fine[0]].times // YEAR
    differ = (np.abs(each.times // YEAR - years) > 0 for each in dates.values())
    if any(map(np.any, differ)):
        return None
    # Claims without a day may still have a year.
    return min(found, key=lambda i: (np.count_nonzero(np.isnan(dates[i].times)), i != fine[0]))


def _first_dates(layout: Layout, column: int) -> Dates:
    return next(iter(read_dates(layout.cells(column), None).values()))

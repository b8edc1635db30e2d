"""The advice on a renewal for a board: a page, and a workbook with the same tables as numbers.

`tables` lays the `Renewal` out once, for both, in the form of `layout`. `past_years` adds the burning costs.
For the page, `rounding` puts those numbers into words, `pictures` has the towers and the bad year as plain
boxes, and `charts` the frontier and the quotes.
"""

from gridrun.advice.board.page import write_page
from gridrun.advice.board.workbook import write_workbook

__all__ = ["write_page", "write_workbook"]

"""The levels of effort at which a loss is tabulated.

They are the rows of the table under "Error and refinement" in the manual's Method. A cell of a sweep tries
them in order, until its error estimate is within its tolerance.
"""

from enum import IntEnum


class Effort(IntEnum):
    """A table depends only on the loss, the effort and the focus, and never on what else is asked of it."""

    CENTRE = 0  # one window over the bulk of the loss, for many portfolios at once
    WIDE = 1  # one longer window, with four times the terms
    LADDER = 2  # windows that triple in length, from next to zero to a tail probability of 2e-5
    FOCUS = 3  # for observed claims: the ladder, with a fine lattice up to the gross quantile
    SHARP = 4  # the same, with a finer lattice
    TAIL = 5  # the ladder, and the far tail
    FINE = 6  # the same, with finer lattices, for severities with atoms or kinks
    FINEST = 7  # the same, with the finest lattices

    @property
    def has_focus(self) -> bool:
        """Whether a table of observed claims is made for one range of gross quantiles, as in `focus`."""
        return self > Effort.LADDER and self != Effort.TAIL

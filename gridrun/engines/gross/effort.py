"""The levels of effort at which a loss is tabulated."""

from enum import IntEnum


class Effort(IntEnum):
    """A table depends on the loss, the effort and its focus alone, never on what else is asked of it."""

    CENTRE = 0  # one window over the bulk; many losses at once
    WIDE = 1  # one longer window with more terms
    LADDER = 2  # windows that triple in length, from next to zero to past the 1e-5 quantile
    FOCUS = 3  # for observed claims: the ladder, with a fine lattice up to the gross quantile
    SHARP = 4  # the same, finer
    TAIL = 5  # the ladder, and the far tail
    FINE = 6  # the same with finer lattices, for severities with atoms or kinks
    FINEST = 7  # finer still

    @property
    def has_focus(self) -> bool:
        """Whether the table of observed claims is made for one stretch of gross quantiles."""
        return self > Effort.LADDER and self != Effort.TAIL

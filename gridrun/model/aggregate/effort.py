"""The levels of effort at which a loss is tabulated."""

from enum import IntEnum


class Effort(IntEnum):
    """A table depends on the loss and the effort alone, never on what is asked of it."""

    CENTRE = 0  # one window over the bulk; many losses at once
    WIDE = 1  # one longer window with more terms
    LADDER = 2  # windows that triple in length, from next to zero to past the 1e-5 quantile
    TAIL = 3  # the ladder, and the far tail
    FINE = 4  # the same with a finer lattice, for severities with atoms or kinks
    FINEST = 5  # finer still where the loss is many deviations out

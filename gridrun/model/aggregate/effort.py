"""The levels of effort at which a loss is tabulated."""

from enum import IntEnum

import numpy as np

BAND_RATIO = 2.0  # of the tail probabilities at a band's ends: their quantiles then fit on one fine lattice


class Effort(IntEnum):
    """A table depends on the loss, the effort and the band alone, never on what else is asked of it."""

    CENTRE = 0  # one window over the bulk; many losses at once
    WIDE = 1  # one longer window with more terms
    LADDER = 2  # windows that triple in length, from next to zero to past the 1e-5 quantile
    FOCUS = 3  # for observed claims: the ladder, with a fine lattice up to the band's quantiles
    SHARP = 4  # the same, finer at those quantiles
    TAIL = 5  # the ladder, and the far tail
    FINE = 6  # the same with finer lattices, for severities with atoms or kinks
    FINEST = 7  # finer still

    @property
    def has_bands(self) -> bool:
        """Whether observed claims have a table for each band."""
        return self > Effort.LADDER and self != Effort.TAIL


def band_of(epsilon: np.ndarray) -> np.ndarray:
    """Band k holds the tail probabilities from BAND_RATIO^-k up. Band 0 has only 1, and so no quantile."""
    return np.ceil(-np.log(epsilon) / np.log(BAND_RATIO)).astype(np.int16)

"""Limits on the memory and the work that one lattice of the net loss may take.

Work is counted and never timed, so that a result does not depend on the machine.
"""

MOST_VALUES = 1.4e7  # complex numbers in all the transforms that are held at once: 220 MB
MOST_PRODUCTS = 1e9  # of two such numbers, for one band: some seconds
_VALUES_A_BATCH = 2**18  # so many are worked on at once


class LatticeTooFine(Exception):
    """The lattice is too fine for so many numbers of claims. The answer of a coarser one has to do."""


def check_budget(*, values: float, products: float = 0.0) -> None:
    """Raise `LatticeTooFine` if a step would hold too many values, or make too many products."""
    if values > MOST_VALUES or products > MOST_PRODUCTS:
        raise LatticeTooFine


def rows_a_batch(row_length: int) -> int:
    """Return how many rows of this length to work on at once."""
    return max(1, _VALUES_A_BATCH // max(row_length, 1))

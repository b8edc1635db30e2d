"""A column as its distinct cells, so that each of them is read only once."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np


def distinct_cells(cells: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
    """Return the distinct cells in the order of first appearance, and the place of each cell among them."""
    places: dict[Any, int] = defaultdict(count().__next__)  # a new cell gets the next number
    of_cells = np.fromiter(map(places.__getitem__, cells), int, len(cells))
    return list(places), of_cells

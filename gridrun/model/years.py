"""A year loss table: simulated years, each with its own events."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np


class Years:
    """Event k has the loss `losses[k]`, in the year `year[k]`, whose probability is `chances[year[k]]`.

    What the chances leave of 1 goes to the years without a loss. Instances are immutable and hashable.
    """

    def __init__(self, year: Any, losses: Any, chances: Any) -> None:
        # By rising loss, so that the events which reach a layer are one slice.
        order = np.argsort(losses, kind="stable")
        self.year, self.losses = np.asarray(year, np.int32)[order], np.asarray(losses, float)[order]
        self.chances = np.asarray(chances, float)
        digest = hashlib.sha256()
        for array in (self.year, self.losses, self.chances):
            digest.update(np.ascontiguousarray(array))
        self._digest = digest.hexdigest()

    def __repr__(self) -> str:
        return f"Years({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Years) and self._digest == other._digest

    @cached_property
    def totals(self) -> np.ndarray:
        """The gross loss of each year."""
        return np.bincount(self.year, self.losses, len(self.chances))

    @cached_property
    def mean(self) -> float:
        return float(self.chances @ self.totals)

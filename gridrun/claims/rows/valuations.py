"""The earlier valuations of a file's claims, which are kept beside their latest ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Valuations:
    """Each array has an element for each valuation. Those of one claim stand together, in order of time."""

    column: str  # the heading of the column that dates them, and any unit of it
    written: Sequence[Any]  # the distinct cells of that column
    when: np.ndarray  # the place of its cell among those
    claim: np.ndarray  # the place of its claim among the file's claims
    rows: np.ndarray
    amounts: np.ndarray
    is_closed: np.ndarray

    @property
    def is_latest(self) -> np.ndarray:
        return np.append(np.diff(self.claim) != 0, True)

    def take(self, kept: np.ndarray) -> Self:
        arrays = ("when", "claim", "rows", "amounts", "is_closed")
        return replace(self, **{name: getattr(self, name)[kept] for name in arrays})

    def of_claims(self, rows: np.ndarray) -> Self | None:
        """Return those of the claims whose latest valuations stand in `rows`, numbered in that order.

        It is None if a row stands for several claims.
        """
        if len(np.unique(rows)) < len(rows):
            return None
        places = np.full(self.rows.max() + 1, -1)
        places[rows] = np.arange(len(rows))
        latest = np.flatnonzero(self.is_latest)
        claim = np.repeat(places[self.rows[latest]], np.diff(latest, prepend=-1))
        return replace(self, claim=claim).take(claim >= 0)

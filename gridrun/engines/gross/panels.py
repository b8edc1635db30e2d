"""A survival function as polynomials on adjoining panels, with its error estimates.

Every method in this package returns `Panels`, and a `LossTable` is made of them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.model import polynomials


class Panels(NamedTuple):
    """On each panel, S(left + u width) is a polynomial in u for 0 <= u <= 1.

    Panels run along the last axis of every field. A batch of losses has one more axis before that. S may
    jump from one panel to the next, where the loss has an atom.

    A limited mean is an integral of S, and has two kinds of error. `error` times `width` adds up over all
    earlier panels. `local_error` counts only in its own panel. It comes from errors of S that cancel
    further on, as the crests and troughs of a ripple do.
    """

    left: np.ndarray
    width: np.ndarray
    survival: np.ndarray  # the coefficients, with the power of u on an extra first axis
    error: np.ndarray  # of S
    quantile_error: np.ndarray  # of a quantile that falls in the panel, in money
    local_error: np.ndarray  # of a limited mean whose limit falls in the panel, in money

    @property
    def end(self) -> float:
        """The loss at which the last panel ends."""
        return float(self.left[-1] + self.width[-1])

    @property
    def survival_at_left(self) -> np.ndarray:
        return self.survival[0]

    @property
    def survival_at_right(self) -> np.ndarray:
        return self.survival.sum(axis=0)

    @property
    def survival_at_end(self) -> np.float64:
        """The value of S where the last panel ends."""
        return self.survival[:, -1].sum()

    @property
    def drop(self) -> np.ndarray:
        """The decrease of S across each panel, which is the chance of a loss within it."""
        return np.abs(self.survival[1:].sum(axis=0))

    def part(self, index: Any) -> "Panels":
        """Return the panels that the index selects."""
        return Panels(*(field[..., index] for field in self))

    def row(self, index: int) -> "Panels":
        """Return the panels of one loss in a batch."""
        return Panels(*(field[..., index, :] for field in self))

    def between(self, low: float, high: float) -> "Panels":
        """Return the same function from `low` to `high`, with the first and the last panel cut to fit."""
        first = max(int(np.searchsorted(self.left, low, side="right")) - 1, 0)
        last = max(int(np.searchsorted(self.left, high)) - 1, first)
        result = Panels(*(field.copy() for field in self.part(slice(first, last + 1))))
        for index in {0, last - first}:
            left, width = float(result.left[index]), float(result.width[index])
            start, stop = max(left, low), min(left + width, high)
            if len(result.survival) > 1:  # a constant needs no cutting
                coefficients = result.survival[:, index].tolist()
                result.survival[:, index] = polynomials.part(
                    coefficients, (start - left) / width, (stop - start) / width
                )
            result.left[index] = start
            result.width[index] = stop - start
        return result


def steps(left: Any, width: Any, survival: Any, error: Any = 0.0, quantile_error: Any = 0.0) -> Panels:
    """Return panels on each of which S is constant. The arguments broadcast; numbers give one panel."""
    zero = np.zeros(np.broadcast(left, width, survival, error, quantile_error).shape or 1)
    return Panels(
        left=zero + left,
        width=zero + width,
        survival=(zero + survival)[None],
        error=zero + error,
        quantile_error=zero + quantile_error,
        local_error=zero,
    )


def staircase_of(amounts: np.ndarray, chance_of_reaching: np.ndarray, error: float = 0.0) -> Panels:
    """Return the panels of a loss X that takes only these amounts, which rise.

    `chance_of_reaching` is P(X >= amount) for each, followed by 0. The last panel has no width.
    """
    left = np.append(0, amounts)
    panels = steps(left, np.diff(left, append=amounts[-1]), chance_of_reaching, error)
    if amounts[0] == 0:  # then no loss lies below the first amount
        return panels.part(slice(1, None))
    return panels


def join(pieces: Sequence[Panels]) -> Panels:
    """Return adjoining pieces as one. Polynomials of a lower degree are padded with zeros."""
    coefficients = max(len(piece.survival) for piece in pieces)
    padded = []
    for piece in pieces:
        missing = coefficients - len(piece.survival)
        if missing:
            zeros = np.zeros((missing, *piece.left.shape))
            piece = piece._replace(survival=np.concatenate([piece.survival, zeros]))
        padded.append(piece)
    return Panels(*(np.concatenate(fields, axis=-1) for fields in zip(*padded, strict=True)))


def join_across_lattices(pieces: Sequence[Panels]) -> Panels:
    """Return adjoining pieces as one, where they come from different lattices.

    Within one lattice a local error is made up for further on. At a joint it is not, so the local errors
    at both ends of each piece are added to those of all later pieces.
    """
    at_ends = [piece.local_error[0] + piece.local_error[-1] for piece in pieces[:-1]]
    carried = np.repeat(np.cumsum([0, *at_ends]), [len(piece.left) for piece in pieces])
    joined = join(pieces)
    return joined._replace(local_error=joined.local_error + carried)


def shift_of_quantile(error: np.ndarray, width: Any, drop: np.ndarray, own_error: Any = None) -> np.ndarray:
    """Return how far an error of S moves a quantile: the error over the density `drop / width`.

    Where S is flat the quantile could be anywhere. So the drop is taken as at least a millionth of the
    panel's `own_error`, which is `error` unless given. The shift is then about a million panels, and
    unlike infinity that can be multiplied by 0.
    """
    if own_error is None:
        own_error = error
    return error * width / np.maximum(drop, 1e-6 * own_error + polynomials.TINY)


def largest_nearby(error: np.ndarray, places: int = 1) -> np.ndarray:
    """Return the largest value within so many places of each, along the last axis.

    An error that changes sign passes through zero. This keeps it from being taken for zero there.
    """
    result = error.copy()
    for shift in range(1, places + 1):
        np.maximum(result[..., shift:], error[..., :-shift], out=result[..., shift:])
        np.maximum(result[..., :-shift], error[..., shift:], out=result[..., :-shift])
    return result

"""A survival function as polynomials on adjoining panels, with their errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.model import polynomials


class Panels(NamedTuple):
    """Panels run along the last axis. A batch of losses has one more axis before it."""

    left: np.ndarray
    width: np.ndarray
    survival: np.ndarray  # coefficients first
    error: np.ndarray  # of the survival function, where it may add up in an integral
    quantile_error: np.ndarray  # error of a quantile that falls here
    local_error: np.ndarray  # error of the integral up to here that does not add up

    @property
    def end(self) -> float:
        return float(self.left[-1] + self.width[-1])

    @property
    def drop(self) -> np.ndarray:
        return np.abs(self.survival[1:].sum(axis=0))

    def part(self, index: Any) -> "Panels":
        return Panels(*(field[..., index] for field in self))

    def row(self, index: int) -> "Panels":
        return Panels(*(field[..., index, :] for field in self))

    def between(self, low: float, high: float) -> "Panels":
        """The same function on [low, high], with the outer panels cut to fit."""
        first = max(int(np.searchsorted(self.left, low, side="right")) - 1, 0)
        last = max(int(np.searchsorted(self.left, high)) - 1, first)
        cut = Panels(*(field.copy() for field in self.part(slice(first, last + 1))))
        for index in {0, last - first}:
            left, width = float(cut.left[index]), float(cut.width[index])
            start, stop = max(left, low), min(left + width, high)
            if len(cut.survival) > 1:
                whole = cut.survival[:, index].tolist()
                cut.survival[:, index] = polynomials.part(
                    whole, (start - left) / width, (stop - start) / width
                )
            cut.left[index], cut.width[index] = start, stop - start
        return cut


def steps(left: Any, width: Any, survival: Any, error: Any = 0.0, quantile_error: Any = 0.0) -> Panels:
    """Panels on which the survival function is constant."""
    zero = np.zeros(np.broadcast(left, width, survival, error, quantile_error).shape or 1)
    left, width, survival, error, quantile_error = (
        zero + field for field in (left, width, survival, error, quantile_error)
    )
    return Panels(left, width, survival[None], error, quantile_error, zero)


def join(pieces: Sequence[Panels]) -> Panels:
    order = max(len(piece.survival) for piece in pieces)
    padded = []
    for piece in pieces:
        missing = np.zeros((order - len(piece.survival), *piece.left.shape))
        survival = np.concatenate([piece.survival, missing]) if len(missing) else piece.survival
        padded.append(piece._replace(survival=survival))
    return Panels(*(np.concatenate(fields, axis=-1) for fields in zip(*padded, strict=True)))


def chain(pieces: Sequence[Panels]) -> Panels:
    """Pieces from different lattices. What their integrals differ by at a joint stays in all later ones."""
    at_ends = np.cumsum([0, *(piece.local_error[0] + piece.local_error[-1] for piece in pieces[:-1])])
    joined = join(pieces)
    carried = np.repeat(at_ends, [len(piece.left) for piece in pieces])
    return joined._replace(local_error=joined.local_error + carried)


def shift_of_quantile(error: np.ndarray, width: Any, drop: np.ndarray, floor: Any = None) -> np.ndarray:
    """How far an error of S moves a quantile, where S falls by `drop` over `width`."""
    # On a flat stretch a million panels stands for "anywhere", and unlike infinity it can be multiplied by 0.
    return error * width / np.maximum(drop, 1e-6 * (error if floor is None else floor) + polynomials.TINY)


def widen(error: np.ndarray, reach: int = 1) -> np.ndarray:
    """The largest value within `reach` places, so that an error that changes sign is not taken for zero."""
    result = error.copy()
    for shift in range(1, reach + 1):
        np.maximum(result[..., shift:], error[..., :-shift], out=result[..., shift:])
        np.maximum(result[..., :-shift], error[..., shift:], out=result[..., :-shift])
    return result

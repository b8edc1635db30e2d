"""From binary numbers to the short decimals that their author meant, so that labels can be typed again."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_PIECE = 2**15  # values at a time: the temporaries stay in cache, and a long axis takes little memory
_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])  # larger ones are not exact in binary


def as_typed(value: Any) -> Any:
    """One NumPy value as Python's, with float32's 0.3 as 0.3. Anything else is left as it is."""
    if getattr(value, "ndim", None) != 0:
        return value
    array = np.asarray(value)
    return float(array.astype(str)) if is_narrow(array.dtype) else array.item()


def is_narrow(dtype: np.dtype) -> bool:
    return dtype.kind == "f" and dtype.itemsize < 8


def widened(narrow: np.ndarray) -> np.ndarray:
    """Sorted float32 or float16 as float64, by way of text, which keeps 0.3 from becoming 0.30000001192."""
    values = _in_pieces(narrow, lambda piece: piece.astype(str).astype(np.float64))
    step = (float(values[-1]) - float(values[0])) / max(len(values) - 1, 1)
    if len(values) < 3 or not 0 < step < math.inf:
        return values
    # arange in float32 starts on a decimal, and then drifts by up to a rounding error for each step.
    short = np.round(values, 2 - math.floor(math.log10(step)))
    drift = len(values) * float(np.finfo(narrow.dtype).eps) * max(-values[0], values[-1])
    even = np.ptp(np.diff(short)) < 1e-6 * step and np.abs(short - values).max() <= drift
    return short if even and (short[0] == values[0] or short[-1] == values[-1]) else values


def undo_rounding_error(values: np.ndarray) -> np.ndarray:
    """Turn 0.30000000000000004 into 0.3, and leave alone whatever is not that close to a short decimal."""
    if not np.isfinite(values).all():
        return values
    step = _even_step(values)

    def undo(piece: np.ndarray) -> np.ndarray:
        if step:
            # Along even steps the error is absolute, as in the -2e-16 for 0 in arange(-1, 1, 0.1).
            short = np.round(piece, 3 - math.floor(math.log10(step)))
            close = (np.abs(short - piece) <= 1e-9 * step) & ((short != 0) | (values[0] < 0))
            piece = np.where(close & ((piece != np.floor(piece)) | (step < 1)), short, piece)
        short = _round_piece(piece, 8)
        close = (np.abs(short - piece) <= 1e-12 * np.abs(piece)) & (piece != np.floor(piece))
        return np.where(close, short, piece) + 0.0  # adding 0.0 turns -0.0 into 0.0

    return _in_pieces(values, undo)


def round_to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    return _in_pieces(values, lambda piece: _round_piece(piece, digits))


def _even_step(values: np.ndarray) -> float | None:
    steps = np.diff(values)
    even = steps.size > 1 and 1e-15 < steps[0] < 1e15 and np.ptp(steps) < 1e-6 * steps[0]
    return steps[0] if even else None


def _round_piece(values: np.ndarray, digits: int) -> np.ndarray:
    places = digits - 1 - np.floor(np.log10(np.abs(np.where(values == 0, 1, values))))
    exact = np.abs(places) < len(_POWERS_OF_TEN)
    power = _POWERS_OF_TEN[np.where(exact, np.abs(places), 0).astype(int)]
    up, down = np.where(places > 0, power, 1), np.where(places > 0, 1, power)
    return np.where(exact, np.round(values * up / down) * down / up, values)


def _in_pieces(values: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    result = np.empty(len(values))
    for start in range(0, len(values), _PIECE):
        result[start : start + _PIECE] = function(values[start : start + _PIECE])
    return result

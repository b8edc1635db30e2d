"""Signs that a file holds only the claims above some reporting threshold."""

import numpy as np

_FEWEST = 20  # claims, to judge by
_STRAY_SHARE = 0.05  # at most this share of the claims, or else _STRAYS of them, may lie below a threshold
_STRAYS = 3  # in a short file, where that share is a claim or two
_ALL_BUT = 0.99  # of the start: a claim so near it is no stray
_JUMP = 8  # times as dense just above as just below. The flank of a smooth hump gives about 3
_SHEER_JUMP = 80  # so that strays close below the threshold cannot be such a flank


def abrupt_start(claims: np.ndarray) -> tuple[float, int] | None:
    """The amount at which the claims set in at full density, and the number of strays below it."""
    if len(claims) < _FEWEST:
        return None
    claims = np.sort(claims)
    strays = _strays(claims)
    if claims[0] < _ALL_BUT * claims[strays] and _is_abrupt(claims[strays:]):
        return float(claims[strays]), strays
    return (float(claims[0]), 0) if _is_abrupt(claims) else None


def has_edge(claims: np.ndarray) -> bool:
    """Whether the smallest claims lie as densely as the next, as where a threshold cuts a hump's flank."""
    count = max(_FEWEST, len(claims) // 50)
    if len(claims) <= 4 * count:
        return False
    lowest, low, higher = np.log(np.sort(claims)[[0, count, 2 * count]])
    # For 20 claims, chance puts an edge above this ratio, or a smooth flank below it, about once in 50.
    return bool(low - lowest <= 2 * (higher - low))


def _is_abrupt(claims: np.ndarray) -> bool:
    smallest, tenth, half = np.quantile(claims, [0, 0.1, 0.5])
    # The lowest tenth has no thin flank: it is narrow beside the next four tenths, and beside its own size.
    return bool(tenth - smallest < min((half - tenth) / 2, smallest / 3))


def _strays(claims: np.ndarray) -> int:
    """How many of the sorted claims lie below a jump in their density; 0 without one."""
    most = max(_STRAYS, int(_STRAY_SHARE * len(claims)))
    # Enough claims to measure a density by, and few enough that it is still level over them.
    window = max(10, len(claims) // 10)
    end = most + window
    below = np.arange(1, most + 1)
    # The likeliest split into a thin even spread from zero and a dense one up to claims[end].
    # The floor keeps ties from giving an infinite density.
    room = np.maximum(claims[end] - claims[below], 1e-9 * claims[end])
    likelihood = below * np.log(below / claims[below]) + (end - below) * np.log((end - below) / room)
    strays = int(np.searchsorted(claims, claims[below[likelihood.argmax()]]))
    start = claims[strays]
    width = claims[strays + window] - start
    near = strays - np.searchsorted(claims, start - 2 * width)
    # A hump thins out right below any point of its flank, where strays are scattered far below.
    scattered = 2 * near <= strays
    jump = _JUMP if scattered else _SHEER_JUMP
    return strays if jump * near <= 2 * window else 0

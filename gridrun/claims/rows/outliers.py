"""Claims so far beyond all others that they decide the answer, and that no heavy tail explains."""

import numpy as np

from gridrun.claims.keys import option
from gridrun.claims.phrases import listed_rows
from gridrun.declarations import Caution
from gridrun.text.numbers import amount, percent

_MOST_OUTLIERS = 10  # distinct sizes
_SPACINGS = range(5, 51)  # between the sizes below a gap, from which the tail is judged
_FEWEST_CLAIMS = 10  # among fewer, one is often half of the sum
_LEAST_GAP = 10  # as a ratio: a slipped digit, at the least
_CHANCE = 5e-3  # of so wide a gap below the largest size of a Pareto tail


def outliers_among(amounts: np.ndarray) -> np.ndarray:
    """Return which claims lie above a gap that is too wide for the tail below it, and make most of the sum.

    With the distinct sizes x_1 > x_2 > ..., the spacings s_k = k log(x_k / x_(k+1)) of a Pareto tail are
    independent and exponential with one mean, whatever its shape. So s_k exceeds r times the sum of the
    next m spacings with the chance (1 + r)^(-m). The gap below x_k is too wide if that chance is under
    0.005 / k^2. docs/claims.md gives the measured rate of false alarms.
    """
    sizes = np.unique(amounts[amounts > 0])[::-1][: _MOST_OUTLIERS + _SPACINGS[-1] + 1]
    gaps = -np.diff(np.log(sizes))
    spacings = np.arange(1, len(sizes)) * gaps
    for k in range(min(_MOST_OUTLIERS, len(spacings) - _SPACINGS[0]), 0, -1):
        # The smaller half of the claims is no part of the tail.
        count = int(np.clip(np.count_nonzero(amounts > 0) // 2 - k, _SPACINGS[0], _SPACINGS[-1]))
        below = spacings[k : k + count]
        chance = (1 + spacings[k - 1] / below.sum()) ** -len(below)
        if gaps[k - 1] >= np.log(_LEAST_GAP) and chance < _CHANCE / k**2:
            beyond = amounts >= sizes[k - 1]
            if 2 * amounts[beyond].sum() > amounts.sum() and 4 * np.count_nonzero(beyond) < len(amounts):
                return beyond
    return np.zeros(len(amounts), dtype=bool)


def dominance_remark(amounts: np.ndarray, rows: np.ndarray) -> str:
    """A word on one claim that outweighs all others together, as a very heavy tail allows; or ""."""
    if len(amounts) < _FEWEST_CLAIMS or not 2 * amounts.max() > amounts.sum():
        return ""
    return (
        f"The claim in row {rows[amounts.argmax()]}, {amount(amounts.max())}, makes "
        f"{percent(amounts.max() / amounts.sum())} of the sum, so much rests on its being right."
    )


def outlier_warning(amounts: np.ndarray, rows: np.ndarray, skipped: list[int], *, stacked: bool) -> str:
    """A warning that names their rows, or "". With `stacked`, a row holds other claims too."""
    if not (beyond := outliers_among(amounts)).any():
        return ""
    found, least, next_largest = np.unique(rows[beyond]), amounts[beyond].min(), amounts[~beyond].max()
    remedy = (
        f"correct it, or leave it out with {option('skip_rows', sorted({*skipped, *found[:50].tolist()}))}"
    )
    return Caution(
        f"The amount in {listed_rows(found)} is {'at least ' if len(found) > 1 else ''}"
        f"{amount(least)}, or {least / next_largest:,.0f} times the next largest. That makes "
        f"{percent(amounts[beyond].sum() / amounts.sum())} of the sum, and decides any fit or price. If it "
        f"is a placeholder, a total or a slip, {'correct or empty its cell' if stacked else remedy}."
    )

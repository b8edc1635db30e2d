"""Numbers that a claims system writes where it has no amount, such as 999999999 or -1."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import pdtrc

from gridrun.claims.columns.column import Column
from gridrun.claims.keys import option
from gridrun.claims.phrases import MOST_LISTED, listed_rows
from gridrun.declarations import Caution

_NINES = [10.0**digits - last for digits in range(4, 16) for last in (1, 0.1, 0.01)]
_OTHER_RUNS = [float(digit * length) for digit in "178" for length in range(7, 16)]
_LARGEST_INTEGERS = [2.0**31 - 1, 2.0**32 - 1, 2.0**63]
_CODES = np.array([*_NINES, *_OTHER_RUNS, *_LARGEST_INTEGERS])
_NEGATIVE_CODES = -np.array([1, 9, 99, 999, *_NINES, 2.0**31])

_FAR_BEYOND = 20  # times the largest other amount. A code so large is no policy limit
_NEAR = 0.05  # relative: the amounts that show how likely a code is to come up by chance
_BY_CHANCE = 1e-4


def without_placeholders(column: Column, keys: Mapping[str, Any]) -> Column:
    """Leave out the codes that lie far beyond all amounts, and warn of those that may be true amounts."""
    rule = keys.get("placeholders")
    cells = column.amounts[:, None] if column.terms is None else column.terms
    column = replace(column, terms=None)
    if rule == "keep":
        return column
    codes = _suspect_codes(cells.ravel(), keys, are_added=cells.shape[1] > 1)
    is_code = np.isin(cells, codes)
    if not is_code.any() or is_code.any(axis=1).all():
        return column
    certain = codes if rule == "drop" else codes[codes > _FAR_BEYOND * np.abs(cells[~is_code]).max()]
    dropped = np.count_nonzero(np.isin(cells, certain), axis=1) > 0
    keep = option("placeholders", "keep")
    if (doubtful := is_code.any(axis=1) & ~dropped).any():
        column = column.noting(
            Caution(
                f"{_found(np.setdiff1d(codes, certain), column.rows[doubtful])} looks like a "
                "placeholder for an unknown amount, but is read as it stands. Leave such rows out with "
                f"{option('placeholders', 'drop')}. If the amount is true, give {keep}."
            )
        )
    if not dropped.any():
        return column
    if rule is None:
        column = column.noting(
            Caution(
                f"{_found(certain, column.rows[dropped])} is taken as a placeholder for an unknown "
                f"amount, and is left out of the sizes and of the claim rate. If the amount is true, give "
                f"{keep}; to say no more of it, {option('placeholders', 'drop')}."
            )
        )
    return column.without(dropped, f"{listed_rows(column.rows[dropped])} with a placeholder")


def _suspect_codes(amounts: np.ndarray, keys: Mapping[str, Any], *, are_added: bool) -> np.ndarray:
    codes = [code for code in np.unique(amounts[np.isin(amounts, _CODES)]) if _is_no_chance(code, amounts)]
    codes = [code for code in codes if code != keys.get("limit")]
    # Among other negative amounts, -99 is one more recovery.
    negative = np.unique(amounts[amounts < 0])
    is_left_out_anyway = keys.get("negatives") == "drop" and not are_added
    if np.isin(negative, _NEGATIVE_CODES).all() and not is_left_out_anyway:
        codes += negative.tolist()
    return np.array(codes, dtype=float)


def _is_no_chance(code: float, amounts: np.ndarray) -> bool:
    """Return whether the code comes up more often than the amounts around it explain.

    With n amounts within 5% of the code, its own included, each whole number there is expected
    n / (0.1 code) times, and the count of the code is taken as Poisson with that mean.
    """
    near = amounts[np.abs(amounts - code) <= _NEAR * code]
    return bool(pdtrc(np.count_nonzero(near == code) - 1, len(near) / (2 * _NEAR * code)) < _BY_CHANCE)


def _found(codes: np.ndarray, rows: np.ndarray) -> str:
    written = " or ".join(f"{code:.15g}" for code in codes[:MOST_LISTED])
    return f"The amount {written} in {listed_rows(np.unique(rows))}"

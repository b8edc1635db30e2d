"""The year's account as rows of text, for a terminal or a page."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridrun.studies.programme.statement.layout import RESULT

WITHOUT, WITH = "Without reinsurance", "With reinsurance"
HOW_TO_READ = (
    "Income is positive and outgo negative. A 1 in 100 result is one that only one year in 100 falls short "
    "of. Its items are their means over the years with about that result. So the bad years with reinsurance "
    "are other years than those without it, and their claims differ."
)
_DIGITS = 5  # of the largest amount. The smallest that matters to a year's result then still shows
_UNITS = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


class ShownAccount(NamedTuple):
    """Each row is a label and an amount for each year. The last row of a part is the sum of the others."""

    unit: str  # such as "in thousands", or ""
    gross: list[list[str]]
    net: list[list[str]]  # empty if no treaty is bought


def shown_account(items: Sequence[str], gross: ArrayLike, net: ArrayLike) -> ShownAccount:
    """Return both accounts in one unit, without the items that are 0 throughout."""
    both = np.array([gross, net], float)
    largest = float(np.abs(both[np.isfinite(both)]).max(initial=0)) or 1.0
    multiple, name = next((each for each in _UNITS if largest >= each[0] * 10 ** (_DIGITS - 1)), (1.0, ""))
    decimals = max(_DIGITS - 1 - math.floor(math.log10(largest / multiple)), 0)

    def rows(account: np.ndarray) -> list[list[str]]:
        steps = np.array([adding_up(year * 10**decimals / multiple) for year in account])
        return [
            [label, *("-" if math.isnan(step) else f"{step / 10**decimals:,.{decimals}f}" for step in row)]
            for label, row, exact in zip(items, steps.T, account.T, strict=True)
            if label == RESULT or np.nan_to_num(exact).any()
        ]

    is_bare = np.array_equal(both[0], both[1], equal_nan=True)
    return ShownAccount(f"in {name}" if name else "", rows(both[0]), [] if is_bare else rows(both[1]))


def adding_up(amounts: np.ndarray) -> np.ndarray:
    """Return the items as whole numbers, and last their sum. Rounded by itself, it could be a little out."""
    items = np.round(amounts[:-1]) + 0.0
    return np.append(items, items.sum())


def as_rows(years: Sequence[str], account: ShownAccount) -> list[list[str]]:
    """Return one table of both parts, with its header first."""
    rows = [[f"The year's account {account.unit}".strip(), *years]]
    for heading, part in ((WITHOUT, account.gross), (WITH, account.net)):
        if account.net:
            rows.append([heading, *[""] * len(years)])
        rows += ([f"  {label}", *amounts] for label, *amounts in part)
    return rows

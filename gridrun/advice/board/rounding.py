"""A table's numbers as the page shows them: in one unit, and rounded so that they still add up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.advice.board.layout import BoardTable, Kind
from gridrun.text.numbers import in_prose, percent

# The amount from which a table is in each unit, and that unit.
_UNITS = ((1e6, 1e6, "millions"), (1e5, 1e3, "thousands"), (0.0, 1.0, ""))
_DIGITS = 5  # of a table's largest amount
_LEAST_SHARE = 0.001  # that one decimal can show


class ShownTable(NamedTuple):
    title: str
    rows: list[list[str]]  # the header first
    words: int  # the number of columns of text
    note: str
    shaded: tuple[int, ...]


def shown(table: BoardTable) -> ShownTable:
    """Return the table as text, without the columns that are only for the workbook."""
    kinds = {place: each.kind for place, each in enumerate(table.headings) if not each.is_for_workbook}
    columns = {place: [_cell(kind, row[place]) for row in table.rows] for place, kind in kinds.items()}
    note = table.note
    if of_money := [place for place, kind in kinds.items() if kind is Kind.MONEY]:
        amounts = np.array([[row[place] for place in of_money] for row in table.rows], float)
        unit, texts = _in_one_unit(amounts, ends_in_total=table.ends_in_total)
        columns.update(zip(of_money, texts, strict=True))
        note = f"Amounts are in {unit}. {note}" if unit else note
    return ShownTable(
        table.title,
        [[table.headings[place].text for place in kinds], *map(list, zip(*columns.values(), strict=True))],
        list(kinds.values()).count(Kind.TEXT),
        note,
        shaded=(len(table.rows),) if table.ends_in_total else (),
    )


def _in_one_unit(amounts: np.ndarray, *, ends_in_total: bool) -> tuple[str, list[list[str]]]:
    """Return the unit, and each column of the amounts in it."""
    largest = float(np.abs(amounts[np.isfinite(amounts)]).max(initial=0)) or 1.0
    multiple, unit = next((multiple, unit) for least, multiple, unit in _UNITS if largest >= least)
    decimals = max(_DIGITS - 1 - math.floor(math.log10(largest / multiple)), 0)
    decimals = min(decimals, 2) if unit else decimals
    in_steps = amounts / multiple * 10**decimals
    is_fixed = (amounts == amounts[:, :1]).all(axis=1)
    columns = [adding_up(column, is_fixed) if ends_in_total else np.round(column) for column in in_steps.T]
    return unit, [
        [
            f"{step / 10**decimals + 0.0:,.{decimals}f}" if math.isfinite(step) else _cell(Kind.MONEY, step)
            for step in column
        ]
        for column in columns
    ]


def adding_up(amounts: np.ndarray, is_fixed: Sequence[bool] | np.ndarray) -> np.ndarray:
    """Return whole numbers, of which the last is still the sum of the others.

    The items that lie nearest to halfway are rounded the other way. Those that are the same in every column,
    as a premium is, come last for that.
    """
    rounded = np.round(amounts)
    if np.isfinite(rounded).all():
        short = int(rounded[-1] - rounded[:-1].sum())
        room = np.sign(short) * (amounts - rounded) - np.asarray(is_fixed)
        rounded[np.argsort(-room[:-1], kind="stable")[: abs(short)]] += np.sign(short)
    return rounded


def _cell(kind: Kind, value: str | float) -> str:
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "" if math.isnan(value) else "infinite"
    if kind is Kind.SHARE:
        return percent(value) if 0 < value < _LEAST_SHARE else f"{round(100 * value, 1) + 0.0:,.1f}%"
    return f"{value:.0f}" if kind is Kind.LABEL else in_prose(value, 3)

"""The probability of each simulated period. It cannot come from the rows: a year without loss has none."""

import math
from decimal import Decimal

import numpy as np

from gridrun.claims import copies
from gridrun.claims.catastrophe.table import LossRows
from gridrun.claims.keys import option
from gridrun.errors import InputError
from gridrun.text.numbers import counted

_DECIMALS = 6  # Oasis writes weights with so many, which is too few for most numbers of periods
_SINGLE = 2.0**-23  # relative: a weight may have passed through single precision
_CALENDAR = 1000  # years that start from here up are not numbered from 1
_BY_CHANCE = 1e-9  # a run of years without loss that is less likely than this is no chance
_LEAST = 1e-100  # far below any weight, and far above where its inverse overflows
_GIVE = "--simulated-years N (in a sweep file: simulated_years = N)"


def period_weights(table: LossRows, periods: np.ndarray) -> tuple[np.ndarray, str]:
    """The weights of the `periods`, which the column of years indexes, and a sentence on them."""
    count, name = table.keys.get("simulated_years"), table.names.get("weight")
    if name is None or not (np.nan_to_num(table.columns["weight"]) != 0).any():
        if count is None:
            lack = f"column {name} holds no weights" if name else "it has no column PeriodWeight"
            raise InputError(
                f"Years without loss have no row, and {lack}, so it does not say how many years were "
                f"simulated. Give {_GIVE}. Column {table.names['year']} runs from {periods[0]} to "
                f"{periods[-1]}."
            )
        _check_numbers(table, periods, count)
        return np.full(
            len(periods), 1 / count
        ), f"It covers {counted(count, 'equally likely period')}, as given."
    by_row, weights = table.require("weight"), np.empty(len(periods))
    table.refuse((by_row > 0) & (by_row < _LEAST), f"a weight below {_LEAST:g} in column {name}")
    weights[table.columns["year"][::-1]] = by_row[::-1]
    differs = by_row != weights[table.columns["year"]]
    if differs.any():
        table.refuse(differs, f"another {name} than other rows of the period", _remedy(table, by_row))
    if weights.min() == weights.max() and (count := _count_of(table, float(weights[0]), periods)):
        return (
            np.full(len(periods), 1 / count),
            f"It covers {counted(count, 'equally likely period')}, by column {name}.",
        )
    total, count = float(weights.sum()), table.keys.get("simulated_years")
    tolerance = min(len(weights) * 0.5 * 10.0**-_DECIMALS + _SINGLE, 0.01)  # more is no rounding to pass over
    if total > 1 + tolerance or (count == len(periods) and total < 1 - tolerance):
        raise InputError(
            f"The weights in column {name} add up to {total:.7g} over {counted(len(periods), 'period')}, so "
            "they are not probabilities. Correct them, or take all years as equally likely with "
            f"{option('weight_column', 'none')} and {_GIVE}."
        )
    if count is not None:
        _check_numbers(table, periods, count)
    rest = "they are scaled to 1" if total > 1 + _SINGLE else "periods without a row have what remains"
    return weights / max(total, 1), f"The weights in column {name} add up to {total:.7g}, and {rest}."


def _remedy(table: LossRows, weights: np.ndarray) -> str:
    """Two analyses in one file may each have their own number of periods."""
    for labels in table.labels:
        if len(labels.parts()[0]) < len(weights) / 2 and copies.follows_from(weights, labels.codes):
            pick = option("pick", f"{labels.key}={labels.texts[labels.codes[0]]}")
            return f"The weight goes with column {labels.name}. Read one part of that, as with {pick}"
    return "Correct the file"


def _count_of(table: LossRows, weight: float, periods: np.ndarray) -> int | None:
    """The number of periods of which each has this weight, but for rounding; None if it is not clear."""
    given, name = table.keys.get("simulated_years"), table.names["weight"]
    decimals = max(-int(Decimal(repr(weight)).as_tuple().exponent), _DECIMALS)
    rounding = 0.5 * 10.0**-decimals + _SINGLE * weight
    fewest, most = math.ceil(1 / (weight + rounding)), math.floor(1 / (weight - rounding))
    if given is not None:
        if not fewest <= given <= most:
            raise InputError(
                f"simulated_years = {given}, but column {name} gives each period the weight {weight:g}, or 1 "
                f"in {1 / weight:,.7g}. Remove simulated_years, or give {option('weight_column', 'none')}."
            )
        _check_numbers(table, periods, given)
        return given
    count = round(1 / weight)
    exact = abs(count * weight - 1) <= _SINGLE
    if fewest < most and (not exact or count < periods[-1] <= most):
        raise InputError(
            f"The weight {weight:g} in column {name} is rounded: it fits any number of periods from "
            f"{fewest:,} to {most:,}. Give the number with {_GIVE}."
        )
    if not fewest <= count <= most or len(periods) > count:
        return None
    if count < periods[-1] and periods[0] < _CALENDAR:
        table.warn(f"Column {name} makes it {count:,} periods, but they are numbered up to {periods[-1]:,}.")
    _check_reach(table, periods, count)
    return count


def _check_numbers(table: LossRows, periods: np.ndarray, count: int) -> None:
    first = periods[0] if periods[0] >= _CALENDAR and periods[-1] > count else min(periods[0], 1)
    if periods[-1] - first >= count:
        raise InputError(
            f"simulated_years = {count}, but column {table.names['year']} runs from {periods[0]} to "
            f"{periods[-1]}. Give the number of all the years that were simulated."
        )
    _check_reach(table, periods, count)


def _check_reach(table: LossRows, periods: np.ndarray, count: int) -> None:
    """Warn of a table that seems cut short, as by a spreadsheet's last row."""
    if periods[-1] < count and (periods[-1] / count) ** len(periods) < _BY_CHANCE:
        table.warn(
            f"Of {count:,} periods, none after number {periods[-1]:,} has a row. They count as years without "
            "loss. Check that the file is whole, and that so many were simulated."
        )

"""Development by factors that the user gives, typed in or in a small file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from gridrun.claims.cells import headings
from gridrun.claims.cells.amounts import is_amount, parse_amounts
from gridrun.claims.columns.layout import Layout, NoAmounts, cell_text, find_layout, folded
from gridrun.claims.columns.opening import choose_sheet, open_table
from gridrun.claims.development.outcomes import (
    SLICES,
    UNREPORTED,
    KnownClaims,
    Outcomes,
    joined,
    outcomes_of,
    rounded,
)
from gridrun.claims.development.timeline import NEAR
from gridrun.claims.files.raw_table import RawTable, is_filled
from gridrun.claims.files.source import format_of, opened
from gridrun.claims.typed_by_age import by_age
from gridrun.errors import InputError
from gridrun.text.labels import quoted

_AGE = headings.Heading(".*(?:age|lag|maturity|months?|years?|period|alter|jahr)|dev|dy")
_NUMBERS = {
    "development": headings.Heading(".*(?:factor|faktor|ldf|cdf|ultimate|final).*|development"),
    "development_spread": headings.Heading(".*spread.*|cv"),
    "reported": headings.Heading(".*(?:report|known|share|percent|gemeldet).*"),
}
_AGE_TO_AGE = headings.Heading(".*(?:agetoage|link|increment).*|ata")


def developed_by(known: KnownClaims, factors: np.ndarray, spreads: np.ndarray) -> Outcomes:
    """Return the outcomes of claims whose years have these factors, and these coefficients of variation.

    A claim's factor is lognormal, with s^2 = log(1 + spread^2) as the variance of its logarithm. Its mean
    between the probabilities p and q is the given factor times (Φ(z_q - s) - Φ(z_p - s)) / (q - p), where z
    are the quantiles of the standard normal distribution Φ.
    """
    sd = np.sqrt(np.log1p(spreads**2))[:, None]
    slices = rounded(np.diff(ndtr(ndtri(SLICES) - sd)) / np.diff(SLICES))
    changing = np.flatnonzero(known.can_change & (known.amounts < known.limits))
    return outcomes_of(known, changing, (factors[:, None] * slices)[known.year[changing]])


def with_entries(outcomes: Outcomes, known: KnownClaims, factors: np.ndarray, floors: np.ndarray) -> Outcomes:
    """Return the outcomes with the claims that are under their year's floor now, and will spread past it.

    The factor moves the floor. For each outcome that spreads to below the moved floor, one claim enters at
    the amount from which it fell. That is exact if the claims around the floor are Pareto with the shape 1,
    since a lognormal factor with the mean 1 then takes as many claims from x to y as from y to x.
    """
    unspread, moved = (known.amounts * factors[known.year])[outcomes.claim], (floors * factors)[outcomes.year]
    # A claim with one outcome has not spread, and none comes back from nothing.
    has_spread = (outcomes.weights < 1) & (outcomes.amounts > 0) & ~outcomes.at_limit
    fallen = outcomes.take(has_spread & (outcomes.amounts < moved) & (unspread >= moved))
    limits = known.limits[fallen.claim]
    amounts = np.minimum(known.amounts[fallen.claim] * factors[fallen.year], limits)
    entering = Outcomes(
        np.full(len(amounts), UNREPORTED), fallen.year, amounts, fallen.weights, amounts >= limits
    )
    return joined([outcomes, entering])


def scaled_to(factors: np.ndarray, known: KnownClaims, observed: Outcomes) -> Outcomes:
    """Return the known claims' `observed` outcomes, scaled so that each year's open claims get its factor.

    So the factors set how much a year grows, and the valuations how that is spread over its claims. A year
    with the factor 1 stands as it is.
    """
    changes = known.can_change & (known.amounts < known.limits) & (factors != 1)[known.year]
    own = observed.take(observed.is_known)
    own = own.take(changes[own.claim])
    wanted = factors * np.bincount(known.year, known.amounts * changes, len(factors))
    found = np.bincount(own.year, own.weights * own.amounts, len(factors))
    scales = rounded(np.divide(wanted, found, out=np.ones(len(factors)), where=found > 0))
    limits = known.limits[own.claim]
    amounts = np.minimum(own.amounts * scales[own.year], limits)
    standing = outcomes_of(known, np.empty(0, int), np.empty((0, len(SLICES) - 1)))
    outcomes = joined([standing.take(~changes), replace(own, amounts=amounts, at_limit=amounts >= limits)])
    return outcomes.take(np.argsort(outcomes.claim, kind="stable"))


def at_ages(name: str, table: Mapping[int, float], ages: np.ndarray, mature: float) -> np.ndarray:
    """Return the table's value at each age, by straight lines. A year after its last age it is `mature`."""
    if ages.min() < min(table) - NEAR / 12:
        raise InputError(
            f"{name} starts at the age {min(table)}, but the last year of loss has the age {ages.min():g}. "
            "Give that age too, where 1 is the end of the year of loss. If the claims were valued later, "
            "give --valuation-date."
        )
    return np.interp(ages, [*table, max(table) + 1], [*table.values(), mature])


def age_table(name: str, keys: Mapping[str, Any], folder: Path) -> dict[int, float]:
    """Return what the key `name` gives or points to."""
    if not isinstance(keys[name], str):
        return {int(age): number for age, number in keys[name].items()}
    path = folder / Path(keys[name]).expanduser()

    def layout_of(table: RawTable) -> Layout:
        layout = find_layout(table, {})
        if not _NUMBERS[name](layout.names[_columns(name, layout, keys)[1]]) and len(layout.names) > 2:
            raise NoAmounts(f"No column is named {name}.")
        return layout

    try:
        with opened(path) as file:
            if (kind := format_of(file)) == "workbook":
                _, _, layout = choose_sheet(file, {}, "factors", layout_of)
            else:
                layout = find_layout(open_table(file, kind, {}), {})
        return by_age(name, _pairs(name, layout, keys))
    except InputError as error:
        hint = (
            ""
            if path.suffix or name != "development"
            else ' For the valuations in the claims, give "observed".'
        )
        raise InputError(f"Cannot read {name} from {quoted(path.name)}. {error}{hint}") from None


def _pairs(name: str, layout: Layout, keys: Mapping[str, Any]) -> list[tuple[str, Any]]:
    ages, numbers, line = _columns(name, layout, keys)
    rows = list(zip(layout.cells(ages), layout.cells(numbers), strict=True))
    if line is not None:
        if "line" not in keys:
            raise InputError(f"Column {layout.label(line)} gives each line its own. Choose one with --line.")
        rows = [
            row
            for row, own in zip(rows, layout.cells(line), strict=True)
            if folded(own) == folded(keys["line"])
        ]
    rows = [(cell_text(age), cell) for age, cell in rows if is_filled(cell)]
    if not rows:
        raise InputError("It has no number for these claims.")
    return [(age, _number(cell)) for age, cell in rows]


def _number(cell: Any) -> Any:
    """A factor has no thousands, so a comma in it is a decimal mark, as in 1,125."""
    if isinstance(cell, str) and re.fullmatch(r"\s*\d+,\d+\s*", cell):
        return float(parse_amounts([cell], np.ones(1, dtype=int), "comma", False).values[0])
    return cell


def _columns(name: str, layout: Layout, keys: Mapping[str, Any]) -> tuple[int, int, int | None]:
    """Return the columns of the ages, of the numbers, and of the lines if there is one."""
    columns = range(len(layout.names))

    def named(text: object) -> list[int]:
        return [i for i in columns if text is not None and folded(layout.names[i]) == folded(text)]

    line = next(iter(named(keys.get("line_column"))), None)
    # A first column without a name holds row numbers, from pandas or R.
    free = [i for i in columns if i != line and (layout.names[i] or not any(layout.names))]
    if len(free) < 2:
        free = [i for i in columns if i != line]
    ages = next((i for i in free if _AGE(layout.names[i]) and not _AGE_TO_AGE(layout.names[i])), free[0])
    numeric = [i for i in free if i != ages and layout.mostly(i, lambda c: is_amount(str(c).rstrip("% ")))]
    if len(numeric) == 1 and _AGE_TO_AGE(layout.names[numeric[0]]):
        raise InputError(
            f"Column {layout.label(numeric[0])} seems to hold factors from each age to the next. Multiply "
            "them up to factors from each age to the final amount."
        )
    numeric = [i for i in numeric if not _AGE_TO_AGE(layout.names[i])]
    found = named(keys.get("line")) or named(name) or [i for i in numeric if _NUMBERS[name](layout.names[i])]
    found = found or [i for i in numeric if not any(kind(layout.names[i]) for kind in _NUMBERS.values())]
    if len(found) != 1:
        raise NoAmounts(
            f"It needs a row for each age, a column of ages, and beside it one that is named {name}."
        )
    return ages, found[0], line

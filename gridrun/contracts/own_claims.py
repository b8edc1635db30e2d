"""A DataFrame of one's own claims, checked and put into arrays."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrun.errors import InputError, suggest
from gridrun.text.labels import brief

# The words by which a column is found if it is not named, from the surest to the least sure.
_WORDS = {
    "loss": ("loss|amount|incurred", r".*(loss|amount|incurred)(?!.*(date|year|id$)).*"),
    "year": ("year|accident year|loss year", r".*\byear\b.*", r".*date.*"),
    "line": ("line|lob|line of business|peril",),
}
_MOST_YEARS = 10_000_000  # as for a year loss table. A wider span is no column of years
_ROWS_NAMED = 5


class OwnClaims(NamedTuple):
    """One entry of `losses`, `year` and `line` for each claim."""

    losses: np.ndarray
    year: np.ndarray  # its place in `years`
    line: np.ndarray | None  # in lower case
    years: np.ndarray
    remarks: list[str]


def read_own_claims(
    claims: pd.DataFrame,
    loss: str | None,
    year: str | None,
    line: str | None,
    years: Iterable[int] | None,
    *,
    needs_lines: bool,
) -> OwnClaims:
    if not isinstance(claims, pd.DataFrame):
        raise InputError(f"Give the claims as a pandas DataFrame, and not as a {type(claims).__name__}.")
    columns = {"loss": _column(claims, "loss", loss), "year": _column(claims, "year", year)}
    if needs_lines:
        columns["line"] = _column(claims, "line", line)
        _refuse_rows(claims[columns["line"]], claims[columns["line"]].isna(), "names no line")
    _check_one_currency(claims)
    of_claims = _years_of(claims[columns["year"]])
    all_years = _all_years(of_claims, years)
    _refuse_rows(claims[columns["year"]], ~np.isin(of_claims, all_years), "lies outside `years`")

    roles = " and ".join(f"{name!r} is the {role}" for role, name in columns.items())
    remarks = [f"Each of the {len(claims):,} rows is taken as one claim: {roles}."]
    if years is None:
        remarks.append(f"The years run from {all_years[0]} to {all_years[-1]}, with any that have no claim.")
    lines = claims[columns["line"]].astype(str).str.strip().str.casefold().to_numpy() if needs_lines else None
    places = np.searchsorted(all_years, of_claims)
    return OwnClaims(_losses(claims[columns["loss"]]), places, lines, all_years, remarks)


def _column(claims: pd.DataFrame, role: str, named: str | None) -> str:
    """Return the column that was named for this role, or else the only one whose name says so."""
    if claims.columns.has_duplicates:
        raise InputError(f"The claims have two columns {claims.columns[claims.columns.duplicated()][0]!r}.")
    if named is not None:
        if named not in claims.columns:
            raise InputError(f"The claims have no column {brief(named)}. {suggest(named, map(str, claims))}")
        return named
    for words in _WORDS[role]:
        found = [name for name in claims if re.fullmatch(words, _in_plain_words(name))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"The columns {found} could each be the {role}. Name one with {role}=.")
    raise InputError(f"No column is named as the {role}. Name one of {list(claims)} with {role}=.")


def _in_plain_words(name: object) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\s]+", " ", str(name)).strip().lower()


def _check_one_currency(claims: pd.DataFrame) -> None:
    for name in claims:
        if re.search("currency|ccy", str(name), re.IGNORECASE) and claims[name].nunique() > 1:
            raise InputError(
                f"The column {name!r} has several currencies, and nothing is converted. Convert the "
                "amounts, and then drop that column."
            )


def _losses(column: pd.Series) -> np.ndarray:
    is_date = pd.api.types.is_datetime64_any_dtype(column)
    losses = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    _refuse_rows(column, is_date | ~((losses >= 0) & (losses < np.inf)), "is no amount from 0 up")
    return losses


def _years_of(column: pd.Series) -> np.ndarray:
    """Return each claim's year, from whole numbers, dates, or dates that are written year first."""
    numbers = column.dt.year if hasattr(column, "dt") else pd.to_numeric(column, errors="coerce")
    if numbers.isna().any():
        numbers = pd.to_datetime(column.astype(str), format="ISO8601", errors="coerce").dt.year
    years = numbers.to_numpy(float, na_value=np.nan)
    _refuse_rows(column, ~(np.abs(years) <= _MOST_YEARS) | (np.floor(years) != years), "is no year or date")
    return years.astype(int)


def _all_years(of_claims: np.ndarray, years: Iterable[int] | None) -> np.ndarray:
    if years is None:
        if not len(of_claims):
            raise InputError("There are no claims, so give the years with years=.")
        return np.arange(of_claims.min(), of_claims.max() + 1)
    listed = np.unique(list(years)) if isinstance(years, Iterable) else np.empty(0)
    if listed.dtype.kind not in "iu":
        raise InputError(f"years = {brief(years)} will not do. Give whole years, as in range(2016, 2026).")
    return listed


def _refuse_rows(column: pd.Series, is_bad: "np.ndarray | pd.Series", problem: str) -> None:
    bad = column[np.asarray(is_bad)]
    if len(bad):
        rows = ", ".join(map(str, bad.index[:_ROWS_NAMED])) + (", ..." if len(bad) > _ROWS_NAMED else "")
        raise InputError(
            f"In the column {column.name!r}, {brief(str(bad.iloc[0]))} {problem}. Mend or drop the rows with "
            f"the index {rows}."
        )

"""`table`: the result of any analysis, in LaTeX or Markdown."""

from collections.abc import Mapping
from numbers import Integral

import pandas as pd
import xarray as xr

from gridrun.analysing import dataset_of
from gridrun.analysis.convergence.summary import AT_A_GLANCE
from gridrun.analysis.tables.query import Names, plan_query, split_names
from gridrun.analysis.tables.typesetting import MARKUPS, MOST_ROWS, typeset
from gridrun.errors import InputError, suggest
from gridrun.text.labels import brief
from gridrun.text.numbers import SHOWN_DIGITS

_MOST_DIGITS = 17  # of a float


def table(
    found: pd.DataFrame | xr.Dataset | xr.DataArray,
    format: str = "latex",
    *,
    variables: Names = None,
    digits: int | Mapping[str, int] = SHOWN_DIGITS,
) -> str:
    """A table for a paper, as LaTeX or Markdown. All text in it is escaped.

    Parameters
    ----------
    found
        What `query`, `rates`, `sensitivity` or `break_even` returned, or any DataFrame or small Dataset.
    format
        "latex", for a ``tabular`` with the rules of the package booktabs, or "markdown".
    variables
        The columns to keep. A Dataset's axes are always kept. Of `rates`, the default is the main columns.
    digits
        The significant digits of all numbers but a Dataset's axes, or of some columns by name. A number
        is never rounded beyond its units.

    Examples
    --------
    >>> results = gridrun.Sweep({"J": [1e3, 1e4]}).dataset()
    >>> print(gridrun.table(gridrun.query(results, variables="ratio"), "markdown", digits=3))
    |     J | ratio |
    | ----: | ----: |
    |  1000 |  12.5 |
    | 10000 |  10.7 |
    """
    if format not in MARKUPS:
        raise InputError(f"format = {brief(format)} is not known. {suggest(format, MARKUPS)}")
    names = split_names(variables)
    frame, axes = _of_frame(found, names) if isinstance(found, pd.DataFrame) else _of_dataset(found, names)
    columns = list(map(str, frame.columns))
    if not isinstance(digits, Mapping):
        digits = {name: digits for name in columns if name not in axes}
    for name, count in digits.items():
        if name not in columns:
            raise InputError(f"digits: the table has no column {brief(name)}. {suggest(name, columns)}")
        if not isinstance(count, Integral) or not 1 <= count <= _MOST_DIGITS:
            raise InputError(f"digits = {brief(count)} is not a whole number from 1 to {_MOST_DIGITS}.")
    frame = frame.head(MOST_ROWS + 1)
    return typeset(columns, frame.astype(object).where(frame.notna(), None).values.tolist(), format, digits)


def _of_frame(frame: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """An index says which row is which, unless it only numbers them."""
    for name in names:
        if name not in frame.columns:
            raise InputError(f"The table has no column {name!r}. {suggest(name, map(str, frame.columns))}")
    frame, index = frame[names] if names else frame, frame.index
    if frame.columns.empty:
        raise InputError("The table has no columns.")
    if index.name is None and pd.api.types.is_integer_dtype(index):
        return frame, []
    frame = frame.reset_index(names=[name or "" for name in index.names], allow_duplicates=True)
    return frame, list(map(str, frame.columns[: index.nlevels]))


def _of_dataset(found: xr.Dataset | xr.DataArray, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The local slopes of `rates` and the pairs of `sensitivity` have rows of their own, if asked for."""
    found = dataset_of(found)
    is_rates = "against" in found.attrs and "slope" in found
    apart = found.attrs["against"] if is_rates else "other" if "second_order" in found else None
    if (
        apart
        and apart in found.dims
        and not any(name in found and apart in found[name].dims for name in names)
    ):
        found = found.drop_dims(apart) if len(found.data_vars) > 1 else found
    if is_rates and not names:
        names = [name for name in (*AT_A_GLANCE, f"{apart}_within") if name in found]
    plan = plan_query(found, variables=names or None, limit=MOST_ROWS + 1)
    return plan.frame(), plan.keys

"""Conditions such as `J>=1e4` or `regime=two_layer`. They are parsed, and never evaluated as code."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.analysis.results.grid import flags, is_numeric, names
from gridrun.analysis.results.netcdf_reading import is_table
from gridrun.errors import InputError, suggest
from gridrun.text.amounts import read_amount, read_number
from gridrun.text.labels import listed
from gridrun.text.numbers import show

# One condition, several, or {name: value or list of values}.
Where = str | Sequence[str] | Mapping[str, Any] | None

_FORM = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*(.+?)\s*", re.DOTALL)
_ORDER = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
# One number, such as 50,000 or 2,500,000. But 100,200 is a list, and 1,000 may have a decimal comma.
_ROUND_THOUSANDS = re.compile(r"(?:[1-9]\d{1,2}|[1-9]\d{0,2}(?:,\d{3})+),000")
_ROUNDING = 1e-9  # so that an axis made by steps of 0.1 is found at 0.3


@dataclass(frozen=True)
class Condition:
    name: str
    operator: str
    values: tuple[Any, ...]  # as the results store them

    def holds(self, data: np.ndarray) -> np.ndarray:
        if self.operator in _ORDER:
            return _ORDER[self.operator](data, self.values[0])
        equal = np.zeros(data.shape, bool)
        for value in self.values:
            equal |= data == value if value == value else data != data
        return equal if self.operator == "=" else ~equal


def parse(results: xr.Dataset, where: Where) -> list[Condition]:
    """Check conditions against the results."""
    if isinstance(where, Mapping):
        return [
            _condition(results, name, "=", [str(value) for value in np.ravel(np.array(values, object))])
            for name, values in where.items()
        ]
    return [_from_text(results, text) for text in ([where] if isinstance(where, str) else where or ())]


def variable_named(results: xr.Dataset, name: str) -> xr.DataArray:
    if name not in results.variables:
        raise InputError(
            f"{name!r} is neither a parameter nor an output of these results. "
            f"{suggest(name, names(results.variables))}"
        )
    return results[name]


def _from_text(results: xr.Dataset, text: str) -> Condition:
    match = _FORM.fullmatch(str(text))
    if not match:
        raise InputError(
            f"The condition {text!r} is not understood. Write a name, one of = != < <= > >=, and a value, "
            "such as 'J>=1e4' or severity=gamma,pareto. In a shell, put quotes around < and >."
        )
    name, operator, value = match.groups()
    labels = _labels(variable_named(results, name)) or {}
    if operator == "==":  # unless the second sign opens a label
        operator, value = "=", f"={value}" if f"={value}" in labels else value
    is_one_value = value in labels or (not labels and _ROUND_THOUSANDS.fullmatch(value))
    words = [value] if is_one_value else [word.strip() for word in value.split(",")]
    return _condition(results, name, operator, words)


def _condition(results: xr.Dataset, name: str, operator: str, words: list[str]) -> Condition:
    variable = variable_named(results, name)
    if operator in _ORDER and not is_numeric(variable):
        raise InputError(f"{name} holds words, which {operator} cannot compare. Use = or !=.")
    if operator in _ORDER and len(words) > 1:
        raise InputError(
            f"{name}{operator}{show(','.join(words))} has several values. "
            "Give one number, with a decimal point and no thousands separator."
        )
    if not is_numeric(variable):
        return Condition(name, operator, tuple(_label(variable, word) for word in words))
    numbers = [_number(variable, word) for word in words]
    if name in results.coords:
        numbers = [_on_grid(variable, number, must=operator not in _ORDER) for number in numbers]
    return Condition(name, operator, tuple(numbers))


def _labels(variable: xr.DataArray) -> dict[str, Any] | None:
    """The stored value for each word that a variable can hold, where that is known without reading it."""
    if flags(variable):
        return {word: code for code, word in flags(variable).items()}
    if is_numeric(variable) or variable.name not in variable.coords:
        return None
    return {str(label): label for label in variable.values.ravel()}


def _label(variable: xr.DataArray, word: str) -> Any:
    labels = _labels(variable)
    if labels is None:
        return word
    bare = word.strip("'\"")
    for label in (word, bare, *(label for label in labels if label.lower() == bare.lower())):
        if label in labels:
            return labels[label]
    raise InputError(f"{variable.name} = {word!r} is not on the grid. {show(suggest(word, labels))}")


def _number(variable: xr.DataArray, word: str) -> float:
    """Read a plain number, an amount such as 500k, or a share such as 20%."""
    if variable.dtype.kind == "b" and word.lower() in ("false", "true"):
        return float(word.lower() == "true")
    with suppress(ValueError):
        return float(word)
    try:
        return read_amount(word) if variable.attrs.get("units") == "money" else read_number(word).value
    except InputError as error:
        raise InputError(
            f"{variable.name} cannot be compared with that value: {error} "
            f"Write one comparison a condition, such as '{variable.name}>=0.5'."
        ) from None


def _on_grid(axis: xr.DataArray, number: float, *, must: bool) -> float:
    """The grid's own value for a number that differs from it by rounding alone, or as tables print it."""
    values = np.unique(axis.values)
    position = int(np.searchsorted(values, number))
    start = max(0, min(position - 1, len(values) - 2))
    nearest = values[start : start + 2].tolist()
    for value in sorted(nearest, key=lambda value: abs(value - number)):
        near_zero = number == 0 and abs(value) < 1e-14 * (nearest[-1] - nearest[0]) < np.inf
        if near_zero or np.isclose(value, number, rtol=_ROUNDING, atol=0) or float(show(value)) == number:
            return value
    if not must:
        return number
    choices = listed([show(value, 12) for value in nearest])
    remedy = f"The nearest values are {choices}." if len(nearest) > 1 else f"Its only value is {choices}."
    raise InputError(f"{axis.name} = {show(number, 12)} is not on the grid. {remedy}")


def narrow(results: xr.Dataset, conditions: Iterable[Condition]) -> tuple[xr.Dataset, list[Condition]]:
    """The part of the grid that the conditions on parameters leave, and the conditions still to apply."""
    keep: dict[Any, np.ndarray] = {}
    rest = []
    for condition in conditions:
        variable = results[condition.name]
        if condition.name in results.data_vars or variable.ndim > 1:
            rest.append(condition)
        elif variable.ndim == 1:
            keep[variable.dims[0]] = keep.get(variable.dims[0], True) & condition.holds(variable.values)
        elif not condition.holds(variable.values):
            rest.append(condition)  # false in every cell
    return results.isel({dim: _indexer(mask) for dim, mask in keep.items()}), rest


def _indexer(mask: np.ndarray) -> slice | np.ndarray:
    """A slice where possible, which leaves the chunks as they are."""
    kept = np.flatnonzero(mask).tolist()
    if not kept:
        return slice(0, 0)
    return slice(kept[0], kept[-1] + 1) if kept[-1] - kept[0] < len(kept) else np.array(kept)


def subgrid(results: xr.Dataset, where: Where) -> xr.Dataset:
    """A full grid within the results, for the analyses that need one."""
    if is_table(results):
        raise InputError(
            "These are rows picked from a grid, and this analysis needs a full one. Give the store, or a "
            ".nc file written without --sort, --limit and conditions on outputs."
        )
    part, rest = narrow(results, parse(results, where))
    for condition in rest:
        if results[condition.name].ndim or condition.name in results.data_vars:
            raise InputError(
                f"A condition on the output {condition.name} would leave holes in the grid, and this "
                f"analysis needs a full one. Put conditions on the axes: {listed(names(results.dims), 20)}."
            )
    for name in [*(c.name for c in rest), *(dim for dim in names(part.dims) if not part.sizes[dim])]:
        raise InputError(f"No value of {name} meets the conditions. It has {extent(results[name])}.")
    return part


def extent(parameter: xr.DataArray, written: Callable[[Any], str] = show) -> str:
    """The values of a parameter in a few words."""
    values = pd.unique(parameter.values.ravel())
    if is_numeric(parameter) and len(values) > 8:
        return f"{len(values):,} values from {written(values.min())} to {written(values.max())}"
    return (
        listed([written(value) if place < 12 else "" for place, value in enumerate(values)], 12)
        or "no values"
    )

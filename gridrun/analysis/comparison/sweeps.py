"""What differs in the definitions of two results, and which cells they have in common."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.analysis.results.rows_together import moving
from gridrun.decimals import round_to_digits
from gridrun.sweep.definition.paired import SAMPLE
from gridrun.text.labels import brief, listed
from gridrun.text.numbers import counted, show

_DIGITS = 10  # to which two values are one, so that an axis made by steps of 0.1 meets 0.3
_LISTED = 6  # values of an axis
ABSENT = "absent"


def differences_of_sweeps(first: xr.Dataset, second: xr.Dataset) -> list[str]:
    """Return a phrase for each difference in the study, the parameters, the tables and the outputs."""
    found = list(_between_records("", _record(first), _record(second)))
    for name in dict.fromkeys(grid.names([*first.coords, *second.coords])):
        one, other = first.coords.get(name), second.coords.get(name)
        if one is None or other is None or one.dims != other.dims or one.ndim != 1:
            found += _between_values(name, one, other)
        elif one.dims == (name,):
            found += _between_axes(name, one, other)
        else:
            found += _between_columns(name, one, other)
    for which, own, other in (("first", first, second), ("second", second, first)):
        if only := [str(name) for name in own.data_vars if name not in other.data_vars]:
            found.append(f"outputs: only the {which} has {listed(only, _LISTED)}")
    return found


def _record(results: xr.Dataset) -> dict[str, Any]:
    sampling = grid.json_attribute(results, "sweep", {}).get("paired", {}).get(SAMPLE, {})
    return {
        "sampling": {key: sampling[key] for key in ("design", "samples", "seed") if key in sampling},
        "distribution of": sampling.get("parameters", {}),
        "study": results.attrs.get("study"),
        "version of the method": grid.json_attribute(results, "sweep", {}).get("method_version"),
        "version of": grid.json_attribute(results, "versions", {}),
        **grid.definitions(results),
    }


def _between_records(what: str, one: Any, other: Any) -> Iterator[str]:
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        for key in {**one, **other}:
            yield from _between_records(f"{what} {key}".strip(), one.get(key), other.get(key))
    elif one != other and (one, other) not in ((None, {}), ({}, None)):  # an empty table is no table
        yield _phrase(what, *(ABSENT if each is None else brief(each) for each in (one, other)))


def _phrase(what: str, one: str, other: str) -> str:
    return f"{what}: {one} in the first, {other} in the second"


def _between_values(name: str, one: xr.DataArray | None, other: xr.DataArray | None) -> list[str]:
    is_same = one is not None and other is not None and one.dims == other.dims
    return (
        [] if is_same and _keys(one).equals(_keys(other)) else [_phrase(name, _outline(one), _outline(other))]
    )


def _between_axes(name: str, one: xr.DataArray, other: xr.DataArray) -> list[str]:
    phrases = []
    for which, own, others in (("first", _keys(one), _keys(other)), ("second", _keys(other), _keys(one))):
        if len(only := own[~own.isin(others)]):
            phrases.append(f"{name}: only the {which} has {_some(only)}")
    return phrases


def _between_columns(name: str, one: xr.DataArray, other: xr.DataArray) -> list[str]:
    """A parameter along samples, cases or scenarios is compared in the rows that both have."""
    (dim,) = one.dims
    in_first, in_second = _shared_places(one[dim], other[dim])
    a, b = _keys(one)[in_first], _keys(other)[in_second]
    differing = np.flatnonzero((a != b) & ~(a.isna() & b.isna()))
    if not len(differing):
        return []
    row = differing[0]
    where = f"{name} differs in {len(differing):,} of {counted(len(a), f'common {dim}')}"
    return [_phrase(f"{where}, such as {show(one[dim].values[in_first[row]])}", show(a[row]), show(b[row]))]


def _outline(values: xr.DataArray | None) -> str:
    if values is None:
        return ABSENT
    along = f" along {values.dims[0]}" if values.ndim and values.dims != (values.name,) else ""
    return _some(pd.Index(values.values.ravel())) + along


def _some(values: pd.Index) -> str:
    """Only the values that are listed are put into words, since there may be a million."""
    words = [show(value) for value in values[:_LISTED].tolist()]
    return listed(words + [""] * (len(values) - len(words)), _LISTED)


def _keys(values: Any) -> pd.Index:
    """Return the values in a form in which those that differ only by rounding are equal."""
    plain = values.values.ravel()
    if not grid.is_numeric(values) or plain.dtype.kind != "f":
        return pd.Index(plain, dtype=plain.dtype if plain.dtype.kind in "iu" else object)
    is_finite = np.isfinite(plain)
    return pd.Index(np.where(is_finite, round_to_digits(np.where(is_finite, plain, 0.0), _DIGITS), plain))


def _shared_places(one: xr.DataArray, other: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places, in each axis, of the values that both have."""
    keys = _keys(other)
    distinct = np.flatnonzero(~keys.duplicated())
    places = keys[distinct].get_indexer(_keys(one))
    return np.flatnonzero(places >= 0), distinct[places[places >= 0]]


def common_cells(first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the two results on the values that their axes share, in the first's order.

    A parameter that is fixed in one and an axis in the other is an axis with that one value. A parameter that
    is fixed in both may differ, since its effect is then what is being compared.
    """
    first, second = _with_axes_of(first, second), _with_axes_of(second, first)
    for dim in set(first.dims) & set(second.dims):
        in_first, in_second = _shared_places(first[dim], second[dim])
        first = first.isel({dim: _as_slice(in_first)})
        second = second.isel({dim: _as_slice(in_second)}).assign_coords({dim: first[dim].values})
    for dim in {*_crossed(first, second), *_crossed(second, first)}:
        first, second = (each.isel({dim: slice(0)}, missing_dims="ignore") for each in (first, second))
    return first, second


def _crossed(one: xr.Dataset, other: xr.Dataset) -> Iterator[str]:
    """Yield the axes that only `one` has, and whose parameters vary in another way in `other`.

    No cell is then known to be in both: a case is not the grid's cell for every value of its parameters.
    """
    for dim in grid.axes(one):
        names = moving(one, dim) or [dim]
        if dim not in other.dims and any(name in other.coords and other[name].ndim for name in names):
            yield dim


def _with_axes_of(results: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    fixed = [dim for dim in grid.axes(other) if dim in results.coords and not results[dim].ndim]
    return results.expand_dims(fixed) if fixed else results


def _as_slice(places: np.ndarray) -> np.ndarray | slice:
    """A slice keeps a store's chunks whole."""
    is_a_run = len(places) and (np.diff(places) == 1).all()
    return slice(places[0], places[-1] + 1) if is_a_run else places

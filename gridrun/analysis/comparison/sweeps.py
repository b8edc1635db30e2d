"""What differs in the definitions of two results, and which cells they have in common."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid
from gridrun.text.labels import brief, listed
from gridrun.text.numbers import show

_DIGITS = 10  # to which two values are one, so that an axis made by steps of 0.1 meets 0.3
_LISTED = 6  # values of an axis
ABSENT = "absent"


def differences_of_sweeps(first: xr.Dataset, second: xr.Dataset) -> list[str]:
    """Return a phrase for each difference in the study, the parameters, the tables and the outputs."""
    found = list(_between_records("", _record(first), _record(second)))
    for name in dict.fromkeys(grid.names([*first.coords, *second.coords])):
        found += _between_parameters(name, first.coords.get(name), second.coords.get(name))
    for which, own, other in (("first", first, second), ("second", second, first)):
        if only := [str(name) for name in own.data_vars if name not in other.data_vars]:
            found.append(f"outputs: only the {which} has {listed(only, _LISTED)}")
    return found


def _record(results: xr.Dataset) -> dict[str, Any]:
    return {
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


def _between_parameters(name: str, one: xr.DataArray | None, other: xr.DataArray | None) -> list[str]:
    if one is None or other is None or one.dims != other.dims or one.dims != (name,):
        is_same = (
            one is not None and other is not None and (one.dims, _keys(one)) == (other.dims, _keys(other))
        )
        return [] if is_same else [_phrase(name, _outline(one), _outline(other))]
    phrases = []
    for which, own, others in (("first", one, set(_keys(other))), ("second", other, set(_keys(one)))):
        if only := [key for key in _keys(own) if key not in others]:
            phrases.append(f"{name}: only the {which} has {listed(list(map(show, only)), _LISTED)}")
    return phrases


def _outline(values: xr.DataArray | None) -> str:
    if values is None:
        return ABSENT
    return listed([show(value) for value in values.values.ravel().tolist()], _LISTED)


def _keys(values: xr.DataArray) -> list[Any]:
    """Return the values in a form in which those that differ only by rounding are equal."""
    plain = values.values.ravel().tolist()
    if not grid.is_numeric(values):
        return plain
    return [float(f"{value:.{_DIGITS}g}") if value == value else None for value in plain]


def common_cells(first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the two results on the values that their axes share, in the first's order.

    A parameter that is fixed in one and an axis in the other is an axis with that one value. A parameter that
    is fixed in both may differ, since its effect is then what is being compared.
    """
    first, second = _with_axes_of(first, second), _with_axes_of(second, first)
    for dim in set(first.dims) & set(second.dims):
        places = {key: place for place, key in enumerate(_keys(second[dim]))}
        pairs = [(place, places[key]) for place, key in enumerate(_keys(first[dim])) if key in places]
        in_first, in_second = np.array(pairs, int).reshape(-1, 2).T
        first = first.isel({dim: _as_slice(in_first)})
        second = second.isel({dim: _as_slice(in_second)}).assign_coords({dim: first[dim].values})
    return first, second


def _with_axes_of(results: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    fixed = [dim for dim in grid.axes(other) if dim in results.coords and not results[dim].ndim]
    return results.expand_dims(fixed) if fixed else results


def _as_slice(places: np.ndarray) -> np.ndarray | slice:
    """A slice keeps a store's chunks whole."""
    is_a_run = len(places) and (np.diff(places) == 1).all()
    return slice(places[0], places[-1] + 1) if is_a_run else places

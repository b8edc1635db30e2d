"""Where an output crosses a value along one axis, or where a regime changes."""

from functools import partial

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.rows_together import moving
from gridrun.declarations import UNRELIABLE
from gridrun.errors import InputError, about, suggest
from gridrun.text.amounts import read_number
from gridrun.text.labels import brief, listed
from gridrun.text.numbers import counted, show

_SAMPLE = "sample"  # along this dimension all sampled parameters move at once
COUNT, MISSING = "crossings", "missing"


def first_crossings(results: xr.Dataset, of: str, at: float | str | None, along: str | None) -> xr.Dataset:
    """Return the first crossing of each curve, the two grid values around it, and the number of crossings."""
    if of not in results.data_vars:
        raise InputError(f"of = {of!r} is no output of these results. {suggest(of, grid.names(results))}")
    axis = _axis(results, of, along)
    (dim,) = axis.dims
    _warn_of_companions(results, str(axis.name), str(dim))
    is_flag = bool(grid.flags(results[of]))
    curves = _regimes(results[of], at) if is_flag else grid.numeric_output(results, of) - _level(results, at)
    curves = curves.drop_vars([name for name, each in curves.coords.items() if dim in each.dims])
    if is_small := curves.size <= grid.BLOCK_VALUES:
        curves = workers.load(curves)
    elif curves.chunks:
        curves = curves.chunk({each: -1 if each == dim else "auto" for each in curves.dims})

    order = np.argsort(axis.values, kind="stable")
    columns = xr.apply_ufunc(
        partial(_changes if is_flag else _roots, axis.values[order].astype(float), order),
        curves,
        input_core_dims=[[dim]],
        output_core_dims=[[]] * 5,
        dask="parallelized",
        output_dtypes=[float, float, float, np.int64, np.int64],
    )
    long_names = {
        f"{axis.name}": f"{axis.name} at the first crossing",
        f"{axis.name}_low": "grid value just under the first crossing",
        f"{axis.name}_high": "grid value just over the first crossing",
        COUNT: "number of crossings",
        MISSING: "number of points of the curve that have no finite value",
    }
    found = xr.Dataset(dict(zip(long_names, columns, strict=True)))
    for name, long_name in long_names.items():
        found[name].attrs = {"long_name": long_name}
    found.attrs = {"of": of, "along": axis.name} | {
        name: value for name, value in results.attrs.items() if name == "inner_dimensions"
    }
    grid.warn_of_unreliable(results)
    if is_small and (incomplete := int((found[MISSING] > 0).sum())):
        grid.warn(
            [
                f"On {counted(incomplete, 'curve')}, {show(of)} has no finite value at some points, so a "
                f"crossing may be missed or be rough. The variable {MISSING} counts those points."
                + (
                    " To find where the values end, ask for the regime."
                    if not is_flag and "regime" in results
                    else ""
                )
            ]
        )
    return found


def _axis(results: xr.Dataset, of: str, along: str | None) -> xr.DataArray:
    """Return the numbers to go along: an axis, or a parameter that moves along the cases or scenarios."""
    if along in moving(results, _SAMPLE):
        raise InputError(
            f"{along} is sampled, so no curve runs along it. Give it a list of values in place of its "
            "distribution."
        )
    known = [
        str(name)
        for name, each in results[of].coords.items()
        if each.ndim == 1 and each.size > 1 and grid.is_numeric(each) and each.dims != (_SAMPLE,)
    ]
    if along is None:
        axes = [name for name in known if name in grid.axes(results)]
        if len(axes) == 1:
            return results[axes[0]]
    if along in known:
        return results[along]
    if not known:
        raise InputError(f"{show(of)} lies along no axis of numbers. Give a parameter several values.")
    if along is None:
        raise InputError(f"Name the axis to go along: {listed(known)}.")
    raise InputError(
        f"along = {brief(along)} is no axis of {show(of)} with several numbers. {suggest(along, known)}"
    )


def _warn_of_companions(results: xr.Dataset, along: str, dim: str) -> None:
    if others := [
        name for name in moving(results, dim) if name != along and len(np.unique(results[name])) > 1
    ]:
        grid.warn(
            [
                f"The {dim}s also differ in {listed(others)}, so a crossing is not due to {along} alone. For "
                f"each {dim}'s own break-even, make {along} an axis under [parameters]."
            ]
        )


def _level(results: xr.Dataset, at: float | str | None) -> xr.DataArray | float:
    """Return what the output is to cross: a number, or another output or a parameter."""
    if isinstance(at, str) and at in results.variables and grid.is_numeric(results[at]):
        return results[at]
    if isinstance(at, str) and not any(map(str.isdigit, at)):
        raise InputError(
            f"at = {brief(at)} is no number and no output. {suggest(at, grid.numeric_outputs(results))}"
        )
    with about("at"):
        level = read_number(at).value if isinstance(at, str) else at or 0.0
        if not (isinstance(level, int | float | np.number) and np.isfinite(level)):
            raise InputError(f"{brief(at)} is no finite number.")
    return float(level)


def _regimes(regime: xr.DataArray, at: float | str | None) -> xr.DataArray:
    """Return a number that changes with the regime, or only at the border of `at`. It is NaN if unknown."""
    words = grid.flags(regime)
    if at and at not in words.values():
        raise InputError(f"at = {brief(at)} is no regime. {suggest(str(at), words.values())}")
    unknown = [code for code, word in words.items() if word in UNRELIABLE and word != at]
    codes = regime.isin([code for code, word in words.items() if word == at]) if at else regime
    return codes.astype(float).where(~regime.isin(unknown))


def _with_previous(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each point the place of the last earlier one that is not NaN, and its value; or NaN."""
    places = np.where(np.isnan(values), -1, np.arange(values.shape[-1]))
    last = np.maximum.accumulate(places, axis=-1)
    previous = np.concatenate([np.full_like(last[..., :1], -1), last[..., :-1]], axis=-1)
    return previous, np.where(previous < 0, np.nan, np.take_along_axis(values, previous, -1))


def _at_first(is_crossing: np.ndarray, values: np.ndarray) -> np.ndarray:
    first = is_crossing.argmax(-1)[..., None]
    picked = np.take_along_axis(np.broadcast_to(values, is_crossing.shape), first, -1)[..., 0]
    return np.where(is_crossing.any(-1), picked, np.nan)


def _roots(x: np.ndarray, order: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return where curves first reach 0, by a straight line between the two points around that.

    A run of points that are exactly 0 is one crossing, at its start. Beside an infinite value no line can be
    drawn, and the crossing is put halfway.
    """
    gaps = gaps[..., order].astype(float)
    previous, before = _with_previous(gaps)
    is_on_it = (gaps == 0) & (before != 0)
    is_crossing = is_on_it | (np.sign(gaps) * np.sign(before) < 0)
    low, high = _at_first(is_crossing, np.where(is_on_it, x, x[previous])), _at_first(is_crossing, x)
    start, end = _at_first(is_crossing, before), _at_first(is_crossing, gaps)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(np.isfinite(start) & np.isfinite(end), start / (start - end), 0.5)
        crossing = np.where(low == high, low, low + share * (high - low))
    return crossing, low, high, is_crossing.sum(-1), (~np.isfinite(gaps)).sum(-1)


def _changes(x: np.ndarray, order: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return where curves of codes first change, which is put halfway between the two points around that."""
    codes = codes[..., order]
    previous, before = _with_previous(codes)
    is_change = np.abs(codes - before) > 0
    low, high = _at_first(is_change, x[previous]), _at_first(is_change, x)
    return (low + high) / 2, low, high, is_change.sum(-1), np.isnan(codes).sum(-1)

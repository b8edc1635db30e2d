"""How outputs are spread over the samples, cases or scenarios, for each combination of the other axes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid, holes
from gridrun.analysis.results.conditions import variable_named
from gridrun.analysis.results.rows_together import Reduction, as_results, paired_dimensions, reduced
from gridrun.declarations import DETAIL, Output
from gridrun.errors import InputError
from gridrun.text.labels import listed
from gridrun.text.numbers import show

OUTPUT, BIN = "output", "bin"
QUANTILES = {"min": 0, "q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95, "max": 1}
_MOST_BINS = 10_000
_MOST_EXPLAINED = 3  # outputs: a design has a dozen that are NaN for the same reason


def spread(results: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Return the mean and the quantiles of these outputs, or of all, and the share of each regime."""
    dim = rows_of(results)
    variables = _by_output(results, names, statistics, ())
    if words := grid.regime_words(results):
        occurring = grid.regimes_of(results, words)
        words = {code: word for code, word in words.items() if word in occurring}
        regime = results["regime"]
        shares = reduced(regime, dim, lambda codes: {w: np.mean(codes == c, 0) for c, w in words.items()})
        others = [each for each in grid.names(regime.dims) if each != dim]
        variables |= {
            f"share_{word}": (others, share, {"long_name": f"share of the {dim}s with the regime {word}"})
            for word, share in shares.items()
        }
    return as_results(variables, results, {OUTPUT: _labels(results, names)})


def histogram(results: xr.Dataset, names: Sequence[str], bins: int) -> xr.Dataset:
    """Return the counts in bins of equal width, from each output's least finite value to its greatest."""
    if isinstance(bins, bool) or not isinstance(bins, Integral) or not 1 <= bins <= _MOST_BINS:
        raise InputError(f"histogram = {bins!r} is out of range. Give a number of bins up to {_MOST_BINS:,}.")
    variables = _by_output(results, names, partial(_binned, bins), (BIN,))
    return as_results(variables, results, {OUTPUT: _labels(results, names), BIN: np.arange(1, bins + 1)})


def without_values(
    results: xr.Dataset, found: xr.Dataset, names: Sequence[str], declared: Sequence[Output]
) -> Iterator[str]:
    """Yield, for each output that is NaN or infinite somewhere, the count and the cause."""
    short = _not_always_finite(results, found, names)
    for name in short[:_MOST_EXPLAINED]:
        declaration = next((each for each in declared if each.name == name), None)
        yield holes.describe(results, name, holes.find_holes(results, name), declaration)
    if others := short[_MOST_EXPLAINED:]:
        yield f"Values are also missing or infinite in {listed(others, 12)}. Ask for one by name to see why."


def _not_always_finite(results: xr.Dataset, found: xr.Dataset, names: Sequence[str]) -> list[str]:
    field = "count" if BIN in found.dims else "finite"
    finite = found[f"output_{field}" if f"output_{field}" in found else field]
    if finite.chunks:  # looking for them is quicker than computing the whole answer
        return [name for name in _chosen(results, names) if holes.find_holes(results, name).kinds.total()]
    is_short = (finite.sum(BIN) if BIN in found.dims else finite) < results.sizes[rows_of(results)]
    is_short = is_short.any([dim for dim in is_short.dims if dim != OUTPUT])
    sources = [name for name, _, _ in _columns(results, names)]
    return list(dict.fromkeys(np.array(sources)[is_short.values].tolist()))


def rows_of(results: xr.Dataset) -> str:
    if not (dims := paired_dimensions(results)):
        raise InputError(
            "A spread is over samples, cases or scenarios, and these results have none, or only one. Give a "
            "parameter a distribution, or give cases."
        )
    return dims[0]


def statistics(values: np.ndarray) -> dict[str, np.ndarray]:
    """Return the figures of each column. NaN counts nowhere, and infinity only in the quantiles."""
    is_finite = np.isfinite(values)
    finite, known = is_finite.sum(0), np.count_nonzero(~np.isnan(values), 0)
    ordered, columns = np.sort(values, 0), np.arange(values.shape[1])  # NaN comes last
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        mean = np.sum(values, 0, where=is_finite) / finite
        squares = np.sum((values - mean) ** 2, 0, where=is_finite)
        found = {"mean": mean, "sd": np.sqrt(squares / np.where(finite > 1, finite - 1, np.nan))}
        for name, level in QUANTILES.items():
            place = level * np.maximum(known - 1, 0)
            below, above = (ordered[end(place).astype(int), columns] for end in (np.floor, np.ceil))
            part = place % 1
            found[name] = np.where(below == above, below, (1 - part) * below + part * above)
    is_constant = (found["min"] == found["max"]) & (finite > 1)  # its sd would be the rounding of its mean
    found["sd"] = np.where(is_constant, 0.0, found["sd"])
    return found | {"finite": finite, "infinite": known - finite, "nan": len(values) - known}


def _binned(bins: int, values: np.ndarray) -> dict[str, np.ndarray]:
    edges, counts = np.full((values.shape[1], bins + 1), np.nan), np.zeros((values.shape[1], bins), int)
    for place, column in enumerate(values.T):
        if len(finite := column[np.isfinite(column)]):
            edges[place] = np.linspace(finite.min(), finite.max(), bins + 1)
            counts[place] = np.histogram(finite, np.maximum.accumulate(edges[place]))[0]
    return {"from": edges[:, :-1], "to": edges[:, 1:], "count": counts, "share": counts / len(values)}


def _chosen(results: xr.Dataset, names: Sequence[str]) -> list[str]:
    dim, every = rows_of(results), grid.numeric_outputs(results)
    names = [name for name in dict.fromkeys(names) if name != "regime"]
    for name in names:
        if not grid.is_numeric(variable := variable_named(results, name)) or dim not in variable.dims:
            raise InputError(f"{name} is no number that varies over the {dim}s, so it has no spread.")
    every = [name for name in every if dim in results[name].dims]
    if not (chosen := names or [name for name in every if DETAIL not in results[name].attrs] or every):
        raise InputError("These results have no numeric output. Run the sweep with more outputs.")
    return chosen


def _columns(results: xr.Dataset, names: Sequence[str]) -> Iterator[tuple[str, str, dict[str, int]]]:
    """Yield each output with a label, once for each of its places inside a cell."""
    for name in _chosen(results, names):
        inner = [dim for dim in grid.names(results[name].dims) if dim in grid.inner_dimensions(results)]
        for places in product(*(range(results.sizes[dim]) for dim in inner)):
            at = dict(zip(inner, places, strict=True))
            yield name, "_".join([name, *(show(results[dim].values[k]) for dim, k in at.items())]), at


def _labels(results: xr.Dataset, names: Sequence[str]) -> np.ndarray:
    return np.array([label for _, label, _ in _columns(results, names)], object)


def _by_output(
    results: xr.Dataset, names: Sequence[str], reduction: Reduction, own: tuple[str, ...]
) -> dict[str, tuple[list[str], Any, dict[str, str]]]:
    dim = rows_of(results)
    axes = {each: results.sizes[each] for each in grid.axes(results) if each != dim}
    for name in axes.keys() & {OUTPUT, *own}:
        raise InputError(f"The table of a spread has a column {name!r} of its own. Rename that axis.")
    fields: dict[str, list[Any]] = {}
    for name in (chosen := _chosen(results, names)):
        dims = [each for each in grid.names(results[name].dims) if each != dim]
        inner = [each for each in dims if each not in axes]
        for field, array in reduced(results[name], dim, reduction, answers=len(chosen)).items():
            variable = xr.Variable([*dims, *own], array)
            full = variable.set_dims(axes | {each: variable.sizes[each] for each in (*inner, *own)}).data
            shape = (*axes.values(), -1, *array.shape[len(dims) :])
            fields.setdefault(field, []).append(full.reshape(shape))
    return {
        field: ([*axes, OUTPUT, *own], np.concatenate(fields.pop(field), len(axes)), {})
        for field in list(fields)
    }

"""What results hold, and how to read them a block at a time."""

import inspect
import json
import math
import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import xarray as xr

from gridrun.analysis.results import workers
from gridrun.analysis.results.netcdf_reading import open_netcdf
from gridrun.declarations import INFEASIBLE, UNRELIABLE, Regime
from gridrun.errors import GridrunWarning, InputError, suggest
from gridrun.text.numbers import counted

Results = xr.Dataset | xr.DataArray | str | os.PathLike[str]
Block = dict[str, slice]

BLOCK_VALUES = 8_000_000  # read at a time: 64 MB
_CHUNKS_A_TASK = 32  # of each output, where single cells are picked: a few seconds of reading
_LINE_PIECES = 64  # about the most that one line through the grid is read in


def open_named(store: str | os.PathLike[str], *, allow_incomplete: bool = False) -> xr.Dataset:
    """Open a store or a NetCDF file, and remember the last part of its name. The rest may be private."""
    from gridrun.sweep.store.results import open_results

    path = Path(store).expanduser()
    is_netcdf = path.suffix.lower() == ".nc" and os.path.isfile(path)
    results = open_netcdf(path) if is_netcdf else open_results(store, allow_incomplete=allow_incomplete)
    name = str(store).partition("?")[0]
    name = unquote(name) if name.lower().startswith("file:") else name
    results.encoding["store_name"] = os.path.basename(os.path.normpath(name))
    return results


def as_dataset(results: Results) -> xr.Dataset:
    """The results as a Dataset with labels on every dimension."""
    if isinstance(results, str | os.PathLike):
        results = open_named(results)
    if isinstance(results, xr.DataArray):
        results = results.to_dataset(name=results.name or "value")
    if not isinstance(results, xr.Dataset):
        raise InputError(
            f"results is a {type(results).__name__}. Give an xarray Dataset or DataArray, such as "
            "gridrun.open_results(store) or sweep.dataset()."
        )
    bare = {dim: np.arange(size) for dim, size in results.sizes.items() if dim not in results.coords}
    # Parameters are small and looked at often, so they are read once. Labels become Python's strings.
    parameters = {
        name: (
            found.dims,
            found.values.astype(object if found.dtype.kind in "TU" else found.dtype),
            found.attrs,
        )
        for name, found in results.coords.items()
        if found.dtype.kind in "TU"
        or (found.ndim <= 1 and name not in results.indexes and not isinstance(found.data, np.ndarray))
    }
    return results.assign_coords(bare | parameters)


def names(items: Iterable[Any]) -> list[str]:
    """xarray's names, typed as the strings that they are."""
    return list(items)


def json_attribute(results: xr.Dataset, name: str, default: Any) -> Any:
    return json.loads(results.attrs[name]) if name in results.attrs else default


def definitions(results: xr.Dataset) -> dict[str, dict[str, Any]]:
    """What the sweep's tables defined, as it is recorded: by parameter, and then by label."""
    return json_attribute(results, "sweep", {}).get("definitions", {})


def inner_dimensions(results: xr.Dataset) -> list[str]:
    """The dimensions that lie inside a cell, as opposed to the axes of the grid."""
    inner = json_attribute(results, "inner_dimensions", [])
    return [dim for dim in inner if dim in results.dims]


def dimensions(results: xr.Dataset) -> list[str]:
    """Every dimension, in the order that the variables have them."""
    widest_first = sorted(results.data_vars.values(), key=lambda variable: -variable.ndim)
    ordered = dict.fromkeys([*(dim for variable in widest_first for dim in variable.dims), *results.dims])
    inner = inner_dimensions(results)
    return sorted(names(ordered), key=inner.__contains__)


def axes(results: xr.Dataset) -> list[str]:
    return [dim for dim in dimensions(results) if dim not in inner_dimensions(results)]


def is_numeric(variable: xr.DataArray) -> bool:
    return variable.dtype.kind in "fiub" and not flags(variable)


def flags(variable: xr.DataArray) -> dict[int, str]:
    """The word for each code of a flag variable; empty for any other."""
    if "flag_meanings" not in variable.attrs:
        return {}
    codes = np.ravel(variable.attrs["flag_values"]).tolist()
    return dict(zip(codes, variable.attrs["flag_meanings"].split(), strict=True))


def numeric_outputs(results: xr.Dataset) -> list[str]:
    return [name for name in names(results.data_vars) if is_numeric(results[name])]


def numeric_output(results: xr.Dataset, name: str) -> xr.DataArray:
    known = numeric_outputs(results)
    if name not in known:
        remedy = suggest(name, known) if known else "They have none: run the sweep with more outputs."
        raise InputError(f"of = {name!r} is not a numeric output of these results. {remedy}")
    return results[name]


def cut(
    data: xr.Dataset | xr.DataArray, dims: Sequence[str], cells: float, *, at_most: float = math.inf
) -> dict[str, list[slice]]:
    """Cut each dimension so that a block has about `cells` cells and is made of whole chunks.

    A larger chunk stays whole up to `at_most` cells. Past that it is split, and so read more than once.
    """
    variables = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    chunks = {dim: sizes for variable in variables for dim, sizes in variable.chunksizes.items()}
    unit = {dim: max(chunks.get(dim, [1])) or 1 for dim in dims}
    room = cells / math.prod(unit.values())
    cuts = {}
    for dim in reversed(dims):
        size = data.sizes[dim]
        edges = np.cumsum([0, *chunks[dim]]).tolist() if dim in chunks else range(size + 1)
        step = max(1, min(int(room), len(edges) - 1))
        room /= step
        cuts[dim] = [slice(*ends) for ends in pairwise([*edges[:-1:step], size])]
    room = max(at_most, 1) / math.prod(unit.values())
    for dim in dims:
        if room >= 1:
            break
        step = max(1, int(unit[dim] * room))
        room = 1 if unit[dim] * room >= 1 else room * unit[dim]
        cuts[dim] = [
            slice(start, min(start + step, part.stop))
            for part in cuts[dim]
            for start in range(part.start, part.stop, step)
        ]
    return {dim: cuts[dim] for dim in dims}


def whole_chunk_cells(columns: int) -> float:
    """The cells up to which a chunk is kept whole, with so many values and an index for each."""
    return 2 * BLOCK_VALUES / (columns + 1)


def blocks(cuts: Mapping[str, Sequence[slice]]) -> Iterator[Block]:
    """Every block, with the last dimension running fastest."""
    return (dict(zip(cuts, parts, strict=True)) for parts in product(*cuts.values()))


def lengths(cuts: Mapping[str, Sequence[slice]]) -> tuple[tuple[int, ...], ...]:
    """The cuts as dask's chunks."""
    return tuple(tuple(part.stop - part.start for part in parts) for parts in cuts.values())


def read(results: xr.Dataset, wanted: Iterable[str], block: Mapping[str, Any]) -> dict[str, xr.Variable]:
    """Load one block of some variables, all in one go."""
    points = {dim: at for dim, at in block.items() if isinstance(at, xr.Variable) and at.ndim}
    if points and workers.is_remote(results):
        return _read_points(results, list(wanted), block, points)
    lazy = {name: results.variables[name].isel(block, missing_dims="ignore") for name in wanted}
    # Under other names, since a coordinate would be turned into an index.
    loaded = workers.load(xr.Dataset({(name,): variable for name, variable in lazy.items()}))
    return {name: loaded.variables[name,] for name in lazy}


def _read_points(
    results: xr.Dataset, wanted: list[str], block: Mapping[str, Any], points: dict[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """Cells from all over the grid, which would keep one worker busy for long."""
    ((along, count),) = {size for at in points.values() for size in at.sizes.items()}
    chunks = max(getattr(variable.data, "npartitions", 1) for variable in results.variables.values())
    step = math.ceil(count / math.ceil(min(count, chunks) / _CHUNKS_A_TASK))
    groups = (
        {**block, **{dim: at[start : start + step] for dim, at in points.items()}}
        for start in range(0, count, step)
    )
    parts = list(workers.each(partial(read, results, wanted), groups, results))
    return {
        name: xr.Variable.concat([part[name] for part in parts], along) if along in first.dims else first
        for name, first in parts[0].items()
    }


def read_line(line: xr.DataArray) -> np.ndarray:
    """Load the values along one dimension. They cross many chunks, which a cluster's workers share out."""
    if not workers.is_remote(line):
        return workers.load(line.variable).values
    pieces = blocks(cut(line, names(line.dims), line.size / _LINE_PIECES))
    read = workers.each(lambda piece: workers.load(line.variable.isel(piece)).values, pieces, line)
    return np.concatenate(list(read))


def block_reader(values: xr.DataArray, cuts: Mapping[str, Sequence[slice]]) -> Callable[[Block], np.ndarray]:
    """A function that loads any of these blocks. Dask's graph is prepared once, and not for each block."""
    if values.chunks is None:
        return lambda block: values.variable.isel(block).values
    pieces = values.data.rechunk(lengths(cuts)).to_delayed()
    places = [{part.start: place for place, part in enumerate(parts)} for parts in cuts.values()]
    return lambda block: workers.load(
        pieces[*(at[block[dim].start] for dim, at in zip(cuts, places, strict=True))]
    )


def regime_words(results: xr.Dataset) -> dict[int, str]:
    return flags(results["regime"]) if "regime" in results.data_vars else {}


def count_regimes(codes: np.ndarray, words: Mapping[int, str]) -> Counter[str]:
    return +Counter({word: int(np.count_nonzero(codes == code)) for code, word in words.items()})


def unreliable_cells(regimes: Mapping[str, int], kinds: Mapping[str, Regime] = UNRELIABLE) -> list[str]:
    """A sentence for each kind of cell whose values cannot be trusted."""
    return [
        f"{counted(count, 'cell')} {'is' if count == 1 else 'are'} {regime.warning} (regime={word})."
        for word, regime in kinds.items()
        if (count := regimes.get(word, 0))
    ]


def unreliable_codes(results: xr.Dataset) -> dict[int, str]:
    return {code: word for code, word in regime_words(results).items() if word in UNRELIABLE}


def regimes_of(results: xr.Dataset, words: Mapping[int, str]) -> Counter[str]:
    """Read the regimes, and count the cells that have each of these."""
    if not words:
        return Counter()
    regime = results["regime"]

    def counts(block: Block) -> Counter[str]:
        return count_regimes(workers.load(regime.variable.isel(block)).values, words)

    return sum(workers.each(counts, blocks(cut(regime, names(regime.dims), BLOCK_VALUES)), regime), Counter())


def warn_of_unreliable(results: xr.Dataset) -> None:
    """Warn of cells that are pending, failed, inaccurate or infeasible."""
    kinds = UNRELIABLE | {INFEASIBLE.name: INFEASIBLE}
    words = {code: word for code, word in regime_words(results).items() if word in kinds}
    warn(unreliable_cells(regimes_of(results, words), kinds))


def warn(sentences: Iterable[str]) -> None:
    """Each warning names the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("gridrun."):
        level, frame = level + 1, frame.f_back
    for sentence in sentences:
        warnings.warn(sentence, GridrunWarning, stacklevel=level)

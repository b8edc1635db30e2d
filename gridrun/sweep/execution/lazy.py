"""A sweep as an xarray Dataset in memory: lazy, or computed at once."""

import uuid
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gridrun.declarations import INACCURATE
from gridrun.errors import GridrunWarning
from gridrun.sweep.definition import labels
from gridrun.sweep.definition.blocks import LONG_SECONDS, Blocks
from gridrun.sweep.definition.spec import Spec, dtype_of
from gridrun.text.numbers import duration
from gridrun.text.regimes import unmarked


def computed_dataset(spec: Spec, results: dict[str, np.ndarray] | None = None) -> xr.Dataset:
    """`results` are those of the whole grid, if the caller has them already."""
    _warn(spec)
    results = results or dict(spec.evaluate([slice(None)] * len(spec.grid.axes)))
    if spec.study.notes:
        notes = spec.study.notes(results)
        replace(spec, remarks=tuple(notes)).warn(stacklevel=3)
        spec = replace(spec, remarks=(*spec.remarks, *notes))
    return _dataset(spec, {name: values.copy() for name, values in results.items()})


def lazy_dataset(spec: Spec, blocks: Blocks) -> xr.Dataset:
    """The graph stays symbolic until something is computed, so its size does not matter."""
    import dask.array as da
    from dask import delayed

    _warn(spec)
    axes, token = tuple(spec.grid.axes), uuid.uuid4().hex
    arguments: list[Any] = [delayed(spec, name=f"sweep-{token}", traverse=False), None]
    for axis, length, size in zip(axes, blocks.shape, blocks.size, strict=True):
        arguments += [da.arange(length, chunks=size), (axis,)]
    # One task a block computes all outputs, since they share most of their work.
    together = da.blockwise(
        _evaluate,
        axes,
        *arguments,
        name=f"block-{token}",
        meta=np.empty((0,) * len(axes)),
        align_arrays=False,
    )
    arrays = {}
    for output in spec.outputs:
        dims = spec.dimensions(output)
        arrays[output.name] = da.blockwise(
            partial(_pick, output.name),
            dims,
            together,
            axes,
            new_axes=dict(zip(dims[len(axes) :], spec.inner_shape(output), strict=True)),
            name=f"{output.name}-{token}",
            meta=np.empty((0,) * len(dims), dtype_of(output)),
            align_arrays=False,
        )
    return _dataset(spec, arrays)


def _warn(spec: Spec) -> None:
    spec.warn(stacklevel=4)
    if (seconds := spec.setup_seconds) > LONG_SECONDS:
        warnings.warn(f"Even one cell takes long: roughly {duration(seconds)}.", GridrunWarning, stacklevel=4)


def _evaluate(spec: Spec, *selection: np.ndarray) -> dict[str, np.ndarray]:
    results, flag = dict(spec.evaluate(selection)), spec.study.flag
    hidden = flag is not None and flag not in spec.outputs and INACCURATE in flag.flags
    if flag and hidden and (count := np.count_nonzero(results[flag.name] == flag.flags.index(INACCURATE))):
        warnings.warn(unmarked(int(count)), GridrunWarning, stacklevel=1)
    return results


def _pick(name: str, results: Mapping[str, np.ndarray]) -> np.ndarray:
    return results[name].copy()


def _dataset(spec: Spec, arrays: Mapping[str, Any]) -> xr.Dataset:
    variables = {
        o.name: (spec.dimensions(o), arrays[o.name], labels.output_attributes(o)) for o in spec.outputs
    }
    coordinates = {
        name: (dims, np.asarray(values), described)
        for name, (dims, values, described) in labels.coordinates(spec).items()
    }
    return xr.Dataset(variables, coordinates, labels.attributes(spec))

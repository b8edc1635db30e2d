"""The coordinates and attributes of results, the same in memory and in a store."""

import hashlib
import json
import math
import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from gridrun.declarations import DETAIL, Output, as_text
from gridrun.sweep.definition.grid import SCENARIO
from gridrun.sweep.definition.spec import Spec
from gridrun.version import __version__

FORMAT = 1  # of the store: see docs/store.md
_LISTED_POINTS = 1000  # a longer axis is recorded by its hash: its values are in the coordinate
_LIBRARIES = ("numpy", "scipy", "xarray", "dask", "zarr")

Coordinate = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]


def coordinates(spec: Spec) -> dict[str, Coordinate]:
    grid = spec.grid
    described: dict[str, dict[str, Any]] = {
        p.name: {"long_name": p.help} | ({} if p.choices else {"units": p.units})
        for p in spec.study.parameters
    }
    placed: dict[str, tuple[tuple[str, ...], Any]] = {
        **{name: ((name,), values) for name, values in {**grid.axes, **spec.inner}.items()},
        **{name: ((SCENARIO,), values) for name, values in grid.by_scenario.items()},
        **grid.followers,
        **{name: ((), value) for name, value in grid.fixed.items()},
    }
    return {
        name: (dims, _storable(values), described.get(name, {"long_name": name}))
        for name, (dims, values) in placed.items()
    }


def _storable(values: Any) -> np.ndarray:
    array = np.asarray(values)
    return array.astype(object if array.dtype.kind == "U" else np.float64)  # zarr warns of fixed-width text


def output_attributes(output: Output) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": output.long_name, "units": output.units}
    if output.flags:
        attributes |= {"flag_values": list(range(len(output.flags))), "flag_meanings": " ".join(output.flags)}
    return attributes | ({DETAIL: 1} if output.is_detail else {})


def attributes(spec: Spec) -> dict[str, Any]:
    """Numbers and text only, so that results also save as NetCDF."""
    return {
        "gridrun_format": FORMAT,
        "study": spec.study.name,
        "sweep": json.dumps(record(spec)),
        "versions": json.dumps(versions()),
        "remarks": json.dumps([as_text(remark) for remark in spec.remarks]),
        "inner_dimensions": json.dumps(list(spec.inner)),
    }


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"gridrun": __version__, "python": platform.python_version(), **libraries}


def record(spec: Spec) -> dict[str, Any]:
    """All that the results depend on, as JSON data. A store is resumed only by an equal record."""
    grid, used = spec.grid, spec.grid.values_of()
    axes = {name: _axis_record(values) for name, values in grid.axes.items() if name != SCENARIO}
    scenarios = {
        label: {name: values[row] for name, values in grid.by_scenario.items()}
        for row, label in enumerate(grid.axes.get(SCENARIO, ()))
    }
    definitions = {
        name: {label: entry for label, entry in entries.items() if name not in used or label in used[name]}
        for name, entries in spec.study.definitions.items()
    }
    # A follower's number is part of what its label means, so a label is reused only with the same number.
    # Along several axes it has no one number for a label, and what else is recorded determines it.
    for name, (along, values) in grid.followers.items():
        axis = min(set(along) - {SCENARIO})
        meanings = definitions.setdefault(axis, {})
        for place, label in enumerate(grid.axes[axis].tolist()):
            meanings[label] = {
                **meanings.get(label, {}),
                name: values[place] if len(along) == 1 else "looked up",
            }
    return _json_data(
        {
            "study": spec.study.name,
            "method_version": spec.study.version,
            "outputs": [output.name for output in spec.outputs],
            "axes": list(grid.axes),
            "parameters": {**axes, **grid.fixed},
            "scenarios": scenarios,
            "definitions": definitions,
        }
    )


def _axis_record(values: np.ndarray) -> Any:
    if len(values) <= _LISTED_POINTS or values.dtype.kind == "U":
        return values.tolist()
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return {"from": values[0], "to": values[-1], "points": len(values), "sha256": digest}


def _json_data(value: Any) -> Any:
    """Strict JSON has no infinity or NaN, so these become "inf" and "nan"."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_data(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value

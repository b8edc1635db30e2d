"""The coordinates and attributes of results, the same in memory and in a store."""

import hashlib
import json
import math
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from gridrun.declarations import DETAIL, Output, as_text
from gridrun.sweep.definition.columns import CodedColumn, Column, shared_words
from gridrun.sweep.definition.paired import MOVING, SCENARIO, PairedAxis
from gridrun.sweep.definition.spec import Spec
from gridrun.version import __version__

FORMAT = 2  # the latest of the store: see docs/store.md
_LISTED_SCENARIOS = 100  # more are recorded as cases are, by their hashes
_LISTED_POINTS = 1000  # a longer axis is recorded by its hash: its values are in the coordinate
_LIBRARIES = ("numpy", "scipy", "xarray", "dask", "zarr")

Coordinate = tuple[tuple[str, ...], Column, dict[str, Any]]


def coordinates(spec: Spec) -> dict[str, Coordinate]:
    grid, declared = spec.grid, {parameter.name: parameter for parameter in spec.study.parameters}
    placed: dict[str, tuple[tuple[str, ...], Any]] = {
        **{name: ((name,), values) for name, values in {**grid.axes, **spec.inner}.items()},
        **{n: ((name,), values) for name, axis in grid.paired.items() for n, values in axis.columns.items()},
        **grid.followers,
        **{name: ((), value) for name, value in grid.fixed.items()},
    }
    found = {}
    for name, (dims, values) in placed.items():
        described: dict[str, Any] = {"long_name": name}
        kind: type = float
        if name in grid.paired and name != SCENARIO:
            kind = int
            described |= {MOVING: " ".join(grid.paired[name].columns), **grid.paired[name].attributes}
        elif parameter := declared.get(name):
            kind = parameter.kind
            described = {"long_name": parameter.help} | (
                {} if parameter.choices else {"units": parameter.units}
            )
        found[name] = (dims, _storable(values, kind), described)
    for name, axis in grid.paired.items():
        found |= {label: ((name,), values, {"long_name": label}) for label, values in axis.labels.items()}
    return found


def _storable(values: Any, kind: type) -> Column:
    if isinstance(values, CodedColumn):
        return CodedColumn(values.codes, values.distinct.astype(object, copy=False))
    array = np.asarray(values)
    if array.dtype.kind == "U":
        return shared_words(array)  # zarr warns of "<U"
    return array if array.dtype == object else array.astype(kind, copy=False)


def output_attributes(output: Output) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": output.long_name, "units": output.units}
    if output.flags:
        attributes |= {"flag_values": list(range(len(output.flags))), "flag_meanings": " ".join(output.flags)}
    return attributes | ({DETAIL: 1} if output.is_detail else {})


def attributes(spec: Spec) -> dict[str, Any]:
    """Numbers and text only, so that results also save as NetCDF."""
    recorded = record(spec)
    return {
        "gridrun_format": FORMAT if "paired" in recorded else 1,  # earlier releases open what they can
        "study": spec.study.name,
        "sweep": json.dumps(recorded),
        "versions": json.dumps(versions()),
        "remarks": json.dumps([as_text(remark) for remark in spec.remarks]),
        "inner_dimensions": json.dumps(list(spec.inner)),
    } | ({"sweep_file": spec.sweep_file} if spec.sweep_file else {})


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"gridrun": __version__, "python": platform.python_version(), **libraries}


def record(spec: Spec, *, list_scenarios: bool = False) -> dict[str, Any]:
    """All that the results depend on, as JSON data. A store is resumed only by an equal record.

    Format 1 lists scenarios however many they are, so `list_scenarios` gives a record to compare with that.
    """
    grid = spec.grid
    axes = {name: _axis_record(values) for name, values in grid.axes.items() if name not in grid.paired}
    paired, scenarios = dict(grid.paired), {}
    if SCENARIO in paired and (list_scenarios or len(grid.axes[SCENARIO]) <= _LISTED_SCENARIOS):
        columns = paired.pop(SCENARIO).columns
        for row, label in enumerate(grid.axes[SCENARIO]):
            scenarios[label] = {name: values[row] for name, values in columns.items()}
    used = {
        name: values.distinct if isinstance(values, CodedColumn) else values
        for name, values in grid.values_of().items()
    }
    definitions = {
        name: {label: entry for label, entry in entries.items() if name not in used or label in used[name]}
        for name, entries in spec.study.definitions.items()
    }
    for name, meanings in grid.meanings.items():
        entries = definitions.setdefault(name, {})
        entries |= {label: {**entries.get(label, {}), **numbers} for label, numbers in meanings.items()}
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
        | ({"paired": {name: _paired_record(axis) for name, axis in paired.items()}} if paired else {})
    )


def moving_parameters(record: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the parameters along each paired axis of a record, in either format."""
    scenarios = list(record.get("scenarios", {}).values())
    listed = {SCENARIO: list(scenarios[0])} if scenarios else {}
    return listed | {name: list(axis["parameters"]) for name, axis in record.get("paired", {}).items()}


def _axis_record(values: np.ndarray) -> Any:
    if len(values) <= _LISTED_POINTS or values.dtype.kind == "U":
        return values.tolist()
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return {"from": values[0], "to": values[-1], "points": len(values), "sha256": digest}


def _paired_record(axis: PairedAxis) -> dict[str, Any]:
    return {"rows": len(axis.names), **(axis.record or axis.hashes)}


def _json_data(value: Any) -> Any:
    """Strict JSON has no infinity or NaN, so these become "inf" and "nan"."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_data(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value

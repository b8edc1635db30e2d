"""Going on from a store of an earlier version of the numerical method, where no result has moved since."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridrun.declarations import EarlierMethod
from gridrun.sweep.definition.spec import Spec


def as_recorded_then(spec: Spec, record: Mapping[str, Any]) -> Spec:
    """Return the sweep in the terms of a store's version, if the store's results still hold."""
    earlier = _method_of(spec, record)
    if earlier is None or earlier.change(record):
        return spec
    fixed = {name: earlier.same_values.get((name, value), value) for name, value in spec.grid.fixed.items()}
    study = replace(spec.study, version=earlier.version)
    return replace(spec, study=study, grid=replace(spec.grid, fixed=fixed))


def change_since(spec: Spec, record: Mapping[str, Any]) -> list[str]:
    """Return the reason why the results of such a store no longer hold, if there is one."""
    earlier = _method_of(spec, record)
    return [reason] if earlier and (reason := earlier.change(record)) else []


def _method_of(spec: Spec, record: Mapping[str, Any]) -> EarlierMethod | None:
    versions = {each.version: each for each in spec.study.earlier}
    return versions.get(record["method_version"]) if record["study"] == spec.study.name else None

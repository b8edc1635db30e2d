"""Which moments the claim size has, from what results record about it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid

_LIGHT_FAMILIES = ("gamma", "lognormal", "weibull", "empirical")  # every moment is finite
_POWER_FAMILIES = ("pareto", "threshold_pareto")


def entries(results: xr.Dataset) -> Mapping[str, Mapping[str, Any]]:
    """The records of the sweep's [severities], by label."""
    return grid.json_attribute(results, "sweep", {}).get("definitions", {}).get("severity", {})


def tail_index(results: xr.Dataset) -> xr.DataArray:
    """The order from which the claims' moments are infinite; NaN where the results do not tell."""
    labels, own = results["severity"], entries(results)
    built_in = labels.isin(_LIGHT_FAMILIES), labels == "pareto"
    shape = _pareto_shape(results.get("severity_mean", np.nan), results.get("severity_sd", np.nan))
    index = xr.where(built_in[0], np.inf, xr.where(built_in[1], shape, np.nan))
    for label, record in own.items():
        index = index.where(labels != label, _index_of_entry(record))
    return index.round(9)  # so that a shape of 4, given by its mean and sd, has no fourth moment


def reaches_cap(results: xr.Dataset, claims: xr.DataArray | float, order: xr.DataArray) -> xr.DataArray:
    """False where only a cap makes this moment finite, and so many claims seldom include one that large."""
    reached = xr.DataArray(True)
    for label, record in entries(results).items():
        index = _index_of_entry({**record, "cap": math.inf})
        if "cap" in record and index < math.inf:
            values = {**record, **record.get("fit", {})}
            size = next(values[name] for name in ("scale", "mean", "threshold") if name in values)
            share = min(1, size / float(record["cap"])) ** index  # of capped claims, roughly
            reached = reached & ((results["severity"] != label) | (index > order) | (claims * share >= 1))
    return reached


def _pareto_shape(mean: Any, sd: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 2 / (1 - np.square(mean / sd))


def _index_of_entry(record: Mapping[str, Any]) -> float:
    family, values = record.get("family"), {**record, **record.get("fit", {})}
    if float(record.get("cap", math.inf)) < math.inf or family in _LIGHT_FAMILIES:
        return math.inf
    if family in ("generalised_pareto", "spliced"):
        xi = values["xi"] if "xi" in values else values["shape"]  # as fitted, or as given
        return 1 / xi if xi > 0 else math.inf
    if family not in _POWER_FAMILIES:
        return math.nan
    if "shape" in values:
        return float(values["shape"])
    if family == "pareto":
        return float(_pareto_shape(values["mean"], values["sd"]))
    return 1 + math.hypot(1, values["mean"] / values["sd"])

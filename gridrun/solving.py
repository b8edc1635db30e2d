"""One cell, computed at once. It is a sweep without axes, and needs no dask."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from gridrun.defining import LAYERS, define, settled, studies_with_tables
from gridrun.errors import InputError
from gridrun.progress import showing_progress
from gridrun.studies.interface import Solution
from gridrun.sweep.definition.axes import is_axis
from gridrun.sweep.definition.distributions import is_distribution
from gridrun.sweep.definition.spec import Spec
from gridrun.text.labels import brief
from gridrun.text.numbers import duration

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from gridrun.contracts.programme import Layers

_ANNOUNCED_SECONDS = 60  # without a word, a longer wait would pass for a hang


def solve(
    *,
    study: str | None = None,
    severities: Mapping[str, Mapping[str, Any]] | None = None,
    layers: "Layers | None" = None,
    search: Mapping[str, Any] | None = None,
    lines: Mapping[str, Mapping[str, Any]] | None = None,
    quota_shares: Mapping[str, Any] | None = None,
    quotes: "Mapping[str, Any] | str | os.PathLike[str] | pd.DataFrame | None" = None,
    towers: Mapping[str, Mapping[str, Any]] | None = None,
    constraints: Mapping[str, Mapping[str, Any]] | None = None,
    **parameters: Any,
) -> "xr.Dataset":
    """One cell, computed at once.

    Parameters
    ----------
    study, severities, layers, search, lines, quota_shares, quotes, towers, constraints
        As for `Sweep`.
    **parameters
        One value for each parameter that is not to have its default, and any further table of the study.

    Returns
    -------
    xarray.Dataset
        The study's outputs, with the parameters as coordinates. The attribute `remarks` has any notes, such
        as that a bound of the search binds.

    Examples
    --------
    >>> best = gridrun.solve(J=1e4, severity="pareto")
    >>> bool(best["attachment"] < best["exhaustion"])
    True
    >>> layer = {"cover": "60 xs 40", "reinstatements": "1@100%"}
    >>> round(float(gridrun.solve(severity="pareto", layers={"working": layer})["ratio"]), 2)
    18.32
    """
    from gridrun.sweep.execution.lazy import computed_dataset
    from gridrun.sweep.execution.progress import to_stderr

    mappings = {name for name, value in parameters.items() if isinstance(value, Mapping)}
    further = mappings.intersection(name for each in studies_with_tables(mappings) for name in each.tables)
    tables: dict[str, Any] = {"severities": severities, "search": search, "lines": lines}
    tables |= {"quota_shares": quota_shares, "quotes": quotes, "towers": towers, "constraints": constraints}
    tables |= {name: parameters.pop(name) for name in further}
    with showing_progress(to_stderr):
        return computed_dataset(_one_cell(study, parameters, tables, layers))


def solve_cell(
    parameters: Mapping[str, Any],
    *,
    study: str | None = None,
    announce: Callable[[str], None] = lambda _: None,
    **tables: Mapping[str, Any] | None,
) -> Solution:
    """The same without xarray, so that it starts quickly. Remarks are announced before the work."""
    layers = tables.pop(LAYERS, None)
    spec = _one_cell(study, parameters, tables, layers)
    for remark in spec.remarks:
        announce(remark)
    if (seconds := spec.setup_seconds) > _ANNOUNCED_SECONDS:
        announce(f"This will take about {duration(seconds)}. Press Ctrl-C to stop.")
    inputs = spec.grid.inputs()
    # Scripts read the columns by place: parameters without a default come last.
    order = sorted(spec.study.parameters, key=lambda parameter: parameter.default is None)
    with showing_progress(announce):
        results = dict(spec.evaluate(()))
    return Solution(spec.study, {p.name: inputs[p.name] for p in order if p.name in inputs}, results)


def _one_cell(
    study: str | Callable[..., Any] | None,
    parameters: Mapping[str, Any],
    tables: Mapping[str, Any],
    layers: Any,
) -> Spec:
    for name, value in parameters.items():
        if is_axis(value) or is_distribution(value):
            raise InputError(
                f"{name} = {brief(value)} is not one value. Use Sweep for a grid or for samples."
            )
    return settled(define({"parameters": parameters, **tables, "study": study}, layers))

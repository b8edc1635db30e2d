"""From what a user wrote to a checked sweep. One cell is a sweep without axes, and needs no dask."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrun.declarations import Parameter
from gridrun.errors import InputError
from gridrun.studies import study_named
from gridrun.studies.interface import Solution
from gridrun.sweep.definition.axes import is_axis
from gridrun.sweep.definition.grid import build_grid, within_limits
from gridrun.sweep.definition.spec import Spec, settle
from gridrun.sweep.definition.sweep_file import Written, structure
from gridrun.wording import brief, duration

if TYPE_CHECKING:
    import xarray as xr

# The keys of a sweep that only some studies take.
_TABLES = [
    key for key in Written.__struct_fields__ if key not in ("study", "outputs", "parameters", "scenarios")
]
_ANNOUNCED_SECONDS = 60  # without a word, a longer wait would pass for a hang


def resolve(written: Written, folder: Path) -> Spec:
    """Check a sweep of a built-in study. Paths in its tables start from `folder`."""
    declared = study_named(written.study)
    # The size is known before any claims file is read and fitted. The tables may add parameters.
    known = {parameter.name: parameter for parameter in declared.make({}, folder).parameters}
    parameters = within_limits(
        written.parameters, written.scenarios, lambda name: known.get(name) or Parameter(name, None, name)
    )
    tables = {name: table for name in _TABLES if (table := getattr(written, name))}
    for name in sorted(tables.keys() - set(declared.tables)):
        raise InputError(
            f"The study {declared.name!r} takes no [{name}]. Leave it out, or choose another study."
        )
    study = declared.make(tables, folder)
    return settle(study, build_grid(study, parameters, written.scenarios), written.given, written.outputs)


def solve(
    *, study: str = "ratio", severities: Mapping[str, Mapping[str, Any]] | None = None, **parameters: Any
) -> "xr.Dataset":
    """One cell, computed at once.

    Parameters
    ----------
    study, severities
        As for `Sweep`.
    **parameters
        One value for each parameter that is not to have its default, and any further table of the study.

    Returns
    -------
    xarray.Dataset
        The study's outputs, with the parameters as coordinates.

    Examples
    --------
    >>> best = gridrun.solve(J=1e4, severity="pareto")
    >>> bool(best["attachment"] < best["exhaustion"])
    True
    """
    from gridrun.sweep.execution.lazy import computed_dataset

    tables = {name: parameters.pop(name) for name in _TABLES if name in parameters}
    return computed_dataset(_one_cell(study, parameters, {"severities": severities, **tables}))


def solve_cell(
    parameters: Mapping[str, Any],
    *,
    study: str = "ratio",
    announce: Callable[[str], None] = lambda _: None,
    **tables: Mapping[str, Any] | None,
) -> Solution:
    """The same without xarray, so that it starts quickly. Remarks are announced before the work."""
    spec = _one_cell(study, parameters, tables)
    for remark in spec.remarks:
        announce(remark)
    if (seconds := spec.setup_seconds) > _ANNOUNCED_SECONDS:
        announce(f"This will take about {duration(seconds)}. Press Ctrl-C to stop.")
    inputs = spec.grid.inputs()
    # Scripts read the columns by place: parameters without a default come last.
    order = sorted(spec.study.parameters, key=lambda parameter: parameter.default is None)
    return Solution(
        spec.study, {p.name: inputs[p.name] for p in order if p.name in inputs}, spec.evaluate(())
    )


def _one_cell(
    study: str | Callable[..., Any], parameters: Mapping[str, Any], tables: Mapping[str, Any]
) -> Spec:
    for name, value in parameters.items():
        if is_axis(value):
            raise InputError(f"{name} = {brief(value)} is not one value. Use Sweep for a grid.")
    entries = {"parameters": parameters, **tables}
    if callable(study):
        from gridrun.sweep.definition.function_study import FunctionSweep

        return FunctionSweep(study, structure(entries)).settled()
    return resolve(structure({**entries, "study": study}), Path.cwd())

"""From what a user wrote to a checked sweep. One cell is a sweep without axes, and needs no dask."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from gridrun.declarations import Parameter
from gridrun.errors import InputError
from gridrun.progress import showing_progress
from gridrun.studies import all_studies, default_study, study_named
from gridrun.studies.inflation import with_rates
from gridrun.studies.interface import Solution, StudyDeclaration
from gridrun.sweep.definition.axes import is_axis
from gridrun.sweep.definition.grid import build_grid, within_limits
from gridrun.sweep.definition.spec import Spec, settle
from gridrun.sweep.definition.sweep_file import FORMS, Written, structure
from gridrun.text.labels import brief
from gridrun.text.numbers import duration

if TYPE_CHECKING:
    import xarray as xr

    from gridrun.contracts.programme import Layers
    from gridrun.sweep.definition.function_study import FunctionSweep

_ANNOUNCED_SECONDS = 60  # without a word, a longer wait would pass for a hang


def define(entries: Mapping[str, Any]) -> "Spec | FunctionSweep":
    """Check a sweep that was given in Python, whose study may be a function."""
    entries = _with_tables_for_contracts(entries)
    if not callable(entries["study"]):
        return resolve(entries, Path.cwd())
    from gridrun.sweep.definition.function_study import FunctionSweep

    return FunctionSweep(entries["study"], _structured({**entries, "study": None}))


def _with_tables_for_contracts(entries: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the sweep with any contracts under "layers" written out as a sweep file would have them."""
    if entries.get("layers") is None:
        return entries
    from gridrun.studies.programme.contract_objects import as_tables  # only a programme needs the contracts

    tables, defaults = as_tables(entries["layers"])
    written = {**entries, "layers": tables}
    if defaults and isinstance(entries["parameters"], Mapping):
        # As for a layer's terms, a parameter of the same name takes the place of the contract's value.
        given = entries["parameters"]
        written["parameters"] = {**given, **{name: defaults[name] for name in defaults.keys() - given.keys()}}
        written["study"] = entries["study"] or "programme"
    return written


def settled(sweep: "Spec | FunctionSweep") -> Spec:
    return sweep if isinstance(sweep, Spec) else sweep.settled()


def resolve(entries: Mapping[str, Any], folder: Path) -> Spec:
    """Check a sweep of a built-in study. Paths in its tables start from `folder`."""
    written = _structured(entries)
    declared = _study_for(written.tables) if written.study is None else study_named(written.study)
    # The size is known before any claims file is read and fitted. The tables may add parameters.
    known = {parameter.name: parameter for parameter in declared.make({}, folder).parameters}
    parameters = within_limits(
        written.parameters, written.scenarios, lambda name: known.get(name) or Parameter(name, None, name)
    )
    for name in sorted(written.tables.keys() - set(declared.tables)):
        raise InputError(
            f"The study {declared.name!r} takes no [{name}]. Leave it out, or choose another study."
        )
    written, remarks = msgspec.structs.replace(written, parameters=parameters), list[str]()
    if "severities" in declared.tables and ("severities" in written.tables or "inflation" in written.given):
        from gridrun.studies.split_files import with_lines  # brings in the keys of a claims file

        written, remarks = with_lines(with_rates(written), folder)
    study = declared.make(written.tables, folder)
    grid = build_grid(study, written.parameters, written.scenarios)
    spec = settle(study, grid, written.given, written.outputs)
    return replace(spec, remarks=(*remarks, *spec.remarks))


def _study_for(tables: Collection[str]) -> StudyDeclaration:
    """The first that takes them all."""
    return next((study for study in all_studies() if set(tables) <= set(study.tables)), default_study())


def _studies(needed: object) -> list[StudyDeclaration]:
    """Finding their tables imports every study, which most sweeps are spared."""
    return all_studies() if needed else []


def _structured(entries: Mapping[str, Any]) -> Written:
    given = {key: value for key, value in entries.items() if value is not None}
    examples = {
        "parameters": "a table [parameters] with lines such as J = [1e3, 1e4]",
        "study": 'a name in quotes, such as study = "ratio"',
        "outputs": 'a list of names, such as outputs = ["ratio", "regime"]',
    }
    studies = _studies(given.keys() - FORMS.keys())
    plain = {name: example for study in studies for name, example in study.plain_tables.items()}
    for name in (*(name for study in studies for name in study.tables), "scenarios"):
        singular = re.sub("ies$", "y", name).removesuffix("s")
        examples[name] = f"one table [{name}.NAME] for each {singular}"
    return structure(given, examples | plain, plain)


def solve(
    *,
    study: str | None = None,
    severities: Mapping[str, Mapping[str, Any]] | None = None,
    layers: "Layers | None" = None,
    search: Mapping[str, Any] | None = None,
    lines: Mapping[str, Mapping[str, Any]] | None = None,
    **parameters: Any,
) -> "xr.Dataset":
    """One cell, computed at once.

    Parameters
    ----------
    study, severities, layers, search, lines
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
    further = mappings.intersection(name for each in _studies(mappings) for name in each.tables)
    tables = {"severities": severities, "layers": layers, "search": search, "lines": lines}
    tables |= {name: parameters.pop(name) for name in further}
    with showing_progress(to_stderr):
        return computed_dataset(_one_cell(study, parameters, tables))


def solve_cell(
    parameters: Mapping[str, Any],
    *,
    study: str | None = None,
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
    with showing_progress(announce):
        results = spec.evaluate(())
    return Solution(spec.study, {p.name: inputs[p.name] for p in order if p.name in inputs}, results)


def _one_cell(
    study: str | Callable[..., Any] | None, parameters: Mapping[str, Any], tables: Mapping[str, Any]
) -> Spec:
    for name, value in parameters.items():
        if is_axis(value):
            raise InputError(f"{name} = {brief(value)} is not one value. Use Sweep for a grid.")
    return settled(define({"parameters": parameters, **tables, "study": study}))

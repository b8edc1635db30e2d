"""From what a user wrote to a checked sweep: its study, its grid and its outputs.

The parameters and scenarios make the grid, and the tables make the study. The tables `layers` and
`quota_shares` may also be given as contracts, so they travel by themselves until the study takes them.
"""

import os
from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from gridrun.declarations import Parameter, Study
from gridrun.errors import InputError
from gridrun.studies import all_studies, default_study, study_named
from gridrun.studies.common.earlier_method import earlier_methods
from gridrun.studies.inflation import INFLATION, with_rates
from gridrun.studies.interface import StudyDeclaration
from gridrun.sweep.definition.cases import case_table, case_values
from gridrun.sweep.definition.grid import build_grid
from gridrun.sweep.definition.limits import within_limits
from gridrun.sweep.definition.sampling import read_design, sampled_values
from gridrun.sweep.definition.spec import Spec, settle
from gridrun.sweep.definition.sweep_file import FORMS, Written, form_of_tables, structure
from gridrun.sweep.execution.allocator import keep_freed_memory

if TYPE_CHECKING:
    from gridrun.sweep.definition.function_study import FunctionSweep

LAYERS = "layers"
_OF_CONTRACTS = (LAYERS, "quota_shares")


def define(
    entries: Mapping[str, Any], layers: Any, calling: Mapping[str, Any] | None = None
) -> "Spec | FunctionSweep":
    """Check a sweep that was given in Python, whose study may be a function. `calling` is for that."""
    entries = {**entries, LAYERS: layers}
    if not callable(entries["study"]):
        for key in calling or ():
            raise InputError(f"{key} is for a function of your own. Leave it out for a built-in study.")
        return resolve(entries, Path.cwd())
    from gridrun.sweep.definition.function_parameters import takes
    from gridrun.sweep.definition.function_study import FunctionSweep

    others, contracts = _apart(entries)
    if contracts:
        raise InputError(f"{min(contracts)} belong to the built-in studies. Leave them out for a function.")
    function = entries["study"]
    written = _with_cases(_in_form({**others, "study": None}), partial(takes, function), Path.cwd())
    return FunctionSweep(function, written, **calling or {})


def resolve(entries: Mapping[str, Any], folder: Path) -> Spec:
    """Check a sweep of a built-in study, as a sweep file has it. Paths in its tables start from `folder`."""
    keep_freed_memory()  # its files are read here, and `solve` computes without a run's own settings
    return _of_a_built_in_study(*_apart(entries), folder)


def settled(sweep: "Spec | FunctionSweep") -> Spec:
    """Return the sweep with its outputs known. For a function, that takes a call of it."""
    return sweep if isinstance(sweep, Spec) else sweep.settled()


def studies_with_tables(keys: Collection[str]) -> list[StudyDeclaration]:
    """Return all studies if there are keys to look up. That imports them, which most sweeps are spared."""
    return all_studies() if keys else []


def _apart(entries: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the entries that are plain data, and those that may hold contracts."""
    others = {key: value for key, value in entries.items() if key not in _OF_CONTRACTS}
    if not isinstance(others.get("quotes"), Mapping | None):
        others["quotes"] = {"file": others["quotes"]}
    return others, {key: entries[key] for key in _OF_CONTRACTS if _is_given(entries.get(key))}


def _of_a_built_in_study(entries: Mapping[str, Any], contracts: Mapping[str, Any], folder: Path) -> Spec:
    written = _in_form(entries)
    declared = _study_for(written.study, {*written.tables, *contracts})
    written = _within_limits(written, declared, folder)
    written, remarks = _with_files_written_out(written, declared, folder)
    study = declared.make({**written.tables, **contracts}, folder)
    study = replace(study, earlier=earlier_methods(study))
    _refuse_parameters_of_other_studies(written.parameters, study, folder)
    grid = build_grid(study, written.parameters, written.scenarios, written.cases, written.sampling)
    spec = settle(study, grid, written.given, written.outputs)
    return replace(spec, remarks=(*remarks, *spec.remarks))


def _refuse_parameters_of_other_studies(names: Collection[str], study: Study, folder: Path) -> None:
    """Name the study that was probably meant. A name that no study has is refused later, as a misspelling."""
    own = {parameter.name for parameter in study.parameters}
    for name in (name for name in names if name not in own):
        having = [
            each.name
            for each in all_studies()
            if any(parameter.name == name for parameter in each.make({}, folder).parameters)
        ]
        # A study may also lack a parameter only because one of its tables takes that place.
        if having and study.name not in having:
            raise InputError(
                f"The study {study.name!r} has no parameter {name!r}. Leave it out, or choose a study that "
                f"has it, such as {having[0]!r}."
            )


def _is_given(table: Any) -> bool:
    return table is not None and not (isinstance(table, Mapping) and not table)


def _in_form(entries: Mapping[str, Any]) -> Written:
    """Refuse unknown keys and values of the wrong form, each with an example of the right one."""
    given = {key: value for key, value in entries.items() if value is not None}
    examples = {
        "parameters": "a table [parameters] with lines such as J = [1e3, 1e4]",
        "sampling": 'a table [sampling] with lines such as design = "sobol" and samples = 1024',
        "cases": 'the path of a file, such as cases = "companies.csv"',
        "study": 'a name in quotes, such as study = "ratio"',
        "outputs": 'a list of names, such as outputs = ["ratio", "regime"]',
    }
    studies = studies_with_tables(given.keys() - FORMS.keys())
    plain = {name: example for study in studies for name, example in study.plain_tables.items()}
    for name in (*(name for study in studies for name in study.tables), "scenarios"):
        examples[name] = form_of_tables(name)
    return structure(given, examples | plain, plain)


def _study_for(name: str | None, tables: Set[str]) -> StudyDeclaration:
    """Return the study of this name. Without a name, it is the first that takes all the tables."""
    if name is None:
        declared = next((study for study in all_studies() if tables <= set(study.tables)), default_study())
    else:
        declared = study_named(name)
    if unknown := tables - set(declared.tables):
        raise InputError(
            f"The study {declared.name!r} takes no [{min(unknown)}]. Leave it out, or choose another study."
        )
    return declared


def _within_limits(written: Written, declared: StudyDeclaration, folder: Path) -> Written:
    """Refuse a grid that is too large, before any claims file is read and fitted."""
    known = {parameter.name: parameter for parameter in declared.make({}, folder).parameters}

    def parameter(name: str) -> Parameter:
        return known.get(name) or Parameter(name, None, name)  # the tables may add it

    written = _with_cases(written, known.__contains__, folder)
    parameters = within_limits(
        written.parameters, written.scenarios, parameter, written.cases, written.sampling
    )
    return msgspec.structs.replace(written, parameters=parameters)


def _with_cases(written: Written, is_parameter: Callable[[str], bool], folder: Path) -> Written:
    """Return the sweep with its cases as a table, whether they came in a file or from Python."""
    cases = {"file": written.cases} if isinstance(written.cases, str | os.PathLike) else written.cases
    if cases is None:
        return written
    if isinstance(cases, Mapping) and isinstance(cases.get("file"), str | os.PathLike):
        from gridrun.claims.case_files import read_cases

        return msgspec.structs.replace(written, cases=read_cases(cases, folder))
    return msgspec.structs.replace(written, cases=case_table(cases, is_parameter))


def _with_files_written_out(
    written: Written, declared: StudyDeclaration, folder: Path
) -> tuple[Written, list[str]]:
    """Give a claims file an entry for each of its lines and rates of inflation, and say what was done."""
    if "severities" not in declared.tables or not (
        "severities" in written.tables or "inflation" in written.given
    ):
        return written, []
    from gridrun.studies.split_files import with_lines  # brings in the keys of a claims file

    return with_lines(_with_fits_for_inflation(written), folder)


def _with_fits_for_inflation(written: Written) -> Written:
    """Claims files are fitted for each rate of inflation, so rates in cases or samples are needed first."""
    design = read_design(written.parameters, written.sampling)
    if design and INFLATION.name in design.parameters:
        rates = sampled_values(design, written.parameters, INFLATION)
    elif written.cases and INFLATION.name in written.cases.columns:
        rates = np.asarray(case_values(written.cases, INFLATION, written.parameters.get(INFLATION.name)))
    else:
        return with_rates(written)
    as_axis = msgspec.structs.replace(
        written, parameters={**written.parameters, INFLATION.name: np.unique(rates)}
    )
    return msgspec.structs.replace(written, tables=with_rates(as_axis).tables)

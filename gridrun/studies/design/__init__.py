"""The study "design": the towers that meet every constraint at the least cost, with a bound.

It is the study "programme" with further layers, which `optimise.towers` chooses. `tables` reads the towers
and the constraints into a `brief`. Each cell asks one `question`, with round `points` by default. `checks`
refuses a grid without meaning, and `compute` goes through a block. `answer` puts one cell's `outputs` into
words, for the `explanation`, the `report` and its `frontier`. `chosen` hands the layers on.
`earlier_method` says which older stores still hold.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gridrun.declarations import EarlierMethod, Inputs, Output, Parameter, Study, Term
from gridrun.errors import InputError
from gridrun.studies import programme
from gridrun.studies.common.ceilings import without_fitted_ends
from gridrun.studies.design.brief import Brief, NamedConstraint, NamedTower
from gridrun.studies.design.flags import DESIGN_FLAGS
from gridrun.studies.design.outputs import BOUGHT, CONSTRAINT, STRUCTURE, design_outputs
from gridrun.studies.interface import StudyDeclaration, Tables, deferred
from gridrun.studies.programme.structure import Structure

_DESIGN_VERSION = "2"  # raise it whenever a change can move a design, and say which in earlier_method.py
_TABLES = ("towers", "constraints")
_SETUP_SECONDS, _CELL_SECONDS = 2.0, 1.0  # to price the candidates, and to search under one set of limits

_OWN_DEFAULTS: dict[str, dict[str, Any]] = {
    "objective": {
        "default": "surplus",
        "choices": ("surplus", "ratio", "adjusted_surplus"),
        "help": "what the design seeks",
        "noun": "objective of the design",
        "meaning": "The design seeks the greatest surplus, the least ratio, or the greatest surplus less the "
        "price of the risk.",
    },
    "simulations": {
        "default": 50_000,
        "help": "years simulated to choose the towers, unless the portfolio is one year table",
    },
}
_TERMS = (
    Term("Tower", "Layers on the same lines, each of which starts where the one under it ends."),
    Term(
        "Frontier",
        "The least net cost at which each limit on the risk can be met.",
        output="constraint_value",
    ),
)


def _make(tables: Tables, folder: Path) -> Study:
    severities, structure = programme.read_tables(tables, folder)
    severities = without_fitted_ends(severities, tables.get("severities", {}), folder)
    brief = Brief()
    if tables.keys() & _TABLES:
        from gridrun.studies.design.tables import read_brief

        brief = read_brief(tables.get("towers", {}), tables.get("constraints", {}), severities.lines)
    structure = _with_towers(structure, brief)
    given = programme.study_on(severities, structure)
    parameters = (*(replace(p, **_OWN_DEFAULTS.get(p.name, {})) for p in given.parameters), *brief.parameters)
    inner = {
        **given.inner,
        "tower": tuple(tower.name for tower in brief.towers),
        "layer": tuple(str(place + 1) for place in range(brief.places)),
        BOUGHT: given.inner["layer"],
        CONSTRAINT: tuple(constraint.name for constraint in brief.constraints),
        STRUCTURE: tuple(structure.quotes.structures()) if structure.quotes else (),
    }
    may_simulate = partial(deferred(f"{__name__}.checks", "may_simulate"), severities, structure, brief)
    study = Study(
        name="design",
        version=f"{given.version}.{_DESIGN_VERSION}",
        parameters=parameters,
        outputs=design_outputs(
            programme.outputs_of(structure, may_simulate), inner, has_two_views=structure.has_two_views
        ),
        compute=partial(deferred(f"{__name__}.compute", "compute"), severities, structure, brief),
        check=partial(deferred(f"{__name__}.checks", "check"), severities, structure, brief),
        notes=partial(deferred(f"{__name__}.notes", "notes"), structure),
        inner=inner,
        costly=tuple(each.name for each in parameters if each.name not in brief.limits),
        setup_seconds=_setup_seconds,
        cell_seconds=_CELL_SECONDS,
        definitions={**given.definitions, **brief.definitions},
        earlier=(EarlierMethod("5.3.1", deferred(f"{__name__}.earlier_method", "change_since_1")),),
    )
    _check_names(brief, study)
    return study


def _with_towers(structure: Structure, brief: Brief) -> Structure:
    """Return the bought treaties, with the towers' currency, and room for their layers in the account."""
    if brief.currency and structure.currency not in ("", brief.currency):
        raise InputError(
            f"The towers and constraints are in {brief.currency}, and the layers in {structure.currency}. "
            "Give all amounts in the currency of the claims."
        )
    chosen = (tower.layer_name(place + 1) for tower in brief.towers for place in range(tower.places))
    account = replace(structure.account, layers=(*structure.account.layers, *chosen))
    return replace(structure, currency=structure.currency or brief.currency, account=account)


def _setup_seconds(_: Inputs) -> float:
    return _SETUP_SECONDS


def _check_names(brief: Brief, study: Study) -> None:
    """A tower named quota would have a quota_share. Some file systems do not tell capitals apart."""
    names = [*(each.name for each in study.parameters), *(each.name for each in study.outputs)]
    uses = Counter(name.casefold() for name in names)
    keys: list[tuple[NamedTower | NamedConstraint, Iterable[str]]] = [
        *((tower, tower.terms) for tower in brief.towers),
        *((constraint, constraint.parameters) for constraint in brief.constraints),
    ]
    for named, terms in keys:
        for name in (name for name in map(named.key, terms) if uses[name.casefold()] > 1):
            raise InputError(f"{named.title}: {name} would have two meanings. Rename the {named.noun}.")


def _added_by_tables(definitions: Mapping[str, Any]) -> Iterable[Parameter | Output]:
    return (*programme.added_by_tables(definitions), *Brief.recorded(definitions).parameters)


STUDY = StudyDeclaration(
    name="design",
    title="Which towers should be bought?",
    question="Which towers keep the bad year within its limits at the least cost?",
    make=_make,
    place=7,
    tables=(*(table for table in programme.STUDY.tables if table != "search"), *_TABLES),
    plain_tables={table: each for table, each in programme.STUDY.plain_tables.items() if table != "search"},
    flags=(*(flag for flag in programme.STUDY.flags if flag.table != "search"), *DESIGN_FLAGS),
    terms=(*programme.PROGRAMME_TERMS, *_TERMS),
    added_by_tables=_added_by_tables,
    explain=deferred(f"{__name__}.explanation", "explain"),
    main_outputs=("net_cost", "surplus", "ratio"),
    decaying_output="excess_ratio",
    presentation=deferred(f"{__name__}.report", "presentation"),
)

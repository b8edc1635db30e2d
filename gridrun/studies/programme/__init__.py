"""The study "programme": given quota shares and layers, or their best terms within some bounds.

`tables` and `search_table` read them, in the words that `slip` knows, into a `structure` of `treaties`. Each
term is a parameter (`terms`). `checks` refuses a grid without meaning, from a few `telling_cells`, and
`methods` finds what must be simulated. `compute` goes through a block, `cell` hands each programme to an
engine, and `results` turns what comes back into the `outputs`.
Whatever only a programme needs is imported on use, so that `gridrun solve` starts no slower for the others.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gridrun.declarations import EarlierMethod, Output, Parameter, Study, Term
from gridrun.errors import InputError
from gridrun.optimise.terms import PROFILE_POINTS
from gridrun.studies.common.compute import METHOD_VERSION
from gridrun.studies.common.outputs import TERMS
from gridrun.studies.common.parameters import model_parameters
from gridrun.studies.interface import StudyDeclaration, Tables, deferred
from gridrun.studies.programme.costs import CELL_SECONDS, costly_parameters, setup_seconds
from gridrun.studies.programme.flags import FLAGS
from gridrun.studies.programme.outputs import RETURN_PERIODS, outputs_of
from gridrun.studies.programme.quotes import QUOTES_EXAMPLE, QUOTES_FLAG, Quotes
from gridrun.studies.programme.statement import layout
from gridrun.studies.programme.structure import Structure
from gridrun.studies.severities import TABLES, Severities

_PER_CLAIM_VERSION = "4"  # raise it whenever a change can move a programme's result
_OF_TREATIES = ("layers", "search", "quota_shares")
PROGRAMME_TERMS = (
    *TERMS,
    Term(
        "Reinstatement",
        'It restores a limit that claims have used. "1@100%" does so once a year, for the whole premium '
        "again, pro rata to the amount restored.",
    ),
    Term(
        "Quota share",
        "The reinsurer takes a share of the premium and of every loss, and pays back a commission. A cap or "
        "a corridor returns some of a bad year's losses to the insurer.",
        output="ceded_premium",
    ),
    Term(
        "Underwriting loss",
        "The net loss, plus expenses and all reinsurance premiums, less commissions and the premium income. "
        "It is negative in a year of profit.",
        output="underwriting_loss",
    ),
)


def _make(tables: Tables, folder: Path) -> Study:
    return study_on(*read_tables(tables, folder))


def _change_since_3(record: Mapping[str, Any]) -> str:
    if len(record["definitions"].get("search", ())) >= 3:
        return "it searches over three or four terms, and better ones may be found now"
    return _change_since_4(record)


def _change_since_4(record: Mapping[str, Any]) -> str:
    definitions = record["definitions"]
    has_year_table = any(line["kind"] == "years" for line in definitions.get("line", {}).values())
    is_on_rates = definitions.get("search") and not has_year_table
    return "it searches on claim rates, and better terms may be found now" if is_on_rates else ""


def read_tables(tables: Tables, folder: Path) -> tuple[Severities, Structure]:
    """Return the claims and the programme that a sweep's tables describe."""
    severities = Severities.read(tables, folder)
    structure = Structure().on(severities.lines)
    if tables.keys() & _OF_TREATIES:
        from gridrun.studies.programme.tables import read_structure

        structure = read_structure(
            tables.get("layers", {}), tables.get("search", {}), severities.lines, tables.get("quota_shares")
        )
    structure = replace(structure, quotes=Quotes.read(tables.get("quotes"), folder, severities))
    return severities, structure.with_account(tables.get(layout.TABLE))


def study_on(severities: Severities, structure: Structure) -> Study:
    """Return the study of this programme. Another study may start from it."""
    may_simulate = partial(deferred(f"{__name__}.methods", "may_simulate"), severities, structure)
    study = Study(
        name="programme",
        version=f"{METHOD_VERSION}.{_PER_CLAIM_VERSION}",
        parameters=(
            *structure.quotes.adapted(model_parameters(severities, structure.currency)),
            *structure.parameters.values(),
        ),
        outputs=outputs_of(structure, may_simulate),
        compute=partial(deferred(f"{__name__}.compute", "compute"), severities, structure),
        check=partial(deferred(f"{__name__}.checks", "check"), severities, structure),
        notes=partial(deferred(f"{__name__}.notes", "notes"), structure),
        inner={
            "layer": tuple(layer.name for layer in structure.layers),
            "treaty": tuple(treaty.name for treaty in structure.quota_shares),
            "return_period": RETURN_PERIODS,
            "profile_point": tuple(map(float, range(PROFILE_POINTS))),
            **structure.account.inner,
            **structure.quotes.inner,
        },
        costly=costly_parameters(severities, structure),
        setup_seconds=partial(setup_seconds, severities, structure),
        cell_seconds=CELL_SECONDS,
        definitions=severities.definitions | structure.definitions,
        earlier=(EarlierMethod("5.3", _change_since_3), EarlierMethod("5.4", _change_since_4)),
    )
    _check_names(severities, structure, study)
    return study


def _check_names(severities: Severities, structure: Structure, study: Study) -> None:
    """A layer named quota would have a quota_share. Some file systems do not tell capitals apart."""
    names = [
        *(parameter.name for parameter in model_parameters(severities)),
        *Structure().parameters,
        *(output.name for output in study.outputs),
        *(key for treaty in structure.treaties for key in treaty.keys.values()),
    ]
    uses = Counter(name.casefold() for name in names)
    for treaty in structure.treaties:
        for name in (name for name in treaty.keys.values() if uses[name.casefold()] > 1):
            raise InputError(f"{treaty.title}: {name} would have two meanings. Rename the {treaty.noun}.")


def added_by_tables(definitions: Mapping[str, Any]) -> Iterable[Parameter | Output]:
    structure, usual = Structure.recorded(definitions), {output.name for output in outputs_of(Structure())}
    return (*structure.treaty_parameters.values(), *(o for o in outputs_of(structure) if o.name not in usual))


STUDY = StudyDeclaration(
    name="programme",
    title="How good is this programme?",
    question="What do these treaties cost, what capital do they save, and which terms are best?",
    make=_make,
    place=6,
    tables=(*TABLES, *_OF_TREATIES, "quotes", layout.TABLE),
    plain_tables={
        "search": "a table [search] with lines such as working_retention = [20, 200]",
        "quotes": QUOTES_EXAMPLE,
        layout.TABLE: layout.EXAMPLE,
    },
    flags=(*FLAGS, QUOTES_FLAG, layout.FLAG),
    terms=PROGRAMME_TERMS,
    added_by_tables=added_by_tables,
    explain=deferred(f"{__name__}.explanation", "explain"),
    main_outputs=("ratio", "excess_ratio"),
    decaying_output="excess_ratio",
    presentation=deferred(f"{__name__}.report", "presentation"),
)

"""The small sweep under the advice. It starts at whatever is advised, and speaks in the advice's words."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from gridrun.advice import tables, words
from gridrun.advice.dependence import near_values, years
from gridrun.advice.evidence import Evidence
from gridrun.advice.question import LAYER, SYNONYMS
from gridrun.advice.round_numbers import nearest
from gridrun.advice.sweep import NO_COVER, Entries, without
from gridrun.analysing import survey_of
from gridrun.reporting.survey import PresentedSurvey
from gridrun.solving import resolve
from gridrun.sweep.execution.lazy import computed_dataset

_RETENTIONS = (0.25, 0.5, 2, 4)  # times the advised one, for the reader to try
_PASSED_OVER = "best-layer"  # the name of the layer that was searched for, where it is not advised


def surveyed(found: Evidence) -> PresentedSurvey:
    basis = found.study.basis
    entries, base = _of_the_layer(found) if found.choice == LAYER else _of_the_options(found)
    varied: dict[str, list[Any]] = {**near_values(basis), "risk_measure": ["var", "cvar"]}
    for name, others in varied.items():
        base[name] = basis.values[name]
        entries["parameters"][name] = sorted({base[name], *others})
    spec = resolve(entries, Path.cwd())
    # The advice has passed on the study's remarks already.
    survey = survey_of(computed_dataset(replace(spec, remarks=())), where=None, base=base, of=None)
    survey.presentation = replace(survey.presentation, findings=(), figures={})
    usual = survey.vocabulary
    labels = {
        "epsilon": {each: years(each) for each in entries["parameters"]["epsilon"]},
        "scenario": {each["name"]: tables.option_name(found, each["name"]) for each in found.options},
    }
    survey.vocabulary = replace(
        usual, nouns={**usual.nouns, **_nouns(found)}, labels={**usual.labels, **labels}
    )
    return survey


def _of_the_layer(found: Evidence) -> tuple[Entries, dict[str, Any]]:
    """Return the sweep of the advised layer at several retentions, and the advised one among them."""
    cover, name = found.search.cover, f"{LAYER}_retention"
    entries = found.study.judging(cover, with_given=False)
    others = (nearest(factor * cover.retention) for factor in _RETENTIONS)
    entries["parameters"][name] = sorted({cover.retention, *others})
    return entries, {name: cover.retention}


def _of_the_options(found: Evidence) -> tuple[Entries, dict[str, Any]]:
    """Return the sweep with a scenario for each thing that could be bought, and the advised one."""
    entries = found.study.judging(found.search.cover)
    taken = {name.casefold() for name in entries["layers"]}
    free = next(name for tries in count() if (name := _PASSED_OVER + "-" * tries) not in taken)
    names = {name: free if name == LAYER else name for name in entries["layers"]}
    entries["layers"] = {names[name]: terms for name, terms in entries["layers"].items()}
    entries["scenarios"] = {
        option["name"]: without(set(names.values()) - {names[each["name"]] for each in option["layers"]})
        for option in (found.option(NO_COVER), found.option(LAYER), *found.given)
    }
    return entries, {"scenario": found.choice or LAYER}


def _nouns(found: Evidence) -> dict[str, str]:
    """Each assumption is called what the table above calls it."""
    parameters = {**SYNONYMS, "premium": "gamma"}
    named: dict[str, str] = {
        parameters.get(row["option"]) or row["option"]: words.assumption(found, row)
        for row in found.assumptions
    }
    shared = {name: noun for name, noun in named.items() if name in found.study.basis.values}
    return shared | {"scenario": "cover", f"{LAYER}_retention": "retention of the advised layer"}

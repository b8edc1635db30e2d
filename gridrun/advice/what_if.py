"""The small sweep under the advice's page. It starts at whatever is advised, and uses the advice's words."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.advice.dependence import near_values
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.phrases import assumption_name, option_name
from gridrun.advice.question import SYNONYMS
from gridrun.advice.round_numbers import nearest
from gridrun.advice.sweep import NO_COVER, Entries, treaty_names, without
from gridrun.analysing import survey_of
from gridrun.defining import resolve
from gridrun.reporting.survey import PresentedSurvey
from gridrun.spreading import spread
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.execution.lazy import computed_dataset
from gridrun.text.numbers import short

_RETENTIONS = (0.25, 0.5, 2, 4)  # times the advised one, for the reader to try
_PASSED_OVER = "best-layer"  # the name of the layer that was searched for, where it is not advised
_RETENTION = f"{LAYER}_retention"  # the study's parameter

BaseCase = dict[str, Any]  # the value on each axis at which the page opens


def surveyed(evidence: Evidence) -> PresentedSurvey:
    """Run the sweep, and return its results in the form that a report takes."""
    basis = evidence.basis
    entries, base = _over_retentions(evidence) if evidence.choice == LAYER else _over_options(evidence)
    varied: dict[str, list[Any]] = {**near_values(basis), "risk_measure": ["var", "cvar"]}
    if "premium_income" not in entries["parameters"]:  # it is given by line, if at all
        varied.pop("premium_income", None)
    for name, others in varied.items():
        base[name] = basis.values[name]
        entries["parameters"][name] = sorted({base[name], *others})

    # The advice has passed on the study's remarks already, and has findings and a figure of its own.
    spec = replace(resolve(entries, Path.cwd()), remarks=())
    survey = survey_of(computed_dataset(spec, _in_parts(spec)), where=None, base=base, of=None)
    survey.presentation = replace(survey.presentation, findings=(), figures={})

    labels = {
        "epsilon": {epsilon: f"1 in {short(1 / epsilon)}" for epsilon in entries["parameters"]["epsilon"]},
        "scenario": {option["name"]: option_name(evidence, option["name"]) for option in evidence.options},
    }
    usual = survey.vocabulary
    survey.vocabulary = replace(
        usual, nouns={**usual.nouns, **_nouns(evidence)}, labels={**usual.labels, **labels}
    )
    return survey


def _in_parts(spec: Spec) -> dict[str, np.ndarray]:
    """Return the results of the sweep. Each retention or option is a part, since they share no net loss."""
    names = list(spec.grid.axes)
    axis = names.index(_RETENTION if _RETENTION in names else "scenario")
    boxes = [
        [slice(row, row + 1) if place == axis else slice(None) for place in range(len(names))]
        for row in range(spec.grid.shape[axis])
    ]
    parts = list(spread(spec.evaluate, boxes))
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}


def _over_retentions(evidence: Evidence) -> tuple[Entries, BaseCase]:
    """Return the sweep of the advised layer at several retentions, and the advised one among them."""
    advised = evidence.cover.retention
    entries = evidence.sweep.with_layer(evidence.cover, with_given=False)
    others = [nearest(factor * advised) for factor in _RETENTIONS]
    entries["parameters"][_RETENTION] = sorted({advised, *others})
    return entries, {_RETENTION: advised}


def _over_options(evidence: Evidence) -> tuple[Entries, BaseCase]:
    """Return the sweep with a scenario for each thing that could be bought, and the advised one."""
    entries = evidence.sweep.with_layer(evidence.cover)
    # The page shows the layers' names, and one that is not advised must not be called so.
    passed_over = _PASSED_OVER
    while passed_over in map(str.casefold, entries["layers"]):
        passed_over += "-"
    new_names = {name: passed_over if name == LAYER else name for name in entries["layers"]}
    entries["layers"] = {new_names[name]: terms for name, terms in entries["layers"].items()}

    entries["scenarios"] = {}
    for option in (evidence.option(NO_COVER), evidence.option(LAYER), *evidence.given_options):
        bought = {new_names[layer["name"]] for layer in option["layers"]}
        if option in evidence.given_options:
            bought.update(evidence.question.quota_shares)
        entries["scenarios"][option["name"]] = without(treaty_names(entries) - bought)
    return entries, {"scenario": evidence.choice or LAYER}


def _nouns(evidence: Evidence) -> dict[str, str]:
    """Return a name for each of the study's parameters: the one that it has in the table of assumptions."""
    margin = "gamma" if "gamma" in evidence.basis.values else "premium_income"
    parameter_set_by = {**SYNONYMS, "premium": margin}
    nouns = {}
    for row in evidence.assumptions:
        option: str = row["option"]
        parameter = parameter_set_by.get(option, option)
        if parameter in evidence.basis.values:
            nouns[parameter] = assumption_name(evidence, row)
    return nouns | {"scenario": "cover", _RETENTION: "retention of the advised layer"}

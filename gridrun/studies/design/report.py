"""The report of the study "design": the towers of one case, and the frontier along an axis on a limit."""

import copy
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from gridrun.declarations import INFEASIBLE
from gridrun.presentation.cases import ShownCase
from gridrun.presentation.declaration import Presentation
from gridrun.presentation.figures.plot import Towers
from gridrun.presentation.figures.regimes import regime_map
from gridrun.presentation.findings import Finding, drivers, regimes
from gridrun.presentation.stacks import Stack, Tier
from gridrun.presentation.subject import Subject
from gridrun.presentation.survey import Survey
from gridrun.presentation.vocabulary import Vocabulary
from gridrun.studies.common.report import variation
from gridrun.studies.common.report.words import single_loss
from gridrun.studies.design import frontier
from gridrun.studies.design.answer import ChosenLayer, WordedDesign, rounded
from gridrun.studies.design.brief import SHAPE_TERMS, Brief
from gridrun.studies.design.outputs import BOUGHT, OF_EACH_LAYER
from gridrun.studies.programme import report as of_programme
from gridrun.studies.programme.quotes import report as quotes
from gridrun.studies.programme.report import figures
from gridrun.studies.programme.report.case import structure_of
from gridrun.studies.programme.statement.finding import account_findings
from gridrun.text.labels import listed, shortened
from gridrun.text.numbers import cover, share_in_words

_COLUMNS = {
    "layer_premium": "Premium",
    "rate_on_line": "Rate on line",
    "layer_recovery": "Expected recovery",
    "layer_recovery_by_claims": "By the claims alone",
    "layer_recovery_by_profile": "By the risk profile alone",
    "layer_reinstatement_premium": "Expected reinstatement premium",
    "hit_probability": "Chance of a hit",
}
_SHARES = ("rate_on_line", "hit_probability")


@lru_cache(maxsize=1)  # a page asks for each of its cases
def _recorded(sweep: str) -> Brief:
    return Brief.recorded(json.loads(sweep).get("definitions", {}))


def _brief_of(survey: Subject) -> Brief:
    return _recorded(survey.results.attrs.get("sweep", "{}"))


def _answer(case: ShownCase) -> WordedDesign:
    return WordedDesign(_brief_of(case.survey), case.values, case.regime)


def of_case(case: ShownCase) -> Iterator[Finding | Stack]:
    answer = _answer(case)
    detail = [*(answer.on_failing() if answer.is_infeasible else ()), *answer.on_proof(), *answer.on_ends()]
    whose = "The nearest programme has in " if answer.is_infeasible else ""
    towers = [
        f"{whose}{tower.name}: {answer.tower_in_words(tower, single_loss(case.survey, tower.lines or ()))}."
        for tower in answer.brief.towers
        if answer.layers
    ]
    if bought := [treaty.name for treaty in structure_of(case.survey).treaties]:
        towers.append(f"Already bought, and part of all figures: {listed(bought)}.")
    yield Finding(case.opening(answer.headline), " ".join(detail), tuple(towers), _layer_table(answer))
    if answer.standings and "constraint_value" in case.values:
        broken = [each.name for each in answer.standings if each.is_broken]
        headline = f"The nearest programme breaks {listed(broken)}." if broken else "Every constraint is met."
        yield Finding(headline, "", table=answer.constraint_table())
    if table := answer.structure_table():
        detail_of_table = (
            "Each is bought whole, at its quotes. A column for a constraint has what it achieves."
        )
        yield Finding("The quoted structures stand beside the design.", detail_of_table, table=table)
    yield from account_findings(case)
    yield from _stacks(answer, case.survey)


def _layer_table(answer: WordedDesign) -> list[list[str]]:
    stored = [name for name in _COLUMNS if name in answer.values]

    def shown(layer: ChosenLayer, output: str) -> str:
        value = answer.of(layer, output)
        return share_in_words(value, 3) if output in _SHARES and not math.isnan(value) else rounded(value)

    rows = [
        [f"{layer.name}: {layer.cover}", *(shown(layer, name) for name in stored)] for layer in answer.layers
    ]
    return [["Layer", *map(_COLUMNS.__getitem__, stored)], *rows] if rows and stored else []


def _stacks(answer: WordedDesign, survey: Subject) -> list[Stack]:
    """Return a picture of each tower, with the bought layers on the same lines."""
    stacks = []
    for tower in answer.brief.towers:
        share, terms = answer.values.get(tower.key("share"), 1.0), answer.terms_of(tower)
        tiers = [
            Tier(
                e.name, e.retention, e.retention + e.limit, ", ".join([e.cover, *terms]), share, e.number - 1
            )
            for e in answer.layers_of(tower)
        ]
        for layer in structure_of(survey).layers if tiers else ():
            low, limit = (
                answer.number(f"bought_{term}", **{BOUGHT: layer.name}) for term in ("retention", "limit")
            )
            is_beside = layer.kind is tower.kind and layer.stage_in(answer.values) == tower.stage_in(
                answer.values
            )
            if is_beside and layer.lines == tower.lines and limit > 0:
                words, placed = (
                    f"{cover(low, limit)}, already bought",
                    answer.values.get(layer.key("share"), 1.0),
                )
                tiers.append(Tier(layer.name, low, low + limit, words, placed, len(tiers)))
        title = "The year's net loss" if tower.yearly else f"One {single_loss(survey, tower.lines or ())}"
        where = f" in {listed(list(map(shortened, tower.lines)), 3)}" if tower.lines else ""
        stacks += [Stack(title + where, tiers)] if tiers else []
    return stacks


def _towers(survey: Survey) -> Towers | None:
    if not (stacks := _stacks(_answer(survey.base_case), survey)):
        return None
    caption = "Colour is ceded, and grey is kept."
    caption += "" if all(stack.is_to_scale for stack in stacks) else " Heights are not to scale."
    return Towers(
        "The towers", caption + (f" Here {survey.case()}." if survey.axes else ""), stacks, "Share placed"
    )


def _without_layers(survey: Survey) -> Survey:
    """Return the survey for the figures of "programme", which expect layers by name and not by tower."""
    view, case = copy.copy(survey), survey.base_case
    by_tower = {output.name for output in OF_EACH_LAYER}
    view.base_case = replace(case, values={k: v for k, v in case.values.items() if k not in by_tower})
    return view


def _vocabulary(survey: Survey) -> Vocabulary:
    """A tower's terms that are not money are read in per cent, as a layer's are."""
    of_a_programme = of_programme.presentation().vocabulary
    assert of_a_programme is not None
    usual = of_a_programme(survey)
    shares = (
        tower.key(name)
        for tower in _brief_of(survey).towers
        for name, term in tower.terms.items()
        if term.units != "money" and not (term.choices or term.whole or name in SHAPE_TERMS)
    )
    return replace(usual, shares={*usual.shares, *shares})


def presentation() -> Presentation:
    def any_is_infeasible(survey: Survey) -> bool:
        return INFEASIBLE.name in survey.regimes

    return Presentation(
        findings=(
            lambda survey: frontier.findings(frontier.Frontier.of(survey, _brief_of(survey))),
            quotes.findings,
            lambda survey: regimes(survey) if any_is_infeasible(survey) else (),
            lambda survey: () if any_is_infeasible(survey) else variation.extremes(survey),
            drivers,
        ),
        figures={
            "frontier": lambda survey: frontier.figure(frontier.Frontier.of(survey, _brief_of(survey))),
            "steps": lambda survey: frontier.towers(frontier.Frontier.of(survey, _brief_of(survey))),
            "tower": _towers,
            "return_periods": lambda survey: figures.return_periods(_without_layers(survey)),
            "underwriting_loss": lambda survey: figures.underwriting_loss(_without_layers(survey)),
            **quotes.FIGURES,
            "regimes": lambda survey: regime_map(survey) if any_is_infeasible(survey) else None,
            **variation.DRIVER_FIGURES,
        },
        of_case=(of_case,),
        stacks_replace="tower",
        curves=lambda survey: figures.curves(_without_layers(survey)),
        key_outputs=("premium", "surplus", "optimality_gap"),
        vocabulary=_vocabulary,
    )

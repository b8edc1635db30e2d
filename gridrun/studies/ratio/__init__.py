"""The study "ratio": the contract with the least risk over surplus, and what simple rules lose."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gridrun.declarations import Inputs, Output, Study, Term
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import Answer
from gridrun.optimise.large_portfolio.rules import RULES, degradations
from gridrun.optimise.large_portfolio.theory import LimitingLayer
from gridrun.optimise.stop_loss.best_return import best_return
from gridrun.optimise.stop_loss.ratio import least_ratio
from gridrun.optimise.stop_loss.ratio_alone import plain_answer, ratio_alone
from gridrun.studies.common.checks import check_conditions, check_model
from gridrun.studies.common.compute import at_no_loss, model_study
from gridrun.studies.common.outputs import (
    ACCOUNT,
    LIMITS,
    RATIO,
    TERMS,
    VAR_GROSS,
    standard_error,
)
from gridrun.studies.interface import StudyDeclaration, Tables, deferred
from gridrun.studies.ratio.explanation import explain
from gridrun.studies.severities import TABLES, Severities

_OF_RULES = (
    Output(
        "degradation",
        "a simple rule's ratio less the optimum",
        inner="approximation",
        meaning="How much higher the ratio is when a simple rule sets the layer, in place of the best "
        "contract.",
        if_nan="the rule is not defined there, as when the best layer under CVaR has a top",
        if_infinite="the layer leaves no surplus",
    ),
    Output(
        "degradation_theory",
        "leading term of the degradation in a large portfolio",
        inner="approximation",
        meaning="The degradation that the theory of large portfolios predicts.",
        if_nan="the theory does not apply there",
    ),
)
_WITHOUT_THE_TREATY = {"ratio", "ratio_se", "regime"}
_SIMPLE_RULES = Term(
    "Simple rules",
    "They put the limits of the layer at fixed percentiles of the year's claims, taken exactly (percentile), "
    "from the normal law (Gaussian), or with a correction for skewness (normal power). "
    "Under CVaR their layer has no top.",
    output="degradation",
)


def _make(tables: Tables, folder: Path) -> Study:
    severities = Severities.read(tables, folder)
    outputs = (RATIO, standard_error(RATIO), *ACCOUNT, *LIMITS, VAR_GROSS, *_OF_RULES)
    return model_study(
        "ratio", severities, _evaluate, outputs=outputs, inner={"approximation": tuple(RULES)}, check=_check
    )


def _evaluate(
    assumptions: Assumptions, cells: Mapping[str, np.ndarray], wanted: Sequence[str]
) -> list[Answer]:
    assumptions, beta = at_no_loss(assumptions), cells["beta"]
    known = best_return(assumptions)
    if set(wanted) <= _WITHOUT_THE_TREATY:
        return [ratio_alone(assumptions, known, beta)]
    best = least_ratio(assumptions, known)
    values, error = plain = plain_answer(assumptions, best, beta)
    # The ratio is an answer by itself, so that it is the same whatever else is wanted.
    ratio, ratio_error = ratio_alone(assumptions, known, beta, plain)
    treaty = {name: value for name, value in values.items() if name != "ratio"}
    answers = [Answer({"ratio": ratio["ratio"]}, ratio_error), Answer(treaty, error)]
    rules = [output.name for output in _OF_RULES if output.name in wanted]
    if not rules:
        return answers
    layer = LimitingLayer(assumptions)
    lost, lost_error = {}, np.zeros(())
    if "degradation" in rules:
        lost["degradation"], lost_error = degradations(assumptions, layer, best, values["ratio"], beta)
        if lost_error.any():
            lost_error = np.where(np.isnan(values["ratio"]), 0, lost_error)
        lost_error = np.maximum(lost_error, error)
    if "degradation_theory" in rules:
        lost["degradation_theory"] = layer.leading_terms(beta)
    return [*answers, Answer(lost, lost_error)]


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    return check_model(severities, inputs, given, outputs) + check_conditions(inputs)


STUDY = StudyDeclaration(
    name="ratio",
    title="The best reinsurance contract",
    question="Which contract ties up the least capital for each unit of expected profit?",
    make=_make,
    place=1,
    tables=TABLES,
    terms=(*TERMS, _SIMPLE_RULES),
    explain=explain,
    main_outputs=("ratio",),
    presentation=deferred(f"{__name__}.report", "presentation"),
    theory=deferred(f"{__name__}.theory", "theory_of"),
)

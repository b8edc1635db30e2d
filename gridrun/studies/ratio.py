"""The study "ratio": the contract with the least risk over surplus, and what simple rules lose."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.errors import InputError
from gridrun.reinsurance.approximations import APPROXIMATIONS, degradations
from gridrun.reinsurance.asymptotics import Limit
from gridrun.reinsurance.contract import Setting
from gridrun.reinsurance.optimum import best_ratio
from gridrun.reinsurance.refine import Part
from gridrun.reinsurance.verdict import doubt_in_ratio, ratio_values
from gridrun.studies.checks import check_conditions, check_model
from gridrun.studies.model import model_study
from gridrun.studies.outputs import ACCOUNT, LIMITS, RATIO, VAR_GROSS, standard_error
from gridrun.studies.severities import Severities
from gridrun.sweep.study import Inputs, Output, Study

_RULES = (
    Output("degradation", "a simple rule's ratio less the optimum", inner="approximation"),
    Output(
        "degradation_theory", "leading term of the degradation in a large portfolio", inner="approximation"
    ),
)


def make(severities: Severities) -> Study:
    outputs = (RATIO, standard_error(RATIO), *ACCOUNT, *LIMITS, VAR_GROSS, *_RULES)
    return model_study(
        "ratio", severities, _evaluate, outputs=outputs, inner={"approximation": APPROXIMATIONS}, check=_check
    )


def _evaluate(setting: Setting, cells: Mapping[str, np.ndarray], wanted: Sequence[str]) -> list[Part]:
    beta = cells["beta"]
    best = best_ratio(setting)
    values = ratio_values(setting, best, beta)
    doubt = doubt_in_ratio(setting, best, beta)
    rules = [output.name for output in _RULES if output.name in wanted]
    if not rules:
        return [Part(values, doubt)]
    if setting.cvar:
        undefined = [np.array(np.nan)] * len(APPROXIMATIONS)
        return [Part(values, doubt), Part(dict.fromkeys(rules, undefined), np.zeros(()))]
    limit = Limit(setting)
    lost, lost_doubt = {}, np.zeros(())
    if "degradation" in rules:
        lost["degradation"], lost_doubt = degradations(setting, limit, best, values["ratio"], beta)
        lost_doubt = np.maximum(np.where(np.isnan(values["ratio"]), 0, lost_doubt), doubt)
    if "degradation_theory" in rules:
        lost["degradation_theory"] = limit.leading_terms(beta)
    return [Part(values, doubt), Part(lost, lost_doubt)]


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    for output in _RULES:
        if output.name in outputs and np.all(inputs["risk_measure"] == "cvar"):
            raise InputError(
                f"outputs has {output.name!r} with risk_measure = 'cvar', but the three simple rules are "
                "defined for VaR only. Remove that output, or use risk_measure = 'var'."
            )
    return check_model(severities, inputs, given, outputs) + check_conditions(inputs)

"""The study "treaty": how good a given contract is, at the model's price or at a quoted one."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.errors import InputError
from gridrun.reinsurance.contract import Contract, Setting
from gridrun.reinsurance.optimum import best_ratio
from gridrun.reinsurance.refine import Part
from gridrun.reinsurance.verdict import (
    Regime,
    doubt_in_ratio,
    money_tolerance,
    ratio_values,
    regime_of_limits,
    tolerance,
)
from gridrun.studies.checks import check_conditions, check_model, describe, find, refuse
from gridrun.studies.model import model_study
from gridrun.studies.outputs import ACCOUNT, LIMITS, RATIO, VAR_GROSS, standard_error
from gridrun.studies.severities import Severities
from gridrun.sweep.study import Inputs, Output, Parameter, Study

_CONTRACT = (
    Parameter("attachment", None, "lower limit of the layer", low=0, bounds="[)", units="money"),
    Parameter("exhaustion", math.inf, "upper limit of the layer", low=0, bounds="[]", units="money"),
    Parameter(
        "ground_layer", 0, "upper limit of a further layer from zero", low=0, bounds="[)", units="money"
    ),
    Parameter(
        "quoted_premium",
        None,
        "premium asked for the contract; by default the model's",
        low=0,
        bounds="[)",
        units="money",
    ),
)
_OUTPUTS = (
    RATIO,
    standard_error(RATIO),
    *ACCOUNT,
    Output("optimal_ratio", "the least ratio at the model's price"),
    Output("excess_ratio", "the contract's ratio less the optimum"),
    *(Output(f"optimal_{limit.name}", f"best {limit.long_name}", "money") for limit in LIMITS),
    VAR_GROSS,
)


def make(severities: Severities) -> Study:
    return model_study("treaty", severities, evaluate, outputs=_OUTPUTS, parameters=_CONTRACT, check=_check)


def evaluate(setting: Setting, cells: Mapping[str, np.ndarray], wanted: Sequence[str]) -> list[Part]:
    """The given contract beside the optimum. `regime` describes the given one."""
    beta = cells["beta"]
    limits = cells["attachment"], cells["exhaustion"], cells["ground_layer"]
    score = setting.score(Contract(*(setting.book.point_at(setting.row, x) for x in limits)))
    # Rounding can leave a remote layer a little below nothing.
    score = score._replace(ceded=np.maximum(score.ceded, 0), margin=np.maximum(score.margin, 0))
    margin, margin_error = score.margin, score.margin_error
    if "quoted_premium" in cells:
        margin, margin_error = cells["quoted_premium"] - score.ceded, score.ceded_error
    surplus = setting.gross_margin - margin - beta * score.risk

    best = best_ratio(setting)
    optimum = ratio_values(setting, best, beta)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(surplus > 0, score.risk / surplus, np.inf)
        excess = ratio - optimum["ratio"]
        var = setting.var.x
        ceded_at_var = (limits[0] < var) & (var < limits[1]) | (var < limits[2])
        risk_error = score.risk_error + (0 if setting.cvar else np.where(ceded_at_var, 0, setting.var_slack))
        surplus_error = np.where(margin < np.inf, margin_error + beta * risk_error + setting.rounding, 0)
        relative = np.where(risk_error > 0, risk_error / score.risk, 0)
        relative = relative + np.where(surplus_error > 0, surplus_error / np.abs(surplus), 0)
        doubt = relative / np.where(surplus > 0, tolerance(setting), 0.01)
        doubt = np.maximum(doubt, (risk_error + surplus_error) / money_tolerance(setting))
    values = {
        "ratio": ratio,
        "risk": score.risk,
        "surplus": surplus,
        "premium": score.ceded + margin,
        "excess_ratio": excess if "quoted_premium" in cells else np.maximum(excess, 0),
        **{
            f"optimal_{name}": optimum[name] for name in ("ratio", "attachment", "exhaustion", "ground_layer")
        },
        "var_gross": var,
        "regime": np.where(
            surplus > 0, regime_of_limits(*limits, score.risk > 0), np.int8(Regime.NO_SURPLUS)
        ),
    }
    return [Part(values, np.maximum(doubt, doubt_in_ratio(setting, best, beta)))]


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    if "attachment" not in inputs:
        raise InputError(
            "The study 'treaty' needs the contract. Give attachment, and exhaustion if the layer has a top."
        )
    refuse(
        find(np.greater, inputs, "attachment", "exhaustion"),
        "the layer is upside down. exhaustion is the loss at which cover ends, not the layer's width. "
        "To move both limits together, use [scenarios].",
    )
    refuse(
        find(np.greater, inputs, "ground_layer", "attachment"),
        "the layers overlap. Keep ground_layer at or below attachment.",
    )
    remarks = check_model(severities, inputs, given, outputs) + check_conditions(inputs)
    return remarks + ([] if "quoted_premium" in inputs else _infinite_prices(severities, inputs))


def _infinite_prices(severities: Severities, inputs: Inputs) -> list[str]:
    unlimited = (inputs["pricing"] == "proportional_hazard") & (inputs["exhaustion"] == math.inf)
    remarks = []
    for name in np.unique(inputs["severity"]).tolist():

        def infinite(power: np.ndarray, sd: np.ndarray, mean: np.ndarray, name: str = name) -> np.ndarray:
            index = np.vectorize(lambda m, s: severities.get(name, m, s).tail_index)(mean, sd)
            return power * index <= 1

        where = unlimited & (inputs["severity"] == name)
        if where.any() and (
            cell := find(infinite, inputs, "hazard_power", "severity_sd", "severity_mean", where=where)
        ):
            remarks.append(
                f"Unlimited cover of {name!r} claims has an infinite premium at "
                f"{describe({'hazard_power': cell['hazard_power']})}, as the tail is too heavy. "
                "Give an exhaustion."
            )
    return remarks

"""The study "psi": what ceding each slice of the loss gains, as a curve (the paper's Section 3.2)."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.reinsurance.contract import Setting
from gridrun.reinsurance.optimum import best_adjusted_surplus
from gridrun.reinsurance.refine import Part
from gridrun.reinsurance.verdict import doubt_in_money, regime_of, tolerance
from gridrun.studies.checks import check_model, find, refuse
from gridrun.studies.model import model_study
from gridrun.studies.outputs import VAR_GROSS
from gridrun.studies.parameters import RISK_PRICE
from gridrun.studies.severities import Severities
from gridrun.sweep.study import Inputs, Output, Parameter, Study

_POINTS = 201
_RANGE = (
    Parameter(
        "x_min",
        None,
        "where the curve starts; by default 0, or near the bulk of a large loss",
        low=0,
        bounds="[)",
        units="money",
    ),
    Parameter(
        "x_max", None, "where the curve ends; by default a little past the gross VaR", low=0, units="money"
    ),
)
_OUTPUTS = (
    Output("x", "the year's loss", "money", inner="point"),
    Output("psi", "gain from ceding the slice at x; cede where it is positive", inner="point"),
    Output("K", "the reinsurer's margin on the slice at x", inner="point"),
    VAR_GROSS,
)


def make(severities: Severities) -> Study:
    inner = {"point": tuple(range(_POINTS))}
    return model_study(
        "psi",
        severities,
        _evaluate,
        outputs=_OUTPUTS,
        parameters=(RISK_PRICE, *_RANGE),
        inner=inner,
        check=_check,
    )


def _evaluate(setting: Setting, cells: Mapping[str, np.ndarray], wanted: Sequence[str]) -> list[Part]:
    book, var = setting.book, setting.var.x
    t = cells["beta"] + cells["risk_price"]
    spread = np.maximum(var - setting.mean, book.table.scale[setting.row])
    stop = cells.get("x_max", np.maximum(np.maximum(var, setting.mean), cells.get("x_min", 0)) + spread / 2)
    start = cells.get("x_min", np.maximum(np.minimum(setting.mean, stop) - 4 * spread, 0))
    x = start + (stop - start) * np.linspace(0, 1, _POINTS).reshape(-1, *[1] * var.ndim)

    place = book.table.locate(setting.row, x)
    survival, error = book.survival_with_error(setting.row, place)
    markup, priced = 1 + setting.gamma_re, book.distort(setting.row, survival)
    margin = markup * priced - survival
    weight = np.minimum(1, survival / setting.epsilon) if setting.cvar else x < var
    priced_error = book.distort(setting.row, np.minimum(survival + error, 1)) - priced
    error = np.maximum(markup * priced_error, error) + (
        t * error * (x >= var) / setting.epsilon if setting.cvar else 0
    )

    best = best_adjusted_surplus(setting, t)
    values = {"x": list(x), "psi": list(t * weight - margin), "K": list(margin), "var_gross": var}
    doubt = np.maximum(doubt_in_money(setting, best), error.max(axis=0) / (10 * tolerance(setting)))
    return [Part({**values, "regime": regime_of(best)}, doubt)]


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    if {"x_min", "x_max"} <= inputs.keys():
        refuse(
            find(np.greater_equal, inputs, "x_min", "x_max"), "the curve would run backwards. Raise x_max."
        )
    return check_model(severities, inputs, given, outputs)

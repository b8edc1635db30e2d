"""The study "frontier": the best risk-adjusted surplus at each price of risk (Proposition 3.1)."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.reinsurance.contract import Setting
from gridrun.reinsurance.optimum import best_adjusted_surplus
from gridrun.reinsurance.refine import Part
from gridrun.reinsurance.verdict import contract_values, doubt_in_money, regime_of
from gridrun.studies.model import model_study
from gridrun.studies.outputs import ACCOUNT, LIMITS, VAR_GROSS, standard_error
from gridrun.studies.parameters import RISK_PRICE
from gridrun.studies.severities import Severities
from gridrun.sweep.study import Output, Study

_ADJUSTED = Output("adjusted_surplus", "expected surplus less risk_price times risk", "money")


def make(severities: Severities) -> Study:
    outputs = (_ADJUSTED, standard_error(_ADJUSTED), *ACCOUNT, *LIMITS, VAR_GROSS)
    return model_study("frontier", severities, _evaluate, outputs=outputs, parameters=(RISK_PRICE,))


def _evaluate(setting: Setting, cells: Mapping[str, np.ndarray], wanted: Sequence[str]) -> list[Part]:
    best = best_adjusted_surplus(setting, cells["beta"] + cells["risk_price"])
    values = contract_values(setting, best, cells["beta"])
    values["adjusted_surplus"] = values["surplus"] - cells["risk_price"] * values["risk"]
    return [
        Part({**values, "var_gross": setting.var.x, "regime": regime_of(best)}, doubt_in_money(setting, best))
    ]

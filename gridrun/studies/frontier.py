"""The study "frontier": the best risk-adjusted surplus at each price of risk (Proposition 3.1)."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.declarations import Output, Study
from gridrun.model.accuracy import scaled_error_of_amounts
from gridrun.model.evaluate import Assumptions
from gridrun.model.optimise.frontier import best_adjusted_surplus
from gridrun.model.refinement import Answer
from gridrun.studies.model import model_study
from gridrun.studies.outputs import ACCOUNT, LIMITS, VAR_GROSS, standard_error
from gridrun.studies.parameters import RISK_PRICE
from gridrun.studies.severities import Severities

_ADJUSTED = Output("adjusted_surplus", "expected surplus less risk_price times risk", "money")


def make(severities: Severities) -> Study:
    outputs = (_ADJUSTED, standard_error(_ADJUSTED), *ACCOUNT, *LIMITS, VAR_GROSS)
    return model_study("frontier", severities, _evaluate, outputs=outputs, parameters=(RISK_PRICE,))


def _evaluate(
    assumptions: Assumptions, cells: Mapping[str, np.ndarray], wanted: Sequence[str]
) -> list[Answer]:
    best = best_adjusted_surplus(assumptions, cells["beta"] + cells["risk_price"])
    values = best.outputs(cells["beta"]) | {"var_gross": assumptions.var.x, "regime": best.regime}
    values["adjusted_surplus"] = values["surplus"] - cells["risk_price"] * values["risk"]
    return [Answer(values, scaled_error_of_amounts(assumptions, best))]

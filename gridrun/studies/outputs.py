"""The outputs that several studies share."""

import numpy as np

from gridrun.declarations import Inputs, Output
from gridrun.model.regimes import Regime


def _simulated(inputs: Inputs) -> bool:
    return bool(np.any(inputs["method"] == "monte_carlo"))


def standard_error(of: Output) -> Output:
    return Output(
        f"{of.name}_se", f"Monte Carlo standard error of {of.name}", of.units, by_default=_simulated
    )


RATIO = Output("ratio", "risk over expected surplus")
ACCOUNT = (
    Output("risk", "retained risk", "money"),
    Output("surplus", "expected surplus", "money"),
    Output("premium", "reinsurance premium", "money"),
)
LIMITS = (
    Output("attachment", "lower limit of the layer", "money"),
    Output("exhaustion", "upper limit of the layer", "money"),
    Output("ground_layer", "upper limit of the layer from zero", "money"),
)
VAR_GROSS = Output("var_gross", "Value at Risk before reinsurance", "money")
REGIME = Output("regime", "kind of contract", flags=tuple(regime.name.lower() for regime in Regime))

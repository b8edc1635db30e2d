"""Rough seconds of one core. They only size the blocks and warn of long runs."""

import numpy as np

from gridrun.declarations import Inputs
from gridrun.studies.common import compute
from gridrun.studies.common.money import money_parameters
from gridrun.studies.common.parameters import costly_of
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.terms import MINIMUM_RATE_ON_LINE, QUOTA_SHARE
from gridrun.studies.severities import Severities

CELL_SECONDS = 0.001  # to read another risk and surplus off a distribution that is there
_LAYER_SECONDS = 0.005  # about what the benchmark shows for a layer with yearly terms
_QUOTE_SECONDS = 0.03  # to price one quote at every power of the curve
_SEARCH_IN_PROGRAMMES = (0, 40, 120, 500, 900)  # by the number of terms. A trial is rougher than a cell


def costly_parameters(severities: Severities, structure: Structure) -> tuple[str, ...]:
    """Those that change the net loss. In a search every one does, by way of the best terms."""
    money = tuple(parameter.name for parameter in money_parameters(severities.lines))
    if structure.searched:
        return (*costly_of(severities), *money, "gamma", "gamma_re", "beta", "epsilon", *structure.parameters)
    of_loss = (name for name in costly_of(severities) if name != "risk_measure")
    of_price = ("gamma_re", MINIMUM_RATE_ON_LINE.name)
    return (*of_loss, *money, *of_price, QUOTA_SHARE.name, *structure.treaty_parameters)


def setup_seconds(severities: Severities, structure: Structure, inputs: Inputs) -> float:
    from gridrun.studies.programme.methods import as_computed  # brings in the engines

    inputs = as_computed(severities, structure, inputs)
    layers, simulated = len(structure.treaties), float(np.mean(inputs["method"] == "monte_carlo"))
    exact = _LAYER_SECONDS * layers * (1 - simulated + _SEARCH_IN_PROGRAMMES[len(structure.searched)])
    exact += _QUOTE_SECONDS * len(structure.quotes.listed)
    # A simulation goes through the claims once for the gross loss, and again for each layer.
    return exact + compute.setup_seconds(severities, inputs) * (1 + simulated * (1 + layers))

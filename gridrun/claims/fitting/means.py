"""A fit's mean beside the claims' own. The premium follows the mean, and a likelihood does not."""

import math

import numpy as np

from gridrun.claims.fitting.censoring import amounts_of, weights_of
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.keys import option
from gridrun.declarations import Caution
from gridrun.text.numbers import money, percent

_TOLERATED = 0.15  # more than a usual premium loading


def own_mean(model: SeverityModel, claims: np.ndarray) -> float:
    """Of the claims that the model uses, under its cap."""
    return float(np.average(np.minimum(amounts_of(claims), model.cap), weights=weights_of(claims)))


def shortfall(fitted: float, own: float) -> str:
    """As "41% below", or "" if the fitted mean is near enough or above."""
    return f"{percent(1 - fitted / own)} below" if fitted < (1 - _TOLERATED) * own else ""


def mean_remark(model: SeverityModel, claims: np.ndarray, fitted: float) -> str:
    own = own_mean(model, claims)
    claims_own = f"the claims' own{' under the cap' if model.cap < math.inf else ''}"
    if model.family == "empirical":
        return f"The mean claim is {money(own)}, {claims_own}."
    subject = f"The {model.family} fit has mean {money(fitted)}"
    if below := shortfall(fitted, own):
        return Caution(
            f"{subject}, {below} {claims_own}, {money(own)}. It understates the expected loss, "
            f"and probably the tail. Compare with the claims as they are: {option('family', 'empirical')}."
        )
    if model.censors(claims).any():
        return f"{subject}; {claims_own}, which limits hold down, is {money(own)}."
    if fitted > (1 + _TOLERATED) * own:
        return f"{subject}, {percent(fitted / own - 1)} above {claims_own}, {money(own)}."
    return f"{subject}; {claims_own} is {money(own)}."

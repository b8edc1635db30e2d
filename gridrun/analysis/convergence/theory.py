"""What is known of a curve beyond its grid: the rates that the papers prove, and where they hold."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridrun.analysis.convergence import tails
from gridrun.analysis.glossary import PORTFOLIO_SIZES

REPLICATE = "replicate"
# The outputs, besides the degradation, that show whether a theory holds.
EVIDENCE = ("degradation_theory", "attachment", "exhaustion")

SLOPES_IN_J = {"percentile": -1.5, "gaussian": -1.0, "normal_power": -1.5}
MOMENTS_NEEDED = {"percentile": 2, "gaussian": 3, "normal_power": 4}
SLOPES_IN_N = {"var": -0.5, "cvar": -1.0}  # the companion paper, on estimation error

_ONE_SD_ABOVE = 0.15865525393145707  # the normal tail beyond 1, where the Cornish-Fisher term changes sign
_ROUNDING = 1e-15  # of a ratio, relative: a few units in the last place
_MODEL = ("severity", "frequency_cv", "gamma", "gamma_re", "beta", "epsilon", "risk_measure", "pricing")


class Theory(NamedTuple):
    """Each field is a number, or has one for each curve."""

    slope: Any = np.nan  # NaN where the papers' assumptions fail
    coefficient: Any = np.nan
    modelled: Any = False  # whether the next two are known. If not, the curve speaks for itself
    limit: Any = np.nan  # the slope that the curve tends to; NaN if it has none, or none that is known
    plateau: Any = False  # whether a common factor has taken over, so that it tends to a constant
    rounding: Any = 0.0  # the absolute error that rounding leaves in a value


def theory_of(results: xr.Dataset, of: str, x: str) -> Theory:
    """`results` ascend in `x`. Only their values at its end are read."""
    if of != "degradation" or results.attrs.get("study", "ratio") not in ("ratio", "estimation_error"):
        return Theory()
    largest, has_model = results.isel({x: -1}), all(name in results.coords for name in _MODEL)
    if x == "n":
        return _of_estimation(largest) if has_model else Theory()
    if x not in PORTFOLIO_SIZES or "approximation" not in results.coords:
        return Theory()
    slope = _looked_up(largest["approximation"], SLOPES_IN_J)
    coefficient = largest.get("degradation_theory", xr.DataArray(np.nan)) / float(largest[x]) ** slope
    if not has_model:  # some parameters were dropped, so only a stored leading term shows that there is one
        return Theory(slope.where(coefficient.notnull()), coefficient)
    theory = _of_rules(largest, slope)
    return theory._replace(coefficient=coefficient.where(theory.slope.notnull()))


def _of_rules(largest: xr.Dataset, slope: xr.DataArray) -> Theory:
    rule, index, rounding = largest["approximation"], tails.tail_index(largest), _rounding(largest)
    buys = (largest["risk_measure"] == "var") & _profitable(largest) & _has_layer(largest, rounding)
    independent = buys & (largest["frequency_cv"] == 0)
    needed = _looked_up(rule, MOMENTS_NEEDED)
    # Without its last moment a rule is slower, and its slope wanders for too many decades to settle.
    limit = slope.where(index > needed)
    # Proposition 4.3 is about a normal quantile that falls short of the true one.
    falls_short = (rule != "gaussian") | (largest["epsilon"] < _ONE_SD_ABOVE)
    exact = largest.get("method", "exact") == "exact"  # a simulated curve ends in its sampling error
    claims = largest.get("claims_a_year", largest.get("J", np.nan) * largest.get("mu", np.nan))
    return Theory(
        slope=limit.where(independent & falls_short),
        modelled=True,
        limit=limit.where(independent & exact & tails.reaches_cap(largest, claims, needed)),
        # The factor's share of the variance of the claim count is at least a half.
        plateau=buys & (claims * largest["frequency_cv"] ** 2 >= 1),
        rounding=rounding,
    )


def _profitable(results: xr.Dataset) -> xr.DataArray:
    """The paper's Condition 1, and a loading above the cost of capital."""
    return (results["gamma_re"] > results["gamma"]) & (results["gamma"] > results["beta"])


def _has_layer(largest: xr.Dataset, rounding: xr.DataArray) -> xr.DataArray:
    """Whether delta > epsilon. Otherwise neither the rules nor the optimum buy cover, and nothing is lost."""
    # A distortion only makes the layer dearer, so this is necessary under every price.
    at_fixed_loading = largest["gamma"] / largest["gamma_re"].where(_profitable(largest)) > largest["epsilon"]
    is_fixed = largest["pricing"] == "fixed"
    if is_fixed.all():
        return at_fixed_loading
    shown = largest["degradation"] > 10 * rounding
    if "degradation_theory" in largest:
        shown = shown | largest["degradation_theory"].notnull()
    if "approximation" in shown.dims:
        shown = shown.any("approximation")
    return at_fixed_loading & (is_fixed | shown)


def _rounding(results: xr.Dataset) -> xr.DataArray:
    """A large portfolio's ratio is 1 / (gamma - beta), and its surplus a difference of the margins."""
    ratio = 1 / (results["gamma"] - results["beta"]).where(results["gamma"] > results["beta"])
    return (_ROUNDING * ratio * (1 + ratio * (results["gamma"] + results["gamma_re"]))).fillna(0)


def _of_estimation(largest: xr.Dataset) -> Theory:
    def share(holds: xr.DataArray) -> xr.DataArray:
        return holds.mean(REPLICATE) if REPLICATE in holds.dims else holds

    lost = largest["degradation"]
    # If the best is no cover, or no risk, about half of the histories or more hit it exactly.
    applies = (share(lost <= 10 * _rounding(largest)) < 0.05) & (share(lost < np.inf) > 0.5)
    # The root of n under VaR comes from the upper layer's top. A distortion may leave a ground layer alone.
    if "attachment" in largest and "exhaustion" in largest:
        has_top = share(largest["attachment"] < largest["exhaustion"]) > 0.5
    else:
        has_top = largest["pricing"] == "fixed"
    # Resampled claims move the start of a spliced tail for good, so the refit does not tend to the truth.
    drifting = [
        label
        for label, record in tails.entries(largest).items()
        if record.get("family") == "spliced" and "tail_from" not in record
    ]
    applies = applies & (has_top | (largest["risk_measure"] == "cvar")) & ~largest["severity"].isin(drifting)
    slope = _looked_up(largest["risk_measure"], SLOPES_IN_N).where(applies)
    return Theory(slope, modelled=True, limit=slope)


def _looked_up(labels: xr.DataArray, numbers: Mapping[str, float]) -> xr.DataArray:
    found = [numbers.get(label, np.nan) for label in labels.values.flat]
    return labels.copy(data=np.reshape(found, labels.shape))

"""The rates in J that Bølviken and Wang prove for the simple rules, those under CVaR, and where they hold."""

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.theory import Theory
from gridrun.studies.common.decay import has_model, is_about_rules, looked_up, rounding_of, severity_records
from gridrun.studies.severities import built_in_tail_index, recorded_share_at_cap, recorded_tail_index

SLOPES = {"percentile": -1.5, "gaussian": -1.0, "normal_power": -1.5}
MOMENTS_NEEDED = {"percentile": 2, "gaussian": 3, "normal_power": 4}
# Under CVaR no rule has a top to misplace, and an error in the attachment costs only its square.
SLOPE_UNDER_CVAR, MOST_MOMENTS_UNDER_CVAR = -1.5, 3
_ONE_SD_ABOVE = 0.15865525393145707  # the normal tail beyond 1, where the Cornish-Fisher term changes sign


def theory_of(results: xr.Dataset, of: str, x: str) -> Theory | None:
    if not is_about_rules(results, of, x):
        return None
    largest = results.isel({x: -1})
    is_var = largest.get("risk_measure", xr.DataArray("var")) == "var"
    slope = looked_up(largest["approximation"], SLOPES).where(is_var, SLOPE_UNDER_CVAR)
    coefficient = largest.get("degradation_theory", xr.DataArray(np.nan)) / float(largest[x]) ** slope
    if not has_model(results):  # then only a stored leading term shows that there is one
        return Theory(slope.where(coefficient.notnull()), coefficient)
    theory = _of_rules(largest, slope)
    return theory._replace(coefficient=coefficient.where(theory.slope.notnull()))


def _of_rules(largest: xr.Dataset, slope: xr.DataArray) -> Theory:
    rule, index, rounding = largest["approximation"], _tail_index(largest), rounding_of(largest)
    is_var = largest["risk_measure"] == "var"
    buys = _profitable(largest) & _has_layer(largest, rounding)
    independent = buys & (largest["frequency_cv"] == 0)
    needed = looked_up(rule, MOMENTS_NEEDED)
    needed = needed.where(is_var, needed.clip(max=MOST_MOMENTS_UNDER_CVAR))
    # Without its last moment a rule is slower, and its slope wanders for too many decades to settle.
    limit = slope.where(index > needed)
    # Proposition 4.3 is about a normal quantile that falls short of the true one.
    falls_short = (rule != "gaussian") | ~is_var | (largest["epsilon"] < _ONE_SD_ABOVE)
    exact = largest.get("method", "exact") != "monte_carlo"  # a simulated curve ends in sampling error
    claims = largest.get("claims_a_year", largest.get("J", np.nan) * largest.get("mu", np.nan))
    return Theory(
        slope=limit.where(independent & falls_short),
        modelled=True,
        limit=limit.where(independent & exact & _reaches_cap(largest, claims, needed)),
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


def _tail_index(results: xr.Dataset) -> xr.DataArray:
    """The order from which the claims' moments are infinite; NaN where the results do not tell."""
    labels, records = results["severity"], severity_records(results)
    moments = results.get("severity_mean", np.nan), results.get("severity_sd", np.nan)
    index = xr.DataArray(np.nan)
    for label in set(labels.values.flat):
        own = (
            recorded_tail_index(records[label])
            if label in records
            else xr.apply_ufunc(built_in_tail_index, label, *moments)
        )
        index = xr.where(labels == label, own, index)
    return index


def _reaches_cap(results: xr.Dataset, claims: xr.DataArray | float, order: xr.DataArray) -> xr.DataArray:
    """False where only a cap makes this moment finite, and so many claims seldom include one that large."""
    reached = xr.DataArray(True)
    for label, record in severity_records(results).items():
        if "cap" in record and (index := recorded_tail_index(record, capped=False)) < np.inf:
            capped_claims = claims * recorded_share_at_cap(record)
            reached = reached & ((results["severity"] != label) | (index > order) | (capped_claims >= 1))
    return reached

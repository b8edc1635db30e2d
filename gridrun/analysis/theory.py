"""The rates that the papers claim, to set beside the measured ones."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

SLOPES_IN_J = {"percentile": -1.5, "gaussian": -1.0, "normal_power": -1.5}
SLOPES_IN_N = {"var": -0.5, "cvar": -1.0}  # the companion paper, on estimation error


def theory_of(results: xr.Dataset, of: str, x: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The slope and the coefficient, NaN where the theory does not apply."""
    nothing = xr.DataArray(np.nan)
    if (of, x) == ("degradation", "n") and "risk_measure" in results.coords:
        return _looked_up(results["risk_measure"], SLOPES_IN_N), nothing
    if (of, x) != ("degradation", "J") or "approximation" not in results.coords or "n" in results.coords:
        return nothing, nothing
    rule, largest = results["approximation"], results.isel(J=-1)
    slope = _looked_up(rule, SLOPES_IN_J)
    if "frequency_cv" in largest.coords:
        slope = slope.where(largest["frequency_cv"] == 0)
    if "risk_measure" in largest.coords:
        slope = slope.where(largest["risk_measure"] == "var")
    if "degradation_theory" not in largest:
        return slope, nothing
    coefficient = largest["degradation_theory"] / float(largest["J"]) ** slope
    # The paper gives normal_power a rate and no coefficient.
    applies = np.isfinite(coefficient) | ((rule == "normal_power") & largest["degradation"].notnull())
    return slope.where(applies), coefficient


def _looked_up(labels: xr.DataArray, slopes: Mapping[str, float]) -> xr.DataArray:
    found = [slopes.get(label, np.nan) for label in labels.values.flat]
    return labels.copy(data=np.reshape(found, labels.shape))

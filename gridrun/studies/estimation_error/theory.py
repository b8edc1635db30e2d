"""The rates in n that the companion paper on estimation error proves, and where they hold."""

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.theory import Theory
from gridrun.declarations import REPLICATE
from gridrun.studies.common.decay import has_model, looked_up, rounding_of, severity_records

SLOPES = {"var": -0.5, "cvar": -1.0}


def theory_of(results: xr.Dataset, of: str, x: str) -> Theory | None:
    if (of, x) != ("degradation", "n") or not has_model(results):
        return None
    largest = results.isel({x: -1})

    def share(holds: xr.DataArray) -> xr.DataArray:
        return holds.mean(REPLICATE) if REPLICATE in holds.dims else holds

    lost = largest["degradation"]
    # If the best is no cover, or no risk, about half of the histories or more hit it exactly.
    applies = (share(lost <= 10 * rounding_of(largest)) < 0.05) & (share(lost < np.inf) > 0.5)
    # The root of n under VaR comes from the upper layer's top. A distortion may leave a ground layer alone.
    if "attachment" in largest and "exhaustion" in largest:
        has_top = share(largest["attachment"] < largest["exhaustion"]) > 0.5
    else:
        has_top = largest["pricing"] == "fixed"
    # Resampled claims move the start of a spliced tail for good, so the refit does not tend to the truth.
    drifting = [
        label
        for label, record in severity_records(largest).items()
        if record.get("family") == "spliced" and "tail_from" not in record
    ]
    applies = applies & (has_top | (largest["risk_measure"] == "cvar")) & ~largest["severity"].isin(drifting)
    slope = looked_up(largest["risk_measure"], SLOPES).where(applies)
    return Theory(slope, modelled=True, limit=slope)

"""Made-up results in the shape that the engine gives them, with answers known in closed form."""

import json

import numpy as np
import xarray as xr

REGIMES = "pending one_layer two_layer no_cover zero_capital no_surplus inaccurate failed"
APPROXIMATIONS = ["percentile", "gaussian", "normal_power"]


def code(word):
    return REGIMES.split().index(word)


def ratio_results(severities=("gamma", "pareto", "lognormal"), sizes=None):
    """Degradations of 2000 J^-1.5, 800 J^-1 and 50 J^-2 times the severity's place, bent at small J."""
    axes = xr.Dataset(
        coords={
            "J": np.logspace(2, 8, 7) if sizes is None else sizes,
            "severity": np.array(severities, object),
            "gamma_re": np.cumsum([0.1] * 5),
            "beta": [0.0, 0.03],
            "approximation": np.array(APPROXIMATIONS, object),
        }
    )
    weight = xr.DataArray(np.arange(1.0, len(severities) + 1), coords=[axes.severity])
    dims = ["J", "severity", "gamma_re", "beta"]
    ratio = (10 + 100 * weight * axes.gamma_re / np.sqrt(axes.J) + 7 * axes.beta).transpose(*dims)
    everywhere = xr.ones_like(ratio)
    rate = xr.DataArray([-1.5, -1, -2], coords=[axes.approximation])
    leading = everywhere * weight * xr.DataArray([2000, 800, 50], dims="approximation") * axes.J**rate
    regime = everywhere * xr.where(axes.gamma_re > 0.45, code("two_layer"), code("one_layer"))
    flag_attributes = {"flag_values": list(range(8)), "flag_meanings": REGIMES}
    return xr.Dataset(
        {
            "ratio": ratio,
            "attachment": everywhere * axes.J * axes.gamma_re,
            "exhaustion": everywhere * axes.J,
            "degradation": leading * (1 + 20 / np.sqrt(axes.J)),
            "degradation_theory": leading.where(axes.approximation != "normal_power"),
            "regime": regime.astype("int8").assign_attrs(flag_attributes),
        },
        coords={"epsilon": 0.01, "pricing": "fixed"},
        attrs={"study": "ratio", "inner_dimensions": json.dumps(["approximation"])},
    )

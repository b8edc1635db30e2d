"""The loss distribution by `aggregate` and by `gemact`, each on 2^16 nodes placed as well as it allows."""

import math
import warnings
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import twiggy
from gemact import Frequency, Severity
from gemact.calculators import LossModelCalculator

from benchmarks.per_cell import Tabulated

NODES = 2**16
MEAN, SD = 10.0, 15.0
LOG_SD = math.sqrt(math.log1p((SD / MEAN) ** 2))
PARETO_SHAPE = 2 / (1 - (MEAN / SD) ** 2)

twiggy.emitters.clear()  # gemact logs each step
warnings.simplefilter("ignore")


def _tabulated(x: np.ndarray, cdf: np.ndarray, claims: float) -> Tabulated:
    """A lattice's distribution function is most accurate halfway between its points."""
    step, survival = x[1] - x[0], 1 - cdf
    limited = x[0] + step * (np.cumsum(survival) - survival / 2)
    return Tabulated(np.append(0, x + step / 2), np.append(1, survival), np.append(0, limited), claims * MEAN)


def by_aggregate(family: str, claims: float) -> Tabulated:
    """It chooses its own bucket and window."""
    from aggregate import Aggregate

    severity = {
        "gamma": {"sev_name": "gamma", "sev_a": (MEAN / SD) ** 2, "sev_scale": SD**2 / MEAN},
        "lognormal": {"sev_name": "lognorm", "sev_a": LOG_SD, "sev_scale": MEAN * math.exp(-(LOG_SD**2) / 2)},
        "pareto": {"sev_name": "lomax", "sev_a": PARETO_SHAPE, "sev_scale": MEAN * (PARETO_SHAPE - 1)},
    }[family]
    loss = Aggregate("loss", exp_en=claims, freq_name="poisson", **severity)
    loss.update(log2=16)
    return _tabulated(np.asarray(loss.xs), np.cumsum(loss.agg_density), claims)


def by_gemact(family: str, claims: float) -> Tabulated:
    """Its lattice starts at zero. The step is set to cover the loss, and the severity keeps its mean."""
    name, parameters = {
        "gamma": ("gamma", {"a": (MEAN / SD) ** 2, "scale": SD**2 / MEAN}),
        "lognormal": ("lognormal", {"shape": LOG_SD, "scale": MEAN * math.exp(-(LOG_SD**2) / 2)}),
        "pareto": ("genpareto", {"c": 1 / PARETO_SHAPE, "scale": MEAN * (1 - 1 / PARETO_SHAPE)}),
    }[family]
    top = claims * MEAN + 12 * math.sqrt(claims * (MEAN**2 + SD**2)) + 300 * MEAN
    step = top / NODES
    lattice = Severity(dist=name, par=parameters).discretize(
        discr_method="localmoments",
        n_discr_nodes=min(NODES, math.ceil(2000 * MEAN / step)),
        discr_step=step,
        deductible=0,
    )
    # Its LossModel calls the same FFT, is slower, and refuses the rounding error in a large loss.
    loss = LossModelCalculator.fast_fourier_transform(
        severity=lattice,
        frequency=Frequency(dist="poisson", par={"mu": claims}),
        n_aggr_dist_nodes=NODES,
        discr_step=step,
        tilt=False,
        tilt_value=0,
    )
    return _tabulated(loss["nodes"], loss["cdf"], claims)


def available() -> dict[str, Callable[[str, float], Tabulated]]:
    """The peers by name. Says so if one is left out."""
    if find_spec("aggregate"):
        return {"aggregate": by_aggregate, "gemact": by_gemact}
    print("The peer `aggregate` is skipped: it is not installed, and needs Python 3.12 or later.")
    return {"gemact": by_gemact}

"""The plain way, one cell at a time: a bounded search for the attachment on a tabulated distribution."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

SEVERITIES = ["gamma", "lognormal", "pareto"]


def wide_grid(portfolios: int, prices: int, levels: int) -> dict[str, Any]:
    return {
        "J": {"from": 1e2, "to": 1e8, "points": portfolios, "scale": "log"},
        "severity": SEVERITIES,
        "gamma_re": {"from": 0.12, "to": 0.6, "points": prices},
        "beta": [0, 0.03, 0.06],
        "epsilon": {"from": 0.001, "to": 0.05, "points": levels, "scale": "log"},
    }


class Tabulated:
    """A loss as its survival function and E min(X, x) on rising points x."""

    def __init__(self, x: np.ndarray, survival: np.ndarray, limited: np.ndarray, mean: float) -> None:
        self.x, self.limited, self.mean = x, limited, mean
        self.minus_survival = np.maximum.accumulate(-survival)

    def best_ratio(self, gamma_re: float, beta: float, epsilon: float, gamma: float = 0.1) -> float:
        var = np.interp(-epsilon, self.minus_survival, self.x)
        limited_at_var = np.interp(var, self.x, self.limited)

        def minus_return(attachment: float) -> float:
            ceded = limited_at_var - np.interp(attachment, self.x, self.limited)
            return (gamma_re * ceded - gamma * self.mean) / attachment

        best = -minimize_scalar(minus_return, bounds=(1e-9 * var, var), method="bounded").fun
        return 1 / (best - beta) if best > beta else np.nan

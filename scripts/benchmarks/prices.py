"""What a cell costs under other prices and under CVaR, beside a fixed-loading VaR cell."""

from typing import Any

import numpy as np

import gridrun
from benchmarks.measure import seconds

MARKET = {"pricing": "market", "omega": [0.1, 2]}
FIXED = {"gamma": [0.1, 0.11]}  # an axis in place of the markets, so that the grids are alike
VARIANTS = {
    "market, VaR": MARKET,
    "fixed, CVaR": FIXED | {"risk_measure": "cvar"},
    "market, CVaR": MARKET | {"risk_measure": "cvar"},
    "Wang, CVaR": {"pricing": "wang", "wang_shift": [0.1, 0.5], "risk_measure": "cvar"},
}


def main(quick: bool) -> None:
    grid = {
        "J": [1e3, 1e5],
        "severity": ["gamma", "pareto"],
        "gamma_re": {"from": 0.05, "to": 0.6, "points": 50 if quick else 500},
        "epsilon": {"from": 0.002, "to": 0.05, "points": 250},
    }
    means = iter(np.linspace(9, 11, 100))

    def took(change: dict[str, Any], outputs: list[str] | None) -> float:
        """With new losses and markets each time, so that their set-up is timed too."""
        mean = next(means)
        fresh = {"severity_mean": mean} | ({"theta": mean} if "omega" in change else {})
        return seconds(gridrun.Sweep(grid | change | fresh, outputs=outputs).dataset().compute)

    for label, outputs in (("all outputs", None), ("ratio alone", ["ratio"])):
        rounds = [[took(change, outputs) for change in (FIXED, *VARIANTS.values())] for _ in range(3)]
        base, *others = np.min(rounds, axis=0)
        print(f"{1e5 if quick else 1e6:.0e} cells in memory, {label}: fixed, VaR {base:.3f} s")
        for name, other in zip(VARIANTS, others, strict=True):
            print(
                f"  {name:13}{other / base:5.1f} times that" + " (target: at most 10)" * ("Wang" not in name)
            )

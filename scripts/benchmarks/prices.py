"""What a cell costs under other prices and under CVaR, beside a fixed-loading VaR cell."""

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
    for label, outputs in (("all outputs", None), ("ratio alone", ["ratio"])):
        lazy = gridrun.Sweep(grid | FIXED, outputs=outputs).dataset()
        base = seconds(lazy.compute, 3)
        print(f"{lazy['ratio'].size:.0e} cells in memory, {label}: fixed, VaR {base:.3f} s")
        for name, change in VARIANTS.items():
            took = seconds(gridrun.Sweep(grid | change, outputs=outputs).dataset().compute, 3)
            print(
                f"  {name:13}{took / base:5.1f} times that" + " (target: at most 10)" * ("Wang" not in name)
            )

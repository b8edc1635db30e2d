"""`workloads.py NAME SIZE` prints the seconds of one workload, for whichever gridrun is on the path.

It uses the public interface alone, so that any release can run it. SIZE is 1, or less for a trial.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

FAMILIES = ["gamma", "lognormal", "pareto"]


def _range(low: float, high: float, points: float, scale: str = "linear") -> dict[str, Any]:
    return {"from": low, "to": high, "points": max(2, round(points)), "scale": scale}


def _wide(prices: float, **changes: Any) -> dict[str, Any]:
    """30 distributions, with 300 cells on each for every price."""
    return {
        "J": _range(1e2, 1e8, 10, "log"),
        "severity": FAMILIES,
        "gamma_re": _range(0.12, 0.6, prices),
        "beta": [0, 0.03, 0.06],
        "epsilon": _range(0.001, 0.05, 100, "log"),
        **changes,
    }


def _observed(size: float) -> dict[str, Any]:
    amounts = np.random.default_rng(0).lognormal(2, 1, 1000)
    Path("claims.csv").write_text("Loss\n" + "".join(f"{amount:.2f}\n" for amount in amounts))
    return {
        "parameters": {"J": _range(1e3, 1e7, 100 * size, "log"), "severity": "own", "gamma_re": [0.2, 0.3]},
        "severities": {"own": {"file": "claims.csv", "family": "empirical"}},
    }


# The arguments of `Sweep`, sized to take a few seconds.
SWEEPS: dict[str, Callable[[float], dict[str, Any]]] = {
    "wide, all outputs": lambda size: {"parameters": _wide(1000 * size)},
    "wide, ratio alone": lambda size: {"parameters": _wide(3000 * size), "outputs": ["ratio"]},
    "many distributions": lambda size: {
        "parameters": {
            "J": _range(1e2, 1e8, 1500 * size, "log"),
            "severity": ["gamma", "lognormal", "pareto"],
        }
    },
    "Wang under CVaR": lambda size: {
        "parameters": _wide(500 * size, J=[1e3, 1e5], pricing="wang", wang_shift=0.2, risk_measure="cvar")
    },
    "market": lambda size: {"parameters": _wide(1000 * size, J=[1e3, 1e5], pricing="market", omega=1)},
    "observed claims": _observed,
}
START_UP = "gridrun solve, whole command"


def timed(name: str, size: float) -> float:
    if name == START_UP:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "gridrun", "solve"], check=True, capture_output=True)
        return time.perf_counter() - start
    import gridrun

    gridrun.Sweep({}).run("warm.zarr", quiet=True)  # keeps the imports out of the time
    arguments = SWEEPS[name](size)
    start = time.perf_counter()
    gridrun.Sweep(**arguments).run("timed.zarr", quiet=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print(timed(sys.argv[1], float(sys.argv[2])))

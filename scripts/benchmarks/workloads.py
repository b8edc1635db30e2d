"""`workloads.py NAME SIZE` prints the seconds and the peak bytes of a workload, for the gridrun on the path.

It uses the public interface alone, so that any release can run it. SIZE is 1, or less for a trial.
"""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

FAMILIES = ["gamma", "lognormal", "pareto"]
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}
Work = Callable[[], object]  # if it returns a float, that is its time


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


def _run(parameters: dict[str, Any], **options: Any) -> Work:
    """A sweep, from its definition to a store."""
    import gridrun

    gridrun.Sweep({}).run("warm.zarr", quiet=True)  # keeps the imports out of the time
    return lambda: gridrun.Sweep(parameters, **options).run("timed.zarr", quiet=True)


def _own_severities(size: float) -> Work:
    """Each distribution has a severity and a size of its own, from 5 to 5e6 expected claims."""
    count = max(2, round(1000 * size))
    pairs = zip(np.geomspace(1e2, 1e8, count), np.linspace(12, 18, count), strict=True)
    scenarios = {f"s{k}": {"J": policies, "severity_sd": sd} for k, (policies, sd) in enumerate(pairs)}
    return _run({"severity": FAMILIES}, scenarios=scenarios)


def _wang(size: float) -> Work:
    """1e6 cells on four distributions and two shifts."""
    grid = {
        "J": [1e3, 1e5],
        "severity": ["gamma", "pareto"],
        "gamma_re": _range(0.05, 0.6, 500 * size),
        "epsilon": _range(0.002, 0.05, 250),
    }
    return _run(
        grid | {"pricing": "wang", "wang_shift": [0.1, 0.5], "risk_measure": "cvar"}, outputs=["ratio"]
    )


def _observed(size: float) -> Work:
    amounts = np.random.default_rng(0).lognormal(2, 1, 1000)
    Path("claims.csv").write_text("Loss\n" + "".join(f"{amount:.2f}\n" for amount in amounts))
    return _run(
        {"J": _range(1e3, 1e7, 100 * size, "log"), "severity": "own", "gamma_re": [0.2, 0.3]},
        severities={"own": {"file": "claims.csv", "family": "empirical"}},
    )


def _fire_claims() -> str:
    """danishuni.csv if it is at hand, or else as many made-up claims with a like tail."""
    if (real := Path(os.environ.get("GRIDRUN_CLAIMS_DATA", ""), "danishuni.csv")).exists():
        return str(real)
    amounts = 1 + 1.5 * np.random.default_rng(0).pareto(1.6, 2167)
    Path("claims.csv").write_text("Loss\n" + "".join(f"{amount:.6f}\n" for amount in amounts))
    return "claims.csv"


def _few_claims(family: str, rates: list[float], size: float) -> Work:
    """One distribution for each number of claims a year, with all outputs. The file is read before."""
    import gridrun

    sweep = gridrun.Sweep(
        {"J": 100, "mu": [rate / 100 for rate in (rates if size >= 1 else rates[-1:])], "severity": "own"},
        severities={"own": {"file": _fire_claims(), "column": "Loss", "family": family}},
    )
    gridrun.Sweep({}).run("warm.zarr", quiet=True)
    return partial(sweep.run, "timed.zarr", quiet=True)


def _layer(size: float) -> Work:
    """One layer with a paid reinstatement on 50 Pareto claims a year, in 15 retentions by 15 limits."""
    terms = {"xl_retention": _range(20, 80, 15 * size), "xl_limit": _range(30, 150, 15)}
    return _run(
        terms | {"severity": "pareto"}, study="programme", layers={"xl": {"reinstatements": "1@100%"}}
    )


def _towers(size: float) -> Work:
    """Three layers with paid reinstatements, in 120 cells that share no distribution."""
    covers = {"first": "30 xs 20", "second": "50 xs 50", "third": "200 xs 100"}
    return _run(
        {"J": _range(500, 5000, 40 * size, "log"), "severity": FAMILIES},
        study="programme",
        layers={name: {"cover": cover, "reinstatements": "2@100%"} for name, cover in covers.items()},
    )


def _search(size: float) -> Work:
    """The best retention and limit of a layer with a paid reinstatement, in four cells."""
    return _run(
        {
            "J": [1e3, 4e3] if size >= 1 else 1e3,
            "severity": ["lognormal", "pareto"] if size >= 1 else "pareto",
        },
        study="programme",
        layers={"xl": {"reinstatements": "1@100%"}},
        search={"xl_retention": [10, 200], "xl_limit": [10, 1000]},
    )


def _search_four(size: float) -> Work:
    """The best of two stacked layers over four terms, under CVaR."""
    search = {"a_retention": [10, 200], "a_limit": [10, 300], "b_limit": [10, 2000]}
    return _run(
        {"severity": "pareto", "risk_measure": "cvar"},
        study="programme",
        layers={"a": {"reinstatements": "1@100%"}, "b": {"reinstatements": "1@100%", "retention": "a"}},
        search=search | ({"a_aggregate_deductible": [0, 200]} if size >= 1 else {}),
    )


def _advise(size: float) -> Work:
    """Advice on a layer with a paid reinstatement, with 50 resamples. It alone takes all the cores."""
    import dask

    import gridrun

    dask.config.set(num_workers=os.cpu_count())
    options = {"column": "Loss", "period": 11, "reinstatements": "1@100%"}
    return partial(gridrun.advise, _fire_claims(), resamples=max(2, round(50 * size)), quiet=True, **options)


def _uncertain_events(size: float) -> Work:
    """A stop-loss on an event table with secondary uncertainty, from a CSV file of a million events."""
    import pyarrow.csv

    import gridrun

    count, rng = round(1e6 * size), np.random.default_rng(0)
    loss = rng.lognormal(13, 1.5, count)
    table = {
        "EventID": np.arange(count),
        "Rate": rng.lognormal(0, 1, count) / count,
        "Loss": loss.round(2),
        "STDDEV": (loss * rng.uniform(0.3, 2, count)).round(2),
        "EXPVALUE": (loss * np.exp(rng.uniform(2, 7, count))).round(2),
    }
    pyarrow.csv.write_csv(pyarrow.table(table), "events.csv")
    gridrun.solve()  # keeps the imports out of the time
    return partial(gridrun.solve, lines={"wind": {"events": "events.csv"}})


def _simulated(size: float) -> Work:
    """A layer with a paid reinstatement on 5,000 claims a year, in 100,000 simulated years."""
    import gridrun

    layers = {"xl": {"cover": "200 xs 150", "reinstatements": "1@100%"}}
    years = max(round(100_000 * size), 10_000)
    gridrun.solve(layers=layers)  # keeps the imports out of the time
    return partial(
        gridrun.solve, J=1e5, severity="pareto", method="monte_carlo", simulations=years, layers=layers
    )


def _block_cost(size: float) -> Work:
    """Processor time of client and scheduler for 1,000 empty blocks: its seconds are milliseconds a block."""
    from distributed import Client

    import gridrun

    def work() -> float:
        with Client(n_workers=1, threads_per_worker=1, **LOOPBACK) as client:
            for store, blocks in (("warm.zarr", 8), ("timed.zarr", round(1000 * size))):
                sweep = gridrun.Sweep({"a": range(blocks)}, study=lambda a: {"y": a}, outputs=["y"])
                before = time.process_time()  # the scheduler lives in this process
                sweep.run(store, client=client, block_cells=1, quiet=True)
            return time.process_time() - before

    return work


def _start_up(_: float) -> Work:
    """`gridrun solve`, as a whole command."""
    return partial(
        subprocess.run, [sys.executable, "-m", "gridrun", "solve"], check=True, capture_output=True
    )


# Each prepares its input in an empty folder, and returns the work to time: a few seconds of it at size 1.
WORKLOADS: dict[str, Callable[[float], Work]] = {
    "wide": lambda size: _run(_wide(1000 * size)),
    "wide-ratio": lambda size: _run(_wide(3000 * size), outputs=["ratio"]),
    "many-sizes": lambda size: _run({"J": _range(1e2, 1e8, 1500 * size, "log"), "severity": FAMILIES}),
    "own-severities": _own_severities,
    "wang-cvar": _wang,
    "market": lambda size: _run(_wide(500 * size, J=[1e3, 1e5], pricing="market", omega=1)),
    "observed": _observed,
    "few-observed": partial(_few_claims, "empirical", [0.5, 1, 2, 5]),
    "few-spliced": partial(_few_claims, "spliced", [2, 10, 50, 200]),
    "layer": _layer,
    "towers": _towers,
    "search": _search,
    "search-four": _search_four,
    "advise": _advise,
    "uncertain-events": _uncertain_events,
    "simulated": _simulated,
    "block-cost": _block_cost,
    "start-up": _start_up,
}


def measure(name: str, size: float) -> tuple[float, int]:
    """Seconds of the work, and the most resident bytes of this process or any child, preparation included."""
    work = WORKLOADS[name](size)
    start = time.perf_counter()
    result = work()
    took = result if isinstance(result, float) else time.perf_counter() - start
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return took, peak * (1 if sys.platform == "darwin" else 1024)


if __name__ == "__main__":
    print(*measure(sys.argv[1], float(sys.argv[2])))

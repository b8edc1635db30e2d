"""Layers on each claim, against `aggregate`, `gemact` and a NumPy simulation, on one thread.

Errors are relative to the rows of tests/reference. gridrun keeps its last distributions, so each timing is
made in a unit of money that no earlier one had.
"""

import csv
import json
import os
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft
from threadpoolctl import threadpool_limits

import gridrun
from benchmarks import programme_peers
from benchmarks.measure import run_apart, seconds
from benchmarks.peers import MEAN, PARETO_SHAPE, SD

REFERENCE = Path(__file__).parents[2] / "tests" / "reference"
CLAIMS = 50  # a year: gridrun's default, and that of the rows used here
LAYER = {"retention": 40, "limit": 60, "reinstatements": "1@100%"}
TOWER = [
    {"retention": 30, "limit": 30, "reinstatements": "1@100%, 1@50%", "aggregate_deductible": 10},
    {"retention": 60, "limit": 90, "reinstatements": "1@100%", "share": 0.8},
    {"retention": 150, "limit": 250, "reinstatements": "none"},
]
SEARCH = {"retention": [25, 400], "limit": [10, 2000]}
ACCOUNT = ["ratio", "risk", "surplus", "premium", "recovery", "reinstatement_premium", "regime"]
_AMOUNTS = ("retention", "limit", "aggregate_deductible")
_UNITS = (1 + step / 997 for step in count(1))

Layers = list[dict[str, Any]]


def main(quick: bool) -> None:
    threadpool_limits(1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the search, which has a process of its own
    repeats, years = (1, 10**4) if quick else (5, 10**6)
    _timed({"severity": "pareto"}, [LAYER], None, 1)  # keeps the imports out of the times
    _sweep(repeats, years, side=3 if quick else 9)
    _shared(repeats)
    _tower(repeats, years)
    _search()
    _size(repeats)


def _reference(name: str, family: str, column: str, value: object) -> dict[str, float]:
    """The first row with these claims and this value, at a fixed loading under VaR."""
    line = {"family": family, "mean": MEAN, "sd": SD, "claims_a_year": CLAIMS}
    with (REFERENCE / f"{name}.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = json.loads(row["lines"]), json.loads(row[column]), row["pricing"], row["risk_measure"]
            if found == ([line], value, "fixed", "var"):
                return {output: float(row[output]) for output in ACCOUNT[:-1]}
    raise LookupError(f"{name}.csv has no row for {value}.")


def _timed(
    parameters: dict[str, Any], layers: Layers, outputs: list[str] | None, repeats: int
) -> tuple[float, xr.Dataset]:
    """The least seconds a cell, and the results in the usual unit. The layers are named a, b and c."""

    def once() -> tuple[float, xr.Dataset]:
        unit = next(_UNITS)

        def scaled(terms: dict[str, Any]) -> dict[str, Any]:
            return {k: np.multiply(v, unit).tolist() if k.endswith(_AMOUNTS) else v for k, v in terms.items()}

        results = gridrun.Sweep(
            scaled(parameters) | {"severity_mean": MEAN * unit, "severity_sd": SD * unit},
            study="programme",
            layers=dict(zip("abc", map(scaled, layers), strict=False)),
            outputs=outputs,
        ).dataset()
        took = seconds(partial(results.load, scheduler="synchronous"))
        words = np.array(results["regime"].attrs["flag_meanings"].split())[results["regime"].values]
        if flagged := int(np.isin(words, ("inaccurate", "failed")).sum()):
            print(f"  {flagged} of the cells below are inaccurate or failed")
        return took / results["ratio"].size, results[ACCOUNT[1:-1]] / unit

    return min((once() for _ in range(repeats)), key=lambda each: each[0])


def _line(name: str, took: float, own: float, found: Any, expected: dict[str, float]) -> None:
    errors = (f"{k} {abs(float(found[k]) / expected[k] - 1):.0e}" for k in ("risk", "premium") if k in found)
    print(f"  {name:42}{1e3 * took:8.1f} ms{took / own:8.1f} times   errors: {', '.join(errors) or '-'}")


def _peer(
    name: str, work: Callable[[], dict[str, float]], repeats: int, own: float, expected: dict[str, float]
) -> float:
    found: dict[str, float] = {}
    took = seconds(lambda: found.update(work()), repeats)
    _line(name, took, own, found, expected)
    return took


def _sweep(repeats: int, years: int, side: int) -> None:
    expected, spread = _reference("programmes", "pareto", "layers", [LAYER]), np.geomspace(0.5, 2, side)
    grid = {"severity": "pareto"} | {f"a_{term}": LAYER[term] * spread for term in ("retention", "limit")}
    middle = {"a_retention": side // 2, "a_limit": side // 2}
    print(f"60 xs 40, 1@100%, in a sweep of {side} retentions by {side} limits, from half to twice those:")
    own, results = _timed(grid, [LAYER], ACCOUNT, repeats)
    _line("gridrun, a cell's account", own, own, results.isel(middle), expected)
    whole, results = _timed(grid, [LAYER], None, repeats)
    _line("gridrun, a cell's default outputs", whole, own, results.isel(middle), expected)
    signal = np.random.default_rng(0).random(2**16)
    trips = seconds(lambda: [fft.irfft(fft.rfft(signal)) for _ in range(12)], 20)
    _line("12 FFT round trips of 2^16 points", trips, own, {}, expected)
    terms = CLAIMS, LAYER["retention"], LAYER["limit"]
    by_gemact = partial(programme_peers.premium_by_gemact, *terms)
    _peer("gemact, the ceded side only", by_gemact, 1 + repeats, own, expected)
    simulated = partial(programme_peers.by_simulation, "pareto", CLAIMS, [LAYER], years)
    _peer(f"NumPy, {years:.0e} years", simulated, 1, own, expected)
    if not find_spec("aggregate"):
        print("  The peer `aggregate` is skipped: it is not installed, and needs Python 3.12 or later.")
        return
    by_aggregate = partial(programme_peers.risk_by_aggregate, *terms, expected["premium"])
    other = _peer("aggregate, given the premium", by_aggregate, 1 + repeats, own, expected)
    print(
        f"  A cell's account takes 1/{other / own:.1f} of aggregate's time (target: at most 1/100), "
        f"and its default outputs 1/{other / whole:.1f}."
    )


def _shared(repeats: int) -> None:
    """Over several retentions, so that the start of a computation does not count as a first cell's cost."""
    grid = {"severity": "pareto", "a_retention": np.linspace(30, 50, 9)}
    first, _ = _timed(grid, [LAYER], ACCOUNT, repeats)
    print(f"A new retention takes {1e3 * first:.1f} ms. Each further cell that differs only in:")
    for name, values in {
        "epsilon": np.linspace(0.002, 0.05, 20),
        "beta": np.linspace(0, 0.04, 20),
        "gamma": np.linspace(0.08, 0.3, 20),
        "risk_measure": ["var", "cvar"],
    }.items():
        each, _ = _timed(grid | {name: values}, [LAYER], ACCOUNT, repeats)
        further = (each * len(values) - first) / (len(values) - 1)
        print(f"  {name:42}{1e3 * further:8.1f} ms{further / first:8.2f} times")


def _tower(repeats: int, years: int) -> None:
    expected = _reference("programmes", "lognormal", "layers", TOWER)
    print("A tower of three layers, which neither peer takes (target: under 200 ms):")
    own, results = _timed({"severity": "lognormal"}, TOWER, ACCOUNT, repeats)
    _line("gridrun, the account", own, own, results, expected)
    whole, results = _timed({"severity": "lognormal"}, TOWER, None, repeats)
    _line("gridrun, with each layer dropped in turn", whole, own, results, expected)
    simulated = partial(programme_peers.by_simulation, "lognormal", CLAIMS, TOWER, years)
    _peer(f"NumPy, {years:.0e} years", simulated, 1, own, expected)


def _search() -> None:
    tables = {
        "layers": {"a": {"reinstatements": LAYER["reinstatements"]}},
        "search": {f"a_{term}": bounds for term, bounds in SEARCH.items()},
    }
    took, peak = run_apart({"severity": "pareto"}, study="programme", **tables)
    ratio = float(gridrun.solve(severity="pareto", **tables)["ratio"])
    error = ratio / _reference("best_programmes", "pareto", "search", SEARCH)["ratio"] - 1
    print(
        f"A search for a retention and a limit: {took:.2f} s and {peak / 1e6:.0f} MB "
        f"(target: under 3 s and 500 MB), error of the ratio {error:+.0e}"
    )


def _size(repeats: int) -> None:
    """The layer moves up the Pareto tail, so that as many claims reach each of its ends."""
    scale, times = MEAN * (PARETO_SHAPE - 1), []
    for policies in (1e3, 1e7):
        stretch = (policies / 1e3) ** (1 / PARETO_SHAPE)
        layer = {
            "retention": (scale + LAYER["retention"]) * stretch - scale,
            "limit": LAYER["limit"] * stretch,
        }
        times.append(_timed({"severity": "pareto", "J": policies}, [LAYER | layer], ACCOUNT, repeats)[0])
    print(
        f"With as many claims in the layer, J = 1e3 takes {1e3 * times[0]:.1f} ms and J = 1e7 "
        f"{1e3 * times[1]:.1f} ms: {times[1] / times[0]:.2f} times as long"
    )

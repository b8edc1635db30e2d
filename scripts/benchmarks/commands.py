"""Whole commands: start-up, and Table 5.1 against the paper's simulation."""

import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.exact import exact_ratio
from benchmarks.measure import seconds
from benchmarks.per_cell import SEVERITIES, Tabulated

GRIDRUN = str(Path(sys.executable).with_name("gridrun"))
TABLE = str(Path(__file__).parents[2] / "experiments" / "table_5_1.toml")
DRAWS = 1_000_000


def _command(*words: str) -> float:
    return seconds(partial(subprocess.run, words, check=True, capture_output=True))


def _table() -> float:
    with tempfile.TemporaryDirectory() as folder:
        return _command(GRIDRUN, "run", TABLE, "--store", str(Path(folder, "table.zarr")))


def _simulated_years(family: str, claims: float, years: int, rng: np.random.Generator) -> np.ndarray:
    """Every claim is drawn, by NumPy's own generators, in batches that stay in cache."""
    log_sd = math.sqrt(math.log(3.25))
    draw = {
        "gamma": partial(rng.gamma, 4 / 9, 22.5),
        "lognormal": partial(rng.lognormal, math.log(10) - log_sd**2 / 2, log_sd),
        "pareto": lambda size: 26 * rng.pareto(3.6, size),
    }[family]
    totals = []
    for counts in np.array_split(rng.poisson(claims, years), math.ceil(years * claims / 2e5)):
        ends = np.append(0, np.cumsum(counts))
        totals.append(np.diff(np.append(0, np.cumsum(draw(size=ends[-1])))[ends]))
    return np.concatenate(totals)


def main(quick: bool) -> None:
    repeats = 2 if quick else 15
    commands = [
        (sys.executable, "-c", "import numpy, scipy.special"),
        (GRIDRUN, "--help"),
        (GRIDRUN, "solve"),
    ]
    base, usage, solve = np.min([[_command(*words) for words in commands] for _ in range(repeats)], axis=0)
    print(
        f"gridrun --help: {usage / base:.2f} times importing numpy and scipy.special, "
        f"{base:.2f} s (target: 1)"
    )
    print(f"gridrun solve: {solve / base:.2f} times (target: at most 2)")

    ours, theirs = min(_table() for _ in range(min(repeats, 5))), 0.0
    rng = np.random.default_rng(0)
    for family in SEVERITIES:
        for claims in (5, 50, 500, 5000):
            years = int((1e6 if quick else 2e7) / max(claims, 20))
            theirs += seconds(partial(_simulated_years, family, claims, years, rng)) * DRAWS / years
    x = np.sort(_simulated_years("gamma", 50, DRAWS, rng))
    survival = 1 - np.arange(1, DRAWS + 1) / DRAWS
    sampled = Tabulated(x, survival, np.cumsum(x) / DRAWS + x * survival, 500).best_ratio(0.2, 0, 0.01)
    print(
        f"Table 5.1, whole command: {ours:.2f} s, {theirs / ours:.0f} times faster than {theirs:.0f} s of "
        f"simulation (a part of the draws timed and scaled to a million; target: 100), whose ratio for 50 "
        f"Gamma claims is off by {abs(sampled / exact_ratio('gamma', 50) - 1):.0e}"
    )

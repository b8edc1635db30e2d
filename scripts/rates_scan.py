"""Check the statuses of `rates` on random curves against the same curves continued to far larger J.

python scripts/rates_scan.py --cases 1000 --seed 1
"""

import argparse
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import gridrun

PER_DECADE = 6
SIZES = np.logspace(2.5, 13, 64)  # a sweep takes up to 1e12 expected claims
GRIDS_A_CASE = 12
FAMILIES = ("gamma", "lognormal", "pareto", "weibull")


def draw_case(rng: np.random.Generator, folder: Path) -> xr.Dataset:
    """The three rules' curves, over all sizes, under one random set of assumptions."""

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    gamma = spread(0.02, 0.5)
    parameters: dict[str, Any] = {
        "J": SIZES,
        "mu": spread(0.02, 0.1),
        "gamma": gamma,
        "gamma_re": gamma * (1 + spread(0.02, 20)),
        "beta": gamma * rng.choice([0, rng.uniform(0, 0.9)]),
        "epsilon": spread(1e-4, 0.45),
        "frequency_cv": rng.choice([0, 0, 0, spread(1e-5, 1)]),
    }
    parameters |= [
        {},
        {},
        {},
        {"pricing": "wang", "wang_shift": spread(0.02, 0.6)},
        {"pricing": "proportional_hazard", "hazard_power": rng.uniform(0.6, 1)},
        {"pricing": "market", "omega": spread(0.05, 2), "theta": spread(0.5, 20)},
    ][rng.integers(6)]
    entry: dict[str, Any] = {}
    if (kind := rng.random()) < 0.7:
        family = str(rng.choice(FAMILIES))
        sd = 10 * (1 + spread(0.02, 5) if family == "pareto" else spread(0.2, 8))
        parameters |= {"severity": family, "severity_sd": sd}
    elif kind < 0.9:
        entry = {"family": "pareto", "shape": rng.uniform(1.3, 6), "scale": 20}
        entry |= {"cap": spread(50, 1e6)} if rng.random() < 0.5 else {}
    else:
        claims = rng.lognormal(6, rng.uniform(0.5, 1.5), 300).round(2)
        np.savetxt(folder / "claims.csv", claims, "%.2f", header="Loss", comments="")
        entry = {"file": str(folder / "claims.csv"), "family": str(rng.choice(["empirical", "spliced"]))}
        entry |= {"cap": 1e5} if entry["family"] == "spliced" else {}
    if entry:  # few claims of these kinds are slow, and far from any limit
        parameters |= {"severity": "own", "mu": 0.1}
    outputs = ["ratio", "degradation", *["degradation_theory"] * rng.integers(2)]
    sweep = gridrun.Sweep(parameters, outputs=outputs, severities={"own": entry} if entry else None)
    return sweep.dataset().compute(scheduler="synchronous")


def short_grids(rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Places among the sizes: 1 to 7 decades, ending from 1e4 to 1e9, in steps of a sixth to two decades."""
    for _ in range(GRIDS_A_CASE):
        top = rng.integers(*np.searchsorted(SIZES, [0.99e4, 1.01e9]))
        step = rng.choice([1, 2, 3, 3, 6, 6, 12])
        length = max(2 * step, rng.integers(PER_DECADE, 7 * PER_DECADE + 1))
        yield np.arange(top, max(top - length, 0) - 1, -step)[::-1]


def later_slopes(curve: xr.Dataset, start: int) -> np.ndarray:
    """The slope over each decade that ends after a place, for as long as rounding cannot move it by 0.001."""
    values, ratio = curve["degradation"].values, curve["ratio"].values
    clear = (values > 1e-11 * np.maximum(ratio / 10, 1) ** 2 * 10) & (values < np.inf)
    slopes = np.diff(np.log10(np.where(clear, values, np.nan))[np.add.outer(np.arange(len(values) - PER_DECADE), [0, PER_DECADE])])[:, 0]
    later = slopes[max(start - PER_DECADE + 1, 0) :]
    return later[np.isfinite(later)]


def check_case(case: xr.Dataset, rng: np.random.Generator, counts: Counter[str]) -> Iterator[str]:
    """Count the claims made on short grids, and describe those that the whole curve refutes."""
    whole = gridrun.rates(case)
    for places in short_grids(rng):
        found = gridrun.rates(case.isel(J=places))
        for place, rule in enumerate(case["approximation"].values):
            status, slope, error = (found[name].values[place] for name in ("status", "slope", "stderr"))
            counts[status] += 1
            if status not in ("settled", "levels_off"):
                continue
            later = later_slopes(case.isel(approximation=place), places[-1])
            if status == "settled":
                counts["settled, and continued by two decades or more"] += len(later) >= 2 * PER_DECADE
                miss = np.abs(np.append(later, whole["slope"].values[place]) - slope).max()
                wrong = not miss <= error
            else:
                miss = abs(later[-1]) if len(later) else 0
                wrong = miss > 0.02 or case["frequency_cv"] == 0
            if wrong:
                grid = f"{len(places)} sizes from {SIZES[places[0]]:.2g} to {SIZES[places[-1]]:.2g}"
                yield f"{rule}, {grid}: {status} at {slope:.4f} ± {error:.4f}, but off by {miss:.4f}"
    for place, theory in enumerate(whole["theory"].values):
        later = later_slopes(case.isel(approximation=place), 0)
        if np.isfinite(theory) and len(later):
            counts["theories"] += 1
            counts["theories within 0.05 of the last slope"] += abs(later[-1] - theory) < 0.05


def scan(cases: int, seed: int) -> tuple[Counter[str], list[str]]:
    counts: Counter[str] = Counter()
    faults = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gridrun.GridrunWarning)
        for number in range(cases):
            rng = np.random.default_rng([seed, number])
            case = draw_case(rng, Path(folder))
            faults += [f"case {number}: {fault}" for fault in check_case(case, rng, counts)]
    return counts, faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    counts, faults = scan(**vars(parser.parse_args()))
    print(*faults, *(f"{count:,} {what}" for what, count in sorted(counts.items())), sep="\n")
    print(f"{len(faults)} refuted")
    sys.exit(bool(faults))

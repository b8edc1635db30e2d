"""Check the statuses of `rates` on random curves against the same curves continued to far larger J.

python scripts/rates_scan.py --cases 200 --seed 1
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
GRIDS_A_CASE = 6
CURVE = ("gamma_re", "epsilon", "approximation")
FAMILIES = ("gamma", "lognormal", "pareto", "weibull")


def draw_case(rng: np.random.Generator, folder: Path) -> xr.Dataset:
    """The three rules' curves, over all sizes, for one random loss and price at 16 random terms."""

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    gamma = spread(0.02, 0.5)
    parameters: dict[str, Any] = {
        "J": SIZES,
        "mu": spread(0.02, 0.1),
        "gamma": gamma,
        "gamma_re": [gamma * (1 + spread(0.02, 20)) for _ in range(4)],
        "beta": gamma * rng.choice([0, rng.uniform(0, 0.9)]),
        "epsilon": [spread(1e-4, 0.45) for _ in range(4)],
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


def decade_slopes(case: xr.Dataset) -> np.ndarray:
    """For each curve, a column of its slopes over the decade up to each size; NaN where rounding shows."""
    values = case["degradation"]
    clear = (values > 1e-10 * np.maximum(case["ratio"] / 10, 1) ** 2) & (values < np.inf)
    logs: Any = np.log10(values.where(clear))
    return (logs - logs.shift(J=PER_DECADE)).transpose("J", *CURVE).values.reshape(len(SIZES), -1)


def last_known(slopes: np.ndarray) -> np.ndarray:
    return slopes[len(slopes) - 1 - np.isfinite(slopes)[::-1].argmax(0), np.arange(slopes.shape[1])]


def fitted(case: xr.Dataset) -> dict[str, np.ndarray]:
    found = gridrun.rates(case).transpose(*CURVE, ...)
    return {name: found[name].values.ravel() for name in ("status", "slope", "stderr", "theory")}


def check_case(case: xr.Dataset, rng: np.random.Generator, counts: Counter[str]) -> Iterator[str]:
    """Count the claims made on short grids, and describe those that the whole curve refutes."""
    whole, slopes = fitted(case), decade_slopes(case)
    final = last_known(slopes)
    for places in short_grids(rng):
        found, later = fitted(case.isel(J=places)), slopes[places[-1] + 1 :]
        counts.update(found["status"])
        settled, level = (found["status"] == word for word in ("settled", "levels_off"))
        far = np.isfinite(later).sum(0) >= 2 * PER_DECADE
        counts["settled, and continued by two decades or more"] += int((settled & far).sum())
        miss = np.fmax.reduce(np.abs(np.vstack([later, whole["slope"]]) - found["slope"]))
        never_level = (np.abs(final) > 0.02) | (case["frequency_cv"].item() == 0)
        for curve in np.flatnonzero((settled & (miss > found["stderr"])) | (level & never_level)):
            yield (
                f"curve {curve}, {len(places)} sizes up to {SIZES[places[-1]]:.2g}: "
                f"{found['status'][curve]} at "
                f"{found['slope'][curve]:.4f} ± {found['stderr'][curve]:.4f}, off by {miss[curve]:.4f}, "
                f"ends at {final[curve]:.4f}"
            )
    off = np.abs(final - whole["theory"])
    counts["theories"] += int(np.isfinite(off).sum())
    counts["theories within 0.05 of the last slope that rounding leaves"] += int((off < 0.05).sum())


def scan(cases: int, seed: int) -> tuple[Counter[str], list[str]]:
    counts: Counter[str] = Counter()
    faults = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gridrun.GridrunWarning)
        for number in range(cases):
            rng = np.random.default_rng([seed, number])
            case = draw_case(rng, Path(folder))
            for fault in check_case(case, rng, counts):
                faults.append(f"case {number}, {case['severity'].item()}: {fault}")
                print(faults[-1], flush=True)
    return counts, faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    counts, faults = scan(**vars(parser.parse_args()))
    print(*(f"{count:,} {what}" for what, count in sorted(counts.items())), sep="\n")
    print(f"{len(faults)} refuted")
    sys.exit(bool(faults))

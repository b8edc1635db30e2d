"""Record every output of the bundled sweeps and of seeded random ones, to show that a change moves no bit.

    python scripts/snapshot.py before.npz       on the old code: record
    python scripts/snapshot.py before.npz       on the new code: the file is there, so compare

It uses only public names, so it runs on any commit. Bits differ between processors and library versions,
so a snapshot is not kept in the repository.
"""

import argparse
import sys
import tempfile
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

import gridrun

EXPERIMENTS = Path(__file__).parents[1] / "experiments"
CLAIMS = {"file": str(EXPERIMENTS / "synthetic_claims.csv"), "column": "Loss"}
STUDIES = ("ratio", "frontier", "psi", "treaty", "estimation_error")
PRICES = {
    "fixed": {},
    "market": {"omega": (0.05, 4), "theta": (0.5, 20), "market_sd": (0.1, 0.4)},
    "wang": {"wang_shift": (0.05, 1)},
    "proportional_hazard": {"hazard_power": (0.5, 0.98)},
}
BUILT_IN = ("gamma", "lognormal", "pareto", "weibull")
# Each with the order of its mean claim, and the fewest claims a year at which it is quick.
ENTRIES = {
    "capped": ({"family": "lognormal", "mean": 10, "sd": 30, "cap": 80}, 10, 20),
    "truncated": ({"family": "weibull", "shape": 0.7, "scale": 8, "threshold": 3}, 10, 20),
    "heavy": ({"family": "threshold_pareto", "shape": 1.8, "threshold": 4}, 10, 50),
    "fitted": (CLAIMS | {"family": "pareto", "threshold": 1e4}, 5e4, 100),
    "observed": (CLAIMS, 5e4, 200),
    "spliced": (CLAIMS | {"family": "spliced"}, 5e4, 1000),
}
PROGRAMMES = ("exact", "simulated", "searched", "years", "lines")
REINSTATEMENTS = ("unlimited free", "none", "1@100%", "1 free, 2@50%", "unlimited@100%")
ADVICE = {"advice-cvar": {"risk_measure": "cvar"}, "advice-paid": {"reinstatements": "1@100%"}}


def random_sweep(rng: np.random.Generator, study: str, pricing: str, severity: str) -> gridrun.Sweep:
    def between(low: float, high: float, count: int | None = None) -> float | list[float]:
        return np.exp(rng.uniform(np.log(low), np.log(high), count)).tolist()

    entry, mean, fewest = ENTRIES.get(severity, (None, 10, 0.02))
    claims = between(fewest, 1e3 * fewest) if entry or rng.random() < 0.6 else between(20, 1e7)
    parameters = {
        "J": claims,
        "mu": 1,
        "severity": severity,
        "frequency_cv": between(0.02, 0.5) * (rng.random() < 0.3),
        "gamma": between(0.03, 0.3, 2),
        "gamma_re": between(0.02, 3, 4),
        "beta": [0, between(0.01, 0.2)],
        "epsilon": between(1e-3, 0.2, 2),
        "risk_measure": ["var", "cvar"],
        "pricing": pricing,
        **{name: between(*bounds) for name, bounds in PRICES[pricing].items()},
        **({} if entry else {"severity_sd": between(11, 70)}),
    }
    if study in ("frontier", "psi"):
        parameters["risk_price"] = between(0.005, 1, 3)
    if study == "treaty":
        total = claims * mean
        parameters["attachment"] = between(0.5 * total, 1.2 * total, 2)
        parameters["exhaustion"] = [between(1.2 * total, 3 * total), np.inf]
        parameters["ground_layer"] = [0, between(0.01 * total, 0.5 * total)]
        parameters |= {"quoted_premium": between(0.05 * total, total)} if rng.random() < 0.3 else {}
    if study == "estimation_error":
        parameters |= {"n": 400, "replicate": int(rng.integers(100))}
    elif 1 < claims < 50 and rng.random() < 0.3:
        parameters |= {"method": "monte_carlo", "simulations": 2e4}
    return gridrun.Sweep(parameters, study=study, severities=entry and {severity: entry})


def random_programme(rng: np.random.Generator, kind: str, folder: Path) -> gridrun.Sweep:
    """A tower on one severity or on lines, judged exactly, simulated or searched."""
    retention, limit = rng.uniform(15, 60, 2).tolist()
    layers = {
        "low": {"retention": retention, "limit": limit, "reinstatements": str(rng.choice(REINSTATEMENTS))},
        "high": {"retention": "low", "limit": 4 * limit, "share": rng.uniform(0.3, 1)},
    }
    layers["low"] |= {"aggregate_deductible": rng.uniform(0, limit)} if rng.random() < 0.4 else {}
    layers["high"] |= {"rate_on_line": 0.03, "reinstatements": "1@100%"} if rng.random() < 0.4 else {}
    if rng.random() < 0.4:
        layers["year"] = {"cover": "30% xs 120%", "basis": "year", "loading": 0.5}
    parameters = {
        "gamma": 0.4,
        "gamma_re": 0.5,
        "quota_share": [0, rng.uniform(0.1, 0.5)],
        "risk_measure": ["var", "cvar"],
        "capital": str(rng.choice(["loss", "unexpected"])),
        "pricing": str(rng.choice(["fixed", "wang", "proportional_hazard"])),
    }
    claims = {"severity": str(rng.choice(BUILT_IN)), "claims_a_year": rng.uniform(2, 40)}
    if kind in ("years", "lines"):
        events = np.column_stack([rng.integers(1, 2001, 3000), 5 + 30 * rng.pareto(1.8, 3000)])
        np.savetxt(folder / "years.csv", events, "%d", ",", header="Year,Loss", comments="")
        lines = {"storm": {"years": str(folder / "years.csv"), "simulated_years": 2000}}
        if kind == "lines":
            lines["fire"] = claims
            layers |= {name: layers[name] | {"lines": "storm"} for name in ("low", "high")}
        return gridrun.Sweep(parameters, layers=layers, lines=lines)
    parameters |= claims | {"frequency_cv": 0.2 * (rng.random() < 0.3)}
    if kind == "searched":
        parameters |= {"quota_share": 0, "risk_measure": str(rng.choice(["var", "cvar"]))}
        return gridrun.Sweep(parameters, layers={"low": layers["low"]}, search={"low_retention": [10, 150]})
    parameters |= {"method": "monte_carlo", "simulations": 5000} if kind == "simulated" else {}
    return gridrun.Sweep(parameters, layers=layers)


def sweeps(seed: int, folder: Path) -> Iterator[tuple[str, gridrun.Sweep]]:
    for path in sorted(EXPERIMENTS.glob("*.toml")):
        yield path.stem, gridrun.Sweep.from_file(path)
    for number, choice in enumerate(product(STUDIES, PRICES, (*BUILT_IN, *ENTRIES))):
        yield "-".join(choice), random_sweep(np.random.default_rng([seed, number]), *choice)
    for number, (kind, repeat) in enumerate(product(PROGRAMMES, range(4))):
        yield (
            f"programme-{kind}-{repeat}",
            random_programme(np.random.default_rng([seed, number]), kind, folder),
        )


def figures_of_advice(options: dict[str, object]) -> np.ndarray:
    """All that `advise` finds on the example claims, as text with every digit."""
    advice = gridrun.advise(EXPERIMENTS / "example_claims.csv", resamples=5, quiet=True, **options)
    return np.array(repr([advice.choice, advice.cover, advice.options, advice.assumptions, advice.resamples]))


def arrays_of(name: str, sweep: gridrun.Sweep) -> dict[str, np.ndarray]:
    """Outputs and coordinates, and as text their dimensions and attributes."""
    results = sweep.dataset().compute(scheduler="synchronous")
    labels = [(key, each.dims, sorted(each.attrs.items())) for key, each in results.variables.items()]
    arrays = {key: each.values for key, each in results.variables.items()}
    arrays |= {"labels": np.array(repr(labels)), "remarks": np.array(results.attrs["remarks"])}
    return {f"{name}/{key}": a.astype(str) if a.dtype == object else a for key, a in arrays.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="compare only the sweeps with this in their name")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gridrun.GridrunWarning)
    now: dict[str, np.ndarray] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, sweep in sweeps(options.seed, Path(folder)):
            now |= arrays_of(name, sweep) if options.only in name else {}
    now |= {
        f"{name}/figures": figures_of_advice(each) for name, each in ADVICE.items() if options.only in name
    }
    size = f"{len(now):,} arrays with {sum(array.size for array in now.values()):,} values"
    if not options.file.exists():
        np.savez(options.file, **now)
        print(f"Recorded {size}.")
        return 0
    with np.load(options.file) as before:
        keys = sorted({key for key in before if options.only in key.split("/")[0]} | now.keys())
        moved = [key for key in keys if not (key in before and key in now and same(before[key], now[key]))]
    print(f"Compared {size}: {len(moved)} differ.", *moved, sep="\n")
    return int(bool(moved))


def same(before: np.ndarray, now: np.ndarray) -> bool:
    return before.dtype == now.dtype and np.array_equal(before, now, equal_nan=now.dtype.kind == "f")


if __name__ == "__main__":
    sys.exit(main())

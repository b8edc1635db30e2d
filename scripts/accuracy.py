"""A seeded random scan of the stated domain against independent answers. See docs/accuracy.md."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests import compare
from tests.oracles import closed_forms, fixed_loading, high_precision
from tests.reinsurance.test_reference import TABLES, parameters, rows

FAMILIES = ("gamma", "lognormal", "pareto")


def draw(family: str, seed: int, number: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, FAMILIES.index(family), number])

    def spread(low: float, high: float) -> float:
        """Even in the logarithm, with a tenth of the draws on each end."""
        return low * (high / low) ** float(np.clip(rng.uniform(-0.125, 1.125), 0, 1))

    mean, gamma = spread(1e-3, 1e9), rng.uniform(0.02, 0.3)
    claims = spread(0.005, 5e7) if rng.random() < 0.6 else spread(0.005, 100)
    return {
        "J": claims,
        "mu": 1,
        "severity": family,
        "severity_mean": mean,
        "severity_sd": mean * spread(1.01 if family == "pareto" else 0.2, 8),
        # The closed form sums over all counts, which a common factor spreads too widely in a large portfolio.
        "frequency_cv": spread(0.02, 1) if rng.random() < 0.2 and claims < 3e3 else 0,
        "gamma": gamma,
        "gamma_re": gamma * (1 + spread(0.01, 100)) * (1 if rng.random() < 0.95 else 0.5),
        "beta": gamma * rng.uniform(0, 1) * (rng.random() < 0.5),
        "epsilon": spread(1e-4, 0.25),
        "risk_measure": "var" if rng.random() < 0.75 else "cvar",
    }


def check(cell: dict[str, Any]) -> tuple[str, str, dict[str, float]]:
    claims, mean, sd, factor = (cell[k] for k in ("J", "severity_mean", "severity_sd", "frequency_cv"))
    # Past this size, the incomplete gamma function in double precision is too coarse a reference.
    if cell["severity"] == "gamma" and claims * max((mean / sd) ** 2, 1) < 1e5:
        loss: Any = closed_forms.CompoundGamma(claims, mean, sd, factor)
    else:
        loss = high_precision.Inverted(claims, getattr(high_precision, cell["severity"])(mean, sd), factor)
    got = compare.answer(**cell)
    terms = {k: cell[k] for k in ("gamma", "gamma_re", "beta", "epsilon", "risk_measure")}
    guesses = {k: got[k] for k in ("attachment", "var_gross") if math.isfinite(got[k])}
    if (delta := cell["gamma"] / cell["gamma_re"]) < 1:
        guesses["percentile_attachment"] = loss.mean - loss.sd * special.ndtri(delta)
    expected = fixed_loading.solve(loss, **terms, guesses=guesses)
    return got["regime"], expected["regime"], compare.errors(got, expected, loss.sd)


def against_reference_tables() -> None:
    print("Worst error against the reference tables, as a share of its tolerance:")
    for table, tolerance in TABLES.items():
        found = []
        for row in rows(table):
            sd = math.sqrt(row["J"] * row["mu"] * (row["severity_mean"] ** 2 + row["severity_sd"] ** 2))
            found.append(compare.errors(compare.answer(**parameters(row)), row, sd, tolerance))
        print(f"{table:14} {len(found):3} {worst_shares(found)}")


def worst_shares(found: list[dict[str, float]]) -> str:
    """Of the ratio, of money, and of the rules' degradations."""
    kinds = (["ratio"], compare.MONEY, compare.RULES)
    return " ".join(f"{max(cell.get(name, 0) for cell in found for name in kind):9.1e}" for kind in kinds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs=3, default=[3000, 300, 300], metavar=FAMILIES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    against_reference_tables()
    print("\nWorst error in the random scan, as a share of its tolerance:")
    print(
        f"{'family':10} {'cells':>6} {'ratio':>9} {'money':>9} {'rules':>9} "
        f"{'inaccurate':>11} {'wrong, unflagged':>17}"
    )
    all_wrong = 0
    with ProcessPoolExecutor(options.processes) as pool:
        for family, count in zip(FAMILIES, options.cells, strict=True):
            cells = [draw(family, options.seed, number) for number in range(count)]
            found, flagged, wrong = [], 0, 0
            for cell, (regime, true_regime, errors) in zip(cells, pool.map(check, cells), strict=True):
                if regime == "inaccurate":
                    flagged += 1
                    print("inaccurate:", cell, errors, file=sys.stderr)
                    continue
                if regime != true_regime or not max(errors.values()) <= 1:
                    wrong += 1
                    print("WRONG:", cell, regime, true_regime, errors, file=sys.stderr)
                found.append(errors)
            print(f"{family:10} {count:6} {worst_shares(found)} {flagged:11} {wrong:17}", flush=True)
            all_wrong += wrong
    return int(all_wrong > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Random risk profiles against closed forms and a fine lattice. Its arguments are a count and a seed."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from gridrun.solving import solve_cell

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.oracles import exposure

POINTS = 2**20
EDGES = ((1.0, 20.0), (0.125, 8.0), (3.0, 1.0), (1.0, 1.0))  # the b and g at which the formulas are 0/0


def one_profile(rng: np.random.Generator, path: Path) -> dict[str, float]:
    count = int(rng.integers(1, 16))
    sums_insured = 1000.0 * np.unique(np.rint(np.exp(rng.uniform(np.log(100), np.log(50_000), count))))
    bands = []
    for sum_insured in sums_insured.tolist():
        b, g = EDGES[rng.integers(4)] if rng.random() < 0.2 else exposure.swiss_re(rng.uniform(0.5, 6))
        claims_a_year = 10 ** rng.uniform(-1.5, 1) * 1e6 / sum_insured * 3
        bands.append(
            exposure.Risks(sum_insured, claims_a_year * sum_insured * exposure.mean_ratio(b, g), b, g)
        )
    rows = (",".join(map(repr, band)) for band in bands)
    path.write_text("\n".join(["Average sum insured,Premium,b,g", *rows]))

    retention, limit = (1000 * round(sums_insured[-1] * rng.uniform(0.03, top) / 1000) for top in (0.4, 0.9))
    epsilon = float(rng.choice([0.005, 0.01, 0.05]))
    start = time.process_time()
    row = solve_cell(
        {"gamma": 0.1, "epsilon": epsilon},
        lines={"property": {"profile": str(path), "loss_ratio": 1}},
        layers={"xl": {"retention": retention, "limit": limit}},
    ).record()
    found = {"seconds": time.process_time() - start, "inaccurate": float(row["regime"] == "inaccurate")}
    found["recovery"] = abs(row["recovery"] / exposure.layer_loss(bands, retention, limit) - 1)
    for name, layer in (("var_gross", ()), ("risk", (retention, limit))):
        step = 1000 / 2 ** max(np.floor(np.log2(1000 * POINTS / (3 * max(row[name], sums_insured[-1])))), 0)
        right = exposure.quantile_of_a_year(bands, 1 - epsilon, step, POINTS, *layer)
        found[name] = max(abs(row[name] - right) - step, 0) / max(
            right, step
        )  # beyond the lattice's own step
    return found


def main(count: int, seed: int) -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        found = [one_profile(rng, Path(folder) / "profile.csv") for _ in range(count)]
    print(f"{count} profiles, of which {sum(each['inaccurate'] for each in found):.0f} are marked inaccurate")
    for name in ("recovery", "var_gross", "risk", "seconds"):
        values = [each[name] for each in found]
        print(f"{name}: median {np.median(values):.2g}, worst {max(values):.2g} (number {np.argmax(values)})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))

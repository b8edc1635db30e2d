"""Write experiments/example_claims.csv: made-up large fire claims that describe no real portfolio."""

from pathlib import Path

import numpy as np

FIRST_YEAR, LAST_YEAR = 2011, 2025
CLAIMS_A_YEAR, THRESHOLD = 40, 100_000
SHAPE, SCALE = 1.7, 250_000  # of the Pareto excess over the threshold


def lines() -> list[str]:
    rng = np.random.default_rng(FIRST_YEAR)
    rows = []
    for year in range(FIRST_YEAR, LAST_YEAR + 1):
        count = rng.poisson(CLAIMS_A_YEAR)
        days = np.datetime64(f"{year}-01-01") + np.sort(rng.integers(0, 365, count)).astype("timedelta64[D]")
        losses = THRESHOLD + SCALE * rng.pareto(SHAPE, count)
        rows += [
            f"F{year}-{number:03},{day},{loss:.0f}"
            for number, (day, loss) in enumerate(zip(days, losses, strict=True), 1)
        ]
    return ["# Made-up fire claims from no real portfolio", "Claim,Date of loss,Incurred", *rows]


if __name__ == "__main__":
    target = Path(__file__).parents[1] / "experiments" / "example_claims.csv"
    target.write_text("\n".join(lines()) + "\n", encoding="utf-8", newline="\n")

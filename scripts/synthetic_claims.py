"""Write experiments/synthetic_claims.csv: made-up claims that describe no real portfolio."""

from pathlib import Path

import numpy as np

FIRST_YEAR, LAST_YEAR = 2015, 2024
CLAIMS_A_YEAR, FREQUENCY_CV = 120, 0.1  # before the threshold
LOG_MEAN, LOG_SD, THRESHOLD = 9.8, 1.2, 10_000


def lines() -> list[str]:
    rng = np.random.default_rng(2015)
    rows = []
    for year in range(FIRST_YEAR, LAST_YEAR + 1):
        count = rng.poisson(CLAIMS_A_YEAR * rng.gamma(FREQUENCY_CV**-2, FREQUENCY_CV**2))
        days = np.datetime64(f"{year}-01-01") + np.sort(rng.integers(0, 365, count)).astype("timedelta64[D]")
        losses = rng.lognormal(LOG_MEAN, LOG_SD, count)
        rows += [f"{day},{loss:.2f}" for day, loss in zip(days, losses, strict=True) if loss >= THRESHOLD]
    title = f"# Synthetic claims from no real portfolio: lognormal and reported from {THRESHOLD} up"
    return [title, "Date,Loss", *rows]


if __name__ == "__main__":
    target = Path(__file__).parents[1] / "experiments" / "synthetic_claims.csv"
    target.write_text("\n".join(lines()) + "\n", encoding="utf-8", newline="\n")

"""Write the files of the bundled renewal. Its claims, storms, reinsurers and quotes are all made up.

The quotes come from a market that knows the true distributions, and prices by proportional hazards. Each
reinsurer then strays a little from that price.
"""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

SEED = 7
FIRST_YEAR, LAST_YEAR = 2011, 2025
THRESHOLD = 250_000  # smaller claims are not listed
STORM_YEARS = 5_000  # in the table
PRICING_YEARS = 400_000  # on which the market prices
MINIMUM_RATE_ON_LINE = 0.01
MILLION = 1e6


class Peril(NamedTuple):
    a_year: float
    smallest: float
    shape: float  # of the Pareto excess over the smallest loss
    scale: float
    largest: float
    reinstatements: int  # each is paid for in full
    loading: float
    hazard_power: float

    def sizes(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.minimum(self.smallest + self.scale * rng.pareto(self.shape, count), self.largest)

    def years(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the year of each loss, from 0, and its size."""
        year = np.repeat(np.arange(count), rng.poisson(self.a_year, count))
        return year, self.sizes(len(year), rng)


PERILS = {
    "Fire": Peril(24, THRESHOLD, 2.2, 1_100_000, np.inf, 2, 0.12, 0.82),
    "Liability": Peril(10, THRESHOLD, 2.3, 1_300_000, np.inf, 2, 0.2, 0.85),
    "Storm": Peril(0.7, 2 * MILLION, 1.7, 9 * MILLION, 200 * MILLION, 1, 0.15, 0.78),
}
# The amounts in millions at which each structure's layers start and end.
STRUCTURES = {
    "A": {"Fire": (3, 6, 15, 40), "Liability": (2, 5, 15), "Storm": (15, 30, 60, 120)},
    "B": {"Fire": (5, 20, 60), "Liability": (5, 20, 50), "Storm": (25, 75, 200)},
}
# The structures that each reinsurer quotes, and its price for each line as a multiple of the market's.
REINSURERS = {
    "Reinsurer 1": ("A", {"Fire": 0.95, "Liability": 1.1, "Storm": 1.04}),
    "Reinsurer 2": ("A", {"Fire": 1.12, "Liability": 0.96, "Storm": 0.97}),
    "Reinsurer 3": ("B", {"Fire": 1.0, "Liability": 1.02, "Storm": 1.0}),
}


def claims(rng: np.random.Generator) -> list[str]:
    rows = []
    for line in ("Fire", "Liability"):
        year, sizes = PERILS[line].years(LAST_YEAR - FIRST_YEAR + 1, rng)
        for each, size in zip(year, sizes, strict=True):
            day = np.timedelta64(rng.integers(365), "D")
            rows.append((np.datetime64(f"{FIRST_YEAR + each}-01-01") + day, line, size))
    listed = [f"C{n:04},{day},{line},{size:.0f}" for n, (day, line, size) in enumerate(sorted(rows), 1)]
    return ["# Made-up large claims from no real portfolio", "Claim,Date of loss,Line,Incurred", *listed]


def storms(rng: np.random.Generator) -> list[str]:
    year, sizes = PERILS["Storm"].years(STORM_YEARS, rng)
    weight = 1 / STORM_YEARS
    listed = [f"{y + 1},{weight},Storm,{round(size, -4):.0f}" for y, size in zip(year, sizes, strict=True)]
    return ["# Made-up simulated years from no real model", "Period,PeriodWeight,Line,Loss", *listed]


def distorted_mean(amounts: np.ndarray, power: float) -> float:
    """Return the integral of P(X > x)^power, for equally likely amounts X."""
    steps = np.diff(np.sort(amounts), prepend=0)
    return float(steps @ (np.arange(len(amounts), 0, -1) / len(amounts)) ** power)


def market_rate(peril: Peril, year: np.ndarray, sizes: np.ndarray, retention: float, limit: float) -> float:
    total = np.bincount(year, np.clip(sizes - retention, 0, limit), PRICING_YEARS) / limit
    recovery = distorted_mean(np.minimum(total, peril.reinstatements + 1), peril.hazard_power)
    further_premiums = distorted_mean(np.minimum(total, peril.reinstatements), peril.hazard_power)
    return (1 + peril.loading) * recovery / (1 + further_premiums)


def quotes(rng: np.random.Generator) -> list[str]:
    rows = ["# Made-up quotes from no real reinsurer", "Reinsurer,Structure,Line,Cover,Reinstatements,ROL"]
    for line, peril in PERILS.items():
        year, sizes = peril.years(PRICING_YEARS, rng)
        for reinsurer, (structure, multiples) in REINSURERS.items():
            points = STRUCTURES[structure][line]
            for low, high in pairwise(points):
                rate = market_rate(peril, year, sizes, low * MILLION, (high - low) * MILLION)
                rate = max(rate * multiples[line] * rng.lognormal(0, 0.04), MINIMUM_RATE_ON_LINE)
                cover = f"{high - low}m xs {low}m,{peril.reinstatements}@100%"
                rows.append(f"{reinsurer},{structure},{line},{cover},{rate:.2%}")
    return rows


FILES = {"renewal_claims.csv": claims, "renewal_storms.csv": storms, "renewal_quotes.csv": quotes}

if __name__ == "__main__":
    for number, (name, rows_of) in enumerate(FILES.items()):
        text = "\n".join(rows_of(np.random.default_rng([SEED, number]))) + "\n"
        (Path(__file__).parents[1] / "experiments" / name).write_text(text, encoding="utf-8", newline="\n")

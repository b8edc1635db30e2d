"""Random searches under VaR on year tables, against a dense grid of plain arithmetic on each year."""

import math
import tempfile
import time
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gridrun

TOLERANCES = {1: 1e-4, 2: 1e-3, 3: 1e-3}  # relative, of the ratio, by the number of terms that are searched
GRID_POINTS = {1: 4000, 2: 130, 3: 28}
# Each wording, with the rates of its reinstatements. None stands for unlimited free ones.
REINSTATEMENTS = {"unlimited free": None, "none": (), "1@100%": (1.0,), "2@50%": (0.5, 0.5)}
SEARCHED = {
    1: [("retention",), ("retention",), ("limit",), ("aggregate_deductible",)],
    2: [
        ("retention", "limit"),
        ("retention", "limit"),
        ("retention", "limit"),
        ("retention", "aggregate_deductible"),
        ("limit", "aggregate_deductible"),
        ("retention", "share"),
    ],
    3: [("retention", "limit", "aggregate_deductible"), ("retention", "limit", "share")],
}


@dataclass(frozen=True)
class Problem:
    years: int
    year: np.ndarray  # of each event, from 0
    losses: np.ndarray
    parameters: dict
    layer: dict
    bounds: dict

    def height(self, **searched):
        """Profit over VaR, which is greatest where the ratio is least."""
        layer, parameters = self.layer | searched, self.parameters
        limit, share, rates = layer["limit"], layer["share"], REINSTATEMENTS[layer["reinstatements"]]
        gross = np.bincount(self.year, self.losses, self.years)
        in_layer = np.bincount(self.year, np.clip(self.losses - layer["retention"], 0, limit), self.years)
        total = np.maximum(in_layer - layer["aggregate_deductible"], 0)
        recovery = total if rates is None else np.minimum(total, (1 + len(rates)) * limit)
        further = sum(rate * np.clip(total / limit - j, 0, 1) for j, rate in enumerate(rates or ()))
        premium = (1 + parameters["gamma_re"]) * recovery.mean() / (1 + np.mean(further))
        net = gross - share * (recovery - premium * further)
        worse_years = math.floor(parameters["epsilon"] * self.years + 1e-9)
        risk = -np.partition(-net, worse_years)[worse_years]
        return (parameters["gamma"] * gross.mean() - share * parameters["gamma_re"] * recovery.mean()) / risk

    def height_at(self, place):
        """At a point of the unit cube, in which amounts are spaced by their logarithm."""
        terms = {
            name: low + u * (high - low) if name == "share" else low * (high / low) ** u
            for (name, (low, high)), u in zip(self.bounds.items(), place, strict=True)
        }
        return self.height(**terms)

    def densest(self):
        """The greatest height on a dense grid, and on ever finer grids around the grid's best points."""
        count = len(self.bounds)
        step = 1 / (GRID_POINTS[count] - 1)
        heights = {p: self.height_at(p) for p in product(np.linspace(0, 1, GRID_POINTS[count]), repeat=count)}
        for _ in range(5):
            step /= 2
            for place in sorted(heights, key=heights.get)[-60 * count :]:
                for move in product((-step, 0, step), repeat=count):
                    trial = tuple(np.clip(np.add(place, move), 0, 1).round(12))
                    if trial not in heights:
                        heights[trial] = self.height_at(trial)
        return max(heights.values())

    def solve(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "years.csv"
            rows = np.column_stack([self.year + 1, self.losses])
            np.savetxt(path, rows, fmt=["%d", "%.17g"], delimiter=",", header="Year,Loss", comments="")
            return gridrun.solve(
                lines={"table": {"years": str(path), "simulated_years": self.years}},
                layers={"xl": {term: value for term, value in self.layer.items() if term not in self.bounds}},
                search={f"xl_{term}": list(ends) for term, ends in self.bounds.items()},
                **self.parameters,
            )


def random_problem(seed, terms, sizes=(1000, 2000, 5000, 10_000)):
    rng = np.random.default_rng(seed)
    years = int(rng.choice(sizes))
    year = np.repeat(np.arange(years), rng.poisson(np.exp(rng.uniform(np.log(0.3), np.log(4))), years))
    if rng.random() < 0.6:
        losses = 1 + 100 * rng.pareto(rng.uniform(1.2, 2.5), len(year))
    else:
        losses = 1 + 40 * rng.lognormal(0, rng.uniform(1, 1.8), len(year))
    losses = losses.round(int(rng.choice([0, 3])))
    gamma, epsilon = rng.uniform(0.1, 0.5), float(rng.choice([0.005, 0.01, 0.02, 0.05]))
    parameters = {"gamma": gamma, "gamma_re": gamma * rng.uniform(1.05, 2.2), "epsilon": epsilon}
    bad_year = float(np.quantile(np.bincount(year, losses, years), 1 - epsilon))
    layer = {
        "retention": bad_year * rng.uniform(0.1, 0.6),
        "limit": bad_year * rng.uniform(0.2, 2),
        "reinstatements": str(rng.choice(list(REINSTATEMENTS))),
        "aggregate_deductible": 0.0,
        "share": 1.0 if rng.random() < 0.7 else rng.uniform(0.5, 1),
    }
    bounds = {
        name: (0.1, 1.0)
        if name == "share"
        else (bad_year / rng.uniform(10, 100), bad_year * rng.uniform(1, 6))
        for name in SEARCHED[terms][rng.integers(len(SEARCHED[terms]))]
    }
    return Problem(years, year, losses, parameters, layer, bounds)


class Miss(NamedTuple):
    shortfall: float  # of the search's height from the grid's, relative; negative if the search does better
    seconds: float


def check(seed, terms, **options):
    problem, started = random_problem(seed, terms, **options), time.process_time()
    found = problem.solve()
    seconds = time.process_time() - started
    height = problem.height(**{name: float(found[f"best_xl_{name}"]) for name in problem.bounds})
    assert math.isclose(height, float(found["surplus"] / found["risk"]), rel_tol=1e-9, abs_tol=1e-12)
    best = problem.densest()
    return Miss((best - height) / abs(best), seconds)

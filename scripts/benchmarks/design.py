"""The design of towers, beside simulated annealing and a plain integer programme, on one thread.

All three get the same candidates with their yearly cash flows. The best is proved by gridrun's own search.
Each rival stops after some multiple of gridrun's time, so only the rivals' answers depend on the machine.
"""

import math
import multiprocessing
import resource
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import gridrun
from tests.optimise.design.books import Posed, ceilings_of
from tests.oracles.designs import Book, Constraint, integer_programme, market_book, usual_constraints

Chosen = tuple[int, ...] | None

_PENALTY = 5.0  # what the annealer charges for each unit by which a limit is exceeded
_RUNS = 3  # of the annealer


def main(quick: bool) -> None:
    threadpool_limits(1)
    years, seconds = (2000, 1.0) if quick else (100_000, 30.0)
    _whole_study(years)
    print(f"\nThree towers of 15 points, at most 3 layers each. Each rival has {seconds:g} s.")
    print(f"{'years':>8}  {'constraints':<24}{'method':<22}{'seconds':>8}  above the best")
    for count, measure, limits, words in (
        (years, "cvar", 3, "two CVaR and a budget"),
        (years // 50 if not quick else years, "cvar", 3, "two CVaR and a budget"),
        (years, "var", 1, "one VaR"),
        (years // 50 if not quick else years, "var", 1, "one VaR"),
    ):
        random = np.random.default_rng(2027)
        book = market_book(random, count)
        _compare(book, usual_constraints(book, random, measure, limits), seconds, f"{count:>8,}  {words:<24}")


def _compare(book: Book, constraints: list[Constraint], seconds: float, label: str) -> None:
    start = time.process_time()
    found = Posed(book).designer(constraints).best(ceilings_of(constraints))
    own = time.process_time() - start
    assert found.chosen is not None
    least = book.costs[list(found.chosen)].sum() - found.gap

    def show(method: str, spent: float, *answers: Chosen) -> None:
        print(f"{label}{method:<22}{spent:>8.1f}  {', '.join(map(distance, answers))}", flush=True)

    def distance(chosen: Chosen) -> str:
        if chosen is None or any(
            book.value(c, chosen) > c.at_most + 1e-6 * abs(c.at_most) for c in constraints
        ):
            return "nothing found"
        return f"{book.costs[list(chosen)].sum() / least - 1:.2%}"

    show("gridrun", own, found.chosen)
    for time_allowed in (own, seconds):
        runs = (anneal(book, constraints, time_allowed, seed) for seed in range(_RUNS))
        show("simulated annealing", time_allowed, *runs)
    start = time.perf_counter()
    # On many years the solver overruns its own time limit by minutes, so it gets a process that can be ended.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        job = pool.apply_async(integer_programme, (book, constraints), {"time_limit": seconds})
        job.wait(2 * seconds + 5)
        show("integer programme", time.perf_counter() - start, job.get()[0] if job.ready() else None)


def anneal(book: Book, constraints: list[Constraint], seconds: float, seed: int) -> Chosen:
    """Return the best programme that a random walk meets. A move adds, drops or shifts a point."""
    random, posed = np.random.default_rng(seed), Posed(book)
    amounts = [posed.amount(each) for each in constraints]  # it judges programmes as fast as gridrun does
    place_of, costs = {layer: place for place, layer in enumerate(book.layers)}, book.costs
    towers = range(len(book.most_layers))
    points = [sorted({end for t, *ends in book.layers if t == tower for end in ends}) for tower in towers]

    def programme(state: list[list[int]]) -> Chosen:
        layers = [
            place_of.get((tower, points[tower][low], points[tower][high]))
            for tower, own in enumerate(state)
            for low, high in pairwise(own)
        ]
        is_allowed = all(len(own) <= most + 1 for own, most in zip(state, book.most_layers, strict=True))
        return tuple(layers) if is_allowed and None not in layers else None  # type: ignore[arg-type]

    state: list[list[int]] = [[] for _ in towers]
    energy, best, least = math.inf, None, math.inf
    hottest, start = 0.5 * costs.mean(), time.process_time()
    while (spent := (time.process_time() - start) / seconds) < 1:
        moved = list(state)
        for tower in random.choice(len(state), random.integers(1, 3), replace=False):
            moved[tower] = _moved(state[tower], len(points[tower]), random)
        if (chosen := programme(moved)) is None:
            continue
        cost = costs[list(chosen)].sum()
        excess = sum(max(a.of(chosen) - c.at_most, 0) for a, c in zip(amounts, constraints, strict=True))
        if excess < 1e-6 and cost < least:
            best, least = chosen, cost
        if cost + _PENALTY * excess - energy < hottest * 0.01**spent * random.exponential():
            state, energy = moved, cost + _PENALTY * excess
    return best


def _moved(own: list[int], count: int, random: np.random.Generator) -> list[int]:
    if len(own) < 2:
        return sorted(random.choice(count, 2, replace=False).tolist())
    one, kind = own[random.integers(len(own))], random.random()
    if kind < 0.6:
        return sorted({*own} - {one} | {int(np.clip(one + random.choice([-2, -1, 1, 2]), 0, count - 1))})
    return sorted({*own} - {one}) if kind < 0.8 else sorted({*own, int(random.integers(count))})


def _whole_study(years: int) -> None:
    """Time `gridrun.solve` from the file to the results, with the pricing of every candidate."""
    random = np.random.default_rng(2027)
    lines = {"fire": (3, 2000, 1.5), "liability": (1.5, 1500, 1.8), "storm": (0.5, 6000, 1.2)}
    rows, towers = [pd.DataFrame({"Year": np.arange(years) + 1, "Line": "small"})], {}
    rows[0]["Loss"] = random.gamma(60, 800, years).round()
    for name, (rate, start, shape) in lines.items():
        count, largest = random.poisson(rate * years), start * (rate * 500) ** (1 / shape)
        losses = np.minimum(start * (1 + random.pareto(shape, count)), largest).round()
        rows.append(
            pd.DataFrame({"Year": random.integers(1, years + 1, count), "Line": name, "Loss": losses})
        )
        points = np.round(np.geomspace(1.5 * start, largest, 15), -2).tolist()
        towers[name] = {"lines": name, "points": points, "most_layers": 3, "reinstatements": "1@100%"}
    constraints = {
        "capital": {"of": "underwriting_loss", "measure": "cvar", "return_period": 100, "at_most": 60_000},
        "earnings": {"of": "net_loss", "measure": "cvar", "return_period": 10, "at_most": 118_000},
        "budget": {"of": "premium", "at_most": 20_000},
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.concat(rows).to_csv(path := Path(folder) / "years.csv", index=False)
        table = {"years": str(path), "simulated_years": years, "line_column": "Line"}
        start = time.process_time()
        result = gridrun.solve(
            lines={name: {**table, "line": name} for name in ("small", *lines)},
            towers=towers,
            constraints=constraints,
            gamma=0.4,
            gamma_re=0.1,
            pricing="proportional_hazard",
        )
        spent = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"The whole study on a file of {years:,} years, with 315 candidates, two limits and a budget: "
        f"{spent:.1f} s and {peak:,.0f} MB, for {int(result['layer_limit'].count())} layers and a gap of "
        f"{float(result['optimality_gap']):.2%}."
    )

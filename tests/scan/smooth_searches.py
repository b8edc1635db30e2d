"""Random searches on claim rates, by the fast path and by the plain one."""

import time
from collections.abc import Sequence
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import gridrun
from gridrun.optimise.terms import search

TOLERANCE = 1e-4  # relative, of the objective
_REINSTATEMENTS = ["1@100%", "1@100%", "2@100%", "none", "1 free", "unlimited"]


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def _insurer(rng: np.random.Generator) -> dict:
    gamma = _log_uniform(rng, 0.08, 0.4)
    insurer = {
        "claims_a_year": _log_uniform(rng, 1, 300),
        "severity": str(rng.choice(["lognormal", "pareto", "pareto", "gamma"])),
        "severity_sd": _log_uniform(rng, 12, 80),
        "gamma": gamma,
        "gamma_re": round(gamma * _log_uniform(rng, 1, 4), 3),
        "epsilon": float(rng.choice([0.02, 0.01, 0.005, 0.001])),
        "risk_measure": str(rng.choice(["var", "var", "cvar"])),
    }
    extras = [
        {},
        {},
        {"pricing": "wang", "wang_shift": _log_uniform(rng, 0.05, 0.3), "gamma_re": 0.05},
        {"frequency_cv": 0.2},
        {"minimum_rate_on_line": _log_uniform(rng, 0.002, 0.02)},
        {"objective": "adjusted_surplus", "risk_price": _log_uniform(rng, 0.03, 0.15)},
    ]
    return insurer | extras[rng.integers(len(extras))]


def random_search(seed: Sequence[int], terms: int) -> dict:
    """Return a search over so many terms. Some of the bounds hold the best terms back, and some are wide."""
    rng = np.random.default_rng(seed)
    insurer = _insurer(rng)

    def bounds(low: float, high: float) -> list[float]:
        return [_log_uniform(rng, low / 2, low * 2), _log_uniform(rng, high / 3, high * 3)]

    a, b = ({"reinstatements": str(rng.choice(_REINSTATEMENTS))} for _ in range(2))
    retention, limit = {"a_retention": bounds(15, 400)}, {"a_limit": bounds(15, 1500)}
    deductible, share = {"a_aggregate_deductible": [0, _log_uniform(rng, 50, 500)]}, {"a_share": [0, 1]}
    upper_retention, upper_limit = {"b_retention": bounds(60, 1000)}, {"b_limit": bounds(20, 2000)}
    fixed_limit, stacked = {"limit": _log_uniform(rng, 30, 600)}, {"retention": "a"}
    on_the_year = {"basis": "year"}
    mean = 10 * insurer["claims_a_year"]
    stop_loss = {"b_retention": [0.7 * mean, 3 * mean + 300], "b_limit": bounds(20, 1000)}
    structures = {
        1: [({"a": a | fixed_limit}, retention), ({"a": a | {"retention": 50}}, limit)],
        2: [
            ({"a": a}, retention | limit),
            ({"a": a}, retention | limit),
            ({"a": a}, retention | limit),
            ({"a": a | fixed_limit}, retention | deductible),
            ({"a": a | fixed_limit, "b": b | fixed_limit}, retention | upper_retention),
        ],
        3: [
            ({"a": a, "b": b | stacked}, retention | limit | upper_limit),
            ({"a": a}, retention | limit | deductible),
            ({"a": a}, retention | limit | share),
        ],
        4: [
            ({"a": a, "b": b}, retention | limit | upper_retention | upper_limit),
            ({"a": a, "b": b}, retention | limit | upper_retention | upper_limit),
            ({"a": a, "b": b}, retention | limit | upper_retention | upper_limit),
            ({"a": a, "b": b | stacked}, retention | limit | upper_limit | deductible),
            ({"a": a, "b": b | stacked}, retention | limit | upper_limit | share),
            ({"a": a, "b": on_the_year}, retention | limit | stop_loss),
        ],
    }[terms]
    layers, searched = structures[rng.integers(len(structures))]
    return insurer | {"layers": layers, "search": searched}


class Compared(NamedTuple):
    shortfall: float  # the share by which the fast path's objective stays below the plain one's
    seconds: float  # of the processor, for the fast path


def _best_objective(arguments: dict) -> tuple[float, float]:
    started = time.process_time()
    found = gridrun.solve(**arguments)
    value = found["adjusted_surplus"] if "objective" in arguments else found["surplus"] / found["risk"]
    return float(value), time.process_time() - started


def compare(seed: Sequence[int], terms: int) -> Compared:
    arguments = random_search(seed, terms)
    try:
        fast, seconds = _best_objective(arguments)
    except gridrun.InputError as error:
        if "overlap" not in str(error):
            raise
        return compare([*seed, 1], terms)  # the bounds that were drawn leave no room for both layers
    with patch.object(search, "_is_smooth", return_value=False):
        plain, _ = _best_objective(arguments)
    return Compared((plain - fast) / abs(plain), seconds)

"""Extreme but legal claims files, with the options that might come with them."""

import numpy as np
import pandas as pd

from tests.model.severity.extremes import between


def _heavy(rng, count):
    return rng.random(count) ** (-1 / between(rng, 0.15, 1.5))


def _with_huge_claims(rng, count):
    amounts = rng.lognormal(0, 1, count)
    amounts[: rng.integers(1, 4)] = between(rng, 1e3, 1e12)
    return amounts


def _with_minute_claims(rng, count):
    amounts = rng.lognormal(0, 1, count)
    amounts[: 1 + count // 10] *= between(rng, 1e-12, 1e-3)
    return amounts


def _with_zeros(rng, count):
    return rng.lognormal(0, 1.5, count) * (rng.random(count) < 0.4)


SHAPES = {
    "heavy": _heavy,
    "huge claims": _with_huge_claims,
    "wide": lambda rng, count: rng.lognormal(0, between(rng, 2, 8), count),
    "narrow": lambda rng, count: 1 + between(rng, 1e-7, 0.1) * rng.random(count),
    "few sizes": lambda rng, count: rng.choice(rng.lognormal(0, 3, rng.integers(1, 5)), count),
    "minute claims": _with_minute_claims,
    "two humps": lambda rng, count: rng.lognormal(0, 0.2, count) * rng.choice([1, 1e5], count, p=[0.8, 0.2]),
    "at a limit": lambda rng, count: np.minimum(_heavy(rng, count), between(rng, 1.5, 1e3)),
    "zeros": _with_zeros,
}


def drawn_history(seed, path):
    """Write a file of six years' claims, and return its amounts and the keys to read it with."""
    rng = np.random.default_rng(seed)
    shape = list(SHAPES.values())[seed % len(SHAPES)]
    amounts = between(rng, 1e-3, 1e9) * shape(rng, round(between(rng, 8, 400)))
    amounts = np.array([float(f"{each:.9g}") for each in rng.permutation(amounts)])
    years = 2016 + np.arange(len(amounts)) * 6 // len(amounts)
    pd.DataFrame({"Year": years, "Loss": amounts}).to_csv(path, index=False)

    sizes, keys = np.sort(amounts[amounts > 0]), {"column": "Loss", "totals": "keep"}
    if rng.random() < 0.3:
        keys["threshold"] = float(sizes[int(rng.uniform(0, 0.8) * len(sizes))])
    if rng.random() < 0.15:
        keys["limit"] = float(1.001 * sizes[int(rng.uniform(0.8, 1) * len(sizes))])
    if rng.random() < 0.5:
        keys["cap"] = float(sizes[-1] * between(rng, 1.1, 1e6))
    if rng.random() < 0.2:
        keys["inflation"] = float(rng.choice([-0.2, 0.05, 0.45]))
    return amounts, keys

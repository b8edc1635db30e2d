"""Advice on one extreme history with extreme options, and what is wrong with it."""

import math
import re

import numpy as np
import pandas as pd

import gridrun
from gridrun.claims.keys import FAMILY_CHOICES
from tests.advice.support import advice_on, flags_that_advise_lacks
from tests.claims.fitting.histories import drawn_history
from tests.model.severity.extremes import between


def drawn_options(seed, path):
    amounts, keys = drawn_history(seed, path)
    rng, yearly = np.random.default_rng([2, seed]), amounts.sum() / 6
    extremes = {
        "family": str(rng.choice(FAMILY_CHOICES)),
        "epsilon": between(rng, 1e-6, 0.45),
        "risk_measure": "cvar",
        "capital": "unexpected",
        "beta": between(rng, 0.01, 1),
        "loading": between(rng, 0.01, 20),
        "premium": yearly * between(rng, 1, 1000),
        "rest": yearly * between(rng, 1e-4, 1e4),
        "claims_a_year": between(rng, 1e-3, 1e4),
        "frequency_cv": between(rng, 0.01, 3),
        "pricing": str(rng.choice(["wang", "proportional_hazard"])),
        "reinstatements": str(rng.choice(["none", "1@100%"])),
        "layers": {"own": {"retention": yearly * between(rng, 1e-6, 1e3), "limit": yearly}},
    }
    options = keys | {name: value for name, value in extremes.items() if rng.random() < 0.13}
    if seed % 4 == 3:
        _add_a_short_heavy_line(rng, path)
        options |= {"line_column": "Line", "claims_a_year": None}
    return options


def _add_a_short_heavy_line(rng, path):
    claims, count = pd.read_csv(path).assign(Line="Fire"), rng.integers(3, 25)
    amounts = claims["Loss"].mean() * rng.random(count) ** (-1 / between(rng, 0.2, 1))
    added = pd.DataFrame({"Year": rng.integers(2016, 2022, count), "Loss": amounts, "Line": "Liability"})
    pd.concat([claims, added]).to_csv(path, index=False, float_format="%.9g")


def faults(path, options):
    """What is wrong with the advice, or with the refusal."""
    try:
        advice = advice_on(path, **{"resamples": 2, **options})
    except gridrun.InputError as refusal:
        return [f"the refusal offers {flag}" for flag in flags_that_advise_lacks(str(refusal))]
    found = [f"it says {words!r}" for words in re.findall(r"(?i).{0,30}\b(?:nan|inf)\b", str(advice))]
    for option in (each for each in advice.options if each["regime"] != "inaccurate"):
        missing = [key for key in ("premium", "risk", "surplus", "ratio") if math.isnan(option[key])]
        found += [f"the {key} of {option['name']} is NaN" for key in missing]
    if advice.cover and not 0 < advice.retention + advice.limit < math.inf:
        found.append(f"the cover is {advice.cover}")
    return found

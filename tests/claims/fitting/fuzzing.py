"""All families fitted to one extreme history, and what is wrong with the answers."""

import math

import numpy as np

from gridrun.claims.compare import compare
from gridrun.claims.entries import with_family
from tests.claims.fitting.histories import drawn_history
from tests.model.severity import fuzzing
from tests.model.severity.extremes import FAMILIES, Claim

_PARAMETERS = {
    "gamma": ("shape", "scale"),
    "lognormal": ("log_mean", "log_sd"),
    "weibull": ("shape", "scale"),
    "pareto": ("shape", "scale"),
    "threshold_pareto": ("shape", "threshold"),
    "burr": ("shape1", "shape2", "scale"),
    "loglogistic": ("shape", "scale"),
    "inverse_gaussian": ("mean", "shape"),
}


def fitted_claim(row, amounts, keys):
    """The claim that a row of the table describes, from the parameters that it prints."""
    threshold, cap = keys.get("threshold", 0.0), keys.get("cap", math.inf)
    if row["family"] == "spliced":
        start, tail = row["tail_from"], FAMILIES["generalised_pareto"][1]
        used = np.sort(amounts[amounts >= threshold])

        def spliced(y):
            beyond = row["tail_share"] * tail(np.maximum(y - start, 0), row["xi"], row["scale"])
            return np.where(y < start, 1 - np.searchsorted(used, y, "right") / len(used), beyond)

        end = [start - row["scale"] / row["xi"]] if row["xi"] < 0 else []
        return Claim(spliced, cap, (*used, *end))
    own = {name: row["mean_parameter" if name == "mean" else name] for name in _PARAMETERS[row["family"]]}
    whole = Claim(lambda y: FAMILIES[row["family"]][1](y, **own), math.inf, ())
    share = float(whole.sf(threshold)) if threshold else 1.0
    kinks = threshold, own.get("threshold", 0.0)
    return Claim(lambda y: whole.uncapped(np.maximum(y, threshold)) / share, cap, kinks)


def faults_of_fits(seed, path):
    """What is wrong with the table of fits. A refusal is raised."""
    amounts, keys = drawn_history(seed, path)
    found = []
    for row in compare(path, keys)[0].table.to_dict("records"):
        family = row["family"]
        if row["status"] != "fitted":
            found += [] if row["note"] else [f"{family} is {row['status']}, and no cause is given"]
            continue
        for measure in ("mean", "tail_distance", *([] if family == "spliced" else ["aic"])):
            if not math.isfinite(row[measure]):
                found.append(f"the {measure} of {family} is {row[measure]}")
        if "cap" in keys and "inflation" not in keys:
            mean = fitted_claim(row, amounts, keys).in_layer(0, math.inf)
            if not math.isclose(row["mean"], mean, rel_tol=1e-6):
                found.append(f"the mean of {family} is {row['mean']:.9g}, and not {mean:.9g}")
    return found


def case_of_a_fit(seed, path):
    """One of the fits under a cover, as `fuzzing.faults` takes it; None if there is no fit."""
    amounts, keys = drawn_history(seed, path)
    keys.pop("inflation", None)
    rows = [row for row in compare(path, keys)[0].table.to_dict("records") if row["status"] == "fitted"]
    if not rows:
        return None
    rng = np.random.default_rng([1, seed])
    spliced = [row for row in rows if row["family"] == "spliced"]
    row = spliced[0] if spliced and rng.random() < 0.5 else rows[rng.integers(len(rows))]
    claim, kind = fitted_claim(row, amounts, keys), fuzzing.COVERS[seed % len(fuzzing.COVERS)]
    entry = with_family({"file": str(path), **keys}, row["family"])
    return fuzzing.with_cover(rng, entry, claim, kind), claim, kind

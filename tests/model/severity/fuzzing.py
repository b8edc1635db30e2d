"""One extreme severity under one kind of cover, and what is wrong with the answer."""

import math

import numpy as np

import gridrun
from tests.model.severity.extremes import FAMILIES, between, drawn_entry, stop_loss_bounds, var_bounds

COVERS = ("optimum", "layer", "reinstated layer", "stop-loss")
TOLERANCE = 1e-5
EPSILON = 0.01


def drawn_case(seed):
    """The arguments of `solve`, the claim that they describe, and the kind of cover."""
    rng = np.random.default_rng(seed)
    family, kind = list(FAMILIES)[seed % len(FAMILIES)], COVERS[seed % len(COVERS)]
    entry, claim = drawn_entry(rng, family)
    return with_cover(rng, entry, claim, kind), claim, kind


def with_cover(rng, entry, claim, kind):
    rate = between(rng, 0.3, 50)
    arguments = {"severity": "own", "severities": {"own": entry}, "claims_a_year": rate, "epsilon": EPSILON}
    if kind == "optimum":
        return arguments
    retention = float(f"{np.clip(claim.isf(between(rng, 1e-4, 0.5)) * rng.uniform(0.2, 1), 1e-9, 1e24):.3g}")
    layer = {"retention": retention, "limit": float(f"{retention * between(rng, 0.1, 100):.3g}")}
    terms = {"reinstated layer": {"reinstatements": "1 free"}, "stop-loss": {"basis": "year"}}
    return arguments | {"layers": {"xl": layer | terms.get(kind, {})}}


def faults(arguments, claim, kind):
    """What is wrong with the answer; or None if it is flagged as inaccurate. A refusal is raised."""
    own = ["var_gross"] if kind == "optimum" else ["recovery", "mean_gross"]
    parameters = dict(arguments)
    tables = {name: parameters.pop(name, None) for name in ("severities", "layers")}
    cell = gridrun.Sweep(parameters, **tables, outputs=["ratio", "risk", "regime", *own]).dataset().compute()
    regime = cell["regime"]
    if regime.attrs["flag_meanings"].split()[int(regime)] == "inaccurate":
        return None
    rate, found = arguments["claims_a_year"], []

    def check(name, low, high, slack=0.0):
        value = float(cell[name])
        if not low * (1 - TOLERANCE) - slack <= value <= high * (1 + TOLERANCE) + slack:
            found.append(f"{name} is {value:.9g}, and not between {low:.9g} and {high:.9g}")

    def check_var(name, sf):
        near = float(cell[name])
        check(name, *var_bounds(sf, rate, EPSILON, near if 0 < near < math.inf else claim.isf(EPSILON)))

    if math.isnan(cell["ratio"]) and float(cell["risk"]) != 0:
        found.append("the ratio is NaN")
    if kind == "optimum":
        check_var("var_gross", claim.sf)
        return found
    if claim.cap < math.inf:  # the oracle cannot follow a power tail to its end
        mean = rate * claim.in_layer(0, math.inf)
        check("mean_gross", mean, mean)
    retention, limit = (arguments["layers"]["xl"][term] for term in ("retention", "limit"))
    slack = 1e-7 * TOLERANCE * float(cell["mean_gross"])  # as the manual allows for a remote layer
    if kind == "layer":
        recovery = rate * claim.in_layer(retention, retention + limit)
        check("recovery", recovery, recovery, slack)
        check_var("risk", lambda kept: claim.sf(np.where(kept < retention, kept, kept + limit)))
    elif kind == "reinstated layer":
        bounds = stop_loss_bounds(lambda y: claim.sf(y + retention) * (y < limit), rate, 0, 2 * limit)
        check("recovery", *bounds, slack + 1e-9 * limit)
    else:
        bounds = stop_loss_bounds(claim.sf, rate, retention, retention + limit)
        check("recovery", *bounds, slack + 1e-9 * limit)
    return found

"""gridrun's answer for one cell, and its errors against an expected one, in units of the tolerance."""

import math

from gridrun.solving import solve_cell

RULES = ("percentile", "gaussian", "normal_power")
MONEY = ("attachment", "var_gross", "ground_layer", "adjusted_surplus")
# The ratio's relative tolerance, and that of money in standard deviations of the loss.
SMOOTH, MARKET, OBSERVED = (1e-8, 1e-7), (1e-6, 1e-5), (1e-5, 1e-4)


def answer(study="ratio", entry=None, **parameters):
    """Plain numbers by name. `entry` is a [severities] table to use."""
    if entry:
        parameters["severity"] = "own"
    cell = solve_cell(parameters, study=study, severities=entry and {"own": entry})
    values = {name: value.tolist() for name, value in cell.results.items()}
    values["regime"] = cell.study.outputs[-1].flags[values["regime"]]
    return values | dict(zip(RULES, values["degradation"], strict=True)) if study == "ratio" else values


def errors(got, expected, sd, tolerance=SMOOTH, degradation_floor=1e-12):
    """Each error over its tolerance: above 1 is wrong."""
    result = {}
    for name in expected.keys() & {"ratio", *MONEY, *RULES}:
        ours, theirs = got[name], expected[name]
        if not (math.isfinite(ours) and math.isfinite(theirs)):
            result[name] = 0.0 if ours == theirs or (math.isnan(ours) and math.isnan(theirs)) else math.inf
            continue
        allowed = max(0.01 * abs(theirs), degradation_floor)
        if name not in RULES:
            allowed = tolerance[0] * abs(theirs) if name == "ratio" else tolerance[1] * sd
        result[name] = abs(ours - theirs) / max(allowed, 1e-300)
    return result


def assert_agrees(got, expected, sd, tolerance=SMOOTH, **options):
    assert got["regime"] == expected.get("regime", "one_layer"), (got, expected)
    found = errors(got, expected, sd, tolerance, **options)
    assert found
    wrong = {name: (got[name], expected[name]) for name, error in found.items() if not error <= 1}
    assert not wrong, wrong

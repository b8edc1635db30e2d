"""The reference programmes and searches, through the public interface."""

import csv
import json
from pathlib import Path

import pytest

import gridrun

SUMS = ("ratio", "risk", "surplus", "premium", "recovery", "reinstatement_premium")


def rows(name):
    with (Path(__file__).parents[2] / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def arguments(row):
    lines, layers = json.loads(row["lines"]), json.loads(row["layers"])
    entries = {f"size{k}": line for k, line in enumerate(lines)}
    named = [{"severity": name, "claims_a_year": line.pop("claims_a_year")} for name, line in entries.items()]
    portfolio = named[0]
    if len(lines) > 1:
        portfolio = {"lines": {f"line{k}": line for k, line in enumerate(named)}}
        layers = [layer | {"lines": ["line0"]} for layer in layers]
    numbers = ("frequency_cv", "gamma", "gamma_re", "beta", "epsilon", "quota_share")
    return {
        **portfolio,
        "severities": entries,
        "layers": dict(zip("abcde", layers, strict=False)),
        **{name: float(row[name]) for name in numbers},
        **{name: row[name] for name in ("risk_measure", "capital", "pricing")},
    }


@pytest.mark.parametrize("row", rows("programmes"), ids=lambda row: row["ratio"])
def test_given_programmes(row):
    found = gridrun.solve(**arguments(row))
    assert {name: float(found[name]) for name in SUMS} == pytest.approx(
        {name: float(row[name]) for name in SUMS}, rel=1e-5
    )
    [regime] = gridrun.query(found)["regime"]
    assert regime == ("one_layer", "two_layer", "tower")[found.sizes["layer"] - 1]


@pytest.mark.slow
@pytest.mark.parametrize("row", rows("best_programmes"), ids=lambda row: row["ratio"])
def test_searches_from_poor_starting_terms(row):
    given, bounds = arguments(row), json.loads(row["search"])
    best = given["layers"]["a"].copy()
    given["layers"]["a"] |= dict.fromkeys(bounds, 1)
    found = gridrun.solve(**given, search={f"a_{term}": ends for term, ends in bounds.items()})
    assert float(found["ratio"]) == pytest.approx(float(row["ratio"]), rel=1e-4)
    for term, ends in bounds.items():
        assert found[f"lowest_a_{term}"] < best[term] <= found[f"highest_a_{term}"]
        assert found[f"binding_a_{term}"] == (best[term] == ends[1])


@pytest.mark.parametrize(
    ("reinstatements", "premium"), [("none", 27.85), ("1 free", 31.94), ("1@100%", 24.98)]
)
def test_sundts_pure_premiums(reinstatements, premium):
    found = gridrun.solve(
        claims_a_year=0.5,
        severity="sundt",
        severities={"sundt": {"family": "threshold_pareto", "shape": 1.2, "threshold": 100}},
        layers={"a": {"cover": "100 xs 100", "reinstatements": reinstatements, "loading": 0}},
    )
    assert float(found["premium"]) == pytest.approx(premium, abs=0.005)

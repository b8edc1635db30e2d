"""Atoms and kinks: observed claims, caps and thresholds, against exact convolution and closed forms."""

import math

import numpy as np
import pytest

from gridrun.engines.gross import listing
from gridrun.model.severity.empirical import common_span
from tests.compare import OBSERVED, answer, assert_agrees
from tests.oracles import fixed_loading
from tests.oracles.closed_forms import CappedExponential, CompoundGamma, Convolution, Panjer
from tests.oracles.curves import Staircase

TERMS = [{}, {"gamma_re": 0.7, "epsilon": 0.002, "beta": 0.01}, {"risk_measure": "cvar"}, {"gamma_re": 30}]
CLAIMS = {
    "all equal": [2.5] * 4,
    "ties": [1, 1, 1, 1, 2, 2, 5, 5, 10, 100],
    "cents": [1200.37, 1200.37, 5031.11, 98000.01],
    "no common span": [1, math.sqrt(2), math.pi],
    "with zeros": [0, 0, 3, 7],
    "far apart": [1] * 19 + [1000],
}


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(
    ("name", "claims"),
    [(name, claims) for name in CLAIMS for claims in (0.1, 3, 40)]
    + [("all equal", 1e6), ("far apart", 2000)],
)
def test_observed_claims_on_the_staircase(tmp_path, name, claims, terms):
    check_staircase(tmp_path, name, claims, terms)


@pytest.mark.slow
@pytest.mark.parametrize("terms", TERMS[:3])
@pytest.mark.parametrize(("name", "claims"), [("ties", 2), ("far apart", 500), ("no common span", 0.6)])
def test_the_lattice_that_serves_many_claim_sizes(tmp_path, monkeypatch, name, claims, terms):
    monkeypatch.setattr(listing, "_MOST_SIZES", 0)
    check_staircase(tmp_path, name, claims, terms)


def check_staircase(tmp_path, name, claims, terms):
    path = tmp_path / "claims.csv"
    path.write_text("Loss\n" + "\n".join(map(repr, CLAIMS[name])))
    got = answer(entry={"file": str(path), "family": "empirical"}, J=claims, mu=1, **terms)
    loss = Convolution(claims, CLAIMS[name])
    expected = fixed_loading.solve(loss, **terms)
    # Off a common lattice, two rules that land on one step are told apart only as finely as the ratio is.
    floor = OBSERVED[0] * expected["ratio"] if name in ("cents", "no common span") else 1e-12
    assert_agrees(got, expected, loss.sd, OBSERVED, degradation_floor=floor)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(("claims", "cap"), [(0.05, 1), (0.8, 1.5), (4, 2), (3, 0.2), (30, 3)])
def test_a_cap_on_each_claim(claims, cap, terms):
    got = answer(entry={"family": "gamma", "shape": 1, "scale": 1, "cap": cap}, J=claims, mu=1, **terms)
    loss = CappedExponential(claims, cap)
    assert_agrees(got, fixed_loading.solve(loss, **terms, guesses=got), loss.sd)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(("claims", "threshold"), [(0.05, 1), (2, 0.5), (6, 3), (60, 20), (3000, 1)])
def test_claims_above_a_threshold(claims, threshold, terms):
    entry = {"family": "gamma", "shape": 1, "scale": 1, "threshold": threshold}
    got = answer(entry=entry, J=claims, mu=1, **terms)
    loss = CompoundGamma(claims, 1, 1, shift=threshold)
    assert_agrees(got, fixed_loading.solve(loss, **terms, guesses=got), loss.sd)


def test_threshold_pareto_below_two_claims():
    """Under twice the threshold the year has at most one claim, so the quantile is in closed form."""
    claims, shape, epsilon = 0.02, 1.5, 0.01
    below = (1 - epsilon - math.exp(-claims)) / (claims * math.exp(-claims))
    got = answer(entry={"family": "threshold_pareto", "shape": shape, "threshold": 100}, J=claims, mu=1)
    assert got["var_gross"] == pytest.approx(100 * (1 - below) ** (-1 / shape), rel=1e-9)


@pytest.mark.parametrize(
    ("values", "span"), [([6, 10, 15], 1), ([0.3, 0.45, 12.15], 0.15), ([7.0], 7), ([1, math.pi, math.e], 0)]
)
def test_common_span(values, span):
    assert common_span(np.array(values, float)) == pytest.approx(span)


def test_a_lattice_too_coarse_for_billions_of_claims_is_passed_over(tmp_path):
    sizes = np.random.default_rng(0).lognormal(6, 1.2, 300).round(2)
    np.savetxt(tmp_path / "claims.csv", sizes, "%.2f", header="Loss", comments="")
    terms = {"J": 1e10, "mu": 1, "pricing": "wang", "risk_measure": "cvar"}
    got = answer(entry={"file": str(tmp_path / "claims.csv")}, **terms)
    normal_quantile = 1e10 * sizes.mean() + 2.326348 * np.sqrt(1e10 * np.mean(sizes**2))
    assert got["var_gross"] == pytest.approx(normal_quantile, abs=1e-3 * np.sqrt(1e10 * np.mean(sizes**2)))


def test_claims_in_whole_units_give_a_quantile_in_whole_units(tmp_path):
    """Twenty claims smooth all else, but half a unit is still more than the ratio's tolerance."""
    sizes = np.rint(200 * np.minimum(1 + np.random.default_rng(3).pareto(1.5, 64), 60)).astype(int).tolist()
    np.savetxt(tmp_path / "claims.csv", sizes, "%d", header="Loss", comments="")
    got = answer(entry={"file": str(tmp_path / "claims.csv")}, J=20, mu=1, gamma_re=5, epsilon=0.13)
    assert got["regime"] == "no_cover"
    assert got["var_gross"] == pytest.approx(Staircase(Panjer(20, sizes)).quantile(0.13), abs=1e-6)

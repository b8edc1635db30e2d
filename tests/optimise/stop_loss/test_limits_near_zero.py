"""Claims with a density that is infinite at zero put limits very close to it, but not on it."""

import functools
import math

import pytest

from tests.compare import answer
from tests.oracles.any_contract import Market
from tests.oracles.closed_forms import CompoundGamma, Panjer
from tests.oracles.curves import Smooth, Staircase
from tests.scan.portfolios import smooth_curve


@functools.cache
def curve_of(claims, sd, factor):
    return smooth_curve("gamma", claims, 10, sd, factor)


def test_a_ground_layer_next_to_zero_improves_the_ratio():
    price = {"pricing": "proportional_hazard", "hazard_power": 0.7, "gamma_re": 0.02}
    got = answer(J=560, severity_sd=70, gamma=0.18, **price)
    assert (got["regime"], got["attachment"]) == ("one_layer", got["exhaustion"])
    assert got["ratio"] == pytest.approx(34.582492, abs=5e-7)
    assert got["ground_layer"] == pytest.approx(0.6111885, abs=5e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "measure"), [(0.75, "var"), (0.99, "cvar"), (1.02, "var")])
@pytest.mark.parametrize("price", [{}, {"pricing": "wang", "wang_shift": 0.8, "gamma_re": 0.03}])
@pytest.mark.parametrize(("claims", "sd", "factor"), [(1, 15, 0), (30, 60, 0), (500, 15, 2)])
def test_the_frontier_where_cover_from_zero_is_nearly_worth_its_price(
    claims, sd, factor, price, share, measure
):
    curve = curve_of(claims, sd, factor)
    market = Market(curve, risk_measure=measure, **price)
    t = share * market.margin(curve.chance)
    loss = {"J": claims, "mu": 1, "severity_sd": sd, "frequency_cv": factor}
    got = answer("frontier", **loss, **price, risk_price=t, risk_measure=measure)
    expected = market.frontier(0.1, 0, t)
    assert got["regime"] == expected["regime"]
    for name in ("ground_layer", "attachment", "adjusted_surplus"):
        assert got[name] == pytest.approx(float(expected[name]), abs=1e-7 * curve.sd)


@pytest.mark.parametrize("risk_price", [0.3, 1, 3, 30])
def test_cover_from_zero_needs_no_capital_only_if_it_has_no_top(risk_price):
    price = {"pricing": "proportional_hazard", "hazard_power": 0.9}
    got = answer("frontier", J=2, mu=1, risk_measure="cvar", risk_price=risk_price, **price)
    assert got["attachment"] == 0
    assert got["regime"] == ("zero_capital" if got["exhaustion"] == math.inf else "one_layer")


def test_a_surplus_lost_to_rounding_is_flagged():
    got = answer(J=0.346, mu=1, risk_measure="cvar", epsilon=0.09, gamma=0.2 * (1 - 1e-12), gamma_re=0.2)
    assert got["regime"] == "inaccurate"


def test_the_price_curve_follows_a_rough_start():
    price = {"pricing": "market", "market_sd": 0.14, "omega": 40, "theta": 25, "gamma_re": 0.016}
    got = answer(
        "psi", J=115, mu=1, severity_sd=80, risk_measure="cvar", epsilon=0.1, risk_price=0.87, **price
    )
    curve = curve_of(115, 80, 0)
    assert got["K"] == pytest.approx(Market(curve, **price).margin(curve.sf(got["x"])), abs=1e-5)


def test_a_chance_of_loss_that_rounds_above_one(tmp_path):
    (tmp_path / "claims.csv").write_text("Loss\n3\n5\n11\n")
    got = answer("frontier", {"file": str(tmp_path / "claims.csv")}, J=60, mu=1, pricing="market")
    expected = Market(Staircase(Panjer(60, [3, 5, 11])), pricing="market").frontier(0.1, 0, 0.1)
    assert got["attachment"] == expected["attachment"]


def test_unlimited_cover_from_zero_leaves_no_risk_on_a_lattice(tmp_path):
    (tmp_path / "claims.csv").write_text("Loss\n170\n151\n165\n313\n")
    terms = {
        "pricing": "wang",
        "wang_shift": 0.025,
        "gamma_re": 0.08,
        "risk_measure": "cvar",
        "epsilon": 0.0011,
    }
    got = answer("frontier", {"file": str(tmp_path / "claims.csv")}, J=53.8676, mu=1, **terms)
    assert (got["exhaustion"], got["risk"], got["regime"]) == (math.inf, 0, "zero_capital")


@pytest.mark.parametrize("past", [1e-6, 5e-6, 2e-5])
def test_a_limit_just_past_a_threshold(past):
    """The loss's density jumps there, within one cell of the lattice."""
    loss = CompoundGamma(0.0226, 1, 1, shift=2.7095)
    entry = {"family": "gamma", "shape": 1, "scale": 1, "threshold": 2.7095}
    got = answer("frontier", entry, J=0.0226, mu=1, risk_price=0.2 * loss.sf(2.7095 + past))
    assert got["regime"] == "one_layer"
    assert got["attachment"] == pytest.approx(2.7095 + past, abs=1e-7 * loss.sd)


def test_a_top_that_hangs_on_the_last_digits_of_the_ratio_is_right_or_flagged():
    price = {
        "pricing": "market",
        "market_sd": 0.3402534408785673,
        "omega": 0.19256212135644396,
        "theta": 1.4551308668873113,
    }
    terms = price | {
        "gamma_re": 0.46524545681254414,
        "epsilon": 0.0005909254069221782,
        "risk_measure": "cvar",
    }
    entry = {"family": "gamma", "shape": 1, "scale": 1, "cap": 0.9844268061496555}
    got = answer(entry=entry, J=1.3020683296384588, mu=1, gamma=0.0019845609054067476, **terms)
    assert got["regime"] == "inaccurate" or got["exhaustion"] == pytest.approx(5.787104614, abs=5e-5)


def test_a_tie_with_ceding_everything_is_flagged():
    market = Market(curve_of(30, 60, 0), pricing="wang")
    gamma = market.cost(1e200) / market.curve.mean * (1 + 1e-15)
    assert answer(J=30, mu=1, severity_sd=60, pricing="wang", gamma=gamma)["regime"] == "inaccurate"


def test_the_premium_of_a_limit_deep_in_the_left_tail_of_kinked_claims():
    shift, gamma_re, t = 1.7121644538746263, 0.5624890574985975, 0.5624731762762249
    entry = {"family": "gamma", "shape": 1, "scale": 1, "threshold": shift}
    got = answer("frontier", entry, J=30, mu=1, gamma_re=gamma_re, risk_price=t)
    curve = Smooth(CompoundGamma(30, 1, 1, shift=shift), joint=shift)
    expected = Market(curve, gamma_re).frontier(0.1, 0, t)
    assert got["regime"] == "one_layer"
    assert got["premium"] == pytest.approx(expected["premium"], abs=1e-7 * curve.sd)


def test_a_limit_in_the_left_tail_of_narrow_claims_feels_their_ripple():
    curve, t = smooth_curve("gamma", 43.4, 10, 2.56, 0.16), 3.448 * (1 - 4e-6)
    got = answer("frontier", J=43.4, mu=1, severity_sd=2.56, frequency_cv=0.16, gamma_re=3.448, risk_price=t)
    assert got["regime"] == "one_layer"
    assert got["attachment"] == pytest.approx(Market(curve, 3.448).limits(t).attachment, abs=1e-8 * curve.sd)

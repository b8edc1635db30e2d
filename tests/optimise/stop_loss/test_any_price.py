"""Every price and risk measure, against a linear programme and against plain quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

from gridrun.model.pricing.prices import Market
from tests.compare import answer
from tests.oracles import any_price, fixed_loading, high_precision
from tests.oracles.closed_forms import CompoundGamma

PRICES = [
    {"pricing": "fixed"},
    {"pricing": "fixed", "gamma_re": 9},
    {"pricing": "market"},
    {"pricing": "market", "omega": 2, "gamma_re": 0.05},
    {"pricing": "market", "omega": 1.5, "gamma_re": 0},
    {"pricing": "market", "omega": 6, "theta": 0.7, "gamma_re": 0.01},
    {"pricing": "wang"},
    {"pricing": "wang", "wang_shift": 0.9, "gamma_re": 0.02},
    {"pricing": "proportional_hazard"},
    {"pricing": "proportional_hazard", "hazard_power": 0.45, "gamma_re": 0.03},
    {"pricing": "proportional_hazard", "hazard_power": 0.2},
]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize("price", PRICES)
@pytest.mark.parametrize(("claims", "beta", "epsilon"), [(50, 0.02, 0.01), (4, 0, 0.05)])
def test_no_feasible_contract_does_better(claims, beta, epsilon, price, measure):
    got = answer(J=claims, mu=1, severity_sd=10, beta=beta, epsilon=epsilon, risk_measure=measure, **price)
    loss = CompoundGamma(claims, 10, 10)
    var = fixed_loading.root(lambda x: loss.sf(x) - epsilon, loss.mean)
    # The optimum's own limits are offered too, so the programme must return the very same ratio.
    limits = [got[name] for name in ("attachment", "exhaustion", "ground_layer") if got[name] < 5 * var]
    edges = np.unique([*np.linspace(0, var, 400), *np.linspace(var, 5 * var, 400), *limits])
    margins, risks = any_price.slices(loss, edges, epsilon, measure, **price)
    assert got["regime"] != "inaccurate"
    assert got["ratio"] == pytest.approx(
        any_price.best_ratio(margins, risks, 0.1 * loss.mean, beta), rel=1e-7, abs=1e-9
    )

    frontier = answer(
        "frontier", J=claims, mu=1, severity_sd=10, epsilon=epsilon, risk_measure=measure, **price
    )
    on_partition = 0.1 * loss.mean - np.minimum(margins, 0.1 * risks).sum()
    assert -1e-7 < frontier["adjusted_surplus"] - on_partition < 1e-4 * loss.sd


@pytest.mark.parametrize(
    ("omega", "theta", "sd"), [(0.5, 0.01, 1), (0.05, 25, 3), (40, 3, 0.02), (10.5, 10, 0.3)]
)
def test_market_quadrature(omega, theta, sd):
    u = np.array([1e-4, 0.03, 0.4, 0.9, 0.9999])
    ours = 1.2 * Market(omega, theta, sd)(1 - u) - (1 - u)
    assert ours == pytest.approx(any_price.market_margin(u, 0.2, omega, theta, sd), rel=1e-7)


@pytest.mark.parametrize("claims", [0.5, 50, 5000])
@pytest.mark.parametrize("power", [0.5, 0.85, 0.95])
def test_the_top_of_a_cvar_layer_far_in_the_tail(claims, power):
    got = answer(
        J=claims, mu=1, risk_measure="cvar", pricing="proportional_hazard", hazard_power=power, epsilon=0.002
    )
    level = ((1 + 1 / got["ratio"] / 0.002) / 1.2) ** (1 / (power - 1))
    loss = CompoundGamma(claims, 10, 15)
    assert got["regime"] in ("one_layer", "no_cover")
    if got["regime"] == "one_layer" and (level > 1e-30 or got["exhaustion"] < math.inf):
        top = optimize.brentq(lambda x: math.log(loss.sf(x) / level), loss.mean, got["exhaustion"] * 1.01)
        assert got["exhaustion"] == pytest.approx(top, abs=1e-5 * loss.sd)


@pytest.mark.parametrize(
    "price",
    [
        {"pricing": "wang", "wang_shift": 1},
        {"pricing": "proportional_hazard", "hazard_power": 0.4},
        {"pricing": "market"},
    ],
)
def test_unlimited_cover_pays_for_the_whole_tail(price):
    loss = CompoundGamma(5, 10, 15)
    got = answer("treaty", J=100, attachment=150, **price)
    edges = np.linspace(150, 4000, 1000)
    margins, _ = any_price.slices(loss, edges, 0.01, "var", **price)
    assert got["regime"] != "inaccurate"
    assert got["premium"] == pytest.approx(margins.sum() + loss.stop_loss(150), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "claims"), [("pareto", 50), ("lognormal", 30), ("lognormal", 20000)])
def test_the_top_of_a_cvar_layer_in_a_heavy_tail(family, claims):
    price = {"pricing": "proportional_hazard", "hazard_power": 0.9}
    got = answer(J=claims, mu=1, severity=family, risk_measure="cvar", **price)
    level = ((1 + 1 / got["ratio"] / 0.01) / 1.2) ** -10
    loss = high_precision.Inverted(claims, getattr(high_precision, family)(10, 15))
    assert level < 1e-5
    assert loss.sf(got["exhaustion"]) == pytest.approx(level, rel=1e-6)


def test_a_power_tail_is_priced_to_infinity():
    """With next to no claims the loss is one claim, whose distorted tail has a closed form."""
    entry = {"family": "pareto", "shape": 2.2, "scale": 10}
    price = {"pricing": "proportional_hazard", "hazard_power": 0.5, "J": 1e-8, "mu": 1}
    expected = 1.2 * 1e-4 * integrate.quad(lambda x: (1 + x / 10) ** -1.1, 30, np.inf)[0]
    assert answer("treaty", entry, attachment=30, **price)["premium"] == pytest.approx(expected, rel=1e-6)


def test_an_infinite_price_is_reported_as_such():
    terms = {
        "entry": {"family": "pareto", "shape": 1.8, "scale": 10},
        "pricing": "proportional_hazard",
        "hazard_power": 0.5,
        "risk_measure": "cvar",
    }
    unlimited = answer("treaty", attachment=900, **terms)
    assert (unlimited["premium"], unlimited["regime"]) == (math.inf, "no_surplus")
    assert math.isfinite(answer(**terms)["exhaustion"])


def test_a_power_tail_under_a_remote_cap():
    """So far out the loss is one claim. Its last stretch before the cap is priced too."""
    entry = {"family": "pareto", "shape": 1, "scale": 12000, "cap": 1e15}
    got = answer("treaty", entry, attachment=1e14, exhaustion=0.999e15, pricing="proportional_hazard")
    expected = 1.2 * integrate.quad(lambda x: (50 / (1 + x / 12000)) ** 0.8, 1e14, 0.999e15)[0]
    assert got["regime"] != "inaccurate"
    assert got["premium"] == pytest.approx(expected, rel=1e-6)
    uncapped = high_precision.Inverted(50, high_precision.lomax(1, 12000))
    assert uncapped.sf(got["var_gross"]) == pytest.approx(0.01, rel=1e-8)

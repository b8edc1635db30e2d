"""The three simple rules under CVaR, against the closed form for Gamma claims and against their theory."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import gridrun

SHAPE, SCALE = (10 / 15) ** 2, 15**2 / 10


def closed_form(claims, gamma, gamma_re, beta):
    """Given n claims the loss is Gamma. A layer without a top from a under the quantile leaves the risk a."""
    n = np.arange(1, int(claims + 12 * claims**0.5 + 30))
    chances, mean = stats.poisson.pmf(n, claims), 10 * claims

    def survival(x):
        return chances @ special.gammaincc(n * SHAPE, x / SCALE)

    def ratio(a):
        excess = chances @ (10 * n * special.gammaincc(n * SHAPE + 1, a / SCALE)) - a * survival(a)
        return a / (gamma * mean - gamma_re * excess - beta * a)

    best = optimize.brentq(lambda a: 1 / ratio(a) + beta - gamma_re * survival(a), 0.9 * mean, 3 * mean)
    sd, score = (claims * 325) ** 0.5, -special.ndtri(gamma / gamma_re)
    skewness = claims * stats.gamma(SHAPE, scale=SCALE).moment(3) / sd**3
    attachments = (
        optimize.brentq(lambda x: survival(x) - gamma / gamma_re, 0, 3 * mean),
        mean + sd * score,
        mean + sd * (score + skewness * (score**2 - 1) / 6),
    )
    return [ratio(a) - ratio(best) for a in attachments]


def test_the_papers_values():
    found = gridrun.Sweep({"J": [1e3, 1e5], "risk_measure": "cvar"}).dataset()["degradation"]
    right = [[1.029647e-1, 5.158215e-2, 1.029023e-1], [6.887850e-5, 3.549472e-5, 6.887810e-5]]
    assert found.values == pytest.approx(np.array(right), rel=1e-5)


@pytest.mark.parametrize(
    ("claims", "gamma", "gamma_re", "beta"), [(80, 0.1, 0.5, 0.03), (2000, 0.15, 0.22, 0.06)]
)
def test_other_values_against_the_closed_form(claims, gamma, gamma_re, beta):
    found = gridrun.solve(
        claims_a_year=claims, gamma=gamma, gamma_re=gamma_re, beta=beta, risk_measure="cvar"
    )
    assert found["degradation"].values == pytest.approx(closed_form(claims, gamma, gamma_re, beta), rel=1e-5)


@pytest.mark.parametrize("pricing", ["fixed", "market"])
def test_a_large_portfolio_has_the_leading_terms_and_their_slope(pricing):
    sizes = {"from": 1e5, "to": 1e8, "points": 13, "scale": "log"}
    parameters = {"J": sizes, "gamma_re": [0.2, 1], "beta": 0.03, "risk_measure": "cvar", "pricing": pricing}
    results = gridrun.Sweep(parameters).dataset().compute()
    largest = results.isel(J=-1)
    assert largest["degradation"].values == pytest.approx(largest["degradation_theory"].values, rel=0.01)
    rates = gridrun.rates(results)
    assert (rates["theory"] == -1.5).all()
    assert (abs(rates["slope"] + 1.5) <= rates["stderr"]).all()


def test_the_rules_are_not_defined_where_the_best_layer_has_a_top():
    found = gridrun.solve(risk_measure="cvar", pricing="proportional_hazard")
    assert found["exhaustion"] < np.inf
    assert found["degradation"].isnull().all()
    assert found["degradation_theory"].isnull().all()


def test_nothing_is_lost_where_neither_the_rules_nor_the_optimum_buy_cover():
    found = gridrun.solve(risk_measure="cvar", gamma_re=20)
    assert found["degradation"].values == pytest.approx([0, 0, 0], abs=1e-12)

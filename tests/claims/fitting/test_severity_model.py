"""Fits against closed forms, scipy.stats, and the parameters that made the data."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from gridrun.claims.fitting.diagnostics import mean_excess, tail_distance
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.pareto import Pareto
from gridrun.model.severity.likelihood import Boundary, NoFit

LAWS = {
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), (1.7, 40.0)),
    "lognormal": (lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)), (3.0, 1.1)),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), (0.7, 50.0)),
    "pareto": (lambda shape, scale: stats.lomax(shape, scale=scale), (2.2, 60.0)),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), (2.2, 40.0)),
    "burr": (lambda outer, inner, scale: stats.burr12(inner, outer, scale=scale), (1.3, 2.2, 40.0)),
    "inverse_gaussian": (lambda mean, shape: stats.invgauss(mean / shape, scale=shape), (50.0, 40.0)),
}
LIMITS = [(0.0, math.inf), (15.0, math.inf), (0.0, 120.0), (15.0, 120.0)]


def draw(family, size, threshold=0.0, limit=math.inf, seed=1):
    law, truth = LAWS[family]
    claims = law(*truth).rvs(size, random_state=seed)
    return np.minimum(claims[claims >= threshold], limit)


def log_likelihood(law, claims, threshold, limit):
    terms = np.where(claims < limit, law.logpdf(claims), law.logsf(claims))
    return terms.sum() - len(claims) * law.logsf(threshold)


@pytest.mark.slow
@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize(("threshold", "limit"), LIMITS)
def test_against_a_general_optimiser_on_scipys_densities(family, threshold, limit):
    law, truth = LAWS[family]
    claims = draw(family, 3000, threshold, limit)
    fit = SeverityModel(family, threshold, limit).fit(claims)

    def loss(parameters):
        return -log_likelihood(law(*parameters), claims, threshold, limit)

    best = optimize.minimize(loss, truth, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    ours = np.array(list(fit.parameters.values()))
    np.testing.assert_allclose(ours, best.x, rtol=1e-5)
    assert fit.estimate.log_likelihood == pytest.approx(-best.fun, abs=1e-6)

    steps = np.diag(3e-4 * ours)
    hessian = [
        [loss(ours + a + b) - loss(ours + a - b) - loss(ours - a + b) + loss(ours - a - b) for a in steps]
        for b in steps
    ] / (4 * np.outer(steps.diagonal(), steps.diagonal()))
    errors = np.array(list(fit.estimate.standard_errors.values()))
    np.testing.assert_allclose(errors, np.sqrt(np.linalg.inv(hessian).diagonal()), rtol=1e-3)
    assert (np.abs(ours - truth) < 3.5 * errors).all()


def test_closed_forms():
    claims = draw("lognormal", 500)
    logs = np.log(claims)
    fit = SeverityModel("lognormal").fit(claims)
    assert list(fit.parameters.values()) == pytest.approx([logs.mean(), logs.std()], rel=1e-7)
    errors = [logs.std() / 500**0.5, logs.std() / 1000**0.5]
    assert list(fit.estimate.standard_errors.values()) == pytest.approx(errors, rel=1e-5)

    large = np.minimum(claims[claims > 20], 200)
    fit, uncensored = SeverityModel("threshold_pareto", 20, 200).fit(large), np.sum(large < 200)
    shape = uncensored / np.log(large / 20).sum()
    assert fit.parameters == pytest.approx({"shape": shape, "threshold": 20}, rel=1e-7)
    assert fit.estimate.standard_errors["shape"] == pytest.approx(shape / uncensored**0.5, rel=1e-5)
    assert fit.estimate.log_likelihood == pytest.approx(
        log_likelihood(stats.pareto(shape, scale=20), large, 20, 200)
    )


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.5])
def test_the_spliced_tail_against_scipy(xi):
    excess = stats.genpareto(xi, scale=4).rvs(500, random_state=2)
    fit = SeverityModel("spliced", tail_from=10).fit(np.append(np.linspace(1, 10, 1500), 10 + excess))
    shape, _, scale = stats.genpareto.fit(excess, floc=0)
    expected = {"xi": shape, "scale": scale, "tail_from": 10, "tail_share": 0.25}
    assert fit.parameters == pytest.approx(expected, abs=1e-3)
    assert fit.severity.sf(np.array([5.5, 13])) == pytest.approx(
        [0.625, 0.25 * stats.genpareto.sf(3, shape, scale=scale)], rel=1e-3
    )


@pytest.mark.parametrize("family", [*LAWS, "threshold_pareto", "spliced"])
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_money_changes_nothing(family, unit):
    claims = draw(family if family in LAWS else "pareto", 1000, 15, 400)
    plain = SeverityModel(family, 15, 400).fit(claims).severity
    scaled = SeverityModel(family, 15 * unit, 400 * unit).fit(claims * unit).severity
    levels = np.array([0.5, 0.01])
    np.testing.assert_allclose(scaled.isf(levels) / unit, plain.isf(levels), rtol=3e-6)


HEAVY = 10 * np.exp(stats.gamma(0.7).ppf(np.linspace(0.001, 0.999, 500)))  # more convex than any Pareto


@pytest.mark.parametrize(
    ("model", "claims", "edge"),
    [
        (SeverityModel("gamma", 10), HEAVY, "shape is 0"),
        (SeverityModel("weibull", 10), HEAVY, "shape is 0"),
        (SeverityModel("lognormal", 10), HEAVY, "log_sd is infinite"),
        (SeverityModel("pareto", 10), HEAVY, "scale is 0"),
        (SeverityModel("pareto"), draw("gamma", 500), "towards the exponential"),
        (SeverityModel("spliced"), np.sqrt(np.linspace(1, 100, 300)), "ends at the largest claim"),
    ],
)
def test_a_boundary_is_named(model, claims, edge):
    with pytest.raises(Boundary, match=edge):
        model.fit(claims)


def test_any_small_history_gives_a_true_peak_or_a_reason():
    rng, fitted = np.random.default_rng(3), 0
    for _ in range(150):
        claims = np.ceil(rng.lognormal(4, 10 ** rng.uniform(-2, 0.5), rng.integers(3, 40)))
        threshold = rng.choice([0, claims.min(), claims.min() / 2])
        limit = rng.choice([math.inf, np.quantile(claims, 0.7) + 0.5])
        for family, (law, _) in list(LAWS.items())[:4]:  # those with estimators of their own
            try:
                fit = SeverityModel(family, threshold, limit).fit(claims)
            except NoFit:
                continue
            fitted += 1
            ours = np.array(list(fit.parameters.values()))
            nearby = ours[:, None] * (1 + 1e-3 * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]]))
            capped = np.minimum(claims, limit)[:, None]
            around = law(*nearby)
            heights = np.where(capped < limit, around.logpdf(capped), around.logsf(capped)) - around.logsf(
                threshold
            )
            assert heights.sum(axis=0).max() <= fit.estimate.log_likelihood + 1e-6
            assert heights[:, 0].sum() == pytest.approx(fit.estimate.log_likelihood, abs=1e-5)
    assert fitted > 300


@pytest.mark.parametrize("limit", [math.inf, 4.0])
def test_tail_distance_against_quadrature(limit):
    claims, law = np.array([0.5, 1, 1, 2.5, 4, 4]), stats.gamma(2)

    def integrand(y):
        return (np.mean(claims <= y) - law.cdf(y)) ** 2 / law.sf(y) * law.pdf(y)

    integral = integrate.quad(integrand, 0, min(limit, 30), points=[0.5, 1, 2.5, 4])[0]
    assert tail_distance(Gamma(2, 1), claims, limit) == pytest.approx(6 * integral, rel=1e-7)


def test_mean_excess_of_a_pareto_is_linear():
    levels = np.array([1.0, 10, 100])
    np.testing.assert_allclose(
        mean_excess(Pareto.from_parameters(3, 5), levels, math.inf), (5 + levels) / 2, rtol=1e-8
    )


@pytest.mark.parametrize("least", [0.0, 0.4, 0.9])
def test_a_least_shape_gives_the_likeliest_scale_at_that_shape(least):
    claims = stats.genpareto(-0.2, scale=7).rvs(300, random_state=1)
    fit = SeverityModel("generalised_pareto", least_shape=least).fit(claims)
    *_, scale = stats.genpareto.fit(claims, fc=least, floc=0)
    assert fit.parameters == pytest.approx({"xi": least, "scale": scale}, rel=1e-4)
    heavier = stats.genpareto(least + 0.5, scale=7).rvs(300, random_state=1)
    free = SeverityModel("generalised_pareto").fit(heavier)
    assert SeverityModel("generalised_pareto", least_shape=least).fit(heavier).parameters == free.parameters


def test_a_least_shape_also_serves_claims_that_are_too_even_for_a_free_one():
    claims = np.linspace(1, 10, 30)
    with pytest.raises(Boundary):
        SeverityModel("generalised_pareto").fit(claims)
    fit = SeverityModel("generalised_pareto", least_shape=0).fit(claims)
    assert fit.parameters == pytest.approx({"xi": 0, "scale": 5.5})

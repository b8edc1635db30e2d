"""The families that the general fit serves, against scipy.stats and against formulas in 400 bits."""

import math

import gmpy2
import numpy as np
import pytest
from scipy import integrate, stats

from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.likelihood import Boundary, NoFit, Sample
from gridrun.model.severity.modified import Truncated

LAWS = {
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "burr": lambda shape1, shape2, scale: stats.burr12(shape2, shape1, scale=scale),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
}
LEVELS = np.linspace(0.001, 0.999, 300)
HEAVY = 10 * np.exp(stats.gamma(0.7).ppf(LEVELS))  # more convex than any Pareto
USUAL = [("loglogistic", (3.5, 40.0)), ("burr", (2.5, 1.4, 40.0)), ("inverse_gaussian", (40.0, 25.0))]
EXTREME = [
    *(("loglogistic", values) for values in [(1.05, 1e-6), (300, 1e9)]),
    *(("burr", values) for values in [(0.02, 150, 3), (400, 0.4, 1e9)]),
    *(("inverse_gaussian", values) for values in [(1e9, 10), (5, 0.004), (2, 2e6)]),
]


def exact_sf(name, values, y):
    with gmpy2.context(precision=400):
        y, values = gmpy2.mpfr(y), [gmpy2.mpfr(value) for value in values]
        if name == "inverse_gaussian":
            mean, shape = values
            low, high = (gmpy2.erfc(gmpy2.sqrt(shape / y / 2) * (y / mean + sign)) for sign in (-1, 1))
            return float((low - gmpy2.exp(2 * shape / mean) * high) / 2)
        outer, inner, scale = values if name == "burr" else (1, *values)
        return float((1 + (y / scale) ** inner) ** -outer)


@pytest.mark.parametrize(("name", "values"), USUAL)
def test_the_distribution(name, values):
    member, law = FAMILIES[name](*values), LAWS[name](*values)
    levels = np.array([[0.999, 0.7], [0.1, 1e-5]])
    y = law.isf(levels)
    np.testing.assert_allclose(member.isf(levels), y, rtol=1e-9)
    np.testing.assert_allclose(member.sf(y), law.sf(y), rtol=1e-9)
    np.testing.assert_allclose(member.logpdf(y), law.logpdf(y), rtol=1e-12)
    assert [member.moment(k) for k in (1, 2, 3)] == pytest.approx(
        [law.moment(k) for k in (1, 2, 3)], rel=1e-11
    )
    assert stats.kstest(member.sample(np.random.default_rng(1), 20_000), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(("name", "values"), USUAL + EXTREME)
def test_both_tails_to_their_ends(name, values):
    member = FAMILIES[name](*values)
    levels = np.array([1 - 1e-15, 1 - 1e-6, 0.5, 1e-3, 1e-8, 1e-30, 1e-100, 1e-280])
    y = member.isf(levels)
    exact = [exact_sf(name, values, each) for each in y]
    np.testing.assert_allclose(exact, levels, rtol=1e-10)
    np.testing.assert_allclose(member.sf(y), exact, rtol=1e-10)
    assert member.isf(np.array([1.0, 0.0])).tolist() == [0, math.inf]
    assert member.sf(np.array([0.0, math.inf])).tolist() == [1, 0]
    upper = float(member.isf(1e-6))
    points, weights = member.nodes(upper)
    assert (weights * points).sum() + member.moment_above(1, upper) == pytest.approx(member.mean, rel=1e-11)


@pytest.mark.parametrize(("name", "values"), USUAL + EXTREME[1:])
@pytest.mark.parametrize("level", [0.9, 0.01, 1e-30])
def test_the_mean_above_a_threshold(name, values, level):
    member = FAMILIES[name](*values)
    start, *ends = member.isf(level * np.array([1, *np.geomspace(0.1, 1e-30, 30)]))
    pieces = zip([start, *ends], ends, strict=False)
    excess = sum(
        integrate.fixed_quad(lambda t: np.exp(t) * member.sf(np.exp(t)), *np.log(p), n=60)[0] for p in pieces
    )
    assert Truncated(member, start).mean == pytest.approx(start + excess / level, rel=1e-9)


@pytest.mark.parametrize("shape1", [0.1, 1, 50])
@pytest.mark.parametrize("cv", [0.01, 1.5, 100])
def test_a_burr_by_its_moments_and_one_shape(shape1, cv):
    member = FAMILIES["burr"].from_moments(10, 10 * cv, shape1)
    law = LAWS["burr"](shape1, member.shape2, member.scale)
    assert (law.mean(), law.std()) == pytest.approx((10, 10 * cv), rel=1e-8)


def sample_of(claims, threshold=0.0, limit=math.inf):
    return Sample(claims, np.zeros(len(claims), bool), threshold, limit)


@pytest.mark.parametrize(("name", "values"), USUAL)
def test_a_censored_fit_against_scipys(name, values):
    law = LAWS[name](*values)
    claims, limit = law.rvs(800, random_state=1), law.isf(0.05)
    ours = LAWS[name](*FAMILIES[name].estimate(sample_of(claims, limit=limit)).parameters.values())
    data = stats.CensoredData.right_censored(np.minimum(claims, limit), claims >= limit)
    theirs = law.dist.fit(data, *law.args, floc=0, **law.kwds)
    assert (*ours.args, 0, ours.kwds["scale"]) == pytest.approx(theirs, rel=2e-4)


def test_the_inverse_gaussian_fit_has_a_closed_form():
    claims = LAWS["inverse_gaussian"](40, 25).rvs(30_000, random_state=1)
    mean, count = claims.mean(), len(claims)
    shape = 1 / (1 / claims - 1 / mean).mean()
    estimate = FAMILIES["inverse_gaussian"].estimate(sample_of(claims))
    assert estimate.parameters == pytest.approx({"mean": mean, "shape": shape}, rel=1e-8)
    errors = {"mean": (mean**3 / shape / count) ** 0.5, "shape": shape * (2 / count) ** 0.5}
    assert estimate.standard_errors == pytest.approx(errors, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "claims", "threshold", "edge"),
    [
        ("burr", 10 * LEVELS, 0, "shape1 is infinite"),
        ("loglogistic", HEAVY, 10, "scale is 0"),
        ("inverse_gaussian", HEAVY, 10, "shape is 0"),
    ],
)
def test_an_edge_is_named(name, claims, threshold, edge):
    with pytest.raises(Boundary, match=edge):
        FAMILIES[name].estimate(sample_of(claims, threshold))


def test_two_sizes_do_not_determine_three_parameters():
    with pytest.raises(NoFit, match="3 parameters"):
        FAMILIES["burr"].estimate(sample_of(np.array([1.0, 1, 2, 2])))

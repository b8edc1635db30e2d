"""The general fit against the families' own estimators, which share no step with it."""

import math

import numpy as np
import pytest

from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.general_fit import condensed, general_fit
from gridrun.model.severity.likelihood import Boundary, Sample


def sample_of(claims, threshold=0.0, limit=math.inf):
    claims = claims[claims >= threshold]
    return Sample(claims, np.zeros(len(claims), bool), threshold, limit)


@pytest.mark.parametrize("name", ["gamma", "lognormal", "weibull"])
@pytest.mark.parametrize(("mean", "cv", "size"), [(10, 1.2, 400), (3e9, 0.01, 400), (1e-4, 0.8, 20_000)])
@pytest.mark.parametrize("cut", [False, True])
def test_it_finds_what_an_own_estimator_finds(name, mean, cv, size, cut):
    family = FAMILIES[name]
    truth = family.from_moments(mean, cv * mean)
    ends = truth.isf(np.array([0.8, 0.1])) if cut else ()
    sample = sample_of(truth.sample(np.random.default_rng(1), size), *ends)
    ours, theirs = general_fit(family, sample), family.estimate(sample)
    assert ours.parameters == pytest.approx(theirs.parameters, rel=1e-5)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=1e-6)
    assert ours.standard_errors == pytest.approx(theirs.standard_errors, rel=2e-3)


@pytest.mark.parametrize("start", [(1.1, 2.2, 9.0), (1e-9, 1e9, 1e-9)], ids=["near", "useless"])
def test_a_start_from_an_earlier_fit_ends_at_the_same_peak(start):
    burr = FAMILIES["burr"]
    sample = sample_of(burr(1, 2, 10).sample(np.random.default_rng(4), 400))
    cold = general_fit(burr, sample).parameters
    sample.near = burr(*start)
    assert general_fit(burr, sample).parameters == pytest.approx(cold, rel=1e-5)


def test_a_likelihood_that_rises_for_ever_has_no_maximum():
    heavy = 10 * (1 + np.random.default_rng(2).pareto(1.2, 300))
    with pytest.raises(Boundary, match="shape is 0"):
        general_fit(FAMILIES["gamma"], sample_of(heavy, 10))


def test_condensed_claims_keep_the_sum_of_a_smooth_function():
    sizes = np.sort(np.random.default_rng(3).lognormal(0, 2, 1_000_000))
    points, weights = condensed(sizes, np.ones(len(sizes), int))
    assert len(points) <= 4000
    assert (weights * np.log1p(points**3)).sum() == pytest.approx(np.log1p(sizes**3).sum(), abs=1e-4)

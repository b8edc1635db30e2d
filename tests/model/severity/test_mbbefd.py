"""MBBEFD claims against Bernegger's formulas, quadrature and simulation."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from gridrun.model.exposure import Exposure, RatedBand, loss_to_layer
from gridrun.model.lines import Line
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.mbbefd import ExposureCurve, claim_on_a_risk
from gridrun.model.severity.mbbefd_fit import DamageRatios, fit_mbbefd, fit_swiss_re
from tests.oracles import exposure as oracle

ZERO_OVER_ZERO = [(1.0, 20.0), (0.125, 8.0), (3.0, 1.0), (1.0, 1.0)]
CURVES = [*map(oracle.swiss_re, (0.1, 1.5, 3, 4, 5, 10)), *ZERO_OVER_ZERO, (1e6, 2.0), (1e-9, 1e9)]
X = np.array([0, 1e-4, 0.03, 0.356, 0.9, 1])


def test_the_published_example():
    assert 1 - ExposureCurve.swiss_re(4).share_below(0.356) == pytest.approx(0.205, abs=5e-4)


@pytest.mark.parametrize(("b", "g"), CURVES)
def test_the_curve_and_the_claims_agree_with_the_closed_forms(b, g):
    curve, size = ExposureCurve(b, g), 2e6
    claim = claim_on_a_risk(curve, size)
    right = (
        oracle.exposure_curve(X, b, g) if abs(b * g - 1) > 1e-9 else (1 - b**X) / (1 - b or 1) + (b == 1) * X
    )
    assert curve.share_below(X) == pytest.approx(right, rel=1e-6)
    assert claim.mean == pytest.approx(size * curve.mean, rel=1e-11)
    by_quadrature = [loss_to_layer([Line(claim, 1.0)], 0.0, x * size) / claim.mean for x in X]
    assert by_quadrature == pytest.approx(curve.share_below(X), rel=1e-10)
    assert claim.sf(X[:-1] * size) == pytest.approx(oracle.tail(X[:-1], b, g), rel=1e-7)
    assert claim.sf(np.nextafter(size, 0)) == pytest.approx(1 / g, rel=1e-7)  # the total losses
    assert claim.sf(size) == 0


@pytest.mark.parametrize(("b", "g"), ZERO_OVER_ZERO)
def test_no_digits_are_lost_next_to_zero_over_zero(b, g):
    near = ExposureCurve(b * (1 + 1e-13), g * (1 + 1e-13))
    assert near.share_below(X) == pytest.approx(oracle.exposure_curve(X, b, g), rel=1e-11)
    assert near.mean == pytest.approx(oracle.mean_ratio(b, g), rel=1e-11)
    assert claim_on_a_risk(near, 1.0).mean == pytest.approx(near.mean, rel=1e-11)


@pytest.mark.parametrize(("b", "g"), [oracle.swiss_re(3), *ZERO_OVER_ZERO[:2]])
def test_drawn_claims_have_the_moments_and_the_total_losses(b, g):
    claim, count = claim_on_a_risk(ExposureCurve(b, g), 1.0), 200_000
    drawn = claim.sample(np.random.default_rng(1), count)
    assert claim.moment(2) == pytest.approx(quad(lambda x: 2 * x * oracle.tail(x, b, g), 0, 1)[0], rel=1e-8)
    assert drawn.mean() == pytest.approx(oracle.mean_ratio(b, g), abs=4 * claim.sd / math.sqrt(count))
    assert np.mean(drawn == 1) == pytest.approx(1 / g, abs=4 / math.sqrt(g * count))


@pytest.mark.parametrize("sizes", [Empirical([10, 40, 100, 700]), BUILT_IN["pareto"].from_moments(60, 200)])
def test_claims_serve_up_to_an_amount_and_the_profile_above_it(sizes):
    bands = [oracle.Risks(80, 50, *oracle.swiss_re(2)), oracle.Risks(1000, 300, *oracle.swiss_re(3))]
    exposure = Exposure(
        tuple(RatedBand(x.sum_insured, ExposureCurve(x.b, x.g), x.expected_loss) for x in bands)
    )
    line = exposure.line(Line(sizes, 5.0), 100.0)
    assert loss_to_layer([line], 100, 400) == pytest.approx(oracle.layer_loss(bands, 100, 400), rel=1e-10)
    large = 300 / (1000 * oracle.mean_ratio(*bands[1][2:])) * oracle.tail(0.1, *bands[1][2:])
    for amount in (0.0, 40.0, 99.0):
        of_claims = 5 * float(sizes.sf(amount) - sizes.sf(100.0))
        assert line.claims_a_year * line.severity.sf(amount) == pytest.approx(of_claims + large, rel=1e-10)


def test_fits_are_unbiased_and_know_their_errors_even_above_a_threshold():
    rng, curve = np.random.default_rng(2), ExposureCurve.swiss_re(3)
    scores = []
    for _ in range(30):
        ratios = claim_on_a_risk(curve, 1.0).sample(rng, 1500)
        levels = rng.uniform(0, 0.05, len(ratios))
        sample = DamageRatios(ratios[ratios > levels], levels[ratios > levels])
        one = fit_swiss_re(sample, 10)
        two = fit_mbbefd(sample, one.curve, (1e-9, 1e6), 1e9)
        assert two.log_likelihood >= one.log_likelihood - 1e-6
        errors = one.standard_errors | two.standard_errors
        scores.append(
            [(one.parameters["curve"] - 3) / errors["curve"], (two.curve.g - curve.g) / errors["g"]]
        )
    assert np.mean(scores, axis=0) == pytest.approx(0, abs=0.6)
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.4)

"""The fused degradations and the closed form of the limiting layer, held to the plain ways."""

import numpy as np
import pytest

from gridrun.engines.stop_loss.evaluate import evaluate
from gridrun.model.pricing.prices import Wang
from gridrun.optimise.large_portfolio.rules import degradations, rules
from gridrun.optimise.large_portfolio.theory import LimitingLayer
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio
from tests.optimise.cells import BETA, FIXED, assumptions


@pytest.mark.parametrize("price", [FIXED, Wang(0.2)])
def test_a_fused_degradation_is_the_difference_of_two_ratios(price):
    cells = assumptions(price)
    layer, best = LimitingLayer(cells), least_ratio(cells)
    least = ratio_outputs(cells, best, BETA)["ratio"]
    fused, _ = degradations(cells, layer, best, least, BETA)
    for value, rule in zip(fused, rules(cells, layer), strict=True):
        plain = np.where(rule.defined, evaluate(rule.treaty, cells).ratio(BETA) - least, np.nan)
        assert np.isfinite(plain).sum() > 15
        np.testing.assert_allclose(value, plain, rtol=1e-9, atol=1e-12)


def test_the_limiting_layer_in_closed_form_is_the_tabulated_one():
    closed, tabulated = (LimitingLayer(assumptions(h)).leading_terms(BETA) for h in (FIXED, Wang(1e-12)))
    for ours, plain in zip(closed[:2], tabulated[:2], strict=True):
        assert np.isfinite(plain).any()
        np.testing.assert_allclose(ours, plain, rtol=1e-8)

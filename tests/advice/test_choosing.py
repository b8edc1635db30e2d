"""The advice's preferences, against plain arithmetic on a year table."""

from types import SimpleNamespace

import numpy as np
import pytest

from gridrun.advice.basis import Cover
from gridrun.advice.choosing import best_layer, preferred_near, rounded, search_on
from gridrun.optimise.terms.local_start import Preferred
from tests.advice.support import basis_on, least, simulated_years, yearly_ratio

TABLE = simulated_years()


def ratio(retention, limit):
    return yearly_ratio(TABLE, 2000, retention, limit, risk_measure="cvar")


@pytest.fixture(scope="module")
def basis(year_table):
    return basis_on(year_table, simulated_years=2000, risk_measure="cvar")


def test_a_top_twice_as_high_must_gain_a_thousandth_of_the_ratio(basis):
    low, high = Cover(10e6, 40e6), Cover(10e6, 90e6)
    score = preferred_near(search_on(basis), basis, low, look_further=False).score
    assert score(high) - score(low) == pytest.approx(np.log(ratio(*low) / ratio(*high)) - 0.001, abs=1e-7)


def test_the_layer_is_within_the_cost_of_rounding_of_the_best_by_brute_force(basis):
    best = best_layer(basis)
    unlimited = [ratio(retention, np.inf) for retention in np.geomspace(1e6, 1e8, 400)]
    brute_force = min(least(ratio, 1e6, TABLE["Loss"].max(), 30), *unlimited)
    assert ratio(*best.cover) <= 1.004 * brute_force
    at_the_ends = [ratio(retention, best.cover.limit) for retention in best.retentions]
    assert at_the_ends == pytest.approx([1.01 * brute_force] * 2, rel=5e-4)


@pytest.mark.parametrize(("slope", "retention"), [(0.04, 10e6), (0.1, 11e6), (1.0, 10.6e6)])
def test_amounts_take_more_digits_where_rounding_would_cost_too_much(basis, slope, retention):
    # To 10m the retention moves by 5.8%, which may cost 0.3%. To 11m it moves by 3.7%, which may cost 2%.
    def score(layer):
        return -slope * abs(np.log(layer[0] / 10.6e6))

    assert rounded(search_on(basis), Preferred((10.6e6, 2e8), score)).retention == retention


@pytest.mark.parametrize(("gain", "retention"), [(0.0065, 10e6), (0.005, 11e6)])
def test_rounding_may_cost_only_a_fifth_of_a_small_gain(gain, retention):
    def score(layer):
        return -0.02 * abs(np.log(layer[0] / 10.6e6))  # 10m costs 0.00117, and 11m costs 0.00074

    search = SimpleNamespace(log_gain=lambda _: gain)
    assert rounded(search, Preferred((10.6e6, 2e8), score)).retention == retention

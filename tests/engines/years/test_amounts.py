"""Quantiles and distorted means of an amount of each year, against a full sort."""

import numpy as np
import pytest

from gridrun.engines.years.amounts import YearlyAmount, distorted_chances
from gridrun.model.pricing.prices import ProportionalHazard


@pytest.mark.parametrize("seed", range(20))
def test_a_quantile_is_the_least_amount_with_so_little_beyond_it(seed):
    rng = np.random.default_rng([3, seed])
    amounts = np.round(rng.normal(size=500) * 30, seed % 3 - 1)  # with ties, and of either sign
    chances = rng.dirichlet(np.ones(500)) * np.exp(
        -amounts / 20 * (seed % 2)
    )  # half are weighted to the tail
    chances /= chances.sum()
    yearly = YearlyAmount(amounts, chances)
    for level in (1e-9, 0.3, 0.004, 0.05, 0.999):
        right = min(x for x in amounts if chances[amounts > x].sum() <= level)
        assert yearly.quantile(level) == right


def test_ten_years_in_two_thousand_do_not_exceed_one_in_two_hundred():
    assert YearlyAmount(np.arange(2000.0), np.full(2000, 1 / 2000)).quantile(1 / 200) == 1989


def test_distorted_chances_give_the_integral_of_the_distorted_survival_function():
    totals, chances = np.array([0.0, 4, 1, 4]), np.array([0.5, 0.1, 0.25, 0.15])
    mean = distorted_chances(totals, chances, ProportionalHazard(0.5)) @ totals
    assert mean == pytest.approx(1 * 0.5**0.5 + 3 * 0.25**0.5)

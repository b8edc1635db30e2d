"""Quantiles and distorted means of an amount of each year, against a full sort."""

import numpy as np
import pytest

from gridrun.engines.years.amounts import YearlyAmount, distorted
from gridrun.model.pricing.prices import ProportionalHazard
from gridrun.model.years import Atoms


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


@pytest.mark.parametrize("period", [1, 2, 17, 34], ids=lambda period: f"every {period}")
def test_quantiles_of_a_long_table_are_those_of_a_full_sort(period):
    """Years that are far worse at regular places mislead the sample by which the sorting is confined."""
    rng = np.random.default_rng([4, period])
    amounts, chances = rng.pareto(1.5, 20_000).round(1), rng.dirichlet(np.ones(20_000))
    amounts[::period] *= 100
    distinct, at_least = Atoms(amounts, chances).tail_probabilities()
    for levels in ([0.0], [0.005], [0.003, 0.005, 0.007], [0.5], [1e-4, 0.9]):
        right = [distinct[np.argmax(at_least[1:] <= level)] for level in levels]
        assert YearlyAmount(amounts, chances).quantile(np.array(levels)).tolist() == right


@pytest.mark.parametrize("years", [1000, 3000, 10_000, 70_000, 100_000])
@pytest.mark.parametrize("period", [10, 50, 200, 250, 1000])
def test_a_return_period_that_divides_the_years_gives_the_year_of_that_rank(years, period):
    amounts = np.random.default_rng(years).permutation(years).astype(float)
    yearly = YearlyAmount(amounts, np.full(years, 1 / years))
    assert yearly.quantile(1 / period) == years - 1 - years // period


def test_ten_years_in_two_thousand_do_not_exceed_one_in_two_hundred():
    assert YearlyAmount(np.arange(2000.0), np.full(2000, 1 / 2000)).quantile(1 / 200) == 1989


def test_distorted_chances_give_the_integral_of_the_distorted_survival_function():
    totals, chances = np.array([0.0, 4, 1, 4]), np.array([0.5, 0.1, 0.25, 0.15])
    values, weights = distorted(totals, chances, ProportionalHazard(0.5))
    assert weights @ values == pytest.approx(1 * 0.5**0.5 + 3 * 0.25**0.5)


@pytest.mark.parametrize(("last_total", "last_chance"), [(0, 0.01), (7, 0.01), (0, 0.4), (7, 0.4)], ids=str)
def test_equally_likely_years_give_that_integral_too(last_total, last_chance):
    totals = np.append(np.random.default_rng(1).poisson(1.5, 60), last_total).astype(float)
    chances = np.append(np.full(60, 0.01), last_chance)
    values, weights = distorted(totals, chances, ProportionalHazard(0.5))
    integral = sum(chances[totals > x].sum() ** 0.5 for x in range(int(totals.max())))
    assert weights @ values == pytest.approx(integral, rel=1e-12)

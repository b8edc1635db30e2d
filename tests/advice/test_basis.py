"""What a layer is judged on, against sums over a table's events and closed forms."""

import numpy as np
import pytest
from scipy.stats import lognorm

from gridrun.advice.basis import Cover, Rest, banded
from gridrun.engines.choice import why_simulated
from gridrun.model.lines import Line
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.modified import Capped
from tests.advice.support import basis_on, compound_ratio, lognormal_amounts, simulated_years

MANY = lognormal_amounts(5000)


@pytest.mark.parametrize("cap", [np.inf, 1e6])
def test_bands_keep_the_mean_claim_and_the_loss_to_a_layer(cap):
    pooled = banded(Empirical(MANY) if cap == np.inf else Capped(Empirical(MANY), cap))
    assert len((pooled if cap == np.inf else pooled.base).values) <= 501
    assert pooled.mean == pytest.approx(np.minimum(MANY, cap).mean(), rel=1e-12 if cap == np.inf else 1e-5)
    in_the_layer = Capped(pooled, 8e5).mean - Capped(pooled, 2e5).mean
    assert in_the_layer == pytest.approx(np.clip(MANY - 2e5, 0, 6e5).mean(), rel=1e-4)


def test_the_ratio_on_banded_claims_is_that_of_an_fft_on_every_claim(claims):
    basis = basis_on(claims, family="lognormal").with_line(0, Line(Empirical(MANY), 30))
    expected = compound_ratio(MANY, np.full(5000, 30 / 5000), 5e5, 3e6)
    assert basis.ratio(Cover(5e5, 3e6)) == pytest.approx(expected, rel=3e-4)


def test_the_rest_is_a_compound_poisson_sum_with_its_mean_and_sd():
    line = Rest(mean=3e6, sd=4e5).line
    moments = [line.claims_a_year * line.severity.moment(order) for order in (1, 2)]
    assert moments == pytest.approx([3e6, 4e5**2])


def test_the_large_losses_of_a_year_table_are_counted_and_summed(year_table):
    basis, losses = basis_on(year_table, simulated_years=2000), np.sort(simulated_years()["Loss"])
    assert basis.claims_above(losses[-40]) == pytest.approx(39 / 2000)
    assert basis.amount_exceeded(39.5 / 2000) == losses[-40]
    assert basis.loss_to(Cover(4e6, 9e6)) == pytest.approx(np.clip(losses - 4e6, 0, 9e6).sum() / 2000)


def test_the_bounds_are_round_amounts_beyond_a_tenth_of_the_mean_and_a_very_rare_claim(claims):
    logs = np.log(lognormal_amounts())
    sizes = lognorm(logs.std(), scale=np.exp(logs.mean()))
    assert 7_500 < sizes.mean() / 10 < 8_000
    assert 25e6 < sizes.isf(0.01 / 100 / 20) < 30e6
    assert basis_on(claims, family="lognormal").bounds == (7_500, 30e6)


def test_a_premium_sets_the_margin_and_an_assumed_loading_stays_above_it(year_table):
    mean = simulated_years()["Loss"].sum() / 2000 + 1e6
    basis = basis_on(year_table, simulated_years=2000, rest=1e6, premium=2 * mean, expenses=0.3)
    assert (basis.margin, basis.values["gamma_re"]) == pytest.approx((0.4, 0.5))


def test_yearly_terms_on_claims_beside_a_year_table_are_simulated(claims, year_table):
    exact = basis_on(claims, year_table, family="lognormal", simulated_years=2000)
    simulated = exact.with_values(reinstatements="9 free")  # which no year uses up
    cover = Cover(2.5e6, 25e6)
    assert why_simulated(simulated.programme(cover), simulated.insurer)
    assert simulated.ratio(cover) == pytest.approx(exact.ratio(cover), rel=0.01)

"""The fast path for smooth claims, against closed forms and against the lattices."""

import math

import numpy as np
import pytest
from scipy import special, stats

from gridrun import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.engines.tower.account import judge
from gridrun.engines.tower.layer_total import LayerTotal
from gridrun.engines.tower.net_portfolio import NetPortfolio
from gridrun.engines.tower.pool import Pool
from gridrun.engines.tower.smooth import TooRough
from gridrun.engines.tower.smooth.band_claim import band_claim
from gridrun.engines.tower.smooth.distribution import SmoothDistribution
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.lognormal import Lognormal
from gridrun.model.severity.modified import Capped
from tests.scan.programmes import scan_programme
from tests.scan.smooth import compare, compare_on

TOLERANCE = 3e-7
EXPONENTIAL = Gamma(1.0, 10.0)


def gross_distribution(severity, frequency):
    return SmoothDistribution(NetPortfolio((Pool(Portfolio(severity, frequency), ()),)), 1e-12, TOLERANCE)


def insurer_with(severity, claims, measure="var"):
    portfolio = Portfolio(severity, Frequency(claims))
    return Insurer(portfolio, FixedLoading(), RISK_MEASURES[measure](np.array(0.005)), gamma=0.3, beta=0.0)


@pytest.mark.parametrize(("claims", "cv"), [(3, 0.0), (50, 0.0), (50, 0.3), (1e4, 0.0)])
def test_a_series_gives_the_quantile_and_the_limited_mean_of_exponential_claims(claims, cv):
    counts = np.arange(1, 20_000)
    law = stats.nbinom(cv**-2, 1 / (1 + claims * cv**2)) if cv else stats.poisson(claims)
    distribution = gross_distribution(EXPONENTIAL, Frequency(claims, cv))
    x, error = distribution.quantile(0.01)
    above = law.pmf(counts) @ special.gammaincc(counts, np.array([[x - error], [x + error]]) / 10).T
    assert above[1] < 0.01 < above[0]
    assert error < 1e-6 * x

    below = 10 * counts * special.gammainc(counts + 1, x / 10) + x * special.gammaincc(counts, x / 10)
    value, error = distribution.limited_mean(x)
    assert value == pytest.approx(law.pmf(counts) @ below, abs=error + 1e-10 * x)


def test_the_two_chances_at_a_multiple_of_the_limit_differ_by_its_atom():
    total = LayerTotal(Portfolio(EXPONENTIAL, Frequency(20.0)), 20.0, 15.0, TOLERANCE)
    reaching, filling = 20 * math.exp(-2), 20 * math.exp(-3.5)
    atom = math.exp(-reaching) * filling**2 / 2
    assert total.survival(30.0, inclusive=True) - total.survival(30.0) == pytest.approx(atom, rel=1e-8)


@pytest.mark.parametrize("cap", [40.001, 70, 99.999])
def test_no_polynomial_passes_for_a_claim_with_an_atom_in_the_band(cap):
    assert band_claim(EXPONENTIAL, 40.0, 60.0, TOLERANCE)
    assert band_claim(Capped(Lognormal(2.0, 1.0), cap), 40.0, 60.0, TOLERANCE) is None


def test_a_series_refuses_a_quantile_on_an_atom():
    with pytest.raises(TooRough):
        gross_distribution(Capped(EXPONENTIAL, 5.0), Frequency(2.0)).quantile(0.32)  # two capped claims


def test_a_series_refuses_a_ripple_that_it_cannot_see():
    with pytest.raises(TooRough):
        gross_distribution(Lognormal(2.0, 1e-4), Frequency(1e4)).quantile(0.01)


@pytest.mark.parametrize("number", range(12))
def test_the_fast_path_equals_the_lattices_on_random_towers(number):
    assert max(compare(seed=0, number=number).differences.values(), default=0) < 1


@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize("kind", ["lognormal", "observed"])
def test_the_fast_path_equals_the_lattices_on_a_usual_tower(kind, measure):
    observed = Empirical(np.random.default_rng(0).lognormal(1.7, 1.1, 3000))
    insurer = insurer_with(observed if kind == "observed" else Lognormal(1.7, 1.1), 80.0, measure)
    terms = {"reinstatements": "1@100%, 1@50%", "loading": 0.2}
    layers = {"a": ExcessOfLoss(15, 15, **terms), "b": ExcessOfLoss(20, 35, share=0.8, **terms)}
    programme = Programme(layers | {"never_reached": ExcessOfLoss(1e9, 1e9, **terms)})
    comparison = compare_on(programme, insurer)
    assert max(comparison.differences.values(), default=0) < 1
    # Under CVaR, the error of the stand-in for rough claims counts in full.
    is_expected = (kind, measure) != ("observed", "cvar")
    assert comparison.is_fast == judge(programme, insurer).precision.by_series == is_expected


@pytest.mark.parametrize("claims", [2000.0, 5000.0])
def test_the_error_of_a_series_covers_the_steps_of_rounded_claims(claims):
    sizes = np.ceil(np.random.default_rng(1).lognormal(4, 0.8, 500))
    x, error = gross_distribution(Empirical(sizes), Frequency(claims)).quantile(0.01)
    points = 2**20
    one_claim = np.fft.rfft(np.bincount(sizes.astype(int), minlength=points) / len(sizes))
    exact = np.searchsorted(np.fft.irfft(np.exp(claims * (one_claim - 1))).cumsum(), 0.99)
    assert abs(x - exact) <= error < 1


def test_a_series_refuses_claims_that_are_mostly_but_not_all_rounded():
    sizes = np.random.default_rng(2).lognormal(2, 0.8, 3000)
    assert gross_distribution(Empirical(sizes), Frequency(40.0)).quantile(0.01)
    sizes[200:] = 2 * np.ceil(sizes[200:] / 2)
    with pytest.raises(TooRough):
        gross_distribution(Empirical(sizes), Frequency(40.0)).quantile(0.01)


def test_the_chance_that_a_stop_loss_pays_in_a_large_portfolio_needs_no_fine_lattice():
    assert not scan_programme("joint", 7303, 46).misses

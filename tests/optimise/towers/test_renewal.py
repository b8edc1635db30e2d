"""Whole renewals, against the engines' verdict on every programme."""

import math
from functools import cache

import numpy as np
import pytest

from gridrun.optimise.towers import judging, trials
from gridrun.optimise.towers.forecasts import Forecaster
from tests.optimise.towers.renewals import BOUGHT, PLAIN_TERMS, RandomRenewal, claim_rates, year_table


@pytest.mark.parametrize(("seed", "bought"), list(enumerate(BOUGHT)))
def test_on_a_year_table_the_design_is_the_best_beside_any_bought_treaty(seed, bought):
    random = np.random.default_rng(seed)
    every = RandomRenewal(random, year_table(random), bought, points=3)
    renewal, feasible = every.renewal(), 0
    assert renewal.candidates.adds_up == (bought not in ("stop-loss", "sliding quota share after"))
    for ceilings in (every.ceilings(random) for _ in range(4)):
        design = renewal.design(ceilings)
        assert (every.shortfall(design, ceilings) or 0) < 1e-9
        assert design.gap == 0
        assert design.values == pytest.approx(every.judged[design.chosen][0])
        feasible += design.is_feasible
    assert feasible


def test_under_a_stop_loss_a_search_that_cannot_try_all_claims_no_proof(monkeypatch):
    monkeypatch.setattr(trials, "_EFFORT", 0)
    monkeypatch.setattr(trials, "FEWEST_TRIALS", 60)
    random = np.random.default_rng(3)
    every = RandomRenewal(random, year_table(random), "stop-loss")
    assert len(every.judged) > 60
    ceilings = every.ceilings(random)
    design = every.renewal().design(ceilings)
    assert math.isnan(design.gap)
    assert every.shortfall(design, ceilings) < 0.005


def test_on_claim_rates_the_design_is_the_best_by_the_exact_method():
    random = np.random.default_rng(0)
    every = RandomRenewal(random, claim_rates(random), "quota share before", points=3, terms=PLAIN_TERMS)
    renewal = every.renewal()
    # Limits that the best programme meets, and misses, by far less than a simulation can tell.
    for hair in (1e-6, -1e-6):
        values, *_ = every.judged[list(every.judged)[-5]]
        ceilings = (values * (1 + hair * np.sign(values))).tolist()
        assert (every.shortfall(renewal.design(ceilings), ceilings) or 0) < 1e-6


@cache
def on_rates(seed):
    """Return a renewal of `scripts/design_accuracy.py rates`, with its ten sets of limits."""
    random = np.random.default_rng(seed)
    every = RandomRenewal(random, claim_rates(random), list(BOUGHT)[seed % 3], terms=PLAIN_TERMS)
    return every, every.renewal(), [every.ceilings(random) for _ in range(10)]


def narrow_case():
    """The best programme is 22% cheaper than the next, and meets its limit by 0.0004 in 93."""
    every, renewal, limits = on_rates(122558)
    return every, renewal, limits[9]


@pytest.mark.parametrize(("seed", "cases"), [(122558, [9]), (122526, [5]), (122565, [0, 4])])
def test_a_programme_that_the_simulated_years_wrong_is_still_found(seed, cases):
    every, renewal, limits = on_rates(seed)
    for ceilings in (limits[case] for case in cases):
        design = renewal.design(ceilings)
        assert every.shortfall(design, ceilings) < 1e-6
        assert design.gap == 0


def test_a_crowded_field_gives_the_same_programme(monkeypatch):
    monkeypatch.setattr(judging, "_SHORT_LIST", 1)
    every, renewal, ceilings = narrow_case()
    design = renewal.design(ceilings)
    assert every.shortfall(design, ceilings) < 1e-6
    assert design.gap == 0


@pytest.mark.parametrize("cut", [{"_MOST_VERDICTS": 0}, {"_SHORT_LIST": 1, "_LONG_LIST": 1, "_SURVEYED": 0}])
def test_a_choice_that_is_not_settled_has_a_gap_that_covers_its_shortfall(monkeypatch, cut):
    for name, value in cut.items():
        monkeypatch.setattr(judging, name, value)
    every, renewal, ceilings = narrow_case()
    design = renewal.design(ceilings)
    assert design.gap > 0
    assert every.shortfall(design, ceilings) <= design.gap / every.cost(design) + 1e-6


def test_a_design_on_claim_rates_does_not_depend_on_those_before_it():
    every, used, limits = on_rates(122558)
    used.design(limits[0])
    assert used.design(limits[9])[:4] == every.renewal().design(limits[9])[:4]


def test_the_standard_errors_of_the_forecasts_are_about_as_large_as_their_errors():
    every, renewal, _ = on_rates(122558)
    programmes = list(every.judged)
    judged = {each: renewal.verdict(each) for each in programmes[::20]}
    others = [each for each in programmes if each not in judged]
    forecast = Forecaster(renewal._model, judged, every.insurer.mean_gross).forecast(others)
    errors = np.array([every.judged[each][0][0] for each in others]) - forecast.simulated[:, 0]
    missed = errors - forecast.errors[:, 0]
    assert 0.4 < np.sqrt(np.mean((missed / forecast.standard_errors[:, 0]) ** 2)) < 1.6
    assert missed.std() < errors.std()

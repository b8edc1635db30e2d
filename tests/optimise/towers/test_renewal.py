"""Whole renewals, against the engines' verdict on every programme."""

import math

import numpy as np
import pytest

from gridrun.optimise.towers import trials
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
    monkeypatch.setattr(trials, "_FEWEST_TRIALS", 60)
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

"""The search on shared years, on simulated years, and at a market's prices, against grids."""

import math

import numpy as np
import pytest

from gridrun import ExcessOfLoss, InputError, Programme, QuotaShare
from gridrun.engines.choice import outcome_of
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import FixedLoading, ProportionalHazard
from gridrun.model.risk import ExpectedShortfall
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.families.lognormal import Lognormal
from gridrun.model.years import Years
from gridrun.optimise.terms.accounts import last_rough_account, simulated_account
from gridrun.optimise.terms.best_terms import best_terms
from gridrun.optimise.terms.bounds import Bounds
from gridrun.optimise.terms.search import Search

CVAR, BETA = ExpectedShortfall(np.array(0.02)), np.array(0.0)
RNG = np.random.default_rng(20)
SHARED = tuple(
    Years(RNG.integers(0, 300, 500), 10 * RNG.pareto(1.7, 500), np.full(300, 1 / 300), "one")
    for _ in range(2)
)
PARETO = Line(GeneralisedPareto(1 / 1.3, 10 / 1.3, 10.0), 2)
RETENTIONS = Bounds(5, 400)


def insurer_of(*members, **others):
    return Insurer(Lines(members, Frequency(1.0)), FixedLoading(), CVAR, 0.3, 0.0)._replace(**others)


def layer(terms, **others):
    return Programme([ExcessOfLoss(500, terms[0], reinstatements="1@100%", **others)])


def ratio(programme, insurer, *arguments):
    return float(outcome_of(programme, insurer, *arguments).account.ratio(BETA))


class DearMarket:
    def priced(self, programme):
        return Programme({name: each.with_terms(loading=0.6) for name, each in programme.by_name.items()})


def test_the_search_on_shared_years_pays_the_market_price():
    insurer = insurer_of(*SHARED, market=DearMarket())
    best = best_terms(layer, [RETENTIONS], insurer, None)
    grid = [ratio(layer([retention]), insurer) for retention in np.geomspace(5, 400, 100)]
    assert not best.is_simulated
    assert best.binding == [0]  # without the loading, the lowest retention would win
    assert ratio(layer(best.terms), insurer) <= min(grid) * (1 + 1e-6)


def test_a_share_is_searched_for_capital_on_the_underwriting_loss():
    def treaty(terms):
        return Programme(
            [QuotaShare(terms[0], sliding_commission=[[0.3, 0.4], [0.8, 0.1]], loss_ratio_cap=2)]
        )

    def adjusted_surplus(share):
        account = outcome_of(treaty([share]), insurer).account
        return float(account.surplus(BETA) - 0.1 * account.risk)

    insurer = insurer_of(*SHARED, capital="underwriting_loss", premium_income=110.0, expense_ratio=0.25)
    (share,) = best_terms(treaty, [Bounds(0, 0.9, is_share=True)], insurer, 0.1).terms
    assert adjusted_surplus(share) >= max(map(adjusted_surplus, np.linspace(0, 0.9, 46))) - 1e-6


def test_terms_from_simulated_years_beat_their_neighbours_by_the_exact_method():
    def build(terms):
        return layer(terms, loading=0.6)

    insurer = insurer_of(Line(Lognormal(1, 1.5), 12))
    found = Search(
        build, [RETENTIONS], insurer, sampling=Sampling(4000, 1), always_simulates=True
    ).from_grid()
    assert found.is_simulated
    assert found.binding == [0]
    (retention,) = found.terms
    near = [last_rough_account(build([factor * retention]), insurer).ratio(BETA) for factor in (0.7, 1, 1.4)]
    assert near[1] == min(near)


def test_without_an_exact_method_auto_simulates_and_exact_refuses():
    insurer, sampling = insurer_of(PARETO, SHARED[0]), Sampling(2000, 1)
    assert best_terms(layer, [RETENTIONS], insurer, None, sampling=sampling).is_simulated
    with pytest.raises(InputError, match="no exact method"):
        best_terms(layer, [RETENTIONS], insurer, None, sampling=sampling, method="exact")
    rough = last_rough_account(layer([50]), insurer)
    assert rough.ratio(BETA) == pytest.approx(
        ratio(layer([50]), insurer, Sampling(20_000, 2), "auto"), rel=0.02
    )


def test_simulated_years_do_not_make_an_infinite_price_finite():
    insurer = insurer_of(PARETO, price=ProportionalHazard(0.7))
    assert (
        simulated_account(Programme([ExcessOfLoss(retention=50)]), insurer, Sampling(1000, 0)).profit
        == -math.inf
    )

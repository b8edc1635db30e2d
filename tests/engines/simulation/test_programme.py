"""Monte Carlo and the exact method check each other."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gridrun import ExcessOfLoss, QuotaShare, StopLoss
from gridrun.contracts.programme import Programme
from gridrun.engines.simulation import passes, stored
from gridrun.engines.simulation import years as drawing
from gridrun.engines.simulation.programme import simulated_outcome
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower.outcome import exact_outcome
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading, Market, ProportionalHazard, Wang
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.threshold_pareto import ThresholdPareto

VAR, CVAR = ValueAtRisk(np.array(0.02)), ExpectedShortfall(np.array(0.02))
PLAIN = Insurer(Portfolio(Gamma(0.5, 20), Frequency(5.0)), FixedLoading(), VAR, 0.6, 0.01)
MIXED = PLAIN._replace(portfolio=Portfolio(Gamma(0.5, 20), Frequency(5.0, 0.4)))
PAID = ExcessOfLoss(15, 10, reinstatements="1@100%, 1@50%", loading=0.3)
UPPER = ExcessOfLoss(
    30, 25, reinstatements="unlimited@70%", aggregate_deductible=8, share=0.6, rate_on_line=0.1
)
STOP_LOSS = StopLoss(30, 70, share=0.8, loading=0.4)
CASES = {
    "nothing": (Programme(()), PLAIN),
    "paid": (Programme((PAID,)), PLAIN._replace(price=Wang(0.3))),
    "tower": (
        Programme((UPPER, PAID, ExcessOfLoss(retention=55), ExcessOfLoss(0, 3), QuotaShare(0.2))),
        MIXED._replace(risk_measure=CVAR),
    ),
    "both": (
        Programme((STOP_LOSS, PAID)),
        MIXED._replace(price=ProportionalHazard(0.8), capital="unexpected"),
    ),
    "market": (Programme((UPPER, STOP_LOSS, QuotaShare(0.1))), PLAIN._replace(price=Market(2, 10, 0.3))),
}


@pytest.mark.parametrize("name", CASES)
def test_the_exact_answers_lie_within_the_sampling_error(name):
    years, beta = 200_000, np.array(0.01)
    exact, found = exact_outcome(*CASES[name]), simulated_outcome(*CASES[name], Sampling(years, 1))
    assert 0 < found.ratio_se < 0.01 * exact.account.ratio(beta)
    assert abs(found.account.ratio(beta) - exact.account.ratio(beta)) < 4 * found.ratio_se
    assert found.mean_net == pytest.approx(exact.mean_net, rel=0.01)
    assert found.net_quantile(0.2) == pytest.approx(exact.net_quantile(0.2), rel=0.01)
    for ours, theirs in zip(found.cessions, exact.cessions, strict=True):
        assert ours[:3] == pytest.approx(theirs[:3], rel=0.05)
    chances = np.array(exact.chances())
    assert (np.abs(found.chances() - chances) <= 4 * np.sqrt(chances * (1 - chances) / years)).all()


def test_the_standard_error_is_the_spread_between_seeds():
    """The loading is so high that most of the error is the premium's."""
    programme, insurer = Programme((replace(PAID, loading=1.9),)), PLAIN._replace(beta=0)
    found = [simulated_outcome(programme, insurer, Sampling(6400, seed)) for seed in range(40)]
    spread = np.std([each.account.ratio(0) for each in found], ddof=1)
    assert np.mean([each.ratio_se for each in found]) == pytest.approx(spread, rel=0.3)


def test_totals_on_a_term_count_as_on_it():
    """Each claim fills the layer: the third passes the deductible, and the fourth uses up the cover."""
    layer = ExcessOfLoss(0.1, 0.2, reinstatements="1@100%", aggregate_deductible=0.2)
    insurer = PLAIN._replace(portfolio=Portfolio(Empirical([0.7]), Frequency(2.0)))
    found = simulated_outcome(Programme((layer,)), insurer, Sampling(50_000, 0))
    assert found.chances()[0] == pytest.approx([1 - 5 * math.exp(-2), 1 - 19 / 3 * math.exp(-2)], abs=0.008)


def test_cover_without_a_finite_price_gets_none():
    insurer = PLAIN._replace(
        portfolio=Portfolio(ThresholdPareto(1 / 1.2, 10 / 1.2, 10), Frequency(1.0)),
        price=ProportionalHazard(0.7),
    )
    assert (
        simulated_outcome(Programme((ExcessOfLoss(retention=50),)), insurer, Sampling(1000, 0)).account.ratio(
            0
        )
        == math.inf
    )


def test_years_that_are_drawn_again_in_small_batches_are_the_same(monkeypatch):
    arguments = *CASES["tower"], Sampling(3200, 5)
    kept = simulated_outcome(*arguments)
    passes.simulate_programme.cache_clear()
    stored.stored_years.cache_clear()
    monkeypatch.setattr(stored, "MOST_STORED_TOTALS", 0)
    monkeypatch.setattr(drawing, "BATCH", 401)
    again = simulated_outcome(*arguments)
    np.testing.assert_allclose(
        [*again.account[:7], again.ratio_se], [*kept.account[:7], kept.ratio_se], rtol=1e-4
    )


def test_other_questions_reuse_the_sample(monkeypatch):
    programme, sampling = Programme((PAID,)), Sampling(3200, 6)
    first = simulated_outcome(programme, PLAIN, sampling)
    monkeypatch.delattr(passes, "Simulation")
    other = PLAIN._replace(risk_measure=ExpectedShortfall(np.array(0.01)), gamma=0.9, beta=0.0)
    assert simulated_outcome(programme, other, sampling).account.risk > first.account.risk

"""The simulation's own arithmetic on every term, against the oracle's on the very same years."""

import numpy as np
import pytest

from gridrun import ExcessOfLoss, Programme, QuotaShare, StopLoss
from gridrun.contracts.layer import Tariff
from gridrun.engines.simulation.programme import simulated_outcome
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.years.outcome import outcome_on, years_of_table
from gridrun.model.account import Insurer, summed
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Lines
from gridrun.model.pricing.prices import FixedLoading, Wang
from gridrun.model.risk import ExpectedShortfall
from gridrun.model.years import Years
from tests.contracts.test_terms import random_programme
from tests.oracles.renewal import ListedYears, Renewal

NAMES, YEARS, INCOMES = ("a", "b"), 6, (150.0, 120.0)
CVAR = ExpectedShortfall(np.array(0.3))


def table(rng):
    """Six years with two lines: as the oracle takes them, and as a portfolio."""
    year, line = np.arange(60) % YEARS, np.repeat(NAMES, 30)
    listed = ListedYears(np.full(YEARS, 1 / YEARS), year, line, 12 * rng.pareto(1.8, 60))
    return listed, as_lines(listed)


def as_lines(listed):
    own = (listed.line == name for name in NAMES)
    tables = (Years(listed.year[rows], listed.loss[rows], listed.chances, "one") for rows in own)
    return Lines(tuple(tables), Frequency(1.0))


def as_drawn(listed, outcome):
    """The table's years, with the chances that they happen to have in the sample."""
    years = outcome.years()
    which = np.abs(years.gross[:, None] - listed.totals(listed.loss)).argmin(axis=1)
    return listed._replace(chances=np.bincount(which, years.chances)), which


def by_place(contracts):
    return Programme(
        {
            name: each.with_terms(lines=each.lines and tuple(map(NAMES.index, each.lines)))
            for name, each in contracts.items()
        }
    )


def check_against_the_oracle(rng, layers, quota_shares):
    listed, lines = table(rng)
    price = Wang(0.2)
    insurer = Insurer(lines, price, CVAR, 0, 0.05, "underwriting_loss", INCOMES, 0.25)
    contracts = {name: QuotaShare(**terms) for name, terms in quota_shares.items()}
    for name, terms in layers.items():
        kind = StopLoss if "basis" in terms else ExcessOfLoss
        contracts[name] = kind(**{key: value for key, value in terms.items() if key != "basis"})
    found = simulated_outcome(by_place(contracts), insurer, Sampling(1000, 1))

    drawn, which = as_drawn(listed, found)
    right = Renewal(drawn, dict(zip(NAMES, INCOMES, strict=True)), layers, quota_shares, 0.25, 0, price)
    outputs, close = right.outputs("cvar", 0.3, "underwriting_loss"), {"rel": 1e-9, "abs": 1e-9}
    assert found.years().net_loss == pytest.approx(right.net.amounts[which], **close)
    assert found.years().underwriting_loss == pytest.approx(right.underwriting.amounts[which], **close)
    assert found.account.measured_risk == pytest.approx(right.underwriting.cvar(0.3), **close)
    assert found.net_quantile(0.4) == pytest.approx(right.net.var(0.4), **close)
    assert found.underwriting_quantile(0.4) == pytest.approx(right.underwriting.var(0.4), **close)
    assert found.chance_of_loss() == pytest.approx(right.underwriting.chance_above(0), **close)
    assert found.mean_net == pytest.approx(outputs["mean_net"], **close)
    for flow in ("premium", "recovery", "reinstatement_premium"):
        assert getattr(summed(found.cessions), flow) == pytest.approx(outputs[flow], **close)
    assert summed(found.quota_shares).premium == pytest.approx(outputs.get("ceded_premium", 0), **close)
    assert summed(found.quota_shares).commission == pytest.approx(outputs.get("commission", 0), **close)
    for (hit, _), name in zip(found.chances(), layers, strict=True):
        assert hit == pytest.approx(drawn.chances @ (right.layers[name].recovery > 0))


@pytest.mark.parametrize("seed", range(12))
def test_random_programmes_come_out_as_the_oracle_has_them(seed):
    rng = np.random.default_rng([204, seed])
    layers, year, share = random_programme(rng)
    check_against_the_oracle(rng, layers | {"year": year | {"basis": "year"}}, {"qs": share})


def test_a_stop_loss_can_inure_to_a_quota_share():
    layers = {"year": {"retention": 90, "limit": 60, "basis": "year", "stage": 1}}
    share = {"share": 0.4, "stage": 2, "loss_ratio_cap": 0.4, "profit_commission": 0.3}
    check_against_the_oracle(np.random.default_rng(2), layers, {"qs": share})


def test_later_layers_and_tariffs_come_out_as_on_listed_years():
    listed, lines = table(np.random.default_rng(3))
    first = ExcessOfLoss(15, 5, share=0.6, reinstatements="unlimited@80%", loading=0.2)
    second = ExcessOfLoss(10, 12, stage=4, reinstatements="1@100%", corridor=[0, 3], lines="a")
    programme = by_place(
        {
            "first": first.with_terms(tariff=Tariff(0.7, 0.0, True), loading=-0.9),
            "qs": QuotaShare(0.3, stage=3, commission=0.2),
            "second": second.with_terms(tariff=Tariff(0.7)),
            "top": ExcessOfLoss(50, 25, stage=4, share=0.5).with_terms(tariff=Tariff(None, 0.4)),
            "year": StopLoss(30, 25, stage=5, lines="a"),  # it sees only its own part of the top layer
        }
    )
    insurer = Insurer(lines, FixedLoading(), CVAR, 0, 0.05, "loss", INCOMES, 0.25)
    found = simulated_outcome(programme, insurer, Sampling(1000, 1))
    right = outcome_on(years_of_table(as_lines(as_drawn(listed, found)[0])), programme, insurer)
    assert np.array(found.cessions) == pytest.approx(np.array(right.cessions), rel=1e-9)
    assert np.array(found.chances()) == pytest.approx(np.array(right.chances()), rel=1e-9)
    assert found.account.risk == pytest.approx(right.account.risk, rel=1e-9)
    assert min(each.recovery for each in right.cessions) > 0

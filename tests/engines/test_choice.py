"""An engine refuses what it does not know, so a term is never ignored."""

import numpy as np
import pytest

import gridrun
from gridrun import ExcessOfLoss, Programme, StopLoss
from gridrun.contracts.contract import terms_of
from gridrun.engines.choice import CAPABILITIES, outcome_of
from gridrun.engines.interface import Known
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FIXED
from gridrun.model.risk import ValueAtRisk
from gridrun.model.severity.families.gamma import Gamma

INSURER = Insurer(Portfolio(Gamma(0.5, 20), Frequency(5.0)), FIXED, ValueAtRisk(np.array(0.02)), 0.6, 0)


@pytest.mark.parametrize("method", CAPABILITIES)
def test_a_sweep_is_refused_if_any_cell_has_a_term_that_its_engine_was_not_taught(method, monkeypatch):
    others = [name for name in terms_of(ExcessOfLoss) if name != "aggregate_deductible"]
    monkeypatch.setitem(CAPABILITIES[method].contracts, ExcessOfLoss, Known(others))
    layers = {"xl": ExcessOfLoss(60, 40)}
    gridrun.Sweep({"method": method, "xl_aggregate_deductible": 0}, layers=layers)
    with pytest.raises(gridrun.InputError, match=r"'xl'.*aggregate_deductible"):
        gridrun.Sweep({"method": method, "xl_aggregate_deductible": [0, 5]}, layers=layers)


@pytest.mark.parametrize("sampling", [None, Sampling(1000, 0)])
def test_shares_of_the_premium_are_not_taken_for_money(sampling):
    premium = 1.6 * 50
    in_shares, in_money = (
        outcome_of(Programme([layer]), INSURER, sampling).cessions[0].recovery
        for layer in (StopLoss("30%", "110%"), StopLoss(0.3 * premium, 1.1 * premium))
    )
    assert in_shares == pytest.approx(in_money, rel=1e-9)


@pytest.mark.parametrize("sampling", [None, Sampling(1000, 0)])
def test_an_unknown_kind_of_contract_is_refused(sampling):
    class Franchise(ExcessOfLoss):
        pass

    with pytest.raises(gridrun.InputError, match="Franchise"):
        outcome_of(Programme([Franchise(60, 40)]), INSURER, sampling)

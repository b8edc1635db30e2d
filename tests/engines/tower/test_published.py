"""Values from the literature, and what must hold for any tower."""

import math

import numpy as np
import pytest

from gridrun import ExcessOfLoss
from gridrun.claims.entries import resolve_severity
from gridrun.contracts.programme import Programme
from gridrun.engines.tower.outcome import exact_outcome
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk

LARGE_CLAIMS = {"family": "threshold_pareto", "shape": 1.2, "threshold": 100}


def outcome(entry, claims, *layers, measure=ValueAtRisk, epsilon=0.01):
    portfolio = Portfolio(resolve_severity("own", entry, ".").severity, Frequency(claims))
    found = exact_outcome(
        Programme(layers), Insurer(portfolio, FixedLoading(), measure(np.array(epsilon)), 0.3, 0)
    )
    assert found.scaled_error <= 1
    return found


@pytest.mark.parametrize(("wording", "premium"), [("none", 27.85), ("1 free", 31.94), ("1@100%", 24.98)])
def test_sundts_pure_premiums(wording, premium):
    """Sundt, On excess of loss reinsurance with reinstatements."""
    (year,) = outcome(LARGE_CLAIMS, 0.5, ExcessOfLoss(100, 100, reinstatements=wording)).cessions
    assert year.premium == pytest.approx(premium, abs=0.005)


@pytest.mark.parametrize("measure", [ValueAtRisk, ExpectedShortfall])
def test_two_stacked_layers_without_yearly_terms_are_one(measure):
    entry = {"family": "lognormal", "mean": 10, "sd": 20}
    two = outcome(entry, 30, ExcessOfLoss(15, 20), ExcessOfLoss(100, 35), measure=measure).account
    one = outcome(entry, 30, ExcessOfLoss(115, 20), measure=measure).account
    np.testing.assert_allclose([two.risk, two.recovery], [one.risk, one.recovery], rtol=1e-9)


@pytest.mark.parametrize(("claims", "count"), [(0.05, 1), (0.5, 3), (40, 55), (3000, 3128)])
def test_claims_that_all_pass_the_retention_leave_a_multiple_of_it(claims, count):
    assert outcome(LARGE_CLAIMS, claims, ExcessOfLoss(retention=70)).account.risk == pytest.approx(
        70 * count, rel=1e-5
    )


def test_the_quantile_sits_on_the_atom_of_a_full_reinstatement():
    """One claim that fills the layer is capped there, and costs the retention and one premium."""
    layer = ExcessOfLoss(100, 100, reinstatements="1@100%", rate_on_line=0.03)
    found = outcome(LARGE_CLAIMS | {"cap": 200}, 0.05, layer)
    assert found.account.risk == pytest.approx(103, rel=1e-6)
    ((hit, used_up),) = found.chances()
    assert hit == pytest.approx(-math.expm1(-0.05))
    assert 0 < used_up < 0.05**2 / 2

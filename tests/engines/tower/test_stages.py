"""Money, stages and the terms of treaties on claim rates: known values, and what has no exact method."""

import numpy as np
import pytest

import gridrun
from gridrun import ExcessOfLoss, Programme, QuotaShare, StopLoss
from gridrun.contracts.layer import Tariff
from gridrun.engines.tower.outcome import exact_outcome, obstacle_to, obstacle_to_underwriting_loss
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import FIXED
from gridrun.model.risk import ValueAtRisk
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.modified import Capped
from gridrun.model.severity.scaled import scaled
from gridrun.model.years import Years


def on_pareto_claims(shape, claims_a_year, layer, **parameters):
    own = {"family": "threshold_pareto", "shape": shape, "threshold": 100}
    given = {"severities": {"own": own}, "severity": "own", "claims_a_year": claims_a_year}
    return gridrun.solve(layers={"only": layer}, method="exact", **given, **parameters)


@pytest.mark.parametrize(
    ("terms", "right"),  # from a fine lattice, computed apart from gridrun
    [
        ({"aggregate_limit": 875, "corridor": [175, 350]}, (9513.33697, 714.42196, 261.450611)),
        (
            {"swing_factor": 1.25, "swing_minimum": 200, "swing_maximum": 900},
            (9729.6092, 698.616739, 367.514261),
        ),
    ],
)
def test_capital_on_the_underwriting_loss(terms, right):
    money = {"premium_income": 3000, "expense_ratio": 0.25, "gamma_re": 0.3}
    layer = {"retention": 150, "limit": 350, **terms}
    found = on_pareto_claims(1.7, 6, layer, risk_measure="cvar", capital="underwriting_loss", **money)
    assert [float(found[name]) for name in ("risk", "surplus", "recovery")] == pytest.approx(right, rel=1e-5)


def test_the_corridor_of_bear_and_nemlick():
    """Pricing the impact of adjustable features and loss sharing provisions of reinsurance treaties."""
    mean_in_layer = 100 * (1 - 5**-0.1) / 0.1
    found = on_pareto_claims(
        1.1, 350 / mean_in_layer, {"retention": 100, "limit": 400, "corridor": [350, 700]}
    )
    assert float(found["recovery"]) * 100 / 70 / 10_000 == pytest.approx(0.0367, abs=5e-5)


CLAIMS = Line(Empirical([10, 30, 70]), 1.0)
FIRE = Years([0, 1], [100, 50], [0.1, 0.2], "one table")
STORM = Years([0, 1], [200, 20], [0.1, 0.2], "one table")
SLIDE = [[0.5, 0.35], [0.8, 0.2]]


def insurer_of(*members, cv=0.0, capital="loss"):
    return Insurer(Lines(members, Frequency(1.0, cv)), FIXED, ValueAtRisk(np.array(0.05)), 0.5, 0.0, capital)


def on(contract, *places):
    return contract.with_terms(lines=places)


def test_lines_that_share_their_years_are_bad_together():
    """One year in ten has both losses. Were they independent, the two would meet once in a hundred."""
    rare_claims = Line(Empirical([1.0]), 1e-3)
    programme = Programme({"cat": on(ExcessOfLoss(80, 60, reinstatements="none", premium=1), 0, 1)})
    insurer = insurer_of(FIRE, STORM, rare_claims)
    assert not obstacle_to(programme, insurer)
    outcome = exact_outcome(programme, insurer)
    assert outcome.account.risk == pytest.approx(300 - 80)
    assert outcome.cessions[0].recovery == pytest.approx(0.1 * 80)


@pytest.mark.parametrize("kind", [ExcessOfLoss, StopLoss])
def test_a_premium_is_raised_to_its_floors(kind):
    def cession(**tariff):
        layer = kind(40, 20).with_terms(loading=-0.5, tariff=Tariff(hazard_power=0.9, **tariff))
        return exact_outcome(Programme([layer]), insurer_of(CLAIMS)).cessions[0]

    recovery = cession().recovery
    assert 0.5 * recovery < cession().premium < 0.7 * recovery
    assert cession(is_never_below_cost=True).premium == pytest.approx(recovery)
    assert cession(minimum_rate_on_line=0.9).premium == pytest.approx(36)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (ExcessOfLoss(20, 10), ExcessOfLoss(20, 10, stage=3)),
        (QuotaShare(0.3, loss_ratio_cap=1.5), ExcessOfLoss(20, 10)),
        (on(ExcessOfLoss(20, 10), 0), on(StopLoss(50, 50), 0)),
        (on(ExcessOfLoss(20, 10), 0), on(ExcessOfLoss(20, 30, reinstatements="none"), 0, 1)),
    ],
)
def test_an_obstacle_names_both_treaties(first, second):
    why = obstacle_to(Programme({"first": first, "second": second}), insurer_of(CLAIMS, CLAIMS))
    assert "'first'" in why
    assert "'second'" in why


@pytest.mark.parametrize("terms", [{"reinstatements": "none"}, {"swing_factor": 1.2}])
def test_a_total_of_a_table_and_an_independent_line_is_an_obstacle(terms):
    assert "'both'" in obstacle_to(
        Programme({"both": ExcessOfLoss(20, 10, **terms)}), insurer_of(FIRE, CLAIMS)
    )


@pytest.mark.parametrize(
    "contracts",
    [
        {"moving": QuotaShare(0.3, sliding_commission=SLIDE), "other": ExcessOfLoss(20, 10)},
        {"moving": ExcessOfLoss(20, 10, swing_factor=1.2), "other": StopLoss(50, 50)},
    ],
)
def test_only_the_underwriting_loss_may_be_out_of_reach(contracts):
    programme, insurer = Programme(contracts), insurer_of(CLAIMS)
    assert not obstacle_to(programme, insurer)
    assert "'moving'" in obstacle_to_underwriting_loss(programme, insurer)
    assert "'moving'" in obstacle_to(programme, insurer._replace(capital="underwriting_loss"))
    assert np.isnan(exact_outcome(programme, insurer).underwriting_quantile(0.1))


def test_many_claims_under_a_cap_need_independent_lines():
    programme = Programme({"capped": on(QuotaShare(0.3, loss_ratio_cap=0.7), 0)})
    many = CLAIMS._replace(claims_a_year=5000)
    assert not obstacle_to(programme, insurer_of(many, CLAIMS))
    assert "common factor" in obstacle_to(programme, insurer_of(many, CLAIMS, cv=0.2))


def test_a_scaled_claim_stays_on_its_side_of_its_own_size():
    rng = np.random.default_rng(0)
    for cap, factor in rng.uniform(0.1, 1, (200, 2)):
        severity = scaled(Capped(Empirical([5.0]), cap), factor)
        assert severity.sf(severity.largest) == 0
        assert severity.sf(np.nextafter(severity.largest, 0)) == 1
        assert severity.nodes(severity.largest)[1].sum() == 1


def test_a_whole_share_of_every_line_leaves_only_the_commission():
    contracts = [on(QuotaShare(0.5, commission=0.1), 0).with_terms(share=1.0), StopLoss(50, 50)]
    outcome = exact_outcome(Programme(contracts), insurer_of(CLAIMS))
    assert (outcome.account.risk, outcome.mean_net) == (0, 0)
    assert outcome.account.profit == pytest.approx(0.1 * 1.5 * CLAIMS.mean)

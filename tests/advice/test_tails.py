"""The family that the advice on a renewal trusts with remote layers."""

import numpy as np
import pytest

from gridrun.advice.question import question_of
from gridrun.advice.renewal.plan import plan_of
from gridrun.advice.renewal.request import request_of
from gridrun.advice.renewal.tails import market_view
from gridrun.advice.severity import candidates, with_power_tail
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.model.pricing.quote import Quote
from gridrun.model.severity.modified import Capped
from tests.advice.support import YEARS, save_claims, sources_and_basis

COUNT, THRESHOLD, SHAPE, SCALE = 150, 250e3, 2.0, 1.2e6


def true_loss(bottom, top):
    """A year's loss to the layer, from the integral of the Pareto's survival function."""
    low, high = ((1 + (end - THRESHOLD) / SCALE) ** (1 - SHAPE) for end in (bottom, top))
    return COUNT / YEARS * SCALE / (SHAPE - 1) * (low - high)


def share_of_the_true_loss(source):
    severity = source.line.severity
    loss = source.line.claims_a_year * (Capped(severity, 60e6).mean - Capped(severity, 20e6).mean)
    return loss / true_loss(20e6, 60e6)


def plan_on(path, **options):
    request, others = request_of({"towers": True, "threshold": THRESHOLD, **options})
    return plan_of(request, question_of({None: [path]}, None, others), lambda _: None)


@pytest.fixture(scope="module")
def claims(tmp_path_factory):
    """Pareto claims, of which the largest two did not happen to come."""
    chances = (np.arange(2, COUNT + 2) + 0.5) / (COUNT + 2)
    amounts = THRESHOLD + SCALE * (chances ** (-1 / SHAPE) - 1)
    return save_claims(tmp_path_factory.mktemp("tails") / "fire.csv", amounts.round())


def test_the_claims_and_then_a_quote_bring_a_remote_layer_nearer_to_its_true_loss(claims):
    sheet = claims.with_name("quotes.csv")
    sheet.write_text(f"Cover,ROL\n20m xs 15m,{(true_loss(15e6, 35e6) / 20e6) ** 0.8:.2%}\n")
    (for_one_layer,), _ = sources_and_basis(claims, threshold=THRESHOLD)
    (on_the_claims,) = plan_on(claims).sweep.sources
    (with_a_quote,) = plan_on(claims, quotes=sheet).sweep.sources

    shares = [share_of_the_true_loss(each) for each in (for_one_layer, on_the_claims, with_a_quote)]
    assert shares[0] < 0.05
    assert shares[0] < shares[1] <= shares[2]
    assert 0.25 < shares[2] < 4
    assert with_a_quote.entry["family"] == with_a_quote.history.fit.name
    assert f"--family {for_one_layer.history.fit.name}" in with_a_quote.history.summary


def test_a_family_of_the_users_stays(claims):
    (source,) = plan_on(claims, family="gamma").sweep.sources
    assert source.entry["family"] == "gamma"


def test_the_market_speaks_by_its_cheapest_quote_for_the_highest_layer_above_the_minimum():
    def quote(limit, retention, rate_on_line, **terms):
        return Quote("", ExcessOfLoss(limit, retention, rate_on_line=rate_on_line, **terms), quota_share=0.5)

    silent = [quote(5, 5, 0.4), quote(60, 40, 0.01), quote(20, 30, 0.02, aggregate_deductible=10)]
    assert market_view(silent, 0.01) is None
    telling = [quote(10, 10, 0.1), quote(20, 20, 0.05), quote(20, 20, 0.04)]
    assert market_view(silent + telling, 0.01) == (40, 80, 0.04)


@pytest.mark.parametrize(("cover", "least_span"), [("20m xs 15m", 1.5), ("5m xs 20m", 1.25)])
def test_a_tower_has_no_sliver_unless_one_is_quoted(claims, tmp_path, cover, least_span):
    (tmp_path / "quotes.csv").write_text(f"Cover,ROL\n{cover},4%\n")
    (tower,) = plan_on(claims, quotes=tmp_path / "quotes.csv", family="pareto").towers.tables.values()
    assert tower["least_span"] == least_span


@pytest.mark.parametrize("family", ["spliced", "generalised_pareto"])
def test_no_advice_rests_on_a_tail_that_ends(tmp_path, family):
    amounts = THRESHOLD + 3e6 * (1 - ((np.arange(400) + 0.5) / 400) ** 0.3)
    path = save_claims(tmp_path / "light.csv", amounts.round())
    plan = plan_on(path, family=family)
    (source,), (entry,) = plan.sweep.sources, plan.severities.entries.values()
    assert source.line.severity.largest == entry.severity.largest == np.inf
    assert any("would end at" in warning for warning in source.warnings)
    assert all(fit.severity.largest == np.inf for fit in plan_on(path).sweep.sources[0].history.fits)


def test_a_splice_is_also_tried_with_the_shape_of_a_plain_pareto():
    amounts = np.sort(((np.arange(2, 402) + 0.5) / 402) ** -0.5)  # the largest two did not come
    (fit,) = (
        each for each in candidates(SeverityModel("spliced"), amounts, "spliced") if each.name == "spliced"
    )
    start = fit.uncapped.tail.smallest
    hill = np.log(amounts[amounts > start] / start).mean()
    assert fit.uncapped.tail.xi < hill - 0.1
    assert with_power_tail(fit, amounts).uncapped.tail.xi == pytest.approx(hill, abs=0.005)

"""Years with pooled small claims: their distribution, their weights, and their common random numbers."""

import math

import numpy as np
import pytest
from scipy import stats

from gridrun import ExcessOfLoss, InputError, Programme, QuotaShare, StopLoss
from gridrun.engines.simulation import passes, stored
from gridrun.engines.simulation.listed import draw_years
from gridrun.engines.simulation.pooling import kept
from gridrun.engines.simulation.pooling.inverse import claim_at_level
from gridrun.engines.simulation.pooling.small_total import SmallTotal
from gridrun.engines.simulation.programme import simulated_outcome
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower.outcome import exact_outcome
from gridrun.engines.years.amounts import YearlyAmount
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import FixedLoading, ProportionalHazard
from gridrun.model.risk import ExpectedShortfall
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.events import event_severity
from gridrun.model.severity.families.gamma import Gamma
from gridrun.model.severity.families.lognormal import Lognormal
from gridrun.model.severity.families.threshold_pareto import ThresholdPareto
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years

CVAR, BETA = ExpectedShortfall(np.array(0.01)), np.array(0.01)
NONE_LISTED = [math.inf]


def pareto(shape):
    return ThresholdPareto(1 / shape, 10 / shape, 10.0)


def book(*members, cv=0.0):
    return Lines(members, Frequency(1.0, cv))


def greatest_gap(years, sf, amounts):
    """Kolmogorov's distance. For 20,000 plain years its 99.9% point is 0.014."""
    gross = YearlyAmount(years.gross, years.chances)
    return max(abs(gross.chance_above(amount) - sf(amount)) for amount in amounts)


@pytest.mark.parametrize(("rate", "cv"), [(3, 0.5), (17, 0), (40, 1.5), (20_000, 0.01), (20_000, 0.3)])
def test_claims_of_one_size_are_as_many_as_the_frequency_says(rate, cv):
    years = draw_years(book(Line(Empirical([2.5]), rate), cv=cv), Sampling(20_000, 1), NONE_LISTED)
    count = stats.nbinom(cv**-2, 1 / (1 + rate * cv**2)) if cv else stats.poisson(rate)
    amounts = 2.5 * (count.ppf(np.linspace(0.01, 0.99, 50)) + 0.5)
    assert greatest_gap(years, lambda amount: count.sf(amount / 2.5), amounts) < 0.012
    assert years.gross / 2.5 == pytest.approx(np.rint(years.gross / 2.5), abs=1e-6)


@pytest.mark.parametrize(("rate", "factor"), [(20, 0.37), (20, 1.0), (500, 2.71), (20_000, 0.93)])
def test_the_small_total_has_the_compound_distribution_at_any_factor(rate, factor):
    """At a depth of next to nothing all claims are small, and gamma claims have a known total."""
    count, mean_count = 40_000, rate * factor
    totals = SmallTotal(Gamma(0.5, 20), rate, 1e-9).draw(
        np.uint64(7), (np.arange(count) + 0.5) / count, np.full(count, factor)
    )
    claims = np.arange(1, mean_count + 12 * math.sqrt(mean_count))
    for level in (0.01, 0.1, 0.5, 0.9, 0.99):
        amount = np.quantile(totals, 1 - level)
        right = stats.poisson.pmf(claims, mean_count) @ stats.gamma.sf(amount, 0.5 * claims, scale=20)
        assert abs(right - level) < 3 * math.sqrt(level * (1 - level) / count)


def test_the_table_of_quantiles_follows_kinks_and_atoms():
    levels = np.append(np.random.default_rng(0).random(5000) ** 6, 1)
    for severity in (Gamma(0.05, 3), Capped(Lognormal(1, 2), 40), pareto(1.1)):
        assert claim_at_level(severity)(levels) == pytest.approx(severity.isf(levels), rel=2e-6)


def test_events_with_and_without_uncertainty_keep_their_mean_and_their_rates():
    rates, means = np.array([20, 5, 0.1]), np.array([1.0, 8, 300])
    severity, _ = event_severity(rates, means, np.array([0.8, 0, 200]), np.array([10.0, 8, 2000]))
    years = draw_years(book(Line(severity, rates.sum()), cv=0.2), Sampling(20_000, 2), [5])
    (line,) = years.lines
    assert years.chances @ years.gross == pytest.approx(rates @ means, rel=0.004)
    assert years.chances[line.year].sum() == pytest.approx(rates.sum() * severity.sf(5.0), rel=0.01)
    assert line.losses.min() > 5


def test_lines_of_one_table_share_the_drawn_year_and_use_the_table_evenly():
    chances, losses = np.full(200, 1 / 250), np.arange(1.0, 201)
    tables = [Years(np.arange(200), factor * losses, chances, "one") for factor in (1, 3)]
    years = draw_years(book(*tables, Line(pareto(2), 2)), Sampling(50_000, 3), [100, 0, 20])
    assert years.chances.sum() == pytest.approx(1, abs=1e-12)
    assert (years.totals[1] == 3 * years.totals[0]).all()
    used = np.bincount(years.totals[0].astype(int), years.chances)
    assert used[0] == pytest.approx(0.2, rel=0.003)
    assert np.std(used[1:] * 250) < 0.01  # plain sampling has 0.07


def test_a_heavy_tail_has_its_mean():
    """Plain sampling of so many years falls short by a fifth, most of the time."""
    lines = book(Line(pareto(1.15), 3))
    for seed in range(3):
        years = draw_years(lines, Sampling(20_000, seed), NONE_LISTED)
        assert years.chances @ years.gross == pytest.approx(lines.means[0], rel=0.015)


def test_the_years_do_not_depend_on_the_threshold_and_hardly_on_the_assumptions():
    def drawn(above, rate=5000, sigma=1.8, cv=0.05):
        return draw_years(book(Line(Lognormal(0, sigma), rate), cv=cv), Sampling(4000, 4), [above])

    first = drawn(300)
    assert drawn(900).gross == pytest.approx(first.gross, rel=1e-12)
    largest = first.lines[0].losses[-100:]
    for other in (drawn(50), drawn(300, rate=5500), drawn(300, sigma=1.7), drawn(300, cv=0.06)):
        assert stats.spearmanr(first.gross, other.gross).statistic > 0.95
    assert drawn(50).lines[0].losses[-100:] == pytest.approx(largest, rel=1e-12)


def test_too_many_claims_to_list_are_refused():
    with pytest.raises(InputError, match="fewer years"):
        draw_years(book(Line(Gamma(1, 1), 20_000)), Sampling(10_000, 0), [0])


@pytest.mark.parametrize("plainly", [True, False])
def test_thousands_of_small_claims_give_the_exact_answer(plainly):
    """The lowest layer takes a share of every small claim, so those are pooled too."""
    lines = book(Line(Lognormal(-2, 1.5), 20_000), Line(pareto(1.6), 4), cv=0.05)
    layers = [ExcessOfLoss(30, 0, share=0.2), ExcessOfLoss(200, 60, reinstatements="1@100%", loading=0.3)]
    programme, insurer = (
        Programme([QuotaShare(0.1), *layers]),
        Insurer(lines, FixedLoading(), CVAR, 0.2, 0.01),
    )
    found = simulated_outcome(programme, insurer, Sampling(20_000, 5), plainly=plainly)
    exact = exact_outcome(programme, insurer)
    assert abs(found.account.risk - exact.account.risk) < 4 * found.risk_se < 0.01 * exact.account.risk
    assert abs(found.account.surplus(BETA) - exact.account.surplus(BETA)) < 4 * found.surplus_se
    assert found.mean_net == pytest.approx(exact.mean_net, rel=5e-4)
    assert found.quota_shares[0].recovery == pytest.approx(0.1 * insurer.mean_gross, rel=1e-9)


def test_unlimited_cover_is_priced_beyond_the_sample():
    """Over a third of this price comes from claims that are rarer than any that is drawn."""
    programme = Programme([ExcessOfLoss(retention=50)])
    insurer = Insurer(book(Line(pareto(1.5), 1)), ProportionalHazard(0.7), CVAR, 0.2, 0.01)
    found = simulated_outcome(programme, insurer, Sampling(20_000, 0), plainly=False)
    assert found.cessions[0].premium == pytest.approx(
        exact_outcome(programme, insurer).cessions[0].premium, rel=0.01
    )


@pytest.mark.parametrize(("cap", "is_finite"), [(None, True), (2, False)])
def test_a_cap_gives_back_the_tail_that_has_no_price(cap, is_finite):
    lines = book(Line(pareto(1.2), 1), Line(Gamma(1, 1), 5))
    programme = Programme(
        [QuotaShare(1, lines="a", loss_ratio_cap=cap).with_terms(lines=(0,)), StopLoss(retention=9)]
    )
    insurer = Insurer(lines, ProportionalHazard(0.7), CVAR, 0.2, 0.01, "underwriting_loss")
    found = simulated_outcome(programme, insurer, Sampling(1000, 0), plainly=False)
    assert math.isfinite(found.cessions[0].premium) == math.isfinite(found.account.risk) == is_finite


def test_a_result_does_not_depend_on_what_was_simulated_before():
    insurer = Insurer(book(Line(pareto(2.5), 30), cv=0.1), FixedLoading(), CVAR, 0.2, 0.01)

    def risk(retention):
        programme = Programme([ExcessOfLoss(50, retention, reinstatements="1@100%")])
        return simulated_outcome(programme, insurer, Sampling(1000, 8), plainly=False).account.risk

    other, after_another = risk(40), risk(45)
    for cache in (passes.simulate_programme, stored.stored_years, kept._kept_sections):
        cache.cache_clear()
    assert risk(45) == after_another != other

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pytest

from gridrun.advice import redrawing
from gridrun.advice.question import question_of
from gridrun.advice.redrawing import _other_years
from gridrun.advice.resamples import affordable
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.years import Years
from tests.advice.support import (
    advice_on,
    lognormal_amounts,
    option,
    said,
    save_claims,
    simulated_years,
    sources_and_basis,
    yearly_account,
    yearly_ratio,
)

pytestmark = pytest.mark.usefixtures("varied")


def test_resamples_follow_their_seed(year_table):
    first, again, other = (
        advice_on(year_table, simulated_years=2000, resamples=10, seed=seed).resamples for seed in (1, 1, 2)
    )
    assert first == again
    assert first["retention"] != other["retention"]


@pytest.mark.parametrize(
    ("claims", "reinstatements", "count"),
    [
        ([500], "unlimited free", 100),
        ([500], "1@100%", 50),
        ([500] * 4, "unlimited free", 25),
        ([50_000], "unlimited free", 60),
        ([500] * 9, "none", 20),
    ],
)
def test_dear_resamples_are_fewer(claims, reinstatements, count):
    files = [SimpleNamespace(sample_size=each) for each in claims]
    work = len(files) + (reinstatements != "unlimited free")
    assert affordable(question_of({None: ["claims.csv"]}, None, {}), files, work) == count


def test_a_longer_history_narrows_the_range_of_the_best_limit(tmp_path):
    def span(count):
        file = save_claims(tmp_path / f"{count}.csv", lognormal_amounts(count))
        advice = advice_on(file, claims_a_year=20, family="lognormal", resamples=20)
        low, high = advice.resamples["limit"]
        assert f"{advice.resamples['beats_nothing']} of 20 resamples" in said(advice)
        return np.log(high / low)

    # Sixty-four times the claims should leave an eighth of the error.
    assert span(3200) < span(50) / 3


def test_the_advice_says_when_the_data_cannot_tell(tmp_path):
    file = save_claims(tmp_path / "few.csv", lognormal_amounts(25, sigma=1.0))
    advice = advice_on(file, claims_a_year=20, family="lognormal", loading=0.5, resamples=20)
    assert 2 < advice.resamples["cover_pays"] < 18
    assert advice.resamples["data_can_tell"] is False
    assert "the data cannot tell" in said(advice)
    assert any("25 claims" in warning for warning in advice.warnings)


def test_a_resampled_tail_with_an_infinite_mean_is_capped_and_still_counts(tmp_path):
    amounts = 1e4 * ((np.random.default_rng(0).permutation(20) + 0.5) / 20) ** (-1 / 1.25)
    file = save_claims(tmp_path / "claims.csv", amounts.round())
    advice = advice_on(file, family="threshold_pareto", threshold=1e4, claims_a_year=20, resamples=10)
    counts = advice.resamples
    assert 0 < counts["infinite_mean"] < counts["with_a_layer"] == 10
    assert re.search(rf" {counts['infinite_mean']} \D+infinite mean", said(advice))


@pytest.fixture
def failing_every(monkeypatch):
    """Makes the refit of every so many resamples fail."""

    def arrange(period, failure):
        refitted, numbers = redrawing._refitted, itertools.count()

        def or_not(*arguments):
            if next(numbers) % period == 0:
                raise failure
            return refitted(*arguments)

        monkeypatch.setattr(redrawing, "_refitted", or_not)

    return arrange


def test_a_resample_without_a_fit_is_left_out_and_counted_apart(claims, failing_every):
    failing_every(3, NoFit())
    advice = advice_on(claims, family="lognormal", resamples=6)
    counts = advice.resamples
    assert [counts[key] for key in ("count", "no_fit", "judged", "beats_nothing")] == [6, 2, 4, 4]
    assert counts["data_can_tell"] is True
    assert "in 4 of 4 resamples" in said(advice)
    assert "2 had no fit" in said(advice)


def test_resamples_that_all_fail_tell_nothing(claims, failing_every):
    failing_every(1, OverflowError())
    advice = advice_on(claims, family="lognormal", resamples=2)
    assert [advice.resamples[key] for key in ("not_computed", "judged", "data_can_tell")] == [2, 0, None]
    assert any("--resamples" in warning for warning in advice.warnings)


def test_a_few_claims_cannot_tell_however_their_resamples_agree(tmp_path):
    advice = advice_on(
        save_claims(tmp_path / "few.csv", lognormal_amounts(14)), family="lognormal", resamples=4
    )
    assert advice.resamples["beats_nothing"] == advice.resamples["cover_pays"] == 4
    assert advice.resamples["data_can_tell"] is False
    assert "cannot tell" in str(advice).splitlines()[0]


def test_resampled_years_keep_their_events_together_and_count_the_empty_ones():
    years = Years(np.array([0, 1, 0, 1]), np.array([1.0, 2, 3, 4]), np.full(50, 1 / 50))
    means = []
    for seed in range(300):
        try:
            (drawn,) = _other_years((years,), np.random.default_rng(seed))
        except NoFit:  # no year with a loss was drawn
            means.append(0)
        else:
            assert sorted(drawn.losses) in ([1, 3], [2, 4], [1, 2, 3, 4])
            means.append(drawn.mean)
    assert np.mean(means) == pytest.approx(10 / 50, rel=0.15)


@pytest.mark.parametrize("dispersion", [1, 4])
def test_the_number_of_resampled_claims_varies_as_the_yearly_counts_do(claims, dispersion):
    (source,), _ = sources_and_basis(claims, family="lognormal")
    rng = np.random.default_rng(0)
    counts = [len(source.history.redrawn(rng, dispersion)) for _ in range(3000)]
    assert np.mean(counts) == pytest.approx(200, rel=0.015)
    assert np.var(counts) == pytest.approx(200 * dispersion, rel=0.1)


def test_a_family_is_drawn_by_its_akaike_weight():
    aics, rng = np.array([100, 101, 104]), np.random.default_rng(0)
    history = SimpleNamespace(
        fits=[SimpleNamespace(penalised_aic=aic) for aic in aics], family_is_given=False
    )
    first = [redrawing._order_of_families(history, rng)[0] for _ in range(3000)]
    weights = np.exp(-aics / 2)
    assert np.bincount(first) / 3000 == pytest.approx(weights / weights.sum(), abs=0.03)


@pytest.fixture
def advice_on_scaled_years(year_table, monkeypatch):
    """The advice under CVaR, where each resample is the table with its losses times the next factor."""

    def advise(factors):
        remaining = iter(factors)

        def scaled(tables, _):
            return [Years(table.year, next(remaining) * table.losses, table.chances) for table in tables]

        monkeypatch.setattr(redrawing, "_other_years", scaled)
        return advice_on(year_table, simulated_years=2000, risk_measure="cvar", resamples=len(factors))

    return advise


def test_the_wins_are_counted_at_both_prices(advice_on_scaled_years):
    factors = np.geomspace(0.3, 2, 12)
    advice, table = advice_on_scaled_years(factors), simulated_years()
    layer, premium = (advice.retention, advice.limit), option(advice, "advised")["premium"]
    wins = {"beats_nothing": 0, "beats_nothing_at_its_price": 0}
    for factor in factors:
        scaled = table.assign(Loss=factor * table["Loss"]), 2000
        recovery = yearly_account(*scaled, *layer, loading=0)["premium"]
        for key, loading in zip(wins, (0.2, premium / recovery - 1), strict=True):
            covered, bare = (
                yearly_ratio(*scaled, *terms, loading=loading, risk_measure="cvar")
                for terms in (layer, (0, 0))
            )
            wins[key] += covered < bare
    assert 0 < wins["beats_nothing_at_its_price"] < wins["beats_nothing"]
    assert {key: advice.resamples[key] for key in wins} == wins


@pytest.mark.parametrize(("losses", "can_tell"), [(1, True), (2, False)])
def test_nine_in_ten_resamples_must_bear_the_advice_out(advice_on_scaled_years, losses, can_tell):
    # A hundredth of the losses never reach the layer, so it gains nothing.
    counts = advice_on_scaled_years([0.01] * losses + [1] * (10 - losses)).resamples
    assert (counts["beats_nothing"], counts["data_can_tell"]) == (10 - losses, can_tell)

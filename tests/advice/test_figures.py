"""The advised layer and its figures, against independent accounts and brute force."""

import re

import numpy as np
import pandas as pd
import pytest

from gridrun.text.numbers import short
from tests.advice.support import (
    YEARS,
    advice_on,
    compound_ratio,
    fitted_lognormal,
    least,
    lognormal_amounts,
    option,
    paragraphs_of,
    said,
    simulated_years,
    yearly_ratio,
)

pytestmark = pytest.mark.usefixtures("varied")
ROUNDING = 0.02  # the most that round numbers may cost


@pytest.mark.parametrize(
    "given", [{}, {"loading": 0.45, "gamma": 0.15, "epsilon": 0.005}], ids=["defaults", "dear cover"]
)
def test_the_layer_on_claims_has_the_figures_of_an_fft_and_no_layer_of_a_grid_beats_it(
    claims, plain_advice, given
):
    advice = advice_on(claims, **given) if given else plain_advice
    sizes, rates = fitted_lognormal(lognormal_amounts())

    def ratio(retention, limit, points=2**16):
        return compound_ratio(sizes, rates, retention, limit, points=points, **given)

    assert advice.choice == "advised"
    assert said(advice).startswith(f"Buy {advice.cover} of each claim")
    assert 'family = "lognormal"' in advice.sweep_text
    assert ("loading of 45%" if given else "assumed loading of 20%") in said(advice)
    assert "--rest" in paragraphs_of(advice)
    (warning,) = advice.warnings  # its top is over ten times its retention
    assert {"--quotes", "--appetite", "--budget", "--towers"} <= set(re.findall(r"--[a-z]+", warning))
    fitted = short(rates @ np.clip(sizes - advice.retention, 0, advice.limit))
    burn = short(np.clip(lognormal_amounts() - advice.retention, 0, advice.limit).sum() / YEARS)
    assert re.search(rf"model\D+{fitted}\D+past\D+{burn}\D+burning cost", said(advice))
    assert option(advice, "no cover")["ratio"] == pytest.approx(ratio(0, 0), rel=1e-4)
    best = option(advice, "advised")["ratio"]
    assert best == pytest.approx(ratio(advice.retention, advice.limit), rel=1e-4)
    assert best <= least(lambda *terms: ratio(*terms, 2**12), 1e5, 5e7, 22) * (1 + ROUNDING)
    assert option(advice, "best stop-loss")["ratio"] < best


def test_each_row_of_assumptions_has_the_gain_of_an_fft_under_that_assumption(plain_advice):
    advice = plain_advice
    sizes, rates = fitted_lognormal(lognormal_amounts())
    rows = {(row["option"], row["instead"]): row for row in advice.assumptions}
    for key, factor, given in [
        (("loading", "50%"), 1, {"loading": 0.5}),
        (("premium", "15%"), 1, {"gamma": 0.15}),
        (("epsilon", "1 in 200"), 1, {"epsilon": 0.005}),
        (("claims_a_year", "25"), 1.25, {}),
    ]:
        covered, bare = (
            compound_ratio(sizes, factor * rates, advice.retention, limit, **given)
            for limit in (advice.limit, 0)
        )
        assert rows[key]["gain_of_layer"] == pytest.approx(1 - covered / bare, abs=2e-3)
        assert rows[key]["gain_of_best"] >= rows[key]["gain_of_layer"]
    assert not any(row["is_given"] for row in advice.assumptions)


@pytest.mark.usefixtures("whole_search")
def test_the_layer_on_a_year_table_has_the_figures_of_its_years_and_no_layer_of_a_grid_beats_it(year_table):
    advice, table = advice_on(year_table, simulated_years=2000), simulated_years()

    def ratio(retention, limit):
        return yearly_ratio(table, 2000, retention, limit)

    assert f"Buy {advice.cover} of each event" in said(advice)
    assert option(advice, "no cover")["ratio"] == pytest.approx(ratio(0, 0), rel=1e-10)
    assert option(advice, "advised")["ratio"] == pytest.approx(
        ratio(advice.retention, advice.limit), rel=1e-10
    )
    assert option(advice, "advised")["ratio"] <= least(ratio, 3e5, 3e8, 50) * (1 + ROUNDING)
    assert re.search(r"Catastrophes[^.]+--rest", paragraphs_of(advice))


def test_the_layer_on_an_event_table_has_the_figures_of_an_fft_and_is_not_resampled(tmp_path):
    rng = np.random.default_rng(5)
    sizes, rates = (1e6 * rng.pareto(1.6, 3000) + 1e4).round(), rng.uniform(0, 2e-3, 3000)
    pd.DataFrame({"EventID": range(3000), "Rate": rates, "Loss": sizes}).to_csv(
        tmp_path / "events.csv", index=False
    )
    advice = advice_on(tmp_path / "events.csv", resamples=50)
    expected = compound_ratio(sizes, rates, advice.retention, advice.limit)
    assert option(advice, "advised")["ratio"] == pytest.approx(expected, rel=1e-4)
    assert (advice.resamples["count"], advice.resamples["data_can_tell"]) == (0, None)
    assert "event loss table" in paragraphs_of(advice)


def test_a_premium_and_the_rest_of_the_portfolio_set_the_surplus(claims):
    advice = advice_on(claims, premium="7m", expenses="25%", rest="3m", rest_sd="400k")
    sizes, rates = fitted_lognormal(lognormal_amounts())
    bare, mean = option(advice, "no cover"), rates @ sizes + 3e6
    assert 0.75 * 7e6 - bare["surplus"] == pytest.approx(mean, rel=1e-6)
    # The rest is Poisson with exponential claims, and has that mean and sd.
    claim = 4e5**2 / (2 * 3e6)
    small = claim * (np.arange(4000) + 0.5) / 200
    weights = np.exp(-small / claim)
    whole = np.append(sizes, small), np.append(rates, 3e6 * weights / (weights @ small))
    assert bare["ratio"] == pytest.approx(compound_ratio(*whole, 0, 0, gamma=0.75 * 7e6 / mean - 1), rel=1e-4)
    assert "--rest" not in paragraphs_of(advice)


def test_cover_that_costs_too_much_is_not_advised(year_table):
    advice = advice_on(year_table, simulated_years=2000, loading=8)
    table = simulated_years()
    best = least(lambda *terms: yearly_ratio(table, 2000, *terms, loading=8), 3e5, 3e8, 40)
    assert best >= yearly_ratio(table, 2000, 0, 0)
    assert (advice.choice, advice.cover, advice.retention) == ("no cover", None, None)
    assert said(advice).startswith("Buy nothing.")


def test_quotes_that_overlap_are_rivals_and_a_cheap_one_is_taken(year_table):
    layers = {
        "dear": {"cover": "20m xs 5m", "rate_on_line": 0.2},
        "cheap": {"cover": "25m xs 3m", "rate_on_line": 0.02},
    }
    advice, table = advice_on(year_table, simulated_years=2000, layers=layers), simulated_years()
    recovery = np.clip(table["Loss"] - 3e6, 0, 25e6).sum() / 2000
    loading = 0.02 * 25e6 / recovery - 1
    cheap = option(advice, "given 2")
    assert cheap["layers"][0]["implied_loading"] == pytest.approx(loading, rel=1e-9)
    assert cheap["ratio"] == pytest.approx(yearly_ratio(table, 2000, 3e6, 25e6, loading=loading), rel=1e-9)
    assert advice.choice == "given 2"
    assert "25m xs 3m" in str(advice).splitlines()[0]
    assert re.search(r"20m xs 5m[^.]+no expected surplus", said(advice))


def test_where_only_cover_leaves_a_surplus_the_least_ratio_is_taken(year_table, varied):
    varied.add("loading")
    table = simulated_years()
    beta = 1.01 / yearly_ratio(table, 2000, 0, 0)
    layers = {"present": {"cover": "25m xs 10m"}}
    advice = advice_on(year_table, simulated_years=2000, beta=beta, layers=layers)
    assert (
        option(advice, "advised")["ratio"]
        < option(advice, "given")["ratio"]
        < option(advice, "no cover")["ratio"]
        == np.inf
    )
    assert advice.choice == "advised"
    assert [each["gain"] for each in advice.options[1:]] == [np.inf] * 3
    assert "into profit" in said(advice)
    assert "depends most on" in said(advice)


def test_a_year_beyond_what_a_table_simulates_gets_a_warning(year_table):
    first, *_, warning = advice_on(year_table, simulated_years=2000, epsilon=0.001).warnings
    assert "unlimited and free" in first
    assert "--towers" in first
    assert re.search(r"epsilon = 0.001\D+ 2 ", warning)


@pytest.mark.parametrize(
    ("name", "threshold", "rate"), [("danishuni", "1", 197), ("besecura", "1,200,000", 26.5)]
)
def test_real_files_need_no_option(real_claims, name, threshold, rate):
    text = said(advice_on(real_claims / f"{name}.csv"))
    assert re.search(rf" {threshold} [^.\d]+threshold", text)
    assert f"Claims a year: {rate}" in text
    assert re.search(r"from [\d.]+m? up[^.]+--rest", text)


def test_the_premium_stays_when_a_row_changes_the_claims(claims, varied):
    varied |= {"claims_a_year"}
    advice = advice_on(claims, family="lognormal", premium="3m", expenses="30%", loading="40%")
    sizes, rates = fitted_lognormal(lognormal_amounts())
    ceded = np.clip(sizes - advice.retention, 0, advice.limit)
    rows = [row for row in advice.assumptions if row["option"] == "claims_a_year"]
    for row, factor in zip(rows, (0.75, 1.25), strict=True):
        without_cover = 0.7 * 3e6 - factor * rates @ sizes
        assert row["surplus_no_cover"] == pytest.approx(without_cover, rel=1e-4)
        assert row["surplus"] == pytest.approx(without_cover - 0.4 * factor * rates @ ceded, rel=1e-3)


def test_a_quota_share_of_the_present_programme_has_its_commission(year_table):
    own = {"quota_shares": {"part": {"share": "40%", "commission": "20%"}}, "premium": "4m", "expenses": 0.3}
    advice = advice_on(year_table, simulated_years=2000, **own)
    gross = simulated_years()["Loss"].sum() / 2000
    given = option(advice, "given")
    assert given["surplus"] == pytest.approx(0.7 * 4e6 - 0.6 * gross - 0.4 * 4e6 * (1 - 0.2))
    assert given["risk"] == pytest.approx(0.6 * option(advice, "no cover")["risk"])
    assert "40%" in given["cover"]

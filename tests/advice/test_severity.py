"""What is found in the amounts: a threshold, a family that respects the tail, a policy limit."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

from gridrun.advice.severity import candidates, respects_tail, threshold_of
from gridrun.claims.entries import model_of
from gridrun.model.severity.families import FAMILIES
from tests.advice.support import advice_on, lognormal_amounts, said, save_claims

pytestmark = pytest.mark.usefixtures("varied")


@pytest.mark.parametrize("threshold", [1, 2500, 1.2e6])
@pytest.mark.parametrize("seed", range(3))
def test_the_round_threshold_of_large_claims_is_found(threshold, seed):
    assert threshold_of(threshold * (1 + np.random.default_rng(seed).pareto(1.8, 400))) == threshold


@pytest.mark.parametrize("seed", range(3))
def test_claims_from_the_ground_up_have_no_threshold(seed):
    assert threshold_of(np.random.default_rng(seed).lognormal(8, 1.2, 400)) == 0


def test_a_fit_with_the_right_mean_and_a_light_tail_is_refused():
    amounts = np.sort(lognormal_amounts(2000))
    mean = np.exp(10 + 1.6**2 / 2)
    assert respects_tail(FAMILIES["lognormal"].from_moments(mean, mean * np.expm1(1.6**2) ** 0.5), amounts)
    assert not respects_tail(FAMILIES["gamma"].from_moments(amounts.mean(), amounts.mean()), amounts)


def test_a_tail_that_the_small_claims_hide_is_kept():
    rng = np.random.default_rng(2)
    amounts = np.append(rng.gamma(6, 1000, 2700), 12_000 * (1 + rng.pareto(1.6, 300)))
    chosen = candidates(model_of({"family": "spliced"}), amounts, None)[0]
    expected = 300 * (12_000 / 1e5) ** 1.6
    assert expected / 2 < len(amounts) * float(chosen.severity.sf(1e5)) < 2 * expected


def test_claims_that_pile_up_at_the_largest_show_a_policy_limit(tmp_path):
    advice = advice_on(save_claims(tmp_path / "claims.csv", np.minimum(lognormal_amounts(), 4e5)))
    assert any(re.search(r"7 claims\D+400,000.+--limit", warning) for warning in advice.warnings)
    assert "cap = 400000" in advice.sweep_text


def test_growing_counts_policy_limits_and_indexing_are_pointed_out(tmp_path):
    years, amounts = np.repeat([2020, 2021, 2022], [20, 60, 120]), lognormal_amounts()
    table = pd.DataFrame({"Year": years, "Loss": np.minimum(amounts, 4e5)})
    table.to_csv(tmp_path / "claims.csv", index=False)
    text = said(advice_on(tmp_path / "claims.csv", limit=4e5, family="lognormal", inflation=0.1))
    assert re.search(r" 20 in 2020\D+120 in 2022.+--frequency-cv", text)
    assert re.search(r"Policy limits\D+--cap", text)
    largest = (table["Loss"] * 1.1 ** (2022 - years)).max()
    assert re.search(rf"largest claim\D+{largest:,.0f}\D+indexed", text)


def test_an_infinite_mean_is_capped_and_the_cap_is_stated_as_an_assumption(tmp_path, varied):
    varied.add("cap")
    amounts = 1e4 * ((np.random.default_rng(0).permutation(300) + 0.5) / 300) ** (-1 / 0.8)
    advice = advice_on(save_claims(tmp_path / "claims.csv", amounts.round()))
    assert any(re.search(r"infinite.+ 300m.+--cap", warning) for warning in advice.warnings)
    assert [row["instead"] for row in advice.assumptions if row["option"] == "cap"] == ["100m", "1bn"]


def test_the_aic_of_a_fit_is_that_of_its_closed_form():
    amounts = np.sort(lognormal_amounts())
    chosen = candidates(model_of({"family": "spliced"}), amounts, None)[0]
    logs = np.log(amounts)
    log_likelihood = lognorm.logpdf(amounts, logs.std(), scale=np.exp(logs.mean())).sum()
    assert (chosen.name, chosen.aic) == ("lognormal", pytest.approx(4 - 2 * log_likelihood))

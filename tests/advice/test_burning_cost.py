"""Whether chance explains the gap between the model's loss to a layer and the past claims'."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm, poisson

from gridrun.advice.basis import Cover
from gridrun.advice.burning_cost import burning_cost_of, probability_up_to
from tests.advice.support import YEARS, advice_on, lognormal_amounts, said, save_claims, sources_and_basis

pytestmark = pytest.mark.usefixtures("varied")


def read(*files, **options):
    sources, basis = sources_and_basis(*files, **{"family": "lognormal", "threshold": 0, **options})
    return basis, [source.history for source in sources]


def fitted(amounts):
    return lognorm(np.log(amounts).std(), scale=np.exp(np.log(amounts).mean()))


def on_the_burning_cost(advice):
    return [warning for warning in advice.warnings if "burning cost" in warning]


def test_the_probability_is_that_of_simulated_histories_of_two_lines(claims, tmp_path):
    others = lognormal_amounts(60, sigma=2.0)
    _, histories = read(claims, save_claims(tmp_path / "others.csv", others))
    rng, runs, burnt = np.random.default_rng(0), 10_000, 0
    for amounts in (lognormal_amounts(), others):
        counts = rng.poisson(len(amounts), runs)
        ceded = np.clip(fitted(amounts).rvs(counts.sum(), rng) - 4e5, 0, 3e6)
        burnt += np.bincount(np.repeat(np.arange(runs), counts), ceded) / YEARS
    for share in (0.05, 0.5, 0.95):
        found = probability_up_to(np.quantile(burnt, share), histories, Cover(4e5, 3e6), inclusive=True)
        assert found == pytest.approx(share, abs=4 * (share * (1 - share) / runs) ** 0.5)


@pytest.mark.parametrize("hits", [0, 3])
def test_a_layer_that_every_hit_exhausts_has_poisson_probabilities(claims, hits):
    _, histories = read(claims, claims_a_year=50)
    expected = 200 * fitted(lognormal_amounts()).sf(5e5)
    for inclusive, most in ((True, hits), (False, hits - 1)):
        found = probability_up_to(hits * 50 / 200, histories, Cover(5e5, 1), inclusive=inclusive)
        assert found == pytest.approx(poisson.cdf(most, expected), abs=1e-5)


def test_a_layer_that_no_claim_reached_counts_against_the_model_only_if_several_should_have(tmp_path):
    amounts = np.sort(lognormal_amounts(2000))[:-20]
    basis, histories = read(save_claims(tmp_path / "claims.csv", amounts))
    for retention, is_unlikely in ((amounts[-1], True), (10 * amounts[-1], False)):
        cost = burning_cost_of(basis, histories, Cover(retention, 1e8))
        assert cost.observed == 0
        assert cost.probability == pytest.approx(np.exp(-1980 * fitted(amounts).sf(retention)), rel=1e-4)
        assert cost.is_unlikely == is_unlikely


def test_claims_that_a_policy_limit_stopped_do_not_count_against_the_model(tmp_path):
    file = save_claims(tmp_path / "claims.csv", np.minimum(lognormal_amounts(2000), 5e5))
    cost = burning_cost_of(*read(file, limit=5e5), Cover(4e5, 1e7))
    assert cost.modelled > 3 * cost.observed
    assert cost.probability is None


def test_claims_that_went_unreported_in_earlier_years_count_as_observed(tmp_path):
    # Pareto claims that grow by 20% a year, 300 of them in each, are reported from a fixed amount up.
    years = np.repeat(np.arange(2015, 2025), 300)
    sizes = 1e4 * np.tile((np.arange(300) + 0.5) / 300, 10) ** (-1 / 1.5)
    table = pd.DataFrame({"Year": years, "Loss": sizes / 1.2 ** (2024 - years)}).query("Loss >= 1e4")
    table.to_csv(tmp_path / "claims.csv", index=False)
    _, histories = read(tmp_path / "claims.csv", family="threshold_pareto", threshold=1e4, inflation=0.2)
    reaching = -np.log(probability_up_to(0, histories, Cover(1e6, 1e6), inclusive=True))
    assert len(table) < 1500
    assert reaching == pytest.approx(3000 * 100**-1.5, rel=0.1)


@pytest.mark.parametrize(("family", "tail"), [("threshold_pareto", "heavy"), ("gamma", "light")])
def test_a_tail_that_the_past_claims_contradict_gets_a_warning(tmp_path, family, tail):
    amounts = lognormal_amounts(2000)
    file = save_claims(tmp_path / "claims.csv", amounts[amounts > 1e5])
    advice = advice_on(file, family=family, threshold=1e5 if tail == "heavy" else 0, risk_measure="cvar")
    (warning,) = on_the_burning_cost(advice)
    assert f"too {tail}" in warning
    assert "--family" in warning
    assert ("--cap" in warning) == (tail == "heavy")


def test_on_real_claims_only_a_gap_that_chance_does_not_explain_gets_a_warning(real_claims):
    # By simulation, the Danish gap has the probability 30%, and the Norwegian one 3.2%.
    danish = advice_on(real_claims / "danishuni.csv")
    assert on_the_burning_cost(danish) == []
    assert "30% of histories" in said(danish)
    (warning,) = on_the_burning_cost(advice_on(real_claims / "norfire.csv", column="Loss2012"))
    assert "--family spliced" in warning


def test_the_burning_cost_is_of_capped_claims_at_next_years_rate(claims):
    cost = burning_cost_of(*read(claims, cap=8e5, claims_a_year=50), Cover(2e5, 2e6))
    ceded = np.clip(lognormal_amounts(), 2e5, 8e5) - 2e5
    assert lognormal_amounts().max() > 8e5
    assert cost.observed == pytest.approx(50 * ceded.mean())

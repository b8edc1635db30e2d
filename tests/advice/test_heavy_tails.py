"""Advice on very heavy tails and huge claims. `fuzzing` takes any other seed."""

import math

import numpy as np
import pandas as pd
import pytest

from gridrun.advice.basis import Cover
from tests.advice.fuzzing import drawn_options, faults
from tests.advice.support import CASES, advice_on, basis_on, compound_ratio, option, simulated_years

pytestmark = pytest.mark.usefixtures("varied")


@pytest.fixture(scope="module")
def with_a_huge_claim(tmp_path_factory):
    path = tmp_path_factory.mktemp("huge") / "claims.csv"
    path.write_text((CASES / "plain_claims.csv").read_text() + "2021,987654321098,north\n")
    return basis_on(path, family="generalised_pareto", threshold=7e5, cap=1e13)


@pytest.mark.parametrize("seed", [5, 6, pytest.param(18, marks=pytest.mark.slow)])
def test_an_extreme_question_gets_advice_or_a_refusal(seed, tmp_path):
    path = tmp_path / "claims.csv"
    assert faults(path, drawn_options(seed, path)) == []


def test_the_recovery_on_a_fit_to_one_huge_claim(with_a_huge_claim):
    tail = with_a_huge_claim.covered[0].severity.base
    assert tail.xi > 3.1  # so that the rarest claims lie beyond every float
    low, high = ((1 + tail.xi * (end - 7e5) / tail.scale) ** (1 - 1 / tail.xi) for end in (5e6, 1e7))
    recovery = with_a_huge_claim.account(Cover(5e6, 5e6)).recovery
    assert float(recovery) == pytest.approx(13 / 6 * tail.scale * (high - low) / (tail.xi - 1))


def test_the_search_starts_among_the_claims_however_large_their_mean(with_a_huge_claim):
    claims = with_a_huge_claim.covered[0].severity
    assert claims.sf(claims.mean / 10) < 0.05
    assert claims.sf(with_a_huge_claim.bounds[0]) >= 0.1


def test_a_short_line_with_a_very_heavy_tail():
    basis = basis_on(CASES / "small_heavy_line.csv", line_column="LoB", line="Liability")
    claims = pd.read_csv(CASES / "small_heavy_line.csv").query("LoB == 'Liability'")["Loss"]
    start, cap = claims.min(), basis.covered[0].severity.cap
    edges = np.geomspace(start, cap, 20_001)
    above = (start / edges) ** (1 / np.log(claims / start).mean())
    sizes, chances = np.append(np.sqrt(edges[1:] * edges[:-1]), cap), np.append(-np.diff(above), above[-1])
    expected = compound_ratio(sizes, 11 / 6 * chances, 2e8, 1e8)
    assert basis.ratio(Cover(2e8, 1e8)) == pytest.approx(expected, rel=1e-3)


def test_a_margin_that_rests_on_losses_beyond_the_capital_gets_a_warning(year_table, tmp_path):
    years = simulated_years()
    years.loc[0, "Loss"] = 1e12
    years.to_csv(tmp_path / "storms.csv", index=False)
    for file, is_warned in ((tmp_path / "storms.csv", True), (year_table, False)):
        warnings = advice_on(file, simulated_years=2000).warnings
        assert any("--risk-measure cvar" in each for each in warnings) == is_warned


def test_without_any_surplus_the_best_stop_loss_is_none(year_table):
    advice = advice_on(year_table, simulated_years=2000, beta=0.9)
    stop_loss = option(advice, "best stop-loss")
    assert (stop_loss["cover"], stop_loss["premium"], stop_loss["ratio"]) == ("", 0, math.inf)
    assert stop_loss["risk"] == option(advice, "no cover")["risk"]

"""The warning on immature years: when it comes, what it says, and when it stays away."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import gridrun
from gridrun.errors import GridrunWarning
from tests.claims.support import CASES, remedies, table_text, warnings_in
from tests.oracles.loss_runs import Pattern, loss_run


def on_immaturity(entry):
    return [warning for warning in warnings_in(entry.remarks) if "immature" in warning]


def shortfall(warning):
    return int(re.search(r"(\d+)% too low", warning)[1]) / 100


def with_counts(counts):
    rng = np.random.default_rng(0)
    years = np.repeat(np.arange(2025 - len(counts), 2025), counts)
    return table_text(("Year", "Loss"), zip(years, rng.lognormal(8, 1, len(years)).round(), strict=True))


def test_valuations_give_the_size_and_the_remedy(entry):
    [warning] = on_immaturity(entry(CASES / "developing.csv"))
    assert 0.1 < shortfall(warning) < 0.2
    assert remedies(warning) == [{"development": "observed"}]
    assert not on_immaturity(entry(CASES / "developing.csv", development="observed"))
    assert not on_immaturity(entry(CASES / "developing.csv", period="2014..2020"))


@pytest.mark.parametrize("seed", range(3))
def test_reserves_that_fall_are_noticed_beside_late_claims(entry, seed):
    run = loss_run(Pattern(shortfall=-0.7, nil=0.2, delay=0.6), np.random.default_rng(seed))
    [warning] = on_immaturity(entry(run.valuations))
    too_high = np.nansum(run.estimates.amounts[:, -1]) / run.yearly_finals.sum() - 1
    assert int(re.search(r"(\d+)% too high", warning)[1]) / 100 == pytest.approx(too_high, abs=0.08)


def test_estimates_that_move_but_are_right_on_average_pass(entry):
    run = loss_run(Pattern(shortfall=0, delay=0.01, forwards=True), np.random.default_rng(0))
    assert not on_immaturity(entry(run.valuations))


def test_falling_counts_are_not_blamed_on_a_common_factor(save):
    with pytest.warns(GridrunWarning, match="immature") as caught:
        comparison = gridrun.fit(save(with_counts([60] * 6 + [56, 50, 38, 17])), period="2015..2024")
    assert shortfall(str(caught[0].message)) == pytest.approx(1 - 521 / 600, abs=0.02)
    assert comparison.frequency_cv == 0
    assert "frequency_cv" not in " ".join(comparison.remarks)


def test_dates_of_report_give_the_shares(entry):
    rows = [
        (f"{year}-{month:02}-1{month % 10}", f"{year + month % 2}-12-2{month % 10}", 100 + month)
        for year in range(2020, 2025)
        for month in range(1, 13)
        if year + month % 2 < 2025
    ]
    [warning] = on_immaturity(entry(table_text(("Loss date", "Report date", "Loss"), rows)))
    assert shortfall(warning) == 0.1
    assert "--reported 1=0.50." in warning


@pytest.mark.parametrize(
    "counts", [[60] * 10, [30, 90, 45, 80, 25, 70, 95, 40, 75, 35], [round(200 * 0.88**i) for i in range(10)]]
)
def test_level_swinging_and_steadily_falling_counts_pass(entry, counts):
    assert not on_immaturity(entry(with_counts(counts)))


def test_an_exposure_explains_a_fall(entry):
    counts = [60] * 6 + [56, 50, 38, 17]
    assert not on_immaturity(entry(with_counts(counts), exposure=dict(enumerate(counts, 2015))))


@pytest.mark.parametrize(
    ("name", "is_immature"), [("danishuni", False), ("norfire", False), ("besecura", True)]
)
def test_real_files(entry, name, is_immature):
    if not (path := Path(os.environ.get("GRIDRUN_CLAIMS_DATA", "absent"), f"{name}.csv")).exists():
        pytest.skip("The real claims are not here.")
    assert bool(on_immaturity(entry(path))) == is_immature

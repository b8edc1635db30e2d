"""`burning_cost` against arithmetic by hand and in pandas, and the same figures in the advice."""

from itertools import dropwhile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import binom, poisson

import gridrun
from gridrun import ExcessOfLoss, GridrunWarning, InputError, QuotaShare, StopLoss
from gridrun.claims.burning.spread import possible_totals
from gridrun.text.numbers import short
from tests.advice.board.test_board import tables_of

DEVELOPING = Path(__file__).parents[1] / "claims" / "cases" / "developing.csv"
STEPS = ["reported", "indexed", "developed", "at_exposure"]
FEW = """Claim ID,Date,Loss
A,2021-03-01,70
B,2021-06-15,150
C,2021-11-30,100
D,2023-02-10,30
E,2023-12-20,60
"""


@pytest.fixture
def few(tmp_path):
    (tmp_path / "few.csv").write_text(FEW)
    return tmp_path / "few.csv"


def made_up(folder, seed, count=240):
    rng = np.random.default_rng(seed)
    claims = pd.DataFrame(
        {
            "Year": rng.integers(2016, 2024, count),
            "Line": rng.choice(["fire", "motor"], count),
            "Loss": rng.lognormal(4, 1, count).round(2),
        }
    )
    claims.to_csv(folder / "claims.csv", index=False)
    return claims, folder / "claims.csv"


def test_each_step_by_hand(few):
    cost = gridrun.burning_cost(
        few,
        "60 xs 40, 1@100%, AAD 10, share 50%, premium 20",
        index={2021: 100, 2022: 110, 2023: 120, 2024: 120},
        exposure={2021: 1, 2022: 1, 2023: 1, 2024: 2},
        development={1: 1.5, 2: 1.0},
        development_spread={1: 0},
        reported={1: 0.8, 2: 1.0},
        period="2021..2023",
    )
    years = cost.years.loc["layer1"]
    # 2021 has 30 + 60 + 60, and 44 + 60 + 60 once indexed. In 2023, 30 and 60 grow to 45 and 90.
    losses = [[150, 164, 164, 328], [0, 0, 0, 0], [20, 20, 55 / 0.8, 110 / 0.8]]
    assert years[[f"{step}_loss" for step in STEPS]].to_numpy() == pytest.approx(np.array(losses))
    # Still to come are Poisson numbers of claims with the parts 5 and 50, each with the mean 1/4.
    small, large = np.meshgrid(np.arange(15), np.arange(15))
    chances, totals = poisson.pmf(small, 0.25) * poisson.pmf(large, 0.25), 55 + 5 * small + 50 * large
    developed, scaled = (np.sum(chances * np.clip(each * totals - 10, 0, 120)) for each in (1, 2))
    recoveries = np.array([[60, 60, 60, 60], [0, 0, 0, 0], [5, 5, developed / 2, scaled / 2]])
    assert years["developed_from_spread"].tolist() == pytest.approx([0, 0, developed / 2 - 29.375], abs=1e-5)
    assert years[STEPS].to_numpy() == pytest.approx(recoveries, rel=1e-4)  # the lattice's accuracy
    assert years["developed_claims"].tolist() == pytest.approx([3, 0, 2.5])
    summary = cost.summary.loc["layer1"]
    assert summary[STEPS].tolist() == pytest.approx(recoveries.mean(axis=0), rel=1e-4)
    assert (summary["quote"], summary["reinstatement_premium"]) == pytest.approx((10, 20 / 3))
    assert any("only 5 claims" in remark for remark in cost.remarks)
    claims = cost.claims.set_index("id")
    assert list(claims.index) == [*"ABCDE", "not yet reported"]
    assert claims.loc["A", ["row", "date", "indexed"]].tolist() == [2, "2021-03-01", 84]
    assert claims["developed_part"].tolist() == pytest.approx([44, 60, 60, 5, 50, 13.75])


def test_stages_and_lines_against_pandas(tmp_path):
    claims, file = made_up(tmp_path, 1, count=80)
    treaties = {
        "ceded": QuotaShare("25%", lines=["fire"]),
        "first": ExcessOfLoss(50, 150, lines=["motor"]),
        "second": ExcessOfLoss(
            100, 60, stage=3, aggregate_deductible=40, corridor=(50, 90), aggregate_limit=300
        ),
        "year": StopLoss(2000, 500, stage=4),
    }
    exposure = {year: 1.1 ** (year - 2024) for year in range(2016, 2025)}
    cost = gridrun.burning_cost(
        file, treaties, line_column="Line", inflation=0.05, exposure=exposure, family="lognormal", threshold=0
    )
    is_fire, volume = claims["Line"] == "fire", pd.Series(exposure).loc[:2023]
    indexed = claims["Loss"] * 1.05 ** (2024 - claims["Year"])
    for step, gross, scale in (
        ("reported", claims["Loss"], 1),
        ("indexed", indexed, 1),
        ("at_exposure", indexed, volume),
    ):
        first = (gross - 150).clip(0, 50) * ~is_fire
        net = gross * np.where(is_fire, 0.75, 1) - first
        total, kept = (each.groupby(claims["Year"]).sum() / scale for each in ((net - 60).clip(0, 100), net))
        left = (total - 40).clip(0)
        second = (left - (left - 50).clip(0, 40)).clip(0, 300)
        assert cost.years.loc["second", step].tolist() == pytest.approx(second.tolist())
        assert cost.years.loc["year", step].tolist() == pytest.approx(
            (kept - second - 500).clip(0, 2000).tolist()
        )
        traced = cost.claims.query("layer == 'second'").groupby("year")[f"{step}_part"].sum()
        assert traced.tolist() == pytest.approx(total.tolist())
    assert cost.summary.loc["second", "by_exposure"] == pytest.approx(np.average(second, weights=volume))
    assert 0 < cost.summary.loc["year", "at_exposure"] < 2000


def test_the_developing_claims_as_they_stand_and_developed():
    layer = {"working": {"cover": "200000 xs 100000"}}
    cost = gridrun.burning_cost(DEVELOPING, layer, development="observed", family="empirical")
    summary = cost.summary.loc["working"]
    assert round(summary["reported"]) == 737_487
    assert summary["developed"] == pytest.approx(830_179, rel=0.01)  # the chain ladder on the layer
    assert summary["modelled"] == pytest.approx(summary["at_exposure"], rel=1e-4)
    assert cost.claims["developed_part"].sum() / 12 == pytest.approx(summary["developed"])
    known = cost.claims.dropna(subset="row")
    in_the_file = pd.read_csv(DEVELOPING).iloc[known["row"] - 2]
    assert in_the_file[["ClaimID", "LossDate", "Incurred"]].to_numpy().tolist() == (
        known[["id", "date", "reported"]].to_numpy().tolist()
    )


@pytest.mark.filterwarnings("ignore::gridrun.GridrunWarning")
def test_yearly_terms_act_on_every_total_at_which_a_year_may_end():
    exposure = {year: 1.05 ** (year - 2025) for year in range(2000, 2026)}
    keys = {"development": "observed", "exposure": exposure, "family": "empirical", "to_year": 2025}
    outcomes = gridrun.fit(DEVELOPING, **keys).development.outcomes
    year = outcomes["year"].max()
    own, rng, count = outcomes.query("year == @year"), np.random.default_rng(0), 40_000
    late = own[own["row"].isna()]
    numbers = rng.poisson(late["weight"].sum(), count)
    finals = [rng.choice(each["final"], count, p=each["weight"]) for _, each in own.groupby("row")]
    finals.append(rng.choice(late["final"], numbers.sum(), p=late["weight"] / late["weight"].sum()))
    finals = np.concatenate(finals)
    scenario = np.append(np.arange(len(finals) - numbers.sum()) % count, np.repeat(np.arange(count), numbers))
    parts = (finals - 100_000).clip(0, 200_000)
    layer, kept = (np.bincount(scenario, each) / exposure[year] for each in (parts, finals - parts))

    terms = {"aggregate_deductible": layer.mean(), "reinstatements": "1@100%", "premium": 50_000}
    with_terms, plain = ExcessOfLoss(200_000, 100_000, **terms), ExcessOfLoss(200_000, 100_000)
    stop_loss = StopLoss(500_000, kept.mean(), stage=3)
    found = gridrun.burning_cost(DEVELOPING, {"terms": with_terms, "year": stop_loss}, **keys)
    assert any("mean developed loss" in remark for remark in found.remarks)
    figures = found.years.loc["terms", year]
    recovery = (layer - layer.mean()).clip(0, 400_000)
    assert figures["at_exposure"] == pytest.approx(recovery.mean(), rel=0.02)
    assert figures["reinstatement_premium"] == pytest.approx(recovery.clip(0, 200_000).mean() / 4, rel=0.02)
    by_hand = np.clip(figures["at_exposure_loss"] - layer.mean(), 0, 400_000)
    assert by_hand + figures["at_exposure_from_spread"] == pytest.approx(figures["at_exposure"])
    found = gridrun.burning_cost(DEVELOPING, {"plain": plain, "year": stop_loss}, **keys)
    recovery = (kept - kept.mean()).clip(0, 500_000)
    assert found.years.loc[("year", year), "at_exposure"] == pytest.approx(recovery.mean(), rel=0.02)


@pytest.mark.parametrize(("count", "chance"), [(1, 0.5), (40, 0.3), (5000, 0.3), (5000, 0.0004)])
def test_the_total_of_open_claims_that_hit_or_miss_is_binomial(count, chance):
    totals, chances = possible_totals(np.arange(count), np.full(count, 7.0), np.full(count, chance))
    hits, mean = np.arange(count + 1), 7 * count * chance
    above = binom.pmf(hits, count, chance) @ (7 * hits - mean).clip(0)
    assert chances @ totals == pytest.approx(mean, rel=1e-9)
    assert chances @ (totals - mean).clip(0) == pytest.approx(above, rel=5e-3 if count > 100 else 1e-9)


def test_layers_may_be_a_list_of_slips(few):
    cost = gridrun.burning_cost(few, ["60 xs 40", "100 xs 100"])
    assert cost.summary["reported"].tolist() == pytest.approx([170 / 3, 50 / 3])


def test_a_part_year_is_scaled_up_and_counts_for_its_share(few):
    with pytest.warns(GridrunWarning, match="row 6"):
        cost = gridrun.burning_cost(few, "unlimited xs 0", period="2021-01..2023-06")
    assert cost.years["at_exposure"].tolist() == [320, 0, 60]
    assert cost.summary.loc["layer1", STEPS].tolist() == pytest.approx([350 / 2.5] * 4)


def test_whole_years_from_july_are_kept_whole(few):
    cost = gridrun.burning_cost(few, "unlimited xs 0", period="2020-07..2024-06")
    assert cost.years.loc["layer1", "reported"].to_dict() == {
        "2020/21": 220,
        "2021/22": 100,
        "2022/23": 30,
        "2023/24": 60,
    }


def test_a_year_without_exposure_is_no_year_without_claims(few):
    cost = gridrun.burning_cost(few, "unlimited xs 0", exposure={2021: 1, 2022: 0, 2023: 1})
    assert cost.summary.loc["layer1", ["years", "reported"]].tolist() == [2, 205]


def test_a_threshold_that_inflation_lifts_above_the_retention(few):
    layers = {"low": {"cover": "60 xs 40"}, "high": {"cover": "60 xs 100"}}
    with pytest.warns(GridrunWarning, match="60 xs 40 is too low in 2021") as caught:
        cost = gridrun.burning_cost(few, layers, threshold=30, inflation=0.2)
    assert not any("xs 100" in str(each.message) for each in caught)
    assert cost.years["complete"].tolist() == [False, True, True, True, True, True]
    assert cost.summary.loc["low", "complete_years"] == 10
    # After a quota share, the retention lies above that threshold.
    with pytest.warns(GridrunWarning, match="quota share is too low"):
        net = gridrun.burning_cost(few, [QuotaShare(0.5), ExcessOfLoss(60, 40)], threshold=30, inflation=0.2)
    assert net.years.loc["layer1", "complete"].all()


def test_without_dates_only_what_needs_no_years_is_given(tmp_path):
    (file := tmp_path / "plain.csv").write_text("Loss\n70\n150\n100\n30\n")
    with pytest.raises(InputError, match="period"):
        gridrun.burning_cost(file, "60 xs 40")
    assert gridrun.burning_cost(file, "60 xs 40", period=5).summary.loc["layer1", STEPS].tolist() == [30] * 4
    with pytest.warns(GridrunWarning, match="yearly terms"):
        cost = gridrun.burning_cost(file, "60 xs 40, 1@100%", period=5)
    assert cost.summary[STEPS].isna().all(axis=None)
    assert cost.years["reported_loss"].tolist() == [150]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "layers"),
        ({"layers": "60 xs 40", "inflaton": 0.1}, "inflation"),
        ({"layers": "0 xs 40"}, "limit"),
    ],
)
def test_refusals(few, arguments, cause):
    with pytest.raises(InputError, match=cause):
        gridrun.burning_cost(few, **arguments)


def test_the_advice_on_one_layer_has_the_same_figures(tmp_path):
    _, file = made_up(tmp_path, 3)
    keys = {"family": "lognormal", "threshold": 0, "inflation": 0.04}
    own = {"mine": {"cover": "200 xs 150", "reinstatements": "1@100%", "rate_on_line": 0.9}}
    advice = gridrun.advise(file, layers=own, resamples=0, quiet=True, **keys)
    alone = gridrun.burning_cost(file, own, **keys)
    pd.testing.assert_frame_equal(advice.burning_cost.summary.loc[["mine"]], alone.summary)
    solved = gridrun.solve(
        severities={"own": {"file": file, **keys}}, severity="own", claims_a_year="observed", layers=own
    )
    assert alone.summary.loc["mine", "modelled"] == pytest.approx(solved["layer_recovery"].item())
    burnt = advice.burning_cost.summary.loc["advised", "at_exposure"]
    assert f"put {short(burnt)} (the burning cost)" in " ".join(str(advice).split())


def test_the_workbook_of_a_renewal_traces_each_figure_to_its_claims(tmp_path):
    claims, file = made_up(tmp_path, 4)
    (quotes := tmp_path / "quotes.csv").write_text(
        "Reinsurer,Limit,Retention,Reinstatements,Premium\nAlder,200,200,1@100%,150\nAlder,400,400,1@100%,70\n"
    )
    keys = {"family": "lognormal", "threshold": 0, "line_column": "none", "quotes": quotes}
    files = {"workbook": tmp_path / "advice.xlsx", "page": tmp_path / "advice.html"}
    towers = {"main": {"points": [200, 400, 800]}}
    advice = gridrun.advise(file, towers=towers, resamples=0, quiet=True, **keys, **files)
    parts = (claims["Loss"] - 200).clip(0, 200)
    by_year = parts.groupby(claims["Year"]).sum().clip(0, 400)

    book = openpyxl.load_workbook(advice.workbook)
    means, *years = tables_of(book["Burning cost"])
    were_hit = [row for row in means if row["As reported"]]
    place, quote = next((i, row) for i, row in enumerate(were_hit) if row["Layer"].startswith("Quote"))
    assert (quote["As reported"], quote["Premium"]) == pytest.approx((by_year.mean(), 150))
    assert quote["Model"] == pytest.approx(advice.renewal.verdicts[0].recovery)
    assert [row["As reported"] for row in years[place]] == pytest.approx([*by_year, by_year.mean()])
    traced = {
        row["Row"]: row["In the layer, as reported"]
        for row in tables_of(book["Claims"])[0]
        if row["Layer"] == quote["Layer"]
    }
    assert traced == pytest.approx({row + 2: part for row, part in parts.items() if part})
    assert quote["Layer"] in advice.page.read_text(encoding="utf-8")
    alone = gridrun.burning_cost(file, **keys).summary
    pd.testing.assert_frame_equal(alone, advice.burning_cost.summary.loc[alone.index])


@pytest.mark.parametrize(("inflation", "steps"), [(0, ["reported"]), (0.04, ["reported", "indexed"])])
def test_the_text_of_a_renewal_shows_only_the_steps_that_change_the_burning_cost(tmp_path, inflation, steps):
    _, file = made_up(tmp_path, 4)
    keys = {"family": "lognormal", "threshold": 0, "line_column": "none", "inflation": inflation}
    towers = {"main": {"points": [200, 400, 800]}}
    appetite = f"1-in-100 net loss under {5200 if inflation else 4500}"
    advice = gridrun.advise(file, towers=towers, appetite=appetite, resamples=0, quiet=True, **keys)
    heading, first, *_ = dropwhile(lambda line: not line.startswith("layer "), str(advice).splitlines())
    assert heading.split() == ["layer", *steps, "model", "premium"]
    means = advice.burning_cost.summary.iloc[0]
    assert first.split()[-2 - len(steps) : -2] == [short(means[step]) for step in steps]

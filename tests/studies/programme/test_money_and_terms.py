"""Premium income, quota shares and the terms of a renewal, as a user gives them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli.solve import command as solve_command

REFERENCE = Path(__file__).parents[2] / "reference"
ROWS = [json.loads(line) for line in (REFERENCE / "terms.jsonl").read_text().splitlines()]
MONEY = {"premium_income": 900, "expense_ratio": 0.3}
SLIDE = [[0.5, 0.36], [0.7, 0.22]]

pytestmark = pytest.mark.filterwarnings("ignore:.*too few to show the tail")


@pytest.fixture
def book(tmp_path):
    """Ten years of two lines. Fire loses 100 times the year's number, and storm 1,000 in the first year."""
    rows = [f"{year},fire,{100 * year}" for year in range(1, 11)] + ["1,storm,1000"]
    (tmp_path / "years.csv").write_text("\n".join(["Year,Line,Loss", *rows]))
    table = {"years": tmp_path / "years.csv", "simulated_years": 10, "line_column": "Line"}
    return {
        "fire": table | {"line": "fire", "premium_income": 1000},
        "storm": table | {"line": "storm", "premium_income": 300},
    }


def computed(parameters, **tables):
    return gridrun.Sweep(parameters, **tables).dataset().compute()


def printed(*arguments):
    result = CliRunner().invoke(solve_command, arguments, catch_exceptions=False)
    return " ".join(result.output.split())


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["about"])
def test_reference_values(row, monkeypatch):
    monkeypatch.chdir(REFERENCE.parent / "cases")
    tables = {name: value for name, value in row["solve"].items() if isinstance(value, dict)}
    parameters = {name: value for name, value in row["solve"].items() if name not in (*tables, "study")}
    found = computed(parameters, study="programme", outputs=[*row["right"], "simulated"], **tables)
    assert {name: float(found[name]) for name in row["right"]} == pytest.approx(row["right"], rel=1e-5)
    assert found["simulated"] == 0


def test_bear_and_nemlicks_corridor():
    """Their 400 xs 100 on Pareto claims, with a corridor from 350 to 700, costs 3.67% of 10,000."""
    mean_in_layer = 1000 * (1 - 5**-0.1)  # the integral of (100 / y)^1.1 from 100 to 500
    found = gridrun.solve(
        severities={"large": {"family": "threshold_pareto", "shape": 1.1, "threshold": 100}},
        severity="large",
        claims_a_year=350 / mean_in_layer,
        layers={"xl": {"cover": "400 xs 100", "corridor": [350, 700]}},
    )
    assert float(found["recovery"]) * 100 / 70 / 10_000 == pytest.approx(0.0367, abs=5e-5)


def test_the_premium_stays_as_the_claims_grow():
    outputs = ["surplus", "ratio", "ratio_no_cover", "optimal_ratio"]
    found = computed({"J": [1000, 2000], **MONEY}, layers={"xl": {"cover": "60 xs 40"}}, outputs=outputs)
    plain = gridrun.solve(gamma=630 / 500 - 1, layers={"xl": {"cover": "60 xs 40"}})
    cost = 130 - float(plain["surplus"])
    assert found["surplus"].values == pytest.approx([130 - cost, -370 - 2 * cost])
    assert found["ratio_no_cover"].values == pytest.approx([float(plain["ratio_no_cover"]), math.inf])
    assert math.isnan(found["optimal_ratio"][1])
    assert "gamma" not in found.coords


@pytest.mark.parametrize(
    "question", [{"study": "ratio"}, {"study": "frontier"}, {"attachment": 600}], ids=str
)
def test_the_other_studies_take_the_loading_that_the_premium_leaves(question):
    question = {"study": "treaty", "pricing": "wang", "risk_measure": "cvar"} | question
    found = gridrun.solve(**question, premium_income=1100, expense_ratio=0.5)
    assert float(found["surplus"]) == pytest.approx(float(gridrun.solve(**question, gamma=0.1)["surplus"]))
    losing = gridrun.solve(**question, premium_income=400)
    assert not losing["surplus"] > -100
    assert "inaccurate" not in losing["regime"].attrs["flag_meanings"].split()[int(losing["regime"])]


def test_capital_on_the_underwriting_loss_by_hand(book):
    found = gridrun.solve(
        lines=book,
        expense_ratio=0.25,
        capital="underwriting_loss",
        epsilon=0.05,
        quota_shares={"q": {"share": 0.5, "lines": "fire", "commission": 0.2}},
    )
    # The worst year has 50 of fire and 1,000 of storm. The insurer keeps 975 - 500 + 100 of its premium.
    assert float(found["risk"]) == pytest.approx(1050 - 575)
    assert float(found["surplus"]) == pytest.approx(575 - 275 - 100)
    assert float(found["ratio_no_cover"]) == pytest.approx((1100 - 975) / (975 - 650))
    assert float(found["ratio_without_treaty"].sel(treaty="q")) == pytest.approx(
        float(found["ratio_no_cover"])
    )
    assert math.isnan(found["optimal_ratio"])
    assert [float(found[name]) for name in ("ceded_premium", "commission", "ceded_loss")] == [500, 100, 275]
    assert (float(found["chance_of_loss"]), float(found["gross_chance_of_loss"])) == pytest.approx((0.1, 0.2))
    assert float(found["underwriting_loss"].sel(return_period=100)) == pytest.approx(475)
    assert float(found["gross_underwriting_loss"].sel(return_period=100)) == pytest.approx(125)


def test_every_number_of_a_slide_and_a_corridor_and_a_stage_can_be_an_axis(book):
    def tables(commission=0.36, end=0.9, stage=1):
        slide = [[0.5, commission], [0.7, 0.22]]
        treaty = {"share": 0.4, "sliding_commission": slide, "corridor": [0.6, end], "stage": stage}
        return {"lines": book, "quota_shares": {"q": treaty}, "layers": {"xl": {"cover": "300 xs 500"}}}

    axes = {"q_slide_commission_1": [0.36, 0.3], "q_corridor_to": [0.9, 0.7], "q_stage": [1, 3]}
    found = computed(axes, **tables(), outputs=["surplus"])["surplus"]
    assert len(np.unique(found.values.round(6))) == 8
    alone = computed({}, **tables(0.3, 0.7, 3), outputs=["surplus"])["surplus"]
    assert float(found.sel(q_slide_commission_1=0.3, q_corridor_to=0.7, q_stage=3)) == pytest.approx(
        float(alone)
    )


def test_a_stop_loss_is_a_share_of_what_a_later_quota_share_leaves(book):
    layers = {
        "xl": {"cover": "300 xs 500", "premium": 100},
        "year": {"cover": "10% xs 50%", "basis": "year", "stage": 4},
    }
    found = gridrun.solve(
        lines=book, epsilon=0.5, layers=layers, quota_shares={"q": {"share": 0.5, "stage": 3}}
    )
    assert float(found["ceded_premium"]) == pytest.approx(600)
    assert float(found["layer_retention"].sel(layer="year")) == pytest.approx(0.5 * (1300 - 600))


def test_contracts_tables_and_a_slip_are_one_quota_share():
    contract = gridrun.QuotaShare("30%", sliding_commission=SLIDE, loss_ratio_cap=1.2)
    table = {"share": 0.3, "sliding_commission": SLIDE, "loss_ratio_cap": "120%"}
    ways = [{"quota_shares": {"q": table}}, {"quota_shares": [contract]}, {"layers": {"q": contract}}]
    found = [float(computed(MONEY, **way, outputs=["commission"])["commission"]) for way in ways]
    slip = "30%, sliding commission 36% at 50% to 22% at 70%, cap 120%"
    flags = ["--premium-income", "900", "--expense-ratio", "30%", "--quota-share"]
    assert 0.22 * 270 < found[0] < 0.36 * 270
    assert found == pytest.approx([found[0]] * 3)
    assert f"(commission) {found[0]:.6g}" in printed(*flags, slip)
    assert "A quota share takes 30% of every claim first" in printed("--quota-share", "0.3")


def test_a_search_chooses_a_share(book):
    given = {"lines": book, "quota_shares": {"q": {"lines": "storm", "commission": 0.5}}}
    settings = {"capital": "underwriting_loss", "expense_ratio": 0.3, "epsilon": 0.2, "risk_measure": "cvar"}
    best = computed(settings, **given, search={"share": [0, 1]}, outputs=["ratio", "no_cover_is_best"])
    grid = computed(settings | {"q_share": np.linspace(0, 1, 21)}, **given, outputs=["ratio"])["ratio"]
    assert float(best["ratio"]) <= float(grid.min()) * (1 + 1e-6) < float(grid[0])
    assert best["no_cover_is_best"] == 0


def test_the_minimum_rate_on_line_holds_under_a_fixed_loading():
    found = gridrun.solve(layers={"top": {"cover": "500 xs 300"}}, minimum_rate_on_line=0.02)
    assert float(found["premium"]) == pytest.approx(10)


def test_a_store_and_its_report_say_which_cells_are_simulated_and_why(tmp_path):
    lines = {name: {"severity": "gamma", "claims_a_year": 3, "premium_income": 50} for name in ("a", "b")}
    layers = {
        "one": {"cover": "10 xs 10", "lines": "a"},
        "both": {"cover": "30 xs 20", "aggregate_limit": 40},
    }
    parameters = {"one_limit": [0, 10], "simulations": 2e4, "epsilon": 0.05}
    sweep = gridrun.Sweep(parameters, lines=lines, layers=layers, outputs=["surplus", "surplus_se"])
    found = sweep.run(tmp_path / "store.zarr", quiet=True)
    assert found["simulated"].values.tolist() == [0, 1]
    assert (found["surplus_se"].values > 0).tolist() == [False, True]
    page = Path(gridrun.report(tmp_path / "store.zarr", tmp_path / "page.html")).read_text()
    assert "simulated in 1 of 2 cases" in page
    assert "no exact method" in page


XL = {"cover": "60 xs 40"}
TWO = {"a": {"severity": "gamma", "claims_a_year": 20}, "b": {"severity": "gamma", "claims_a_year": 30}}


def with_income(a, b):
    return {"a": TWO["a"] | {"premium_income": a}, "b": TWO["b"] | {"premium_income": b}}


@pytest.mark.parametrize(
    ("parameters", "tables", "cause"),
    [
        ({"premium_income": 900, "gamma": 0.2}, {}, "premium_income takes the place of gamma"),
        ({"gamma": 0.2}, {"lines": with_income(300, 400)}, "premium_income takes the place of gamma"),
        (
            {"premium_income": 900},
            {"lines": with_income(300, 400)},
            "both for the whole portfolio and by line",
        ),
        ({"a_premium_income": 300}, {"lines": TWO}, "Line 'b': it has no premium_income"),
        ({"expense_ratio": 0.3}, {}, "expense_ratio is a share of premium_income"),
        ({"premium_income": [900, 0.9]}, {}, "premium_income = 0.9 .* other units"),
        ({}, {"lines": with_income(300, 400_000)}, "Line 'b'.* other units"),
        ({}, {"lines": with_income("EUR 300", "USD 400")}, "Line 'b'.*EUR and USD"),
        ({"premium_income": "USD 900"}, {"layers": {"xl": {"cover": "EUR 60 xs 40"}}}, "EUR and USD"),
        ({"premium_income": 900}, {"study": "estimation_error"}, "takes no premium_income"),
        ({"pricing": "quoted"}, {"study": "ratio"}, "only the studies programme"),
        (MONEY, {"layers": {"xl": XL | {"premium": 45_000}}}, "Layer 'xl'.* other units"),
        (MONEY, {"layers": {"xl": XL | {"premium": 0.045}}}, "Layer 'xl'.* other units"),
        ({}, {"layers": {"xl": XL | {"premium": 45, "premium_rate": 0.1}}}, "Layer 'xl'.* both set"),
        (
            {"xl_swing_minimum": [1, 20, 5]},
            {"layers": {"xl": XL | {"swing_factor": 1.2, "swing_maximum": 10}}},
            "Layer 'xl'.* above its swing_maximum.* xl_swing_minimum = 20",
        ),
        ({"xl_corridor_from": 10}, {"layers": {"xl": XL}}, "Layer 'xl'.* corridor_to"),
        (
            {"q_slide_ratio_1": [0.4, 0.8, 0.5], "q_share": [0.1, 0.2]},
            {"quota_shares": {"q": {"sliding_commission": SLIDE}}},
            "Quota share 'q'.* out of order.* q_slide_ratio_1 = 0.8",
        ),
        (
            {},
            {"quota_shares": {"q": {"share": 0.3, "sliding_commission": SLIDE[::-1]}}},
            "Quota share 'q'.* out of order",
        ),
        ({}, {"quota_shares": {"q": {"commission": 0.3}}}, "Quota share 'q': it has no share"),
        ({}, {"quota_shares": {"q": {"share": 0.3, "comission": 0.3}}}, "Quota share 'q'.*'commission'"),
        (
            {},
            {"quota_shares": {"q": {"share": 0.3, "lines": "c"}}, "lines": TWO},
            "Quota share 'q'.* no line",
        ),
        ({"quota_share": 0.2}, {"quota_shares": {"q": {"share": 0.3}}}, "quota_share and .* 'q' overlap"),
        (
            {"q_stage": [1, 2, 3]},
            {"quota_shares": {"q": {"share": 0.3}}, "layers": {"xl": XL}},
            "q_stage = 2",
        ),
        (
            {"two_stage": [3, 2]},
            {"layers": {"one": XL, "two": {"cover": "60 xs 50"}}},
            "'one' and 'two' overlap",
        ),
        (
            {},
            {
                "lines": TWO,
                "layers": {"xl": XL | {"reinstatements": "1@100%"}},
                "quota_shares": {"q": {"share": 0.3, "stage": 3, "lines": "a"}},
            },
            "'q' comes after 'xl'",
        ),
        (
            MONEY,
            {"lines": TWO, "quota_shares": {"q": {"share": 0.3, "lines": "a"}}},
            "Quota share 'q'.* premium_income for each line",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_when_the_sweep_is_defined(parameters, tables, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        gridrun.Sweep(parameters, **tables)


def test_a_grid_of_a_billion_cells_is_checked_without_being_built():
    axes = {"q_corridor_from": np.linspace(0.5, 0.8, 1000), "q_share": np.linspace(0.1, 0.5, 1000)}
    tables = {"quota_shares": {"q": {"commission": 0.3}}}
    gridrun.Sweep(MONEY | axes | {"q_corridor_to": np.linspace(0.8, 1, 1000)}, **tables)
    with pytest.raises(gridrun.InputError, match="out of order"):
        gridrun.Sweep(MONEY | axes | {"q_corridor_to": np.linspace(0.7999, 1, 1000)}, **tables)

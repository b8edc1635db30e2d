"""The study "design", as its users call it."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from gridrun.errors import InputError
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Lines
from gridrun.model.portfolio import Portfolio
from gridrun.model.severity.families import BUILT_IN
from gridrun.model.severity.modified import Capped
from gridrun.optimise.towers import judging
from gridrun.solving import solve_cell
from gridrun.studies.design.chosen import chosen_layers
from gridrun.studies.design.explanation import explain
from gridrun.studies.design.points import range_of_claims, round_points
from gridrun.text.numbers import percent

TESTS = Path(__file__).parents[2]
ROWS = [json.loads(line) for line in (TESTS / "reference" / "designs.jsonl").read_text().splitlines()]
SMALL, TOO_POOR = ROWS[0]["solve"], ROWS[3]["solve"]
FIRE = {"lines": {"fire": SMALL["lines"]["fire"]}, "constraints": SMALL["constraints"]}  # quick to read
FIRE["towers"] = {"fire": SMALL["towers"]["fire"]}


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(TESTS / "cases")


def apart(arguments):
    tables = {name: each for name, each in arguments.items() if isinstance(each, dict)}
    return {name: each for name, each in arguments.items() if name not in (*tables, "study")}, tables


def solved(arguments, **changes):
    parameters, tables = apart(arguments | changes)
    return solve_cell(parameters, **tables)


def with_tower(**terms):
    return FIRE | {"towers": {"fire": SMALL["towers"]["fire"] | terms}}


def with_limit(**terms):
    return FIRE | {"constraints": {"capital": SMALL["constraints"]["capital"] | terms}}


@pytest.mark.parametrize("row", [row for row in ROWS if "net_cost" in row["right"]], ids=lambda r: r["about"])
def test_reference_designs_hold_when_judged_afresh(row):
    solution, (parameters, tables) = solved(row["solve"]), apart(row["solve"])
    record, right = solution.record(), row["right"]
    assert record["net_cost"] == pytest.approx(right["net_cost"], rel=1e-4)
    assert record["optimality_gap"] == 0
    layers = chosen_layers(solution)
    covers = [f"{each['limit']:g} xs {each['retention']:g}" for each in layers.values()]
    assert covers == [re.sub(r"^[a-z]+ ", "", cover) for cover in right["layers"]]

    constraints, _ = tables.pop("constraints"), tables.pop("towers")
    for name, limit in constraints.items():
        if limit["of"] == "premium":
            value = record["premium"]
        else:
            risk = {"epsilon": 1 / limit["return_period"], "risk_measure": limit["measure"]}
            risk["capital"] = limit["of"].removeprefix("net_")
            value = solve_cell(parameters | risk, study="programme", layers=layers, **tables).record()["risk"]
        assert value <= limit["at_most"]
        assert record[f"constraint_value_{name}"] == pytest.approx(value, rel=1e-6)


def test_an_infeasible_design_names_the_constraint_and_a_budget_that_is_enough():
    solution = solved(TOO_POOR)
    record, words = solution.record(), " ".join(explain(solution).split())
    assert (record["regime"], record["optimality_gap"]) == ("infeasible", 0)
    assert record["constraint_value_budget"] <= 900
    assert 45000 < record["constraint_value_capital"] < record["constraint_without_towers_capital"]
    assert "capital fails" in words
    assert f"{record['constraint_value_capital']:,.0f}" in words
    enough = float(re.search(r"budget_at_most to ([\d,]+)", words)[1].replace(",", ""))
    assert enough == math.ceil(record["constraint_attainable_budget"])
    assert solved(TOO_POOR, budget_at_most=enough).record()["regime"] == "tower"


@pytest.mark.slow
def test_the_frontier_has_the_cells_that_are_solved_alone_and_a_report(tmp_path, capsys):
    parameters, tables = apart(SMALL)
    tables["layers"] = {"low": {"cover": "3000 xs 3000", "lines": "fire", "reinstatements": "2@100%"}}
    limits = ["10k", "45k", 70000, 200000]
    sweep = gridrun.Sweep(parameters=parameters | {"capital_at_most": limits}, **tables)
    results = sweep.run(tmp_path / "frontier.zarr").load()
    assert "meets the constraints in 1 of 4 cells" in capsys.readouterr().err
    alone = gridrun.solve(**parameters, **tables, capital_at_most=70000)
    assert alone["layer_limit"].dims == ("tower", "layer")
    for name in ("layer_retention", "layer_limit", "net_cost", "constraint_value"):
        np.testing.assert_array_equal(results[name].sel(capital_at_most=70000), alone[name])
    assert (np.diff(results["net_cost"]) < 0).all()
    assert results["layer_retention"].sel(tower="fire").min() >= 6000  # above the layer that is bought
    in_all = results["layer_premium"].sum(("tower", "layer")) + results["bought_premium"].sum("bought_layer")
    np.testing.assert_allclose(in_all, results["premium"])
    assert results["net_cost"][-1] == pytest.approx(float(results["net_cost_without_towers"][-1]))
    # All eleven quotes, at their rates on line.
    assert results["structure_net_cost"][0].item() == pytest.approx(9538, abs=1)

    page = tmp_path / "report.html"
    assert (
        CliRunner().invoke(main, ["report", str(tmp_path / "frontier.zarr"), "-o", str(page)]).exit_code == 0
    )
    text = page.read_text(encoding="utf-8")
    for words in ("net cost against risk", "along the frontier", "cannot be met", "as quoted"):
        assert words in text


def test_on_claim_rates_no_proof_is_claimed_and_an_open_choice_is_told_with_its_gap(monkeypatch):
    towers = {"main": {"points": [20, 25, 30, 40, 50, 70, 100, 200, 500], "most_layers": 2}}
    limit = {"capital": {"of": "net_loss", "return_period": 200, "at_most": 788.4}}  # just missed
    asked = {"severity": "pareto", "pricing": "wang", "simulations": 5000}
    settled = solved(asked, towers=towers, constraints=limit)
    assert settled.record()["optimality_gap"] == 0
    assert not re.search("proved|settled", explain(settled))

    monkeypatch.setattr(judging, "_MOST_VERDICTS", 0)
    hasty = solved(asked, towers=towers, constraints=limit)
    gap, words = hasty.record()["optimality_gap"], " ".join(explain(hasty).split())
    assert gap > 0
    assert settled.record()["net_cost"] >= hasty.record()["net_cost"] * (1 - gap)
    assert "not settled" in words
    assert percent(gap) in words


def test_default_points_end_at_a_policy_limit():
    claims = Capped(BUILT_IN["lognormal"].from_moments(2e5, 5e5), 2e6)
    lines = Lines.of(Portfolio(claims, Frequency(90, 0)))
    assert round_points(*range_of_claims(lines, [0], [1], 200))[-1] == 2e6
    assert round_points(*range_of_claims(lines, [0], [0.5], 200))[-1] == 1e6


def test_default_points_are_round_and_have_the_ends_of_the_quotes():
    record = solved(SMALL | {"towers": with_tower(points=None)["towers"]}, capital_at_most="90k").record()
    assert (record["lowest_point_fire"], record["highest_point_fire"]) == (2500, 90000)  # a quote ends there
    assert record["layer_retention_fire_1"] % 1000 == 0
    assert round_points(900, 2400, also={1450, 7777}) == (1000, 1200, 1450, 2000, 2500, 7777)
    assert round_points(900, 4200) == (1000, 1200, 1500, 2000, 2500, 3000, 4000, 5000)


def test_no_layer_is_thinner_than_the_least_span():
    def spans(**terms):
        layers = chosen_layers(solved(with_tower(**terms), capital_at_most="30k", pricing="wang")).values()
        return [1 + each["limit"] / each["retention"] for each in layers]

    assert min(spans()) < 3 <= min(spans(least_span=3))


def test_towers_and_constraints_can_be_given_as_flags():
    flags = ["--tower", "main: points 30 50 100 1,000, most layers 2, 1@100%", "--simulations", "5000"]
    flags += ["--constraint", "net_loss var 200 <= 850", "--constraint", "budget: premium <= 0.1k"]
    run = CliRunner().invoke(main, ["solve", "--severity", "pareto", *flags, "--format", "json"])
    (record,) = json.loads(run.stdout)
    assert record["constraint_value_limit1"] <= 850 < record["constraint_without_towers_limit1"]
    assert (record["main_most_layers"], record["budget_at_most"], record["design_years"]) == (2, 100, 5000)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (with_limit(return_period=250), "'capital'.* only 8 "),
        (ROWS[5]["solve"] | {"simulations": 1000, "capital_return_period": 200}, "'capital'.* only 5 "),
        (with_limit(at_most=None), "'capital'.*at_most"),
        (with_limit(of="profit"), "'capital'.*profit"),
        (with_limit(of="premium"), "'capital'.*measure"),
        (with_limit(return_period=0.01), "'capital'.*give 100"),
        (with_tower(points=[3000, "12k", 6000]), "'fire'.*out of order"),
        (with_tower(points=[3000, 3000, 6000]), "'fire'.*out of order"),
        (with_tower(points=list(range(3000, 300_000, 3000)), most_span=None), "too many candidate.*'fire'"),
        (with_tower(points=list(range(3000, 90_000, 3000)), most_layers=12), "'fire'.*too many candidates"),
        (with_tower(points=["$3k", "€6k"]), "currenc"),
        (with_tower(retention=5000), "'fire'.*chooses"),
        (with_tower(most_layer=2), "'fire'.*most_layers"),
        (with_tower(lines="marine"), "'fire'.*marine"),
        (with_tower(swing_factor=1.2), "'fire'.*swing"),
        (with_tower() | {"fire_most_layers": 4}, "'fire'.*most_layers"),
        (FIRE | {"towers": {"quota": {}}}, "quota_share"),
    ],
)
def test_a_design_without_meaning_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solved(arguments)

"""Inflation as a parameter, and a file's lines in a sweep, each held to plain entries solved one by one."""

import json
import tomllib

import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun.claims import entries
from gridrun.errors import GridrunWarning, InputError
from tests.claims.support import table_text

RATES = [0.0, 0.04, 0.08]
OUTPUTS = ["ratio", "regime"]


@pytest.fixture
def book(save):
    rng = np.random.default_rng(1)
    rows = [
        (year, line, f"{loss:.2f}")
        for year in range(2019, 2025)
        for line, size, count in (("Fire", 5, 60), ("Motor TPL", 4.5, 150))
        for loss in rng.lognormal(size, 0.8, count) * 1.04 ** (year - 2024)
        if loss >= 80
    ]
    path = save(table_text(("Year", "LoB", "Loss"), rows))
    return {"file": str(path), "threshold": 80, "family": "lognormal", "line_column": "LoB"}


@pytest.fixture
def own(book):
    return {"fire": book | {"line": "Fire"}, "motor": book | {"line": "Motor TPL"}}


def alone(entry, inflation, **others):
    severities = {"own": entry | {"inflation": inflation}}
    return gridrun.solve(severity="own", severities=severities, claims_a_year="observed", **others)


def by_hand(own, inflation=None, **others):
    severities = {name: entry | {"inflation": inflation} for name, entry in own.items()}
    lines = {"fire": {"severity": "fire"}, "motor_tpl": {"severity": "motor"}}
    return gridrun.solve(severities=severities, lines=lines, **others)


def assert_same(cell, expected, names=("ratio", "claims_a_year")):
    assert [float(cell[name]) for name in names] == [float(expected[name]) for name in names]


@pytest.mark.parametrize("order", [1, -1])
def test_the_fit_and_the_rate_follow_inflation_beside_an_axis_of_severities(own, order):
    axes = dict([("severity", list(own)), ("inflation", [0, "4%", 0.08])][::order])
    parameters = {**axes, "gamma_re": [0.2, 0.3], "claims_a_year": "observed"}
    results = gridrun.Sweep(parameters, severities=own, outputs=OUTPUTS).dataset().compute()
    for name in own:
        for rate in RATES:
            assert_same(results.sel(severity=name, inflation=rate, gamma_re=0.2), alone(own[name], rate))
    assert (results["claims_a_year"].diff("inflation") > 0).all()


def test_scenarios_can_set_either_one_or_both(own):
    def run(parameters, scenarios, severities=own):
        parameters = {**parameters, "claims_a_year": "observed"}
        return (
            gridrun.Sweep(parameters, scenarios=scenarios, severities=severities, outputs=OUTPUTS)
            .dataset()
            .compute()
        )

    expected = alone(own["motor"], 0.08)
    rates, files = {"a": {"inflation": 0}, "b": {"inflation": "8%"}}, {n: {"severity": n} for n in own}
    assert_same(run({"severity": list(own)}, rates).sel(scenario="b", severity="motor"), expected)
    assert_same(run({"inflation": RATES}, files).sel(scenario="motor", inflation=0.08), expected)
    assert_same(run({"severity": "motor"}, rates).sel(scenario="b"), expected)
    usual = {"motor": own["motor"] | {"inflation": 0.08}}
    assert_same(
        run({"severity": "motor"}, {"a": {"inflation": 0}, "b": {}}, usual).sel(scenario="b"), expected
    )


def test_where_some_entries_have_the_key_only_those_follow(own):
    severities = own | {"fire": own["fire"] | {"inflation": 0.5}}
    parameters = {"severity": list(own), "inflation": RATES, "claims_a_year": "observed"}
    results = gridrun.Sweep(parameters, severities=severities, outputs=OUTPUTS).dataset().compute()
    assert_same(results.sel(severity="fire", inflation=0.04), alone(own["fire"], 0.04))
    assert_same(results.sel(severity="motor", inflation=0.04), alone(own["motor"], None))
    assert "'motor' does not follow" in results.attrs["remarks"]


def test_each_value_is_fitted_once_and_before_the_run(own, monkeypatch):
    fits, fit = [], entries.from_claims
    monkeypatch.setattr(entries, "from_claims", lambda *given: fits.append(given) or fit(*given))
    parameters = {"severity": "fire", "inflation": RATES, "beta": [0, 0.01], "claims_a_year": "observed"}
    sweep = gridrun.Sweep(parameters, severities={"fire": own["fire"]}, outputs=OUTPUTS)
    assert len(fits) == 3
    sweep.dataset().compute()
    assert len(fits) == 3


def test_a_store_resumes_and_is_reused_only_for_the_same_claims(own, tmp_path):
    def sweep(rates, **keys):
        parameters = {"severity": list(own), "inflation": rates, "claims_a_year": "observed"}
        return gridrun.Sweep(parameters, severities={n: e | keys for n, e in own.items()}, outputs=OUTPUTS)

    first = sweep(RATES[:2]).run(tmp_path / "a.zarr")
    xr.testing.assert_equal(sweep(RATES[:2]).run(tmp_path / "a.zarr"), first)
    wider = sweep(RATES).run(tmp_path / "b.zarr", reuse=tmp_path / "a.zarr")
    xr.testing.assert_equal(wider, sweep(RATES).dataset().compute())
    volume = dict.fromkeys(range(2019, 2024), 1) | {2024: 2}
    with pytest.raises(InputError, match="exposure"):
        sweep(RATES[:2], exposure=volume).run(tmp_path / "a.zarr")
    with pytest.raises(InputError, match="Nothing can be reused"):
        sweep(RATES, to_year=2026).run(tmp_path / "c.zarr", reuse=tmp_path / "a.zarr")


def test_a_history_is_drawn_from_the_claims_at_each_inflation(own):
    fixed = {"severity": "own", "claims_a_year": "observed", "n": 200, "replicate": 1}
    sweep = gridrun.Sweep(
        {**fixed, "inflation": RATES}, severities={"own": own["fire"]}, study="estimation_error"
    )
    expected = alone(own["fire"], 0.04, study="estimation_error", n=200, replicate=1)
    assert_same(sweep.dataset().compute().sel(inflation=0.04), expected, ("ratio", "attachment"))


def test_inflation_is_refused_where_it_has_no_effect(own, save):
    one_year = {"file": str(save("Year,Loss\n2024,5\n2024,7\n", "short.csv"))}
    for parameters, severities in (
        ({"inflation": 0.05}, None),
        ({"inflation": RATES, "severity": "gamma"}, own),
        ({"inflation": RATES, "severity": "short", "J": 100}, {"short": one_year}),
    ):
        with pytest.raises(InputError, match=r"inflation.*no effect"):
            gridrun.Sweep(parameters, severities=severities)
    with pytest.raises(InputError, match="For 5% a year"):
        gridrun.Sweep({"inflation": [0, 5], "severity": "fire"}, severities=own)
    with pytest.raises(InputError, match="no single number"):
        gridrun.Sweep(
            {"inflation": RATES, "severity": "fire", "claims_a_year": ["observed", 9]}, severities=own
        )


def test_a_split_entry_is_its_lines_however_it_is_named(book, own):
    expected, names = by_hand(own), ("ratio", "fire_claims_a_year", "motor_tpl_claims_a_year")
    for given in (
        {},
        {"severity": "book", "claims_a_year": "observed"},
        {"lines": {"all": {"severity": "book"}}},
    ):
        assert_same(gridrun.solve(severities={"book": book}, **given), expected, names)
    total = float(expected["fire_claims_a_year"] + expected["motor_tpl_claims_a_year"])
    doubled = gridrun.solve(severities={"book": book}, claims_a_year=2 * total)
    assert float(doubled["ratio"]) == pytest.approx(float(by_hand(own, J=2)["ratio"]), rel=1e-9)


def test_lines_follow_inflation_and_a_layer_names_them_as_the_file_does(book, own):
    def layers(line):
        return {"working": {"cover": "500 xs 300", "lines": line}}

    sweep = gridrun.Sweep(
        {"inflation": RATES}, severities={"book": book}, layers=layers("Motor TPL"), outputs=OUTPUTS
    )
    results, names = sweep.dataset().compute(), ("ratio", "fire_claims_a_year")
    for rate in RATES[:2]:
        assert_same(results.sel(inflation=rate), by_hand(own, rate, layers=layers(["motor_tpl"])), names)


def test_the_command_and_the_pasted_lines_give_the_same(book, own, gridrun_command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    flags = ("--line-column", "LoB", "--threshold", 80, "--family", "lognormal", "--inflation", "4%")
    expected = float(by_hand(own, 0.04)["ratio"])
    [solved] = json.loads(
        gridrun_command("solve", "--claims", "claims.csv", *flags, "--format", "json").stdout
    )
    assert solved["ratio"] == pytest.approx(expected, rel=1e-12)
    shown = gridrun_command("fit", "claims.csv", *flags).stdout
    pasted = gridrun.solve(**tomllib.loads(shown[shown.index("[severities.") :]))
    assert float(pasted["ratio"]) == pytest.approx(expected, rel=1e-5)


def test_a_split_entry_is_no_choice_among_others_and_warns_of_what_it_leaves_out(book, save):
    with pytest.raises(InputError, match="choice of severity"):
        gridrun.Sweep({"severity": ["book", "gamma"]}, severities={"book": book})
    with pytest.raises(InputError, match="give J"):
        gridrun.Sweep({"claims_a_year": [10, 20]}, severities={"book": book})
    path = save("Year,LoB,Loss\n2023,a,100\n2024,a,200\n2024,b,5\n", "small.csv")
    with pytest.warns(GridrunWarning, match="'b' is left out"):
        gridrun.solve(severities={"book": book | {"file": str(path), "family": "empirical"}}, J=50)


def test_lines_in_the_money_of_different_years_bring_a_warning(own):
    with pytest.warns(GridrunWarning, match="different years, from 2024 to 2026"):
        by_hand(own | {"fire": own["fire"] | {"to_year": 2026}}, 0.04)

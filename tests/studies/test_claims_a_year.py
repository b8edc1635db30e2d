"""The claim rate as one number, or as observed in a file."""

import json

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from tests.oracles.closed_forms import CompoundGamma

RATES = {"motor": 72, "fire": 120, "marine": 96}


def write_claims(path, a_year, years=3):
    """Claims spread evenly over whole years. Their amounts depend on their number alone."""
    amounts = np.random.default_rng(0).gamma(2, 500, a_year * years).round(2)
    days = [
        np.datetime64(f"{2019 + year}-01-01") + np.timedelta64(round(364 * k / (a_year - 1)), "D")
        for year in range(years)
        for k in range(a_year)
    ]
    path.write_text("Date,Loss\n" + "".join(f"{d},{x}\n" for d, x in zip(days, amounts, strict=True)))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rate in RATES.items():
        write_claims(tmp_path / f"{name}.csv", rate)
    (tmp_path / "undated.csv").write_text("Loss\n" + "".join(f"{k * k}\n" for k in range(1, 40)))
    entries = {
        name: {"file": f"{name}.csv", "column": "Loss", "family": "gamma"} for name in (*RATES, "undated")
    }
    return entries | {"given": {"family": "gamma", "mean": 10, "sd": 15}}


def ratio(files, severity, claims):
    return float(gridrun.solve(severities=files, severity=severity, J=claims, mu=1)["ratio"])


def solve(*arguments):
    return CliRunner().invoke(main, ["solve", "--claims", "motor.csv", "--column", "Loss", *arguments])


def test_it_is_the_expected_number_of_claims():
    results = gridrun.Sweep({"claims_a_year": [30, 200]}).dataset().compute()
    for claims, var in zip((30, 200), results["var_gross"].values, strict=True):
        assert CompoundGamma(claims, 10, 15).sf(var) == pytest.approx(0.01, rel=1e-7)
    assert not {"J", "mu"} & {*results.coords, *json.loads(results.attrs["sweep"])["parameters"]}
    assert "claims_a_year" not in gridrun.solve().coords


@pytest.mark.parametrize(
    "options",
    [
        {"study": "frontier"},
        {"study": "psi"},
        {"study": "treaty", "attachment": 900},
        {"study": "estimation_error"},
        {"method": "monte_carlo", "simulations": 2e4},
    ],
)
def test_every_study_takes_it(options):
    by_policies = gridrun.solve(J=80, mu=1, **options).drop_vars(["J", "mu"])
    xr.testing.assert_equal(
        gridrun.solve(claims_a_year=80, **options).drop_vars("claims_a_year"), by_policies
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "scenarios", "cells"),
    [
        ({"severity": "fire"}, {}, [("fire", 120)]),
        ({"severity": ["fire", "motor"]}, {}, [("fire", 120), ("motor", 72)]),
        ({"severity": "fire", "claims_a_year": [200, "Observed"]}, {}, [("fire", 120), ("fire", 200)]),
        ({"severity": "fire"}, {"a": {}, "b": {"severity": "motor"}}, [("fire", 120), ("motor", 72)]),
        (
            {"severity": "fire"},
            {"a": {"claims_a_year": 90, "severity": "gamma"}, "b": {}},
            [("gamma", 90), ("fire", 120)],
        ),
        (
            {"severity": "fire", "claims_a_year": 90},
            {"a": {}, "b": {"claims_a_year": "observed"}},
            [("fire", 90), ("fire", 120)],
        ),
    ],
)
def test_observed_is_each_files_own_rate(files, parameters, scenarios, cells):
    sweep = gridrun.Sweep({"claims_a_year": "observed", **parameters}, severities=files, scenarios=scenarios)
    results = sweep.dataset(block_cells=1).compute()
    assert results["claims_a_year"].values.ravel().tolist() == [claims for _, claims in cells]
    assert results["ratio"].values.ravel().tolist() == [ratio(files, *cell) for cell in cells]
    assert "claims_a_year = 120, as observed (" in results.attrs["remarks"]


@pytest.mark.slow
def test_resuming_and_reuse_go_by_the_numbers(files, tmp_path):
    def run(names, store, **options):
        parameters = {"gamma_re": [0.2, 0.3], "severity": names, "claims_a_year": "observed"}
        return gridrun.Sweep(parameters, severities=files).run(store, quiet=True, **options).load()

    first = run(["fire", "motor"], "old.zarr")
    xr.testing.assert_equal(run(["fire", "motor"], "old.zarr"), first)
    motor = json.loads(first.attrs["sweep"])["definitions"]["severity"]["motor"]
    assert (motor["claims_a_year"], motor["claims"]) == (72, 216)

    write_claims(tmp_path / "motor.csv", 108, years=2)  # the same amounts, on other dates
    with pytest.raises(gridrun.InputError, match="claims_a_year: 72 in the store, 108 now"):
        run(["fire", "motor"], "old.zarr")
    grown = run(["marine", "motor", "fire"], "new.zarr", reuse="old.zarr").sel(gamma_re=0.2)
    expected = {"marine": 96, "motor": 108, "fire": 120}
    assert grown["claims_a_year"].values.tolist() == list(expected.values())
    assert grown["ratio"].values.tolist() == [ratio(files, *cell) for cell in expected.items()]
    (status,) = json.loads(CliRunner().invoke(main, ["status", "new.zarr", "--format", "json"]).stdout)
    assert status["cells_reused"] == 2


@pytest.mark.parametrize(
    ("parameters", "scenarios", "message"),
    [
        ({"claims_a_year": 80, "mu": 1}, {}, "cannot be given with mu"),
        ({"claims_a_year": 80}, {"large": {"J": 1e4}}, "cannot be given with J"),
        ({"claims_a_year": 1e13}, {}, "claims_a_year = 1e.13: the expected number of claims must"),
        ({"claims_a_year": "seen"}, {}, 'Give "observed", or a number'),
        ({}, {}, "'gamma' is a built-in family"),
        ({"severity": ["fire", "given"]}, {}, "'given' is given by its parameters"),
        ({"severity": "undated"}, {}, "dates.*undated.csv"),
        ({"severity": ["fire", "motor"], "claims_a_year": ["observed", 9]}, {}, "from 72 to 120"),
        ({"severity": ["fire", "motor"]}, {"a": {}, "b": {"claims_a_year": 9}}, "from 72 to 120"),
    ],
)
def test_refusals_name_the_cause(files, parameters, scenarios, message):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.Sweep({"claims_a_year": "observed", **parameters}, severities=files, scenarios=scenarios)


def test_solve_shows_only_the_rate_that_it_used(files):
    observed = solve("--family", "gamma", "--claims-a-year", "observed", "--format", "json")
    (record,) = json.loads(observed.stdout)
    assert (record["claims_a_year"], record["ratio"]) == (72, ratio(files, "motor", 72))
    assert not {"J", "mu"} & {*record, *observed.stderr.split()}
    assert solve("--claims-a-year", "85.2").stdout.startswith("85.2 claims are expected a year")


def test_the_default_rate_on_a_dated_file_stays_and_warns(files):
    default, chosen = solve(), solve("--J", "1000")
    assert default.stdout == chosen.stdout
    (warning,) = [line for line in default.stderr.splitlines() if line.startswith("Warning")]
    assert all(part in warning for part in ("default of 50", "has 72", "--claims-a-year observed"))
    assert "Warning" not in chosen.stderr

    scenarios = {
        "a": {"severity": "motor", "J": 2000},
        "b": {"severity": "fire"},
        "c": {"severity": "undated"},
    }
    sweep = gridrun.Sweep({}, severities=files, scenarios=scenarios)
    for compute in (sweep.dataset, lambda: sweep.run("s.zarr", quiet=True)):
        with pytest.warns(gridrun.GridrunWarning, match="'fire' has 120") as caught:
            compute()
        assert [warning.filename for warning in caught] == [__file__]

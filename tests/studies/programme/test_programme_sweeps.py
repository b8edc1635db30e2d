"""Programmes in stores, on a cluster, in the analyses and on the command line."""

import csv
import json
import re

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from gridrun.engines.tower import net_loss
from gridrun.engines.tower.smooth.distribution import SmoothDistribution

LAYERS = {"low": {"cover": "60 xs 40", "reinstatements": "1@100%"}, "top": {"retention": "low", "limit": 250}}
GRID = {"epsilon": [0.005, 0.01], "low_retention": [30, 40], "severity": "pareto"}


def command(*words):
    done = CliRunner().invoke(main, [str(word) for word in words])
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("programme") / "tower.zarr"
    gridrun.Sweep(GRID, layers=LAYERS).run(path, quiet=True)
    return path


def test_a_cell_does_not_depend_on_its_block(store):
    net_loss._smooth_distribution.cache_clear()
    alone = gridrun.Sweep(GRID, layers=LAYERS).dataset(block_cells=1).compute()
    xr.testing.assert_equal(alone, gridrun.open_results(store))


@pytest.mark.slow
def test_a_cluster_gives_the_same(store, tmp_path):
    from distributed import Client

    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with Client(n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", **loopback) as client:
        found = gridrun.Sweep(GRID, layers=LAYERS).run(
            tmp_path / "s.zarr", client=client, block_cells=1, quiet=True
        )
    xr.testing.assert_allclose(found, gridrun.open_results(store), rtol=1e-9)


def test_cells_that_differ_only_in_what_is_asked_share_a_distribution(monkeypatch):
    built, build = [], SmoothDistribution.__init__
    monkeypatch.setattr(SmoothDistribution, "__init__", lambda *a: built.append(build(*a)))
    shared = {
        "epsilon": [0.005, 0.01],
        "gamma": [0.1, 0.2],
        "beta": [0, 0.01],
        "risk_measure": ["var", "cvar"],
    }
    retentions = 41.5 + np.arange(12)  # more than the model keeps
    sweep = gridrun.Sweep(
        shared | {"low_retention": retentions}, layers={"low": LAYERS["low"]}, outputs=["ratio"]
    )
    sweep.dataset().compute(scheduler="sync")
    assert len(built) == len(retentions)


@pytest.mark.parametrize(
    ("layers", "search"),
    [
        (LAYERS | {"low": LAYERS["low"] | {"reinstatements": "2@100%"}}, None),
        (LAYERS | {"top": {"cover": "250 xs 100"}}, None),
        (dict(reversed(LAYERS.items())), None),
        (LAYERS, {"top_limit": [100, 300]}),
    ],
)
def test_another_programme_neither_resumes_nor_reuses(store, tmp_path, layers, search):
    sweep = gridrun.Sweep(GRID, layers=layers, search=search)
    with pytest.raises(gridrun.InputError, match="in the store"):
        sweep.run(store)
    with pytest.raises(gridrun.InputError, match="Nothing can be reused"):
        sweep.run(tmp_path / "new.zarr", reuse=store)


def test_a_term_that_becomes_an_axis_reuses_its_cells(store, tmp_path, capsys):
    grid = GRID | {"low_reinstatements": ["none", "1@100%"]}
    found = gridrun.Sweep(grid, layers=LAYERS).run(tmp_path / "new.zarr", reuse=store)
    assert "8 cells (4 reused)" in capsys.readouterr().err
    assert (found["reinstatement_premium"].sel(low_reinstatements="none") == 0).all()


def test_the_analyses(store):
    rows = gridrun.query(store, where="low_retention=40")
    assert rows["layer_retention_top"].tolist() == [100, 100]
    assert rows["regime"].tolist() == ["two_layer"] * 2
    assert len(gridrun.query(store, variables="net_loss", where="return_period=200")) == 4
    assert (
        gridrun.query(store, where="layer=top", variables="layer_limit")["layer_limit"].tolist() == [250] * 4
    )
    assert set(gridrun.sensitivity(store)["parameter"].values) == {"epsilon", "low_retention"}
    sizes = gridrun.Sweep({"claims_a_year": [1e4, 1e5, 1e6, 1e7]}, layers={"a": {"retention": 500}}).dataset()
    assert float(gridrun.rates(sizes)["slope"]) == pytest.approx(-0.5, abs=0.05)


def test_a_run_counts_the_cells_in_which_a_bound_binds(tmp_path):
    text = (
        "[parameters]\nseverity = 'pareto'\ngamma_re = [0.2, 5]\n[layers.a]\n[search]\na_retention = [20, {}]"
    )
    (sweep := tmp_path / "s.toml").write_text(text.format(150))
    done = command("run", sweep, "--store", tmp_path / "s.zarr", "--format", "json")
    assert re.search(r"upper bound\D*a_retention\D*150\D*1 of 2", done.stderr)
    assert re.search(r"nothing\D*1 of 2", done.stderr)
    assert [row["best_a_retention"] for row in json.loads(done.stdout)] == pytest.approx([77.2, 150], abs=0.5)
    sweep.write_text(text.format(160))
    with pytest.raises(gridrun.InputError, match="a_retention to: 150 in the store, 160 now"):
        gridrun.Sweep.from_file(sweep).run(tmp_path / "new.zarr", reuse=tmp_path / "s.zarr")


def test_solve_explains_a_tower_within_100_columns():
    flags = ["solve", "--severity-mean", 1e6, "--severity-sd", 2e6, "--claims-a-year", 3, "--gamma", 0.3]
    for place in range(1, 5):
        flags += ["--layer", f"1m xs {place}m"]
    flags += ["--layer", "top: EUR 20m xs layer4, 1 free, 2@100%, share 80%, AAD 500k, ROL 5%"]
    text = command(*flags).stdout
    assert max(map(len, text.splitlines())) <= 100
    assert (
        "top: 20,000,000 xs 5,000,000 of each claim, with 1 free reinstatement, then 2 at 100%, after an "
        "aggregate deductible of 500,000, 80% placed, quoted at 5% on line."
    ) in " ".join(text.split())
    assert [line.split()[-1] for line in text.splitlines() if line.startswith("premium")][-1] == "800,000"
    [row] = json.loads(command(*flags, "--format", "json").stdout)
    [written] = csv.DictReader(command(*flags, "--format", "csv").stdout.splitlines())
    assert (row["regime"], row["layer_premium_top"]) == ("tower", 8e5)
    assert float(written["net_loss_200"]) == row["net_loss_200"]
    assert f"{row['ratio_without_layer_top']:.6g}" in text


def test_solve_explains_a_search():
    flags = ("solve", "--severity", "pareto", "--layer", "unlimited xs 1", "--search", "retention=10..70")
    text = command(*flags).stdout
    assert "layer1: unlimited xs 70 of each claim." in text
    assert "to 70 (searched from 10 to 70)" in text
    note = "The upper bound of layer1_retention, 70, binds."
    assert note in text
    assert note in command(*flags, "--format", "csv").stderr


def test_a_simulated_programme_with_very_many_claims_is_compared_with_the_exact_gross_loss():
    cell = {"J": 1e5, "layers": {"top": {"cover": "500 xs 300"}}}
    simulated = gridrun.solve(**cell, method="monte_carlo", simulations=10_000)
    assert float(simulated["var_gross"]) == pytest.approx(float(gridrun.solve(**cell)["var_gross"]), rel=1e-9)

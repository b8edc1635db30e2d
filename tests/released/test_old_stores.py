"""A store that an earlier release wrote opens whole, for every command that reads one."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import gridrun
from gridrun.cli import main

HERE = Path(__file__).parent
TABLE_5_1_RATIO = 12.456  # Gamma claims, J = 1000


@pytest.fixture
def store(tmp_path):
    return str(shutil.copytree(HERE / "ratio_format_1.zarr", tmp_path / "old.zarr"))


def command(*arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_it_opens_whole(store):
    results = gridrun.open_results(store).load()
    xr.testing.assert_equal(results, xr.open_zarr(store).load())
    assert np.isfinite(results["ratio"]).sum() == 28
    cell = results.sel(severity="gamma", J=1e3, gamma_re=0.2)
    assert float(cell["ratio"]) == pytest.approx(TABLE_5_1_RATIO, abs=5e-4)


def test_status_verifies_it(store):
    (status,) = json.loads(command("status", store, "--verify", "--format", "json"))
    assert status["regimes"] == {"one_layer": 28}


def test_query_reads_it(store):
    conditions = ("--where", "severity=gamma", "--where", "J=1e3", "--where", "gamma_re=0.2")
    (row,) = csv.DictReader(io.StringIO(command("query", store, *conditions, "--vars=ratio", "--format=csv")))
    assert float(row["ratio"]) == pytest.approx(TABLE_5_1_RATIO, abs=5e-4)


def test_rates_reads_it(store):
    found = gridrun.rates(gridrun.open_results(store))
    np.testing.assert_allclose(found["slope"].sel(approximation="percentile"), -1.5, atol=0.01)


@pytest.mark.slow
def test_report_reads_it(store, tmp_path):
    command("report", store, "-o", str(tmp_path / "page.html"))
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "28" in page
    assert "<svg" in page or "<img" in page


def test_running_its_sweep_again_names_the_method_and_offers_only_what_works(store):
    with pytest.raises(gridrun.InputError) as refusal:
        gridrun.Sweep.from_file(HERE / "ratio.toml").run(store)
    _, difference, *_, remedy = str(refusal.value).splitlines()
    assert "the version of the numerical method" in difference
    assert "--overwrite" in remedy
    assert "--reuse" not in remedy

"""Sweep files, `gridrun run` and the Python interface, on the built-in studies."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import gridrun
from tests.sweep.support import HERE, gridrun_command

pytestmark = pytest.mark.usefixtures("empty_folder")

SWEEP = """# Større porteføljer
outputs = ["ratio", "Regime"]
[parameters]
J = [1e4, 1e3]
severity = ["Gamma", "pareto"]
gamma_re = { from = 0.2, to = 0.4, step = 0.1 }
"""


def test_table_5_1_is_printed_and_printed_again():
    gridrun_command("init", "table_5_1", "t.toml")
    first, again = (
        gridrun_command("run", "t.toml", "--store", "t.zarr", "--format", "csv") for _ in range(2)
    )
    assert first.stdout == again.stdout
    assert "Cells by regime: 12 one_layer" in first.stderr
    assert "gridrun rates t.zarr" in first.stderr
    assert "nothing to compute" in again.stderr
    rows = {(float(r["J"]), r["severity"]): r for r in csv.DictReader(io.StringIO(first.stdout))}
    with (HERE.parent / "reference" / "table_5_1_printed.csv").open() as file:
        printed = {(20 * float(r["expected_claims"]), r["severity"]): r for r in csv.DictReader(file)}
    assert rows.keys() == printed.keys()
    for cell, row in rows.items():
        assert float(row["ratio"]) == pytest.approx(float(printed[cell]["ratio"]), rel=2e-3)
        assert float(row["degradation_gaussian"]) == pytest.approx(float(printed[cell]["gaussian"]), rel=0.06)


def test_file_python_store_and_solve_agree():
    Path("s.toml").write_text(SWEEP, encoding="utf-8")
    sweep = gridrun.Sweep.from_file("s.toml")
    stored = sweep.run("s.zarr", block_cells=1)
    xr.testing.assert_equal(stored, sweep.dataset())
    cell = gridrun.solve(J=1e4, severity="pareto", gamma_re=0.3)
    assert not cell.chunks
    xr.testing.assert_equal(stored.sel(J=1e4, severity="pareto", gamma_re=0.3), cell[["ratio", "regime"]])
    with pytest.raises(gridrun.InputError, match="Use Sweep"):
        gridrun.solve(J=[1, 2])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_saved_on_windows(encoding, newline):
    Path("clean.toml").write_text(SWEEP, encoding="utf-8")
    Path("saved.toml").write_bytes(SWEEP.replace("\n", newline).encode(encoding))
    clean, saved = (
        gridrun.Sweep.from_file(name).dataset().attrs["sweep"] for name in ("clean.toml", "saved.toml")
    )
    assert saved == clean


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[parameters]\ngama_re = 0.3", ["'gama_re'", "Did you mean 'gamma_re'"]),
        ("[paramters]\nJ = 1", ["'paramters'", "Did you mean 'parameters'"]),
        ("J = 100", ["'J'", "below the line [parameters]"]),
        ('[parameters]\nJ = 1\noutputs = ["ratio"]', ["Move it above"]),
        ("[parameters]\nepsilon = [0.01, 99.5]", ["epsilon = 99.5", "tail probability"]),
        ("[parameters]\nseverity = gamma", ["line 2", "severity = gamma", "quotes"]),
        ("[parameters]\nJ = [1, 2", ["not valid TOML"]),
        ("[parameters]\nJ = 1\nJ = 2", ["J = 2", "once"]),
        ("[parameters]\nJ = 2024-01-01", ["not a number"]),
        ('study = "ration"', ["Did you mean 'ratio'"]),
        ('outputs = ["ration"]', ["'ration'", "Did you mean 'ratio'"]),
        ("outputs = []", ["nothing to compute"]),
        ("parameters = 3", ["parameters = 3", "a table"]),
        ("[scenarios]\nbeta = 0.1", ["[scenarios.NAME]"]),
        ("[severities]\nown = 1", ["one table [severities.NAME] for each severity"]),
        ("[severites.own]", ["Did you mean 'severities'"]),
        ("[tables.own]", ["no key 'tables'"]),
        ("", ["is empty"]),
        ("PK\x03\x04\0\0", ["not a text file"]),
        (None, ["Cannot read the sweep file"]),
    ],
)
def test_bad_files_are_refused_before_any_work(text, expected):
    if text is not None:
        Path("s.toml").write_text(text)
    result = gridrun_command("run", "s.toml", "--store", "s.zarr", code=2)
    assert all(part in result.stderr for part in expected), result.stderr
    assert not result.stdout
    assert not Path("s.zarr").exists()


def test_dry_run_gives_the_size_and_writes_nothing():
    Path("s.toml").write_text(SWEEP + "gamma = [0.1, 0.25]", encoding="utf-8")
    result = gridrun_command("run", "s.toml", "--store", "s.zarr", "--dry-run", "--format", "json")
    (row,) = json.loads(result.stdout)
    assert (row["cells"], row["distributions"], row["store_bytes"]) == (24, 4, 24 * 9)
    assert "Note: " in result.stderr  # gamma_re <= gamma in some cells
    assert "216 B" in gridrun_command("run", "s.toml", "--dry-run").stdout
    assert not Path("s.zarr").exists()
    assert "--store is missing" in gridrun_command("run", "s.toml", code=2).stderr


def test_a_caution_is_called_a_warning_once():
    Path("e.csv").write_text("Rate,Loss\n2,100\n5,900\n")
    Path("s.toml").write_text('outputs = ["ratio"]\n[lines.cat]\nevents = "e.csv"')
    for flag in ("--dry-run", "--store=s.zarr"):
        said = gridrun_command("run", "s.toml", flag).stderr
        assert "\nWarning: Column 'Rate' runs from 2 to 5" in said
        assert "Note: Read 2 rows" in said
    with pytest.warns(gridrun.GridrunWarning, match="^Column 'Rate' runs from 2 to 5"):
        gridrun.Sweep.from_file("s.toml").dataset()


def test_a_changed_claims_file_is_never_mixed_in_and_a_moved_one_is_fine():
    Path("in").mkdir()
    Path("in/claims.csv").write_text("Loss\n1\n2\n3\n9\n")
    Path("in/s.toml").write_text(
        '[parameters]\nseverity = ["own", "gamma"]\n'
        '[severities.own]\nfile = "claims.csv"\ncolumn = "Loss"\nfamily = "empirical"'
    )
    gridrun_command("run", "in/s.toml", "--store", "s.zarr")
    Path("in").rename("moved")
    gridrun_command("run", "moved/s.toml", "--store", "s.zarr")
    Path("moved/claims.csv").write_text("Loss\n1\n2\n3\n8\n")
    assert "severity own" in gridrun_command("run", "moved/s.toml", "--store", "s.zarr", code=2).stderr
    assert (
        "(1 reused)"
        in gridrun_command("run", "moved/s.toml", "--store", "new.zarr", "--reuse", "s.zarr").stderr
    )


@pytest.mark.slow
def test_a_run_on_threads_does_not_import_distributed():
    Path("s.toml").write_text(SWEEP, encoding="utf-8")
    arguments = ["-X", "importtime", "-m", "gridrun", "run", "s.toml", "--store", "s.zarr"]
    imports = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stderr
    assert " zarr\n" in imports
    assert " distributed\n" not in imports


def test_a_very_wide_table_is_cut_to_the_outputs_with_one_value_a_cell():
    layers = "".join(f'[layers.xl{k}]\ncover = "20 xs {20 * k}"\n' for k in range(1, 6))
    Path("wide.toml").write_text(f"[parameters]\ngamma_re = [0.2, 0.3]\n{layers}")
    table = gridrun_command("run", "wide.toml", "--store", "wide.zarr")
    as_csv = gridrun_command("run", "wide.toml", "--store", "wide.zarr", "--format", "csv")
    columns = as_csv.stdout.splitlines()[0].split(",")
    assert {"ratio", "layer_premium_xl5"} <= set(columns)
    assert "ratio" in table.stdout.split()
    assert "layer_premium_xl5" not in table.stdout
    assert f"{len(columns)} columns" in table.stderr


def test_a_parameter_of_another_study_names_that_study():
    Path("s.toml").write_text("[parameters]\nattachment = [500, 600]\n")
    with pytest.raises(gridrun.InputError, match=r"'attachment'.*'treaty'"):
        gridrun.Sweep.from_file("s.toml")
    with pytest.raises(gridrun.InputError, match="'gamma'"):
        gridrun.Sweep({"gama": 0.1})

import csv
import io
import json
import os
import re
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli import main

COMMANDS = ("query", "rates", "sensitivity", "report")
PAPER = ("--where", "gamma_re=0.2", "--where", "beta=0", "--where", "epsilon=0.01")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, exit_code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return run


def test_rates_gives_the_papers_slopes_for_each_severity(cli, experiment):
    result = cli("rates", experiment("degradation_rates"), *PAPER, "--format", "json")
    rows = [row for row in json.loads(result.stdout) if row["approximation"] != "normal_power"]
    assert len(rows) == 6
    for row in rows:
        assert row["theory"] == {"percentile": -1.5, "gaussian": -1}[row["approximation"]]
        assert row["slope"] == pytest.approx(row["theory"], abs=0.01)
        assert row["coefficient_at_theory"] == pytest.approx(row["theory_coefficient"], rel=0.003)
    assert [round(row["theory_coefficient"]) for row in rows[:2]] == [2055, 793]
    assert "curvature, not sampling" in result.stderr


def test_the_table_of_rates_is_brief_and_csv_has_every_column(cli, experiment):
    lines = cli("rates", experiment("degradation_rates"), *PAPER).stdout.splitlines()
    axes = "severity gamma_re beta epsilon approximation"
    assert lines[0].split() == f"{axes} slope stderr theory status J_within".split()
    assert max(map(len, lines)) <= 100
    assert lines[2].split()[5:9:2] == ["-1.503", "-1.5"]
    assert lines[-1].split()[5:8] == ["-1.539", "nan", "bending"]  # no error is stated
    header = cli("rates", experiment("degradation_rates"), *PAPER, "--format", "csv").stdout.splitlines()[0]
    assert header.replace(",", " ") == (
        f"{axes} slope stderr theory status coefficient theory_coefficient coefficient_at_theory r_squared "
        "J_min J_max points zero infinite undefined J_within J_crossing"
    )


def test_the_slopes_hold_on_whole_decades_too():
    sweep = gridrun.Sweep({"J": [10**k for k in range(2, 9)], "severity": ["gamma", "lognormal", "pareto"]})
    found = gridrun.rates(sweep.dataset()).sel(approximation=["percentile", "gaussian"])
    assert (abs(found.slope - [-1.5, -1]) < 0.03).all()


@pytest.mark.parametrize("ending", ["parquet", "nc"])
def test_rates_writes_a_file_with_the_same_numbers_and_notes(cli, experiment, ending):
    store = experiment("common_factor")
    written, printed = cli("rates", store, "-o", f"r.{ending}"), cli("rates", store, "--format", "csv")
    assert written.stderr == f"Wrote r.{ending}.\n{printed.stderr}"
    rows = pd.read_parquet("r.parquet") if ending == "parquet" else gridrun.query("r.nc")
    expected = pd.read_csv(io.StringIO(printed.stdout), engine="pyarrow")
    assert rows["status"].tolist() == expected["status"].tolist()
    np.testing.assert_array_equal(rows["slope"], expected["slope"])
    assert "--overwrite" in cli("rates", store, "-o", f"r.{ending}", exit_code=2).stderr


def test_rates_says_that_a_common_factor_levels_off(cli, experiment):
    result = cli("rates", experiment("common_factor"), "--where", "frequency_cv=0.1", "--format", "csv")
    assert {(row["status"], row["theory"]) for row in csv.DictReader(io.StringIO(result.stdout))} == {
        ("levels_off", "nan")
    }
    assert "6 curves levelling off" in result.stderr
    assert "common factor" in result.stderr


@pytest.mark.parametrize(
    ("name", "where"), [("degradation_rates", PAPER), ("common_factor", ("--where", "frequency_cv=0"))]
)
def test_rates_blames_no_common_factor_where_there_is_none(cli, experiment, name, where):
    result = cli("rates", experiment(name), *where, "--of", "ratio")
    assert "levels_off" in result.stdout
    assert "factor" not in result.stderr


@pytest.mark.parametrize("ending", ["csv", "json", "parquet", "nc", "xlsx"])
def test_only_a_settled_slope_has_an_error_in_any_file(cli, experiment, ending):
    cli("rates", experiment("degradation_rates"), *PAPER, "-o", f"r.{ending}")
    readers = {"csv": pd.read_csv, "json": pd.read_json, "parquet": pd.read_parquet}
    readers["xlsx"] = partial(pd.read_excel, engine="openpyxl")
    rows = readers.get(ending, gridrun.query)(f"r.{ending}")
    assert rows["status"].tolist() == ["settled"] * 8 + ["bending"]
    assert rows["stderr"].isna().tolist() == [False] * 8 + [True]


def quoted_in_findings(heading):
    """Each slope and error that one section of the findings gives, as in "−0.5 ± 0.1"."""
    page = (Path(__file__).parents[2] / "docs" / "findings.md").read_text(encoding="utf-8")
    section = page.partition(f"## {heading}")[2].partition("\n## ")[0].replace("−", "-")
    return sorted(
        (float(slope), float(error)) for slope, error in re.findall(r"(-[\d.]+) ± ([\d.]*\d)", section)
    )


def printed_by_rates(table):
    settled = re.findall(r"(\S+) +(\S+) +\S+ +settled", table)
    return [(float(slope), float(error)) for slope, error in settled]


def test_the_findings_quote_the_errors_that_rates_prints(cli, experiment):
    printed = printed_by_rates(cli("rates", experiment("degradation_rates"), *PAPER).stdout)
    assert len(printed) == 8
    assert quoted_in_findings("How fast do the simple rules") == sorted(printed)


def test_no_command_prints_a_programmes_table_too_wide_for_a_pipe(cli, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    monkeypatch.setattr("sys.__stdout__", None)  # as without a terminal, wherever the tests run
    Path("s.toml").write_text('[parameters]\ngamma_re = [0.2, 0.3]\n[layers.working]\ncover = "60 xs 40"')
    run = ("run", "s.toml", "--store", "s.zarr")
    for command in ((*run, "--dry-run"), run, ("status", "s.zarr"), ("query", "s.zarr")):
        printed = cli(*command).stdout
        assert max(map(len, printed.splitlines())) <= 120, command
    assert set(gridrun.query("s.zarr")) <= set(printed.split())
    monkeypatch.setenv("COLUMNS", "2000")
    assert len(cli("query", "s.zarr").stdout.splitlines()) == 4


def test_local_slopes(cli, experiment):
    where = ("--where", "severity=gamma", "--where", "approximation=gaussian", "--where", "J=1e3,1e5,1e8")
    rows = json.loads(
        cli("rates", experiment("degradation_rates"), *PAPER, *where, "--local", "--format", "json").stdout
    )
    assert [(row["J_before"], row["J"]) for row in rows] == [(1e3, 1e5), (1e5, 1e8)]
    assert rows[0]["local_slope"] < rows[1]["local_slope"] == pytest.approx(-1, abs=0.005)


@pytest.mark.slow
def test_the_shape_of_the_severity_matters_only_for_few_and_wild_claims(cli, experiment):
    def share(*where):
        options = [word for condition in where for word in ("--where", condition)]
        result = cli(
            "sensitivity", experiment("severity_shape"), "--of", "ratio", *options, "--format", "json"
        )
        return {row["parameter"]: row["total"] for row in json.loads(result.stdout)}["severity"]

    assert share("J>=1e3", "severity_sd<=15") < 0.01
    assert share("J<=1e3", "severity_sd>=30") > 0.2


def test_pairs(cli, experiment):
    lines = cli("sensitivity", experiment("severity_shape"), "--pairs", "--format", "csv").stdout.splitlines()
    assert (lines[0], len(lines)) == ("parameter,other,second_order", 7)


def test_the_way_out_of_nan_cells_works_as_printed(cli, experiment):
    refusal = cli("sensitivity", experiment("degradation_rates"), exit_code=2).stderr
    assert "no_surplus" in refusal
    assert "--where 'J>=1000'" in refusal
    assert "first_order" in cli("sensitivity", experiment("degradation_rates"), "--where", "J>=1000").stdout


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["png", "svg"])
def test_figures_as_files(kind, cli, experiment, tmp_path):
    cli(
        "report",
        experiment("psi"),
        "--where",
        "scenario=default",
        "--figures",
        "out",
        "--figure-format",
        kind,
    )
    assert (tmp_path / "report.html").exists()
    assert kind.encode() in (tmp_path / "out" / f"psi.{kind}").read_bytes()[:200].lower()


def test_every_command_refuses_an_incomplete_store_unless_told(cli, tmp_path):
    def sometimes(J):
        if (J > 5e4).any():
            raise ArithmeticError("too large")
        return {"degradation": 1 / J}

    with pytest.raises(gridrun.RunError):
        gridrun.Sweep({"J": [1e2, 1e3, 1e4, 1e5]}, study=sometimes).run("s.zarr", block_cells=1, quiet=True)
    for command in COMMANDS:
        refused = cli(command, "s.zarr", exit_code=1)
        assert "incomplete" in refused.stderr
        assert not refused.stdout
        allowed = cli(command, "s.zarr", "--allow-incomplete", exit_code=2 * (command == "sensitivity"))
        assert "incomplete" in allowed.stderr
        assert "1 cell is failed" in allowed.stderr


@pytest.mark.slow
def test_every_command_reads_a_remote_store(cli, s3):
    store = f"{s3.url}/s.zarr"
    gridrun.Sweep({"J": [1e4, 1e5, 1e6]}, outputs=["ratio", "degradation"]).run(store, quiet=True)
    assert "10.6791" in cli("query", store, "--where", "J=1e4").stdout
    assert "percentile" in cli("rates", store).stdout
    assert "first_order" in cli("sensitivity", store).stdout
    assert "Wrote report.html" in cli("report", store).stderr


def test_a_long_result_is_whole_in_a_pipe(cli, experiment):
    lines = cli("query", experiment("degradation_rates"), "--vars", "regime").stdout.splitlines()
    assert len(lines) == 2 + gridrun.open_results(experiment("degradation_rates")).regime.size


def test_a_long_result_is_cut_on_a_terminal(experiment, python):
    pty = pytest.importorskip("pty")
    reading, terminal = pty.openpty()
    command = [*python.command, "-m", "gridrun", "query", experiment("degradation_rates"), "--vars", "ratio"]
    with (
        subprocess.Popen(command, stdout=terminal, stderr=terminal),
        os.fdopen(reading, errors="replace") as screen,
    ):
        os.close(terminal)
        lines = []
        while not lines or not lines[-1].startswith("Cut"):
            lines.append(next(screen))
    assert len(lines) == 203
    assert lines[-1].startswith("Cut at 200 of 33,075 rows")

import csv
import json
import re
import tomllib
from pathlib import Path

import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.keys import FAMILY_CHOICES
from scripts import synthetic_claims
from tests.claims.support import CASES

ROOT = Path(__file__).parents[2]
SYNTHETIC = ROOT / "experiments" / "synthetic_claims.csv"


def test_the_fit_recovers_what_made_the_synthetic_claims():
    comparison = gridrun.fit(SYNTHETIC, threshold=synthetic_claims.THRESHOLD)
    best = comparison.table.iloc[0]
    assert best["family"] == comparison.entry["family"] == "lognormal"
    assert abs(best["log_mean"] - synthetic_claims.LOG_MEAN) < 2 * best["log_mean_se"]
    assert abs(best["log_sd"] - synthetic_claims.LOG_SD) < 2 * best["log_sd_se"]
    assert best["aic"] == 4 - 2 * best["log_likelihood"]
    assert comparison.claims_a_year == (len(SYNTHETIC.read_text().splitlines()) - 2) / 10


def test_unusable_fits_are_named_and_have_no_numbers(gridrun_command):
    result = gridrun_command("fit", SYNTHETIC, "--threshold", 10000, "--format", "json")
    rows = {row["family"]: row for row in json.loads(result.stdout)}
    assert rows["threshold_pareto"]["status"] == "infinite_mean"
    assert (rows["gamma"]["status"], rows["gamma"]["shape"], rows["gamma"]["aic"]) == ("boundary", None, None)
    assert "Claims a year: 85.2" in result.stderr
    refused = gridrun_command("fit", SYNTHETIC, "--threshold", 10000, "--family", "gamma")
    assert (refused.exit_code, "boundary" in refused.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ['a "b" \\ ø 😀.csv', "gamma.csv", "2020.csv", "\x1b[1m.csv"])
def test_the_printed_lines_work_when_pasted(gridrun_command, save, tmp_path, monkeypatch, name):
    column = 'Loss "paid" \\ #1 €'
    rows = SYNTHETIC.read_text().splitlines()[2:]
    save(f"Date;{column}\n" + "\n".join(rows).replace(",", ";").replace(".", ",") + "\nx;-5\n", name)
    monkeypatch.chdir(tmp_path)
    options = [
        "--column",
        column,
        "--threshold",
        20000.5,
        "--limit",
        5e5,
        "--negatives",
        "drop",
        "--skip-rows",
        "2,3",
    ]
    printed = gridrun_command("fit", tmp_path / name, *options).stdout
    assert str(tmp_path) not in printed
    pasted = printed[printed.index("# To paste") :]
    assert "\x1b" not in printed
    ((label, entry),) = tomllib.loads(pasted)["severities"].items()
    assert label not in FAMILY_CHOICES
    table = json.loads(gridrun_command("fit", name, *options, "--format", "json").stdout)
    resolved = resolve_severity(label, entry, tmp_path)
    assert resolved.record["fit"] == {key: table[0][key] for key in resolved.record["fit"]}

    settings = [line[2:] for line in pasted.partition("[parameters]:\n")[2].splitlines()]
    sweep = save("\n".join(["[parameters]", *settings, pasted]), "sweep.toml")
    assert gridrun.Sweep.from_file(sweep).dataset()["severity"].item() == label


@pytest.mark.parametrize("family", ["empirical", "spliced", "weibull", "loglogistic", "inverse_gaussian"])
def test_the_entry_of_any_family_resolves(family):
    comparison = gridrun.fit(SYNTHETIC, family=family, threshold=1e4, limit=8e5, tail_from=1e5)
    assert resolve_severity("own", comparison.entry, Path()).model.family == family


def test_claims_that_nothing_fits(gridrun_command, save_amounts):
    result = gridrun_command("fit", save_amounts([5, 5, 5]))
    assert 'family = "empirical"' in result.stdout
    assert result.stdout.count("failed") == 9


def test_several_date_columns(save):
    path = save("Reported,Paid on,Loss\n2020-01-05,2021-02-01,5\n2021-03-01,2021-05-01,7\n")
    assert "'Reported' or 'Paid on' with --date-column" in gridrun.fit(path).remarks[-1]
    assert gridrun.fit(path, date_column="reported").claims_a_year == 1


@pytest.mark.slow
def test_the_plot(gridrun_command, tmp_path):
    command = ("fit", SYNTHETIC, "--threshold", 10000, "--limit", 1e6, "--plot", tmp_path / "fit.svg")
    assert gridrun_command(*command).exit_code == 0
    assert all(title in (tmp_path / "fit.svg").read_text() for title in ("QQ plot", "Mean excess"))
    assert gridrun_command(*command).exit_code == 2


def test_reading_options_need_a_file(gridrun_command):
    result = gridrun_command("solve", "--column", "Loss")
    assert (result.exit_code, "--claims" in result.stderr) == (2, True)


with (ROOT / "tests" / "reference" / "observed_claims.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['file']}-{row['J']}")
@pytest.mark.filterwarnings("ignore:.*lowers the rate")  # the rate is given
@pytest.mark.filterwarnings("ignore:The last years look immature")  # as those of besecura.csv are
def test_from_a_real_file_to_the_reference(real_claims, row):
    entry = {"file": real_claims / row["file"], "column": row["column"]}
    parameters = {name: float(row[name]) for name in ("J", "mu", "gamma", "gamma_re", "beta", "epsilon")}
    cell = gridrun.solve(severity="own", severities={"own": entry}, **parameters)
    sd = (parameters["J"] * resolve_severity("own", entry, Path()).severity.moment(2)) ** 0.5
    assert float(cell["ratio"]) == pytest.approx(float(row["ratio"]), rel=1e-5)
    assert float(cell["attachment"]) == pytest.approx(float(row["attachment"]), abs=1e-4 * sd)


@pytest.mark.parametrize(
    ("name", "threshold", "boundary", "yearly"),
    [
        ("danishuni", 1, ["gamma", "inverse_gaussian"], 197),
        ("besecura", 1.2e6, ["pareto"], 26.5),
        ("norfire", 500, ["gamma", "inverse_gaussian"], 9181 / 21),
    ],
)
@pytest.mark.filterwarnings("ignore:The last years look immature")  # as those of besecura.csv are
def test_truncated_fits_to_the_real_files(real_claims, name, threshold, boundary, yearly):
    comparison = gridrun.fit(real_claims / f"{name}.csv", column="Loss", threshold=threshold)
    assert comparison.table.query("status != 'fitted'")["family"].tolist() == boundary
    assert comparison.claims_a_year == pytest.approx(yearly)


def test_a_recommendation_far_below_the_claims_says_so(gridrun_command):
    best = gridrun.fit(CASES / "light_fit.csv")
    assert best.entry["family"] == "burr"
    assert all("38% below" in text for text in (" ".join(best.remarks), best.sweep_lines))
    printed = gridrun_command("fit", CASES / "light_fit.csv", "--family", "lognormal").stdout
    above, pasted = printed.split("# To paste")
    assert "41% below" in above
    assert "41% below" in pasted
    assert re.search(r"lognormal +fitted .* 1877.71 +3159.78", above)

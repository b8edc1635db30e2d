"""`gridrun advise`: what it refuses, prints and writes."""

import csv
import io
import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import gridrun
from tests.advice.support import (
    CASES,
    advice_on,
    flags_that_advise_lacks,
    lognormal_amounts,
    option,
    save_claims,
)
from tests.sweep.support import gridrun_command

pytestmark = pytest.mark.usefixtures("empty_folder", "varied")
QUICK = ("--simulated-years", 2000, "--resamples", 0)


def refusal(*arguments):
    text = " ".join(gridrun_command("advise", *arguments, code=2).stderr.split())
    assert not list(Path().glob("advice*"))
    assert flags_that_advise_lacks(text) == set()
    return text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--expenses", "20%"], "--expenses needs --premium"),
        (["--premium", "5m", "--gamma", "0.1"], "--premium sets gamma"),
        (["--premium", "1000"], "no surplus to protect"),
        (["--rest", "20%"], "is a percentage"),
        (["--epsilon", "2"], "epsilon"),
        (["--layer", "5m xs"], "5m xs"),
        (["--reinstatements", "often"], "reinstatements"),
        (["--cap", "20%"], "is a percentage"),
        (["--pricing", "market"], "--pricing market"),
        (["--layer", "5m xs 5m, lines marine"], "'marine'"),
        (["-o", "advice.xlsx"], "--towers"),
        (["--sweep-file", "study.txt"], "must end in .toml"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(claims, flags, cause):
    assert cause in refusal(claims, *flags)


def test_a_stop_loss_in_per_cent_is_of_the_whole_premium():
    layers = {
        "low": {"cover": "20% xs 80%", "basis": "year"},
        "rival": {"cover": "50% of 10% xs 90%", "basis": "year"},
        "high": {"cover": "4% xs rival", "basis": "year"},
    }
    terms = {"premium": "250m", "expenses": "32%", "rest": "150m"}
    advice = advice_on(CASES / "plain_claims.csv", layers=layers, **terms, sweep_file="mine.toml")
    first, second = option(advice, "given 1"), option(advice, "given 2")
    assert first["cover"] == "50m xs 200m a year"
    assert first["ratio"] == pytest.approx(14.0622, abs=5e-5)
    assert second["cover"] == "50% of 25m xs 225m a year + 10m xs 250m a year"
    entries = tomllib.loads(Path("mine.toml").read_text())
    results = gridrun.Sweep(
        entries["parameters"],
        **{table: entries[table] for table in ("severities", "lines", "layers", "scenarios")},
        outputs=["ratio"],
    ).dataset()
    assert float(results["ratio"].sel(scenario="given 1")) == first["ratio"]


def test_what_a_file_cannot_tell_is_asked_for_by_its_option(claims):
    amounts = lognormal_amounts()
    Path("undated.csv").write_text("Loss\n" + "\n".join(map(str, amounts)))
    assert "--period" in refusal("undated.csv")
    assert "--claims-a-year" in refusal("undated.csv")
    assert "--column" in refusal(save_claims("two.csv", amounts, **{"Loss in 2012 money": 1.1 * amounts}))
    assert "--family empirical" in refusal(save_claims("short.csv", amounts[:4]))
    assert "count double" in refusal(claims, claims)
    assert "gridrun init example_claims" in refusal()


def test_an_option_for_another_kind_of_file_is_refused(year_table):
    assert "--family goes only with a claims file" in refusal("--years", year_table, "--family", "pareto")


def test_the_amounts_of_a_file_may_be_written_as_on_a_slip(claims):
    gridrun_command("advise", claims, "--threshold", "5k", "--cap", "2.5m", "--resamples", 0)
    assert "threshold = 5000\ncap = 2500000\n" in Path("advice.toml").read_text()


def test_norfire_is_read_as_recorded_and_its_indexed_column_is_named(real_claims):
    advice = advice_on(real_claims / "norfire.csv")
    assert "sum 20,356,200" in " ".join(str(advice).split())
    assert any("--column Loss2012" in warning for warning in advice.warnings)


def test_a_misspelt_option_in_python_is_refused(claims):
    with pytest.raises(gridrun.InputError, match=r"no option 'loadng'.*loading"):
        advice_on(claims, loadng=0.3)


def test_json_and_csv_hold_the_same_options_and_progress_goes_to_stderr(year_table):
    flags = ("advise", year_table, *QUICK, "--layer", "20m xs 5m, ROL 20%", "--format")
    printed = gridrun_command(*flags, "json")
    record = json.loads(printed.stdout, parse_constant=pytest.fail)
    assert "Searching for the best layer." in printed.stderr
    rows = list(csv.DictReader(io.StringIO(gridrun_command(*flags, "csv").stdout)))
    assert [row["name"] for row in rows] == ["no cover", "advised", "given", "best stop-loss"]
    assert [float(row["risk"]) for row in rows] == pytest.approx([each["risk"] for each in record["options"]])


def test_the_sweep_file_reproduces_the_advice_from_another_folder(claims, year_table, varied):
    varied.add("reinstatements")  # which these two lines together cannot take
    Path("study").mkdir()
    files = [shutil.copy(each, ".") for each in (claims, year_table)]
    layers = {"present": {"cover": "10m xs 2m"}}
    advice = advice_on(*files, simulated_years=2000, rest="5m", layers=layers, sweep_file="study/mine.toml")
    results = gridrun.Sweep.from_file("study/mine.toml").run("results.zarr", quiet=True)
    for name in ("advised", "given"):
        assert float(results["ratio"].sel(scenario=name)) == option(advice, name)["ratio"]
    assert float(results["ratio_no_cover"][0]) == pytest.approx(option(advice, "no cover")["ratio"], rel=1e-5)


def test_the_sweep_files_own_instructions_turn_it_into_a_search(year_table):
    advice = advice_on(year_table, simulated_years=2000, risk_measure="cvar", sweep_file="advice.toml")
    text = re.sub(r"(?m)^cover = .*\n|^# (?=\[search|advised_)", "", advice.sweep_text)
    Path("search.toml").write_text(text)
    searched = float(gridrun.Sweep.from_file("search.toml").dataset()["ratio"])
    assert searched <= option(advice, "advised")["ratio"] <= 1.02 * searched


def test_only_an_untouched_sweep_file_is_replaced(year_table):
    gridrun_command("advise", year_table, *QUICK)
    gridrun_command("advise", year_table, *QUICK, "--loading", "30%")
    edited = Path("advice.toml").read_text() + "# mine\n"
    assert "gamma_re = 0.3\n" in edited
    Path("advice.toml").write_text(edited)
    assert "advice-2.toml" in gridrun_command("advise", year_table, *QUICK).stderr
    gridrun_command("advise", year_table, *QUICK, "--sweep-file", "advice.toml", code=2)
    assert Path("advice.toml").read_text() == edited


def test_the_page_shows_the_advice_and_a_hostile_file_name_stays_text(opened, year_table, tmp_path):
    name = '<img src=x onerror=alert(1)>"$(x).csv'
    advice = advice_on(shutil.copy(year_table, name), simulated_years=2000, page="page.html")
    page = opened(tmp_path / "page.html", viewport={"width": 380, "height": 800})
    text = " ".join(page.inner_text("body").split())
    assert f"Buy {advice.cover} of each event." in text
    assert f"From {name}" in text
    assert f"{option(advice, 'advised')['ratio']:.2f}" in text
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    ratio = float(gridrun.Sweep.from_file("page.toml").dataset()["ratio"])
    assert ratio == option(advice, "advised")["ratio"]


def test_claims_that_stop_at_a_limit_need_no_family(tmp_path):
    losses = np.minimum(1e5 * (1 + np.random.default_rng(3).pareto(1.8, 150)), 6e5)
    np.savetxt(tmp_path / "losses.csv", losses, fmt="%.0f", header="Loss", comments="")
    advice = gridrun.advise(tmp_path / "losses.csv", period=10, limit="600k", resamples=0, quiet=True)
    assert "limit = 600000" in advice.sweep_text

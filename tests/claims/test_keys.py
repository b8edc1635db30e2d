"""Every key and flag that is an amount takes it as a slip spells it."""

import json

import pytest

import gridrun
from gridrun.claims.catastrophe.keys import checked
from gridrun.claims.entries import checked_keys
from gridrun.errors import InputError


@pytest.mark.parametrize("key", ["threshold", "limit", "cap", "tail_from", "mean", "sd", "scale", "location"])
@pytest.mark.parametrize(("words", "number"), [("500k", 5e5), ("2.5m", 2.5e6), ("1,000,000", 1e6)])
def test_each_key(key, words, number):
    assert checked_keys({key: words}) == {key: number}


@pytest.mark.parametrize("words", ["5%", "2,5m", "much", "-1k", "unlimited"])
def test_what_is_no_amount_is_refused_by_its_key(words):
    with pytest.raises(InputError, match="tail_from"):
        checked_keys({"tail_from": words})


@pytest.mark.parametrize("table", ["2023=900k,2024=1,200,000", {2023: "900k", 2024: "1.2m"}])
def test_an_exposure(table):
    assert checked_keys({"exposure": table})["exposure"] == {"2023": 9e5, "2024": 1.2e6}


def test_a_count():
    assert checked({"simulated_years": "10k"}, "years") == {"simulated_years": 10_000}


def test_the_commands_and_python_agree(save_amounts, gridrun_command):
    path = save_amounts([1e3 * 1.1**i for i in range(60)])
    in_full = gridrun.fit(path, threshold=2500, cap=1e6)
    assert gridrun.fit(path, threshold="2.5k", cap="1m").entry == in_full.entry
    printed = gridrun_command("fit", path, "--threshold", "2.5k", "--cap", "1,000,000", "--format", "json")
    assert json.loads(printed.stdout)[0]["mean"] == pytest.approx(in_full.table["mean"][0])
    solved = [
        gridrun_command("solve", "--claims", path, "--threshold", threshold, "--format", "json")
        for threshold in ("2.5k", "2500")
    ]
    assert solved[0].exit_code == 0
    assert solved[0].stdout == solved[1].stdout

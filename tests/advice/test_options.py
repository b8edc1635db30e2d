"""The table of options and the figures in the sentences, against plain arithmetic on a year table."""

import re

import numpy as np
import pytest

from gridrun.text.numbers import percent, short
from tests.advice.support import advice_on, option, paragraphs_of, simulated_years, yearly_account

TABLE = simulated_years()
TERMS = {"risk_measure": "cvar", "reinstatements": "1@100%", "beta": 0.002, "loading": 0.25}


@pytest.fixture(scope="module")
def advice(year_table):
    layers = {"mine": {"cover": "40m xs 10m", "reinstatements": "1@100%", "loading": 0.25}}
    return advice_on(year_table, simulated_years=2000, layers=layers, **TERMS)


@pytest.fixture(scope="module")
def accounts(advice):
    layers = {"no cover": (0, 0), "advised": (advice.retention, advice.limit), "given": (10e6, 40e6)}
    return {name: yearly_account(TABLE, 2000, *layer, **TERMS) for name, layer in layers.items()}


def test_each_option_has_the_figures_of_its_years(advice, accounts):
    for name, account in accounts.items():
        expected = account | {"gain": 1 - account["ratio"] / accounts["no cover"]["ratio"]}
        assert {key: option(advice, name)[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert advice.choice == min(accounts, key=lambda name: accounts[name]["ratio"])


def test_the_printed_table_has_those_figures(advice, accounts):
    account = accounts["given"]
    amounts = [short(account[key], 4) for key in ("premium", "reinstatement_premium", "risk", "surplus")]
    gain = percent(1 - account["ratio"] / accounts["no cover"]["ratio"])
    (row,) = (line for line in str(advice).splitlines() if line.startswith("given "))
    assert re.split(r"\s{2,}", row) == ["given", "40m xs 10m", *amounts, f"{account['ratio']:.2f}", gain]


def test_the_sentences_have_the_layers_figures_in_their_order(advice, accounts):
    without, with_layer = accounts["no cover"], accounts["advised"]
    years_hit = TABLE["Period"][TABLE["Loss"] > advice.retention].nunique()
    figures = [
        short(with_layer["premium"]),
        percent(with_layer["premium"] / advice.limit),
        short(with_layer["reinstatement_premium"]),
        percent(years_hit / 2000),
        "1-in-100",
        *(short(account[key]) for key in ("risk", "surplus") for account in (without, with_layer)),
        percent(1 - with_layer["ratio"] / without["ratio"]),
    ]
    assert re.search(r"\D+".join(map(re.escape, figures)), paragraphs_of(advice))


def test_the_best_stop_loss_is_that_of_brute_force_on_the_years_totals(varied, year_table):
    stop_loss = option(advice_on(year_table, simulated_years=2000), "best stop-loss")
    totals = TABLE.groupby("Period", as_index=False).sum()
    # It ends at the VaR, and the ratio has its kinks where the retention is a year's total.
    *retentions, top = np.sort(totals["Loss"])[-500:-20]
    ratio, retention = min((yearly_account(totals, 2000, r, top - r)["ratio"], r) for r in retentions)
    assert stop_loss["ratio"] == pytest.approx(ratio, rel=1e-9)
    assert stop_loss["cover"] == f"{short(top - retention)} xs {short(retention)} a year"


def test_the_losses_above_the_top_are_counted_and_averaged(varied, year_table):
    advice = advice_on(year_table, simulated_years=2000)
    top = advice.retention + advice.limit
    excesses = TABLE["Loss"][TABLE["Loss"] > top] - top
    figures = [short(top), short(2000 / len(excesses), 2), short(excesses.mean(), 2)]
    assert re.search(r"top\D+" + r"\D+".join(map(re.escape, figures)), paragraphs_of(advice))

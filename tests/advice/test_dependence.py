"""The advice under other assumptions, against plain arithmetic on a year table."""

import numpy as np
import pandas as pd
import pytest

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.dependence import advice_under, assumptions, bounds_reached
from gridrun.advice.question import question_of
from gridrun.text.amounts import read_number
from tests.advice.support import (
    advice_on,
    basis_on,
    least,
    lognormal_amounts,
    simulated_years,
    sources_and_basis,
    yearly_ratio,
)

TABLE = simulated_years()
INSTEAD = {
    ("loading", "15%"): {"loading": 0.15},
    ("loading", "50%"): {"loading": 0.5},
    ("premium", "5%"): {"gamma": 0.05},
    ("premium", "15%"): {"gamma": 0.15},
    ("epsilon", "1 in 50"): {"epsilon": 0.02},
    ("epsilon", "1 in 200"): {"epsilon": 0.005},
    ("risk_measure", "VaR"): {"risk_measure": "var"},
    ("capital", "loss above mean"): {"capital": "unexpected"},
    ("reinstatements", "1@100%"): {"reinstatements": "1@100%"},
}


@pytest.fixture(scope="module")
def advice(year_table):
    return advice_on(year_table, simulated_years=2000, risk_measure="cvar")


@pytest.mark.parametrize("key", INSTEAD, ids=" ".join)
def test_a_row_has_the_gains_of_its_assumption_and_the_best_layer_by_brute_force(advice, key):
    (row,) = (row for row in advice.assumptions if (row["option"], row["instead"]) == key)

    def ratio(retention, limit):
        return yearly_ratio(TABLE, 2000, retention, limit, **{"risk_measure": "cvar", **INSTEAD[key]})

    limit, retention = (read_number(words).value for words in (row["best"] or "0 xs 0").split(" xs "))
    of_best, of_layer = ratio(retention, limit), ratio(advice.retention, advice.limit)
    gains = [1 - of_best / ratio(0, 0), 1 - of_layer / ratio(0, 0), (of_layer - of_best) / ratio(0, 0)]
    assert [row["gain_of_best"], row["gain_of_layer"], row["regret"]] == pytest.approx(gains, abs=1e-6)
    assert of_best <= 1.01 * least(ratio, 1e6, TABLE["Loss"].max(), 14)
    assert not row["inaccurate"]


@pytest.mark.parametrize(("difference", "is_inaccurate"), [(0.004, False), (0.006, True)])
def test_a_row_is_inaccurate_if_two_lattices_differ_by_over_half_a_per_cent(
    year_table, monkeypatch, difference, is_inaccurate
):
    exact, cover = Basis.ratio, Cover(10e6, 40e6)

    def off_on_the_coarse_lattice(basis, layer, level):
        return exact(basis, layer, level) * (1 + difference if (layer, level) == (cover, 0) else 1)

    monkeypatch.setattr(Basis, "ratio", off_on_the_coarse_lattice)
    row = advice_under(basis_on(year_table, simulated_years=2000, risk_measure="cvar"), cover)
    assert row["inaccurate"] == is_inaccurate
    gain = 1 - yearly_ratio(TABLE, 2000, *cover, risk_measure="cvar") / yearly_ratio(
        TABLE, 2000, 0, 0, risk_measure="cvar"
    )
    assert row["gain_of_layer"] == pytest.approx(gain, abs=1e-6)


def test_each_other_value_of_a_line_is_what_its_label_says(claims):
    options = {"cap": 3e6, "rest": 2e6, "rest_sd": 5e5}
    sources, basis = sources_and_basis(claims, **options)
    found = assumptions(question_of({None: [claims]}, None, options), basis, sources, [])
    others = {assumption.option: dict(assumption.others) for assumption in found}

    def by_label(option, value_in):
        return {label: value_in(other) for label, other in others[option].items()}

    rates = by_label("claims_a_year", lambda other: other.claims_above(0))
    assert rates == pytest.approx({"15": 15, "25": 25}, rel=1e-3)
    assert by_label("cap", lambda other: other.covered[0].severity.largest) == {"1m": 1e6, "10m": 1e7}
    assert by_label("rest", lambda other: other.rest) == {"1m": (1e6, 2.5e5), "4m": (4e6, 1e6)}
    assert by_label("rest_sd", lambda other: other.rest) == {"250,000": (2e6, 2.5e5), "1m": (2e6, 1e6)}


def test_a_bound_binds_only_a_layer_that_ends_on_it(claims):
    basis = basis_on(claims, family="lognormal")
    low, high = basis.bounds
    assert bounds_reached(basis, Cover(low, high - low)) == ["retention", "top"]
    assert bounds_reached(basis, Cover(1.1 * low, 0.9 * high)) == []


def test_inflation_is_moved_by_three_points_and_the_claims_are_fitted_again(tmp_path):
    file, years, amounts = tmp_path / "claims.csv", np.repeat(np.arange(2015, 2025), 20), lognormal_amounts()
    pd.DataFrame({"Year": years, "Loss": amounts}).to_csv(file, index=False)
    options = {"family": "lognormal", "inflation": 0.02}
    sources, basis = sources_and_basis(file, **options)
    *_, inflation = assumptions(question_of({None: [file]}, None, options), basis, sources, [])

    def yearly_mean(rate):
        logs = np.log(amounts * (1 + rate) ** (2024 - years))
        return 20 * np.exp(logs.mean() + logs.var() / 2)

    means = {label: other.mean for label, other in inflation.others}
    assert means == pytest.approx({"-1%": yearly_mean(-0.01), "5%": yearly_mean(0.05)}, rel=1e-5)

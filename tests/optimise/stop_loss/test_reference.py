"""Every row of the reference tables, at the stated tolerances."""

import csv
import math
import os
from pathlib import Path

import numpy as np
import pytest

from gridrun.model.pricing.prices import Market
from tests.compare import MARKET, MONEY, OBSERVED, RULES, SMOOTH, answer, assert_agrees

REFERENCE = Path(__file__).parents[2] / "reference"
RESULTS = {"regime", "ratio", *MONEY, *RULES}


def rows(name):
    def parsed(text):
        try:
            return float(text)
        except ValueError:
            return text

    lines = (REFERENCE / f"{name}.csv").read_text().splitlines()
    return [{key: parsed(text) for key, text in row.items()} for row in csv.DictReader(lines)]


def parameters(row):
    given = {key: value for key, value in row.items() if key not in {*RESULTS, "file", "column"}}
    return given | {"study": "frontier" if "risk_price" in row else "ratio"}


def sd_of(row):
    """Without any common factor, which would only widen the tolerance."""
    return math.sqrt(row["J"] * row["mu"] * (row["severity_mean"] ** 2 + row["severity_sd"] ** 2))


TABLES = {
    "fixed_loading": SMOOTH,
    "cvar": SMOOTH,
    "common_factor": SMOOTH,
    "market_factor": MARKET,
    "frontier_near_zero": SMOOTH,
}


@pytest.mark.parametrize(("table", "row"), [(table, row) for table in TABLES for row in rows(table)])
def test_parametric_severities(table, row):
    assert_agrees(answer(**parameters(row)), row, sd_of(row), TABLES[table])


@pytest.mark.parametrize("row", rows("market_loading"))
def test_market_loading(row):
    s = np.array(1 - row["u"])
    h = Market(row["omega"], row["theta"], row["market_sd"])
    assert (1 + row["gamma_re"]) * h(s) - s == pytest.approx(row["K"], rel=1e-9)


@pytest.mark.skipif("GRIDRUN_CLAIMS_DATA" not in os.environ, reason="the real claims are not distributed")
@pytest.mark.parametrize("row", rows("observed_claims"))
def test_observed_claims(row):
    path = Path(os.environ["GRIDRUN_CLAIMS_DATA"]) / row["file"]
    sizes = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    got = answer(entry={"file": str(path), "column": row["column"], "family": "empirical"}, **parameters(row))
    assert_agrees(got, row, math.sqrt(row["J"] * np.mean(sizes**2)), OBSERVED)


@pytest.mark.parametrize("row", rows("table_5_1_printed"))
def test_the_printed_table_agrees_within_its_sampling_error(row):
    got = answer(J=row["expected_claims"], mu=1, severity=row["severity"])
    assert got["ratio"] == pytest.approx(row["ratio"], rel=1e-3)
    assert got["percentile"] == pytest.approx(row["percentile"], rel=0.02)
    assert got["gaussian"] == pytest.approx(row["gaussian"], rel=0.05)

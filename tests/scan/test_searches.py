"""Searches under VaR on a year table, whose objective has hundreds of peaks."""

import json
from pathlib import Path

import numpy as np
import pytest

import gridrun
from tests.scan.searches import TOLERANCES, Problem, check

ROUGH_YEARS = Path(__file__).parents[1] / "cases" / "rough_years.csv"
ECONOMICS = {"gamma": 0.3, "gamma_re": 0.4}
LAYER = {"limit": 500, "reinstatements": "1@100%"}


def searched(**parameters):
    return gridrun.solve(
        lines={"table": {"years": str(ROUGH_YEARS), "simulated_years": 10_000}},
        layers={"xl": LAYER},
        search={"xl_retention": [20, 2000]},
        **ECONOMICS | parameters,
    )


@pytest.fixture(scope="module")
def rough():
    return searched()


def test_the_highest_of_many_peaks_is_found(rough):
    assert float(rough["ratio"]) <= 27.5593


def test_the_lead_that_the_noise_gives_is_measured_and_told(rough):
    year, losses = np.loadtxt(ROUGH_YEARS, delimiter=",", skiprows=1).T
    layer = LAYER | {"aggregate_deductible": 0, "share": 1}
    problem = Problem(10_000, year.astype(int) - 1, losses, ECONOMICS | {"epsilon": 0.01}, layer, {})
    best, steady = (problem.height(retention=float(rough[f"{k}_xl_retention"])) for k in ("best", "steady"))
    assert float(rough["noise_lead"]) == pytest.approx(1 - steady / best, abs=1e-9)
    assert float(rough["noise_lead"]) > 1e-3
    (note,) = (remark for remark in json.loads(rough.attrs["remarks"]) if "noise" in remark)
    assert "xl_retention" in note


def test_under_cvar_nothing_is_said_of_noise():
    found = searched(risk_measure="cvar")
    assert "noise_lead" not in found
    assert "noise" not in found.attrs["remarks"]


@pytest.mark.filterwarnings("ignore::gridrun.GridrunWarning")  # the tables are short on purpose
@pytest.mark.parametrize(("terms", "number"), [(1, 0), (1, 1), (1, 2), (1, 3), (2, 0)])
def test_random_searches_match_a_dense_grid(terms, number):
    assert check([7, number], terms, sizes=(1000,)).shortfall <= TOLERANCES[terms]

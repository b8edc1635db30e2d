"""A short run of the scan, and proof that it notices a wrong answer."""

import math

import numpy as np
import pytest

import gridrun
from tests import compare
from tests.oracles import any_price, fixed_loading
from tests.oracles.any_contract import Market
from tests.oracles.closed_forms import CompoundGamma
from tests.oracles.curves import Smooth
from tests.scan.check import check, scan_portfolio
from tests.scan.portfolios import Portfolio, draw_portfolio, seeded

LOSS = CompoundGamma(4, 10, 25)


@pytest.mark.parametrize(("kind", "number"), [*(("gamma", k) for k in range(4)), ("lognormal", 0)])
def test_no_cell_is_wrong_without_a_flag(kind, number):
    findings = scan_portfolio(kind, 0, number)
    assert [(each.cell, each.misses) for each in findings if each.wrong] == []
    assert sum(each.flagged for each in findings) < len(findings) / 4


@pytest.mark.parametrize(
    "output", ["ratio", "attachment", "exhaustion", "ground_layer", "premium", "gaussian"]
)
def test_an_error_in_any_output_is_found(monkeypatch, output):
    terms = {"pricing": "wang", "wang_shift": 0.1, "gamma": 0.1, "gamma_re": 0.2, "beta": 0.0}
    portfolio = Portfolio({"J": 4, "mu": 1, "severity_sd": 25}, None, Smooth(LOSS))
    arguments = "ratio", "gamma", portfolio, terms, Market(portfolio.curve, **terms)
    right = check(*arguments)
    assert not right.wrong
    assert math.isfinite(right.got[output])
    monkeypatch.setattr(compare, "answer", lambda **_: right.got | {output: 1.02 * right.got[output] + 0.01})
    assert check(*arguments).misses.keys() == {output}


@pytest.mark.parametrize("measure", ["var", "cvar"])
def test_the_oracle_agrees_with_the_other_oracles(measure):
    curve = Smooth(LOSS)
    fixed = Market(curve, risk_measure=measure).optimum(0.1, 0.01)
    expected = fixed_loading.optimum(LOSS, beta=0.01, risk_measure=measure)
    assert float(fixed["ratio"]) == pytest.approx(expected["ratio"], rel=1e-12)
    s = np.array([1e-4, 0.3, 0.99])
    price = {"pricing": "market", "omega": 2}
    assert Market(curve, **price).margin(s) == pytest.approx(any_price.margin(s, **price), rel=1e-9)


@pytest.mark.parametrize(
    "portfolio",
    [
        pytest.param(("spliced", 5101, 1), id="an attachment in the left tail"),
        pytest.param(("unrounded", 1606, 2), id="a quantile in the skirt of an atom"),
        pytest.param(("spliced", 3818, 1), id="a ground layer that ends on a step below the table's error"),
    ],
)
def test_smoothed_steps_are_right_or_flagged(portfolio):
    findings = [each for each in scan_portfolio(*portfolio, repeats=2) if each.wrong]
    # A layer that is thinner than the tolerance may count as none.
    assert [(each.cell, each.misses) for each in findings if each.misses.keys() != {"regime"}] == []


STEEP = {"pricing": "wang", "wang_shift": 1.5}
HARD_CELLS = {
    "a layer that ends beside the quantile": (
        ("unrounded", 8404, 9, "treaty"),
        {"gamma_re": 1.6174026979497251, "epsilon": 0.25, "gamma": 0.4695167511469706, "beta": 0.0}
        | {"ground_layer": 2173.997817426267, "attachment": 2217.7812327224306}
        | {"exhaustion": 3714.6203869621936, "quoted_premium": 892.6690046853416},
    ),
    "psi under a steep price": (
        ("unrounded", 8404, 9, "psi"),
        {**STEEP, "gamma_re": 0.06509470903046806, "epsilon": 0.004699208087908474}
        | {"gamma": 0.033336114769493636, "beta": 0.3380399268152366, "risk_price": 0.25898500806635655},
    ),
    "the optimum under a steep price": (
        ("unrounded", 8404, 9, "treaty"),
        {**STEEP, "gamma_re": 0.10439634674054077, "epsilon": 0.0053081750682230635, "risk_measure": "cvar"}
        | {"gamma": 8.822775710048031, "beta": 0.5661927784092664}
        | {"ground_layer": 0.0, "attachment": 4901.467877774143, "exhaustion": 5529.8407631581385},
    ),
    "a top that a slight error of the return moves by many steps": (
        ("unrounded", 20270103, 8, "ratio"),
        {"pricing": "market", "market_sd": 0.41439394103507343, "omega": 4.6586833583189415}
        | {"theta": 7.850928659002824, "gamma_re": 5.0, "epsilon": 1e-4, "risk_measure": "cvar"}
        | {"gamma": 0.03346599335860495, "beta": 0.0},
    ),
    "an attachment that is nearly on the step before": (
        ("observed", 1606, 0, "ratio"),
        {"gamma_re": 0.6391150964963878, "epsilon": 0.25, "gamma": 0.6192339260773513, "beta": 0.0},
    ),
}


@pytest.mark.parametrize("name", HARD_CELLS)
def test_a_hard_cell_on_smoothed_steps_is_right_or_flagged(name, tmp_path):
    """One cell each, since a whole scan of these portfolios takes most of a minute."""
    (kind, seed, number, study), terms = HARD_CELLS[name]
    portfolio = draw_portfolio(kind, seeded(kind, seed, number), tmp_path)
    finding = check(study, kind, portfolio, terms, Market(portfolio.curve, **terms))
    assert not finding.wrong, finding.misses


def test_quantiles_of_claims_that_are_nearly_whole_numbers(tmp_path):
    """A fine lattice smooths their steps into a slope."""
    portfolio = draw_portfolio("unrounded", seeded("unrounded", 5101, 4), tmp_path)
    levels = np.linspace(0.002, 0.25, 100)
    parameters = portfolio.parameters | {"severity": "own", "gamma_re": 30, "epsilon": levels}
    results = gridrun.Sweep(parameters, severities={"own": portfolio.entry}).dataset()
    expected = [float(portfolio.curve.quantile(level)) for level in levels]
    assert results["var_gross"].values == pytest.approx(expected, rel=1e-5)


def test_a_million_claims_of_infinite_variance():
    findings = scan_portfolio("burr", 8404, 1)
    assert findings[0].cell["J"] > 1e6
    # One cell's error estimate is cautious and flags it. Its values are held like the others.
    assert [(each.cell, each.misses) for each in findings if each.misses] == []
    assert sum(each.flagged for each in findings) <= 1


@pytest.mark.parametrize(
    "portfolio",
    [
        pytest.param(("threshold", 2707, 1), id="a premium that is nearly all recovery"),
        pytest.param(("inverse_gaussian", 6030, 0), id="an attachment that moves more than the quantile"),
        pytest.param(("burr", 2707, 4), id="a doubtful optimum beside a history without a fit"),
    ],
)
def test_amounts_beside_the_ratio_are_right_or_flagged(portfolio):
    assert [(each.cell, each.misses) for each in scan_portfolio(*portfolio, repeats=2) if each.wrong] == []


@pytest.mark.parametrize("outputs", [["ratio"], ["ratio", "risk"]])
def test_a_coarse_table_does_not_decide_that_all_risk_can_be_ceded(outputs):
    """One of the tables on the way says so, by more than its own error estimate."""
    claims = {"severity": "lognormal", "severity_mean": 48133.047472345206, "severity_sd": 253391.05323029272}
    price = {"pricing": "wang", "wang_shift": 0.6866398339570798, "gamma_re": 0.9927446695599741}
    insurer = {"epsilon": 0.029021378490353966, "gamma": 1.6606886106672412, "beta": 0.47212315649331205}
    sweep = gridrun.Sweep({"J": 54.39556052693036, "mu": 1, **claims, **price, **insurer}, outputs=outputs)
    assert float(sweep.dataset()["ratio"]) == pytest.approx(1.67412446, rel=1e-6)  # by the 160-bit inversion


def test_a_top_too_rare_for_any_table_still_lowers_the_ratio(tmp_path):
    """It is passed with probability 1e-26. Cover without a top is worse by six tolerances."""
    portfolio = draw_portfolio("burr", seeded("burr", 4929, 1), tmp_path)
    price = {"pricing": "proportional_hazard", "hazard_power": 0.8646068530297714, "gamma_re": 0.50596676}
    terms = price | {"epsilon": 1e-4, "risk_measure": "cvar"}
    market = Market(portfolio.curve, **terms)
    finding = check("ratio", "burr", portfolio, terms | {"gamma": 0.74885818, "beta": 0}, market)
    assert finding.expected["top_level"] < portfolio.curve.last_level
    assert not finding.flagged
    assert finding.misses == {}


@pytest.mark.parametrize("price", [{"pricing": "fixed"}, {"pricing": "wang", "wang_shift": 0.05}])
def test_a_smoothed_quantile_does_not_decide_that_all_risk_can_be_ceded(price, tmp_path):
    """Just short of that brink the insurer keeps a whole step, so the ratio is far from zero."""
    portfolio = draw_portfolio("unrounded", seeded("unrounded", 7141, 9), tmp_path)
    terms = {"gamma_re": 3.4, "epsilon": 0.25, **price}
    market = Market(portfolio.curve, **terms)
    terms |= {"gamma": market.cost(1e200) / portfolio.curve.mean * (1 - 1e-7), "beta": 0}
    finding = check("ratio", "unrounded", portfolio, terms, market)
    assert finding.expected["ratio"] > 0.2
    assert not finding.wrong


def test_a_quantile_below_the_median_is_not_taken_for_zero_in_a_very_long_window(tmp_path):
    portfolio = draw_portfolio("spliced", seeded("spliced", 6143, 3), tmp_path)
    terms = {"pricing": "fixed", "gamma_re": 0.0553, "epsilon": 1e-4}
    market = Market(portfolio.curve, **terms)
    finding = check("ratio", "spliced", portfolio, terms | {"gamma": 0.0308, "beta": 0}, market)
    assert 2 < finding.expected["percentile"] < 3
    assert not finding.flagged
    assert finding.misses == {}

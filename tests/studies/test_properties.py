"""What must hold for any assumptions."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special

import gridrun
from tests.compare import answer
from tests.oracles.any_contract import distortion, solved

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def spread(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


PRICES = st.one_of(
    st.just({}),
    st.fixed_dictionaries({"pricing": st.just("market"), "omega": st.sampled_from([0.1, 2])}),
    st.fixed_dictionaries({"pricing": st.just("wang"), "wang_shift": st.floats(0.01, 1)}),
    st.fixed_dictionaries({"pricing": st.just("proportional_hazard"), "hazard_power": st.floats(0.5, 0.99)}),
)
CELLS = st.builds(
    lambda price, **rest: price | rest,
    PRICES,
    J=spread(1, 1e8),
    severity=st.sampled_from(["gamma", "lognormal", "pareto", "weibull"]),
    severity_sd=st.floats(10.5, 60),
    frequency_cv=st.sampled_from([0, 0, 0.2]),
    gamma_re=spread(0.05, 3),
    epsilon=spread(1e-4, 0.25),
    risk_measure=st.sampled_from(["var", "cvar"]),
)


@quick
@given(CELLS, st.lists(st.floats(0, 1.5), min_size=3, max_size=3), st.booleans())
def test_no_contract_beats_the_optimum(cell, shares, near):
    best = answer(**cell)
    limits = np.array(shares) * best["var_gross"]
    if near:
        limits = np.array([best[name] for name in ("ground_layer", "attachment", "exhaustion")]) * (
            0.99 + np.array(shares) / 75
        )
    ground, low, high = np.sort(limits)
    other = answer("treaty", **cell, ground_layer=ground, attachment=low, exhaustion=high)
    assert best["regime"] != "inaccurate"
    assert other["ratio"] >= best["ratio"] * (1 - 1e-9)


@quick
@given(CELLS)
def test_no_rule_beats_the_optimum(cell):
    """A reported degradation is clipped at zero, so each layer is built here and scored as a treaty."""
    cell |= {"risk_measure": "var", "gamma_re": max(cell["gamma_re"], 0.21)}
    got, price = answer(**cell), distortion(**cell)
    assume(got["regime"] != "no_surplus")

    def above_gamma(s):
        return (1 + cell["gamma_re"]) * price(s) - s - 0.1

    epsilon = cell["epsilon"]
    delta = solved(above_gamma, epsilon, 0.5) if above_gamma(epsilon) < 0 else epsilon
    mean = cell["J"] * 0.05 * 10
    sd = math.hypot(
        math.sqrt(cell["J"] * 0.05 * (100 + cell["severity_sd"] ** 2)), cell["frequency_cv"] * mean
    )
    layers = {
        "percentile": (answer(**cell | {"epsilon": delta})["var_gross"], got["var_gross"]),
        "gaussian": mean - sd * special.ndtri([delta, epsilon]),
    }
    for rule, (low, high) in layers.items():
        unclipped = (
            answer("treaty", **cell, attachment=min(low, high), exhaustion=high)["ratio"] - got["ratio"]
        )
        assert unclipped >= -1e-9 * got["ratio"]
        assert got[rule] == pytest.approx(unclipped, rel=1e-3, abs=1e-8 * got["ratio"] + 1e-10)


@quick
@given(CELLS, spread(1e-6, 1e12))
def test_the_unit_of_money_changes_nothing(cell, unit):
    plain = answer(**cell)
    scaled = answer(**cell | {"severity_mean": 10 * unit, "severity_sd": cell["severity_sd"] * unit})
    assert scaled["regime"] == plain["regime"]
    assert scaled["ratio"] == pytest.approx(plain["ratio"], rel=1e-8)
    assert scaled["attachment"] / unit == pytest.approx(plain["attachment"], rel=1e-7)


@quick
@given(CELLS)
def test_dearer_cover_never_lowers_the_ratio(cell):
    results = gridrun.Sweep(
        cell | {"gamma_re": np.geomspace(0.02, 50, 60)}, outputs=["ratio", "regime"]
    ).dataset()
    inaccurate = results["regime"].attrs["flag_meanings"].split().index("inaccurate")
    ratio = results["ratio"].values[results["regime"].values != inaccurate]
    assert len(ratio) > 50
    assert np.all(np.diff(ratio) >= -1e-9 * ratio[1:])


@quick
@given(CELLS, st.floats(0.01, 0.9))
def test_the_cost_of_capital_only_shifts_the_return(cell, share):
    free = answer(**cell)
    assume(1 < free["ratio"] < math.inf)
    beta = share / free["ratio"]
    costly = answer(**cell, beta=beta)
    assert 1 / costly["ratio"] + beta == pytest.approx(1 / free["ratio"], rel=1e-8)
    assert costly["attachment"] == pytest.approx(free["attachment"], rel=1e-6)
    assert costly["risk"] / costly["surplus"] == pytest.approx(costly["ratio"], rel=1e-9)


@pytest.mark.slow
def test_a_cell_does_not_depend_on_its_block():
    sweep = gridrun.Sweep(
        {
            "J": [2, 300, 1e6],
            "severity": ["gamma", "pareto"],
            "gamma_re": [0.05, 0.101, 0.4],
            "beta": [0, 0.07],
            "epsilon": [1e-4, 0.1],
            "pricing": ["fixed", "market"],
            "omega": 2,
            "risk_measure": ["var", "cvar"],
        }
    )
    whole, single = (sweep.dataset(block_cells=size).compute() for size in (None, 1))
    assert whole.equals(single)

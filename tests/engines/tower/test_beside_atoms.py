"""Chances and risks where a yearly total has atoms, as a user asks for them."""

import math

import pytest

import gridrun
from gridrun.engines.gross import tail
from gridrun.engines.tower import layer_total
from gridrun.engines.tower.chance import Chance

FREQUENT_EVENTS = {2: 0.749, 3: 0.293, 4: 0.316, 5: 0.258, 9: 0.549, 12: 0.379, 13: 0.095, 15: 0.332}
FREQUENT_EVENTS |= {18: 0.649, 20: 0.425, 22: 0.235, 28: 0.281, 29: 0.453}
RARE_EVENTS = {9: 0.013, 17: 0.024, 18: 0.027, 26: 0.027, 28: 0.025, 32: 0.014, 34: 0.022, 36: 0.03}
RARE_EVENTS |= {38: 0.02, 49: 0.044, 51: 0.009, 52: 0.028, 57: 0.017, 60: 0.014}


def regime_of(found):
    return found["regime"].attrs["flag_meanings"].split()[int(found["regime"])]


def under_a_deductible(deductible):
    layer = {"cover": "20 xs 40", "aggregate_deductible": deductible, "reinstatements": "none"}
    return gridrun.solve(severity="pareto", J=200, layers={"xl": layer})


@pytest.mark.parametrize(
    ("deductible", "output", "right"),
    [
        (19.999, "hit_probability", 0.1319),
        (19.9999, "hit_probability", 0.1319),
        (0.001, "exhaustion_probability", 0.03686),
    ],
)
def test_a_deductible_beside_a_multiple_of_the_limit(deductible, output, right):
    found = under_a_deductible(deductible)
    assert regime_of(found) != "inaccurate"
    assert found[output].item() == pytest.approx(right, rel=5e-4)


def test_a_chance_that_misses_its_tolerance_flags_the_cell(monkeypatch):
    monkeypatch.setattr(layer_total.LayerTotal, "survival", lambda *_, **__: Chance(0.01, 2e-5))
    assert regime_of(under_a_deductible(5)) == "inaccurate"


@pytest.mark.parametrize("error", [math.nan, math.inf])
def test_an_unknown_error_is_never_within_the_tolerance(error):
    assert Chance(0.5, error).scaled_error > 1
    assert Chance(error).scaled_error > 1


@pytest.mark.parametrize(
    ("events", "layer", "measure", "epsilon", "risk"),
    [
        (
            FREQUENT_EVENTS,
            {"cover": "15 xs 9", "reinstatements": "unlimited@100%"},
            "var",
            0.000547,
            228.525551,
        ),
        (RARE_EVENTS, {"cover": "10 xs 32"}, "cvar", 0.000623, 134.333513),
    ],
)
def test_the_risk_on_a_small_event_table(tmp_path, events, layer, measure, epsilon, risk):
    rows = (f"{number},{rate},{loss}\n" for number, (loss, rate) in enumerate(events.items()))
    (tmp_path / "events.csv").write_text("EventID,Rate,Loss\n" + "".join(rows))
    found = gridrun.solve(
        lines={"cat": {"events": tmp_path / "events.csv"}},
        layers={"xl": layer},
        frequency_cv=0.3,
        risk_measure=measure,
        epsilon=epsilon,
    )
    assert regime_of(found) != "inaccurate"
    assert float(found["risk"]) == pytest.approx(risk, rel=1e-5)


def test_the_far_tail_of_a_capped_line_beside_a_smooth_one_takes_few_windows(monkeypatch):
    windows, next_piece = [], tail._next_piece

    def counted(*arguments):
        windows.append(arguments)
        assert len(windows) < 400  # a crawl takes thousands
        return next_piece(*arguments)

    monkeypatch.setattr(tail, "_next_piece", counted)
    found = gridrun.solve(
        severities={"capped": {"family": "weibull", "shape": 3, "scale": 10, "cap": 500}},
        lines={
            "many": {"severity": "capped", "claims_a_year": 10},
            "few": {"severity": "lognormal", "severity_mean": 3, "severity_sd": 4, "claims_a_year": 1},
        },
        layers={
            "xl": {"cover": "18.385 xs 18.385", "reinstatements": "none", "lines": ["many"]},
            "stop": {"cover": "92.3 xs 461.49", "basis": "year"},
        },
        gamma=0.5,
        epsilon=0.1,
        capital="unexpected",
    )
    assert windows
    assert regime_of(found) != "inaccurate"
    # So remote a stop-loss costs next to nothing.
    assert float(found["ratio_without_layer"][1]) == pytest.approx(float(found["ratio"]), rel=1e-5)

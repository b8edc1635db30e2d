"""Layers as brokers write them, and the refusal of what is wrong or ambiguous."""

import math
import re

import numpy as np
import pytest

import gridrun
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.contracts.slip import read_cover
from gridrun.studies.programme.flags import FLAGS

LAYER, _, SEARCH = (flag.read for flag in FLAGS)


@pytest.mark.parametrize(
    ("cover", "limit", "retention"),
    [
        ("60 xs 40", 60, 40),
        ("60XS40", 60, 40),
        ("2.5m xs 500k", 2.5e6, 5e5),
        ("1.1m x/s 0.07m", 1_100_000, 70_000),
        ("EUR 5,000,000 excess of 1,000,000", 5e6, 1e6),
        ("€5m in excess of 1 mio EUR", 5e6, 1e6),
        ("$1bn x $250M", 1e9, 2.5e8),
        ("MXN 5 million xs MXN 500,000", 5e6, 5e5),
        ("5 MXN xs 3 MXN", 5, 3),
        ("1,000 xs 500", 1000, 500),
        ("2.5k xs 500", 2500, 500),
        ("5\u00a0000\u00a0000 xs 1'000'000", 5e6, 1e6),
        ("1.000.000 xs 500.000", 1e6, 5e5),
        ("Unlimited xs 77.186", math.inf, 77.186),
        ("1e6 xs 0", 1e6, 0),
        ("30% xs 110%", 0.3, 1.1),
    ],
)
def test_covers(cover, limit, retention):
    terms = read_cover(cover)
    assert (terms["limit"].value, terms["retention"].value) == (limit, retention)


@pytest.mark.parametrize(
    ("wording", "rates", "further"),
    [
        ("None", (), None),
        ("nil", (), None),
        ("2 @ 100%", (1, 1), None),
        ("1@0%, 1@100%", (0, 1), None),
        ("1 free", (0,), None),
        ("one free and two at 50% AP", (0, 0.5, 0.5), None),
        ("1st @ 100%; 2nd @ 12.5%", (1, 0.125), None),
        ("2 reinstatements at 100% additional premium, pro rata as to amount", (1, 1), None),
        ("1 free, then unlimited @ 100%", (0,), 1),
        ("unlimited and free", (), 0),
    ],
)
def test_reinstatements(wording, rates, further):
    assert read_reinstatements(wording) == (rates, further)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"cover": "1.000 xs 500"}, "may mean 1 or 1000"),
        ({"cover": "2,5m xs 1m"}, "ambiguous"),
        ({"cover": "1,00 xs 50"}, "ambiguous"),
        ({"cover": "5 xs 5m"}, "same multiple"),
        ({"cover": "EUR 5m xs USD 1m"}, "EUR and USD"),
        ({"cover": "40-100"}, "LIMIT xs RETENTION"),
        ({"cover": 60}, "LIMIT xs RETENTION"),
        ({"cover": "sixty xs 40"}, "not a number"),
        ({"cover": "60 xs 40 xs 10"}, "aggregate_deductible"),
        ({"cover": "60 xs -40"}, "out of range"),
        ({"cover": "60 xs unlimited"}, "out of range"),
        ({"cover": "30% xs 110%"}, 'basis = "year"'),
        ({"cover": "30 xs 110%", "basis": "year"}, "only one amount is a percentage"),
        ({"cover": "60 xs 40", "limit": 50}, "already gives the limit"),
        ({"limit": 60}, "no retention"),
        ({"retention": math.nan}, "out of range"),
        ({"retention": True}, "not a number"),
        ({"retention": [40, 50]}, "top_retention an axis"),
        ({"retention": "tpo"}, "no layer"),
        ({"retention": "top"}, "circular"),
        ({"retention": 40, "reinstatements": "1@100%"}, "unlimited layer"),
        ({"retention": 40, "rate_on_line": 0.1}, "finite limit"),
        ({"retention": 40, "share": 80}, "For 80%, give 0.8"),
        ({"retention": 40, "share": "120%"}, "out of range"),
        ({"retention": 40, "shares": 1}, "Did you mean 'share'"),
        ({"retention": 40, "basis": "month"}, "not known"),
        ({"cover": "60 xs 40", "reinstatements": 2}, "number and the price"),
        ({"cover": "60 xs 40", "reinstatements": "1@100"}, "number and the price"),
        ({"cover": "60 xs 40", "reinstatements": "1@100% pro rata to time"}, "not to time"),
        ({"cover": "60 xs 40", "reinstatements": "2nd @ 50%"}, "out of its turn"),
        ({"cover": "60 xs 40", "reinstatements": "unlimited free, 1@50%"}, "nothing can follow"),
        ({"cover": "60 xs 40", "reinstatements": "9999999999@50%"}, "more than 100"),
        ({"cover": "60 xs 40", "basis": "year", "reinstatements": "1 free"}, "no reinstatements"),
        ({"cover": "60 xs 40", "basis": "year", "aggregate_deductible": 5}, "no aggregate_deductible"),
    ],
)
def test_a_bad_layer_is_refused_by_name(terms, cause):
    with pytest.raises(gridrun.InputError, match=f"^Layer 'top': .*{re.escape(cause)}"):
        gridrun.Sweep({}, layers={"top": terms})


LOW, ON_LOW = {"cover": "60 xs 40"}, {"retention": "low", "limit": 100}


@pytest.mark.parametrize(
    ("parameters", "layers", "search", "message"),
    [
        ({}, {"top": {"cover": "50 xs 99"}}, None, "'low' and 'top' overlap"),
        ({}, {"low": {"cover": "60 xs top"}, "top": ON_LOW}, None, "circular, 'low' on 'top' on 'low'"),
        ({}, {"top": ON_LOW | {"basis": "year"}}, None, "'top': it cannot start where 'low' ends"),
        ({}, {"quota": {"retention": 200}}, None, "'quota': quota_share would have two meanings"),
        ({}, {"a/b": {"retention": 200}}, None, "'a/b': a name"),
        ({}, {"low": {"cover": "$60 xs 40"}, "top": {"retention": "£100"}}, None, "'top': .*GBP and USD"),
        ({"low_limit": [60, math.inf]}, {"top": ON_LOW}, None, "'top': .*that layer is unlimited"),
        ({"top_retention": 150}, {"top": ON_LOW}, None, "'top': .*top_retention cannot be set"),
        ({"low_share": [0.5, 1.5]}, {}, None, "'low': low_share = 1.5 is out of range"),
        ({"low_limit": "50%"}, {}, None, "'low': .*is a percentage"),
        ({"pricing": ["fixed", "market"]}, {}, None, "'low': pricing = 'market'"),
        ({"s_limit": [30]}, {"s": {"cover": "30% xs 110%", "basis": "year"}}, None, "'s': .*too large"),
        ({"risk_price": [0.1, 0.2]}, {}, None, "to no effect"),
        ({"low_limit": [1, 2]}, {}, {"low_limit": [1, 9]}, r"to no effect: \[search\] chooses it"),
        ({}, {}, {"low_limit": [9, 1]}, "'low': .*wrong way round"),
        ({}, {}, {"low_limit": [1, math.inf]}, "'low': .*finite"),
        ({}, {}, {"low_limit": [1, 2, 3]}, "'low': .*two bounds"),
        ({}, {}, {"low_share": [0, 2]}, "'low': .*out of range"),
        ({}, {}, {"low_loading": [0, 2]}, "'low': .*cannot choose its loading"),
        ({}, {}, {"low_retension": [0, 2]}, "Did you mean 'low_retention'"),
        ({}, {"top": {"limit": 99}}, {"top_retention": [10, 90]}, "overlap.*whatever the search"),
    ],
)
def test_a_bad_programme_is_refused(parameters, layers, search, message):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.Sweep(parameters, layers={"low": LOW} | layers, search=search)


def test_overlaps_are_found_as_by_looking_at_every_cell(monkeypatch):
    monkeypatch.setattr("gridrun.studies.programme.overlap._SMALL_BOX", 2)
    rng, refused = np.random.default_rng(1), []
    for _ in range(150):
        tops = {"a_retention": 60, "a_limit": 6, "b_limit": 6, "c_retention": 60, "c_limit": 6}
        axes = {name: np.unique(rng.integers(0, top, 3)) for name, top in tops.items()}
        start, first, second, other, third = np.meshgrid(*axes.values())
        overlap = any(
            (np.maximum(low, other) < np.minimum(low + width, other + third)).any()
            for low, width in ((start, first), (start + first, second))
        )
        try:
            gridrun.Sweep(axes, layers={"a": {}, "b": {"retention": "a"}, "c": {}})
            refused.append(False)
        except gridrun.InputError as error:
            refused.append("overlap" in str(error))
        assert refused[-1] == overlap
    assert 20 < sum(refused) < 130


def test_one_overlap_is_found_among_billions_of_cells():
    grid = {"a_retention": np.arange(3000.0), "a_limit": np.arange(3000.0), "b_limit": np.arange(3000.0)}
    gridrun.Sweep(grid, layers={"a": {}, "b": {"retention": 5998}})
    with pytest.raises(gridrun.InputError, match="a_retention = 2999 with a_limit = 2999"):
        gridrun.Sweep(grid, layers={"a": {}, "b": {"retention": 5997.5}})


def test_layers_may_meet_move_together_or_give_way():
    gridrun.solve(
        severity_mean=0.1, severity_sd=0.1, layers={"a": {"cover": "0.2 xs 0.1"}, "b": {"retention": 0.3}}
    )
    scenarios = {
        "x": {"a_limit": 10, "b_retention": 50},
        "y": {"a_limit": 60},
        "z": {"a_limit": 99, "b_share": 0},
    }
    gridrun.Sweep({}, layers={"a": LOW, "b": {"retention": 100}}, scenarios=scenarios)


def test_stop_losses_in_money_and_in_shares_of_the_premium_overlap_as_it_moves():
    layers = {"a": {"cover": "20% xs 100%", "basis": "year"}, "b": {"retention": 700, "basis": "year"}}
    gridrun.Sweep({"gamma": [0.1, 0.16]}, layers=layers)
    with pytest.raises(gridrun.InputError, match="overlap"):
        gridrun.Sweep({"gamma": [0.1, 0.17]}, layers=layers)


def test_the_flags_fill_the_tables():
    assert LAYER(["1,000 xs 500,1@100%, 1 free, 80% share, AAD 1,000, ROL 5%", "top: 5 xs 3; year"]) == {
        "layer1": {
            "cover": "1,000 xs 500",
            "reinstatements": "1@100%, 1 free",
            "share": "80%",
            "aggregate_deductible": "1,000",
            "rate_on_line": "5%",
        },
        "top": {"cover": "5 xs 3", "basis": "year"},
    }
    for bounds in ("20..2e-3", "20:2e-3", "20 to 2e-3", "[20, 2e-3]", "20,2e-3", "20-2e-3"):
        assert SEARCH([f"a_limit = {bounds}"]) == {"a_limit": ["20", "2e-3"]}
    with pytest.raises(gridrun.InputError, match="'layer1': 'shaer 80%' is not a term"):
        LAYER(["60 xs 40, shaer 80%"])
    with pytest.raises(gridrun.InputError, match="unreadable"):
        SEARCH(["a_limit=1,000"])


def judged(wording):
    claims = {"severity": "lognormal", "severity_mean": 1e6, "severity_sd": 3e6, "claims_a_year": 20}
    return gridrun.solve(layers=LAYER([wording]), **claims)


@pytest.mark.parametrize(
    ("wording", "premium"),
    [
        ("2.5m part of 5m xs 5m", 1_192_636),
        ("EUR 2,500,000 p/o EUR 5,000,000 excess of EUR 5,000,000", 1_192_636),
        ("50% of 5m excess of 5m any one risk", 1_192_636),
        ("5m xs 5m each and every loss", 2_385_271),
        ("5m xs 5m ultimate net loss each & every loss, each and every risk", 2_385_271),
        ("5MM xs 5MM, e.e.l.", 2_385_271),
    ],
)
def test_a_slip_in_a_brokers_words(wording, premium):
    assert float(judged(wording)["premium"]) == pytest.approx(premium, rel=1e-6)


def test_cover_in_the_aggregate_is_a_stop_loss():
    assert judged("5m xs 30m in the aggregate")["ratio"] == judged("5m xs 30m, year")["ratio"]


@pytest.mark.parametrize(
    ("wordings", "cause"),
    [
        (["500M xs 1MM"], "MM"),
        (["500M xs 500M", "1MM xs 1MM"], "MM"),
        (["6m part of 5m xs 5m"], "more than the limit"),
        (["2.5 part of 5m xs 5m"], "share or an amount"),
        (["1m part of unlimited xs 5m"], "limit"),
        (["USD 1m part of EUR 5m xs 5m"], "EUR and USD"),
        (["5m xs 5m each and every loss, year"], "basis"),
    ],
)
def test_a_slip_with_two_readings_is_refused(wordings, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        gridrun.Sweep({}, layers=LAYER(wordings))


def test_parameters_take_amounts_as_a_slip_writes_them():
    written = {"J": "10k", "severity_mean": ["500k", "1,000,000"], "gamma_re": "30%"}
    spread = {"from": "1m", "to": "2m", "step": "500k"}
    grid = gridrun.Sweep(written | {"severity_sd": spread}).dataset()
    assert (grid["J"], grid["gamma_re"]) == (10_000, 0.3)
    assert grid["severity_mean"].values.tolist() == [5e5, 1e6]
    assert grid["severity_sd"].values.tolist() == [1e6, 1.5e6, 2e6]


@pytest.mark.parametrize("given", [{"severity_mean": "20%"}, {"gamma": "EUR 5"}, {"severity_mean": "2,5m"}])
def test_an_amount_of_the_wrong_kind_is_refused_by_its_parameter(given):
    with pytest.raises(gridrun.InputError, match=next(iter(given))):
        gridrun.Sweep(given)


def test_a_long_search_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("gridrun.progress.QUIET_SECONDS", 0)
    gridrun.solve(layers={"xl": {"limit": 50}}, search={"xl_retention": [20, 200]})
    assert "tried 48 programmes" in capsys.readouterr().err

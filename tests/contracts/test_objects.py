"""Contracts as objects: what they take, what they refuse, and that they work wherever the dicts do."""

import math
import pickle
from dataclasses import dataclass, replace

import pytest
import xarray as xr

import gridrun
from gridrun import ExcessOfLoss, Programme, QuotaShare, StopLoss

OBJECTS = {
    "first": QuotaShare("20%"),
    "working": ExcessOfLoss(60, 40, reinstatements="1@100%", aggregate_deductible=5),
    "upper": ExcessOfLoss("0.25k", 100, share="80%", rate_on_line="2%"),
    "year": StopLoss("30%", "110%", loading=0.5),
}
TABLES = {
    "working": {"cover": "60 xs 40", "reinstatements": "1@100%", "aggregate_deductible": 5},
    "upper": {"cover": "80% of 250 xs 100", "rate_on_line": 0.02},
    "year": {"cover": "30% xs 110%", "basis": "year", "loading": 0.5},
}


@pytest.mark.parametrize("layers", [OBJECTS, Programme(OBJECTS), OBJECTS | {"upper": TABLES["upper"]}])
def test_objects_give_the_results_of_the_dicts(layers):
    expected = gridrun.solve(layers=TABLES, quota_share=0.2, severity="pareto")
    xr.testing.assert_identical(gridrun.solve(layers=layers, severity="pareto"), expected)


def test_a_store_of_dicts_is_that_of_the_objects(tmp_path):
    axes = {"working_retention": [20, 40], "quota_share": [0, 0.2]}
    first = gridrun.Sweep(axes, layers=TABLES, outputs=["ratio"]).run(tmp_path / "a.zarr", quiet=True)
    again = gridrun.Sweep(axes, layers=OBJECTS, outputs=["ratio"]).run(tmp_path / "a.zarr", quiet=True)
    assert again["ratio"].shape == (2, 2)
    xr.testing.assert_equal(again.load(), first.load())


@pytest.mark.parametrize("layers", [ExcessOfLoss(60, 40), [ExcessOfLoss(60, 40)]])
def test_a_contract_without_a_name_is_layer1_and_can_be_searched(layers):
    found, expected = (
        gridrun.solve(layers=each, search={"layer1_retention": [20, 80]})
        for each in (layers, {"layer1": {"limit": 60}})
    )
    assert found["best_layer1_retention"] == expected["best_layer1_retention"]


def test_a_quota_share_alone_scales_the_risk():
    whole, part = (gridrun.solve(layers=[QuotaShare(share)]) for share in (0, 0.25))
    assert float(part["risk"]) == pytest.approx(0.75 * float(whole["risk"]))


def test_a_contract_is_a_value():
    layer = ExcessOfLoss("2.5m", "500k", share="80%", lines="fire+storm")
    assert layer == ExcessOfLoss(2.5e6, 5e5, share=0.8, lines=["fire", "storm"])
    for each in (layer, *OBJECTS.values(), Programme(OBJECTS)):
        assert eval(repr(each)) == pickle.loads(pickle.dumps(each)) == each
    assert replace(OBJECTS["year"], share=0.5) == StopLoss("30%", "110%", loading=0.5, share=0.5)
    assert ExcessOfLoss(retention=5).top == math.inf


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ExcessOfLoss(60), "retention"),
        (lambda: ExcessOfLoss(-60, 40), "limit"),
        (lambda: ExcessOfLoss("30%", "110%"), "percentage"),
        (lambda: ExcessOfLoss("500M", "1MM"), "MM"),
        (lambda: ExcessOfLoss("EUR 5m", "USD 1m"), "USD"),
        (lambda: ExcessOfLoss(60, 40, share=80), "0.8"),
        (lambda: ExcessOfLoss(60, 40, reinstatements=2), "reinstatements"),
        (lambda: ExcessOfLoss(retention=40, reinstatements="1@100%"), "unlimited"),
        (lambda: StopLoss(retention=40, rate_on_line=0.1), "finite limit"),
        (lambda: QuotaShare(), "share"),
        (lambda: QuotaShare(1), "share"),
        (lambda: Programme([ExcessOfLoss(60, 40), ExcessOfLoss(60, 90)]), "'layer1' and 'layer2'"),
        (lambda: Programme([QuotaShare(0.1), QuotaShare(0.2)]), "overlap"),
        (lambda: Programme(["60 xs 40"]), "60 xs 40"),
        (lambda: gridrun.solve(layers=[QuotaShare(0.1), QuotaShare(0.2)]), "overlap"),
    ],
)
def test_bad_contracts_are_refused_by_their_cause(make, cause):
    with pytest.raises(gridrun.InputError, match=cause):
        make()


def test_layers_on_different_lines_or_in_different_stages_do_not_overlap():
    contracts = [ExcessOfLoss(60, 40, lines="fire"), StopLoss(60, 40), ExcessOfLoss(60, 40, lines="storm")]
    assert [list(stage) for stage in Programme(contracts).stages] == [["layer1", "layer3"], ["layer2"]]


def test_a_kind_of_contract_of_ones_own_is_not_taken_for_its_parent():
    @dataclass(frozen=True)
    class Indexed(ExcessOfLoss):
        index_clause: float = 0.0

    with pytest.raises(gridrun.InputError, match="Indexed"):
        gridrun.solve(layers={"xl": Indexed(60, 40, 0.1)})

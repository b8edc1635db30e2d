"""A store of an earlier version of the method is resumed and reused where none of its results has moved."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gridrun
from gridrun.studies import programme
from gridrun.studies.common import compute

HERE = Path(__file__).parent


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(HERE / "markets_method_3.zarr", tmp_path / "old.zarr")


def test_it_is_resumed_and_reused(store, tmp_path):
    sweep = gridrun.Sweep.from_file(HERE / "markets.toml")
    assert sweep.dry_run(store)["cells_done"] == 2
    resumed = sweep.run(store, quiet=True)
    xr.testing.assert_allclose(resumed.drop_vars("method"), sweep.dataset().drop_vars("method"), rtol=1e-9)
    assert not gridrun.status(store, verify=True)["faults"]

    wider = gridrun.Sweep({"J": 1e3, "risk_measure": ["var", "cvar"]}, outputs=["degradation"])
    assert np.isfinite(wider.run(tmp_path / "new.zarr", reuse=store, quiet=True)["degradation"]).all()
    assert gridrun.status(tmp_path / "new.zarr")["cells_reused"] == 1


@pytest.mark.parametrize(
    ("written", "other", "cause"),
    [
        ('"var"', '"cvar"', "under CVaR"),
        ('"exact"', '"monte_carlo"', "simulated"),
        ('"severity": {}', '"severity": {"fire": {"sha256": "00"}}', "claims"),
    ],
)
def test_results_that_may_have_moved_are_refused_with_the_reason(store, tmp_path, written, other, cause):
    root = json.loads((store / "zarr.json").read_text(encoding="utf-8"))
    root["attributes"]["sweep"] = root["attributes"]["sweep"].replace(written, other)
    (store / "zarr.json").write_text(json.dumps(root), encoding="utf-8")
    sweep = gridrun.Sweep.from_file(HERE / "markets.toml")
    with pytest.raises(gridrun.InputError, match=cause):
        sweep.run(store)
    with pytest.raises(gridrun.InputError, match=cause):
        sweep.run(tmp_path / "new.zarr", reuse=store)


@pytest.mark.parametrize("layers", [None, {"working": {"cover": "60 xs 40"}}])
def test_the_fourth_version_goes_on_unless_it_has_an_event_table(tmp_path, monkeypatch, layers):
    events = tmp_path / "storms.csv"
    events.write_text("Event,Rate,Loss\n1,0.5,100\n2,0.1,300\n", encoding="utf-8")

    def sweeps():
        with_events = gridrun.Sweep({}, lines={"storm": {"events": str(events)}}, layers=layers)
        return gridrun.Sweep({}, layers=layers), with_events

    with monkeypatch.context() as earlier:
        for module in (compute, programme):
            earlier.setattr(module, "METHOD_VERSION", "4")
        for sweep, name in zip(sweeps(), "ab", strict=True):
            sweep.run(tmp_path / name, quiet=True)
    plain, with_events = sweeps()
    assert plain.dry_run(tmp_path / "a")["cells_done"] == 1
    with pytest.raises(gridrun.InputError, match="event table"):
        with_events.dry_run(tmp_path / "b")


@pytest.mark.parametrize(
    ("parameters", "sd", "cause"),
    [
        ({"pricing": "wang"}, 0, None),
        ({"risk_measure": "cvar"}, 0, None),
        ({"pricing": "wang", "risk_measure": "cvar"}, 0, "CVaR"),
        ({}, 30, "secondary uncertainty"),
    ],
)
def test_the_fifth_version(tmp_path, monkeypatch, parameters, sd, cause):
    events = tmp_path / "storms.csv"
    events.write_text(f"Event,Rate,Loss,SD,Exposure\n1,0.5,100,{sd},900\n2,0.1,300,0,900\n", encoding="utf-8")

    def sweep():
        return gridrun.Sweep(parameters, lines={"storm": {"events": str(events)}}, outputs=["ratio"])

    with monkeypatch.context() as earlier:
        earlier.setattr(compute, "METHOD_VERSION", "5")
        sweep().run(tmp_path / "old.zarr", quiet=True)
    if cause is None:
        assert sweep().dry_run(tmp_path / "old.zarr")["cells_done"] == 1
    else:
        with pytest.raises(gridrun.InputError, match=cause):
            sweep().dry_run(tmp_path / "old.zarr")


@pytest.mark.parametrize(
    ("layer", "search", "cause"),
    [
        ({"limit": 40}, {"main_retention": [30, 60]}, "claim rates"),
        ({"basis": "year", "cover": "200 xs 600"}, None, "stop-loss"),
    ],
)
def test_programmes_of_the_fifth_version_that_may_have_moved(tmp_path, monkeypatch, layer, search, cause):
    def sweep():
        return gridrun.Sweep({"pricing": "wang"}, layers={"main": layer}, search=search, outputs=["ratio"])

    with monkeypatch.context() as earlier:
        earlier.setattr(programme, "METHOD_VERSION", "5")
        sweep().run(tmp_path / "old.zarr", quiet=True)
    with pytest.raises(gridrun.InputError, match=cause):
        sweep().dry_run(tmp_path / "old.zarr")


@pytest.mark.parametrize("version", ["4", "5"])
def test_an_earlier_search_goes_on_unless_it_has_three_terms(tmp_path, monkeypatch, version):
    years = tmp_path / "years.csv"
    years.write_text(
        "Year,Loss\n" + "".join(f"{n},{n * 37 % 101 + 1}\n" for n in range(1, 201)), encoding="utf-8"
    )
    ranges = {"main_retention": [20, 60], "main_limit": [10, 40], "main_share": [0.5, 1]}

    def sweep(terms):
        return gridrun.Sweep(
            {"epsilon": 0.1},
            lines={"storm": {"years": str(years), "simulated_years": 200}},
            layers={"main": {"cover": "30 xs 40"}},
            search=dict(list(ranges.items())[:terms]),
            outputs=["ratio"],
        )

    with monkeypatch.context() as earlier:
        earlier.setattr(programme, "METHOD_VERSION", version)
        earlier.setattr(programme, "_PER_CLAIM_VERSION", "3")
        for terms in (1, 3):
            sweep(terms).run(tmp_path / f"{terms}.zarr", quiet=True)
    assert sweep(1).dry_run(tmp_path / "1.zarr")["cells_done"] == 1
    with pytest.raises(gridrun.InputError, match="three or four terms"):
        sweep(3).dry_run(tmp_path / "3.zarr")

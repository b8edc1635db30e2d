from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import gridrun
from gridrun.analysis.results import grid

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


@pytest.fixture(scope="module")
def results():
    scenarios = {"cheap": {"gamma_re": 0.15}, "dear": {"gamma_re": 20}}
    parameters = {"J": [1e4, 1e5, 1e6, 1e7], "severity": ["gamma", "pareto"]}
    return gridrun.Sweep(parameters, scenarios=scenarios).dataset().compute()


def test_a_grid_comes_back_whole_and_serves_every_analysis(results, tmp_path, monkeypatch):
    path = tmp_path / "grid.NC"
    with monkeypatch.context() as patch:
        patch.setattr(grid, "BLOCK_VALUES", 5)
        gridrun.query(results, to=path)
    xr.testing.assert_equal(grid.as_dataset(path), results)
    pd.testing.assert_frame_equal(gridrun.query(path), gridrun.query(results))
    xr.testing.assert_equal(gridrun.rates(path), gridrun.rates(results))
    xr.testing.assert_allclose(gridrun.sensitivity(path), gridrun.sensitivity(results))


def test_rows_come_back_with_their_keys_and_regimes(results, tmp_path):
    path = tmp_path / "rows.nc"
    gridrun.query(results, sort="-ratio", to=path)
    pd.testing.assert_frame_equal(gridrun.query(path), gridrun.query(results, sort="-ratio"))
    options = {"where": ["J=1e5", "regime!=two_layer", "severity=GAMMA", "epsilon=0.01"], "sort": "ratio"}
    found = gridrun.query(path, variables="regime", **options)
    pd.testing.assert_frame_equal(found, gridrun.query(results, variables="regime", **options))
    assert list(found["regime"]) == ["one_layer", "no_cover"]
    with pytest.raises(gridrun.InputError, match="needs a full one"):
        gridrun.rates(path)


def test_no_rows_come_back_as_none(results, tmp_path):
    with pytest.warns(gridrun.GridrunWarning, match="No cell"):
        gridrun.query(results, where="ratio<0", to=tmp_path / "none.nc")
    with pytest.warns(gridrun.GridrunWarning, match="No cell"):
        assert gridrun.query(tmp_path / "none.nc").empty


@pytest.mark.parametrize("keep", [0, 5, 3000])
def test_a_damaged_file_is_refused(keep, results, tmp_path):
    path = tmp_path / "cut.nc"
    gridrun.query(results, to=path)
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(gridrun.InputError, match="NetCDF-4"):
        gridrun.query(path)


def test_a_number_that_goes_with_a_label_stays_a_parameter_of_the_rows(tmp_path):
    claims = {"file": str(EXPERIMENTS / "synthetic_claims.csv"), "column": "Loss"}
    own = {family: {**claims, "family": family} for family in ("gamma", "lognormal")}
    sweep = gridrun.Sweep({"severity": list(own), "claims_a_year": "observed"}, severities=own)
    gridrun.query(sweep.dataset(), sort="ratio", to=tmp_path / "rows.nc")
    assert "claims_a_year" in grid.as_dataset(tmp_path / "rows.nc").coords

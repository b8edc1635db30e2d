"""Stores of the first version of the design go on only where no design can have moved."""

import pytest

import gridrun
from gridrun.studies import design, programme

POINTS = [10, 20, 40, 80]
TOWER = {"points": POINTS, "most_layers": 1}
MANY = {"points": list(range(10, 170, 10)), "most_layers": 3}


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "years.csv"
    rows = (f"{year},{5 + year * 37 % 101}\n" for year in range(1, 201))
    path.write_text("Year,Loss\n" + "".join(rows), encoding="utf-8")
    return {"storm": {"years": str(path), "simulated_years": 200}}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, None),
        ({"towers": {"main": MANY}, "parameters": {"risk_measure": "cvar"}}, None),
        ({"lines": None}, "simulated years"),
        ({"parameters": {"method": "monte_carlo", "simulations": 2000}}, "simulated years"),
        ({"towers": {"main": MANY}}, "VaR"),
        (
            {
                "towers": {"main": MANY | {"most_layers": 2}},
                "layers": {"year": {"basis": "year", "cover": "20 xs 80"}},
            },
            "another stage",
        ),
    ],
)
def test_a_store_of_the_first_version(tmp_path, monkeypatch, table, changes, cause):
    def sweep():
        limit = {"bad": {"of": "net_loss", "return_period": 10, "at_most": 1e4}}
        given = {"lines": table, "towers": {"main": TOWER}, "constraints": limit}
        given |= changes | {"parameters": {"epsilon": 0.1, **changes.get("parameters", {})}}
        return gridrun.Sweep(**given, outputs=["net_cost"])

    with monkeypatch.context() as earlier:
        earlier.setattr(design, "_DESIGN_VERSION", "1")
        earlier.setattr(programme, "METHOD_VERSION", "5")
        earlier.setattr(programme, "_PER_CLAIM_VERSION", "3")
        sweep().run(tmp_path / "old.zarr", quiet=True)
    if cause is None:
        assert sweep().dry_run(tmp_path / "old.zarr")["cells_done"] == 1
    else:
        with pytest.raises(gridrun.InputError, match=cause):
            sweep().run(tmp_path / "old.zarr")
        with pytest.raises(gridrun.InputError, match=cause):
            sweep().run(tmp_path / "new.zarr", reuse=tmp_path / "old.zarr")

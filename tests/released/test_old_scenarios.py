"""The sweep of scenarios_format_1.zarr, which an earlier release wrote as far as its first block."""

import shutil
from pathlib import Path

import numpy as np

import gridrun
from tests.sweep.support import gridrun_command

SCENARIOS = {f"s{k}": {"rate": k, "cover": "half" if k % 2 else "full"} for k in range(120)}


def sweep(calls):
    def loss(rate, size, cover):
        calls.append(rate.size * size.size)
        return {"loss": rate * size / (1 + (cover == "half"))}

    loss.version = "1"
    return gridrun.Sweep({"size": [10, 20]}, study=loss, scenarios=SCENARIOS, outputs=["loss"])


def test_it_opens_resumes_and_is_reused(tmp_path):
    store = shutil.copytree(Path(__file__).with_name("scenarios_format_1.zarr"), tmp_path / "old.zarr")
    status = gridrun_command("status", store, code=1).stdout
    assert "120 scenarios of rate and cover" in status
    assert len(status.splitlines()) < 20
    rates, calls = np.arange(120.0), []
    expected = np.outer(rates / (1 + rates % 2), [10, 20])

    resumed = sweep(calls).run(store, quiet=True)
    assert (sum(calls), resumed.attrs["gridrun_format"]) == (120, 1)
    np.testing.assert_array_equal(gridrun.open_results(store)["loss"], expected)
    gridrun_command("status", store, "--verify")

    anew = sweep(calls).run(tmp_path / "new.zarr", reuse=store, block_cells=100, quiet=True)
    assert (sum(calls), anew.attrs["gridrun_format"]) == (120, 2)
    assert "s119" not in anew.attrs["sweep"]
    np.testing.assert_array_equal(anew["loss"], expected)

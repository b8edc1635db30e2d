"""The package has one version. Stores record it, and none is refused for it."""

import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import gridrun
from gridrun.cli import main
from gridrun.sweep.definition import labels
from tests.sweep.support import status_of

pytestmark = pytest.mark.usefixtures("empty_folder")


def recorded_version(results):
    return json.loads(results.attrs["versions"])["gridrun"]


def test_the_command_and_a_new_store_give_the_version():
    assert re.fullmatch(r"\d+\.\d+\.\d+", gridrun.__version__)
    assert CliRunner().invoke(main, ["--version"]).stdout.split()[-1] == gridrun.__version__
    assert recorded_version(gridrun.Sweep({"J": [1e3]}).run("s.zarr", quiet=True)) == gridrun.__version__


def test_a_store_of_another_version_resumes_and_can_be_reused(monkeypatch):
    sweep = gridrun.Sweep({"J": [1e3, 1e4]}, outputs=["ratio", "regime"])
    with monkeypatch.context() as earlier:
        earlier.setattr("gridrun.sweep.definition.labels.__version__", "0.0.1")
        labels.versions.cache_clear()
        ratios = sweep.run("s.zarr", quiet=True, block_cells=1)["ratio"].values
    labels.versions.cache_clear()
    shutil.copytree("s.zarr", "old.zarr")
    Path("s.zarr/_gridrun/done/1").unlink()
    kept = Path("s.zarr/ratio/c.0").stat().st_ino

    resumed = sweep.run("s.zarr", quiet=True)
    assert resumed["ratio"].values.tolist() == ratios.tolist()
    assert Path("s.zarr/ratio/c.0").stat().st_ino == kept
    assert recorded_version(resumed) == "0.0.1"  # that of the run which created it

    sweep.run("new.zarr", quiet=True, reuse="old.zarr")
    assert status_of("new.zarr", "--verify")["cells_reused"] == 2

import functools
from pathlib import Path

import pytest

import gridrun

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


@functools.cache  # beyond the fixture, of which each folder that imports it has its own
def _store(folder, name):
    path = folder / f"{name}.zarr"
    gridrun.Sweep.from_file(EXPERIMENTS / f"{name}.toml").run(path, quiet=True)
    return path


@pytest.fixture(scope="session")
def experiment(tmp_path_factory):
    """The store of a bundled experiment, computed once."""
    return functools.partial(_store, tmp_path_factory.getbasetemp() / "experiments")

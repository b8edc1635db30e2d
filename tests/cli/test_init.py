from pathlib import Path

import pytest

from tests.sweep.support import HERE, gridrun_command

pytestmark = pytest.mark.usefixtures("empty_folder")

EXPERIMENTS = sorted(path.stem for path in (HERE.parents[1] / "experiments").glob("*.toml"))


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_init_writes_all_that_an_experiment_needs(name):
    for _ in range(2):
        gridrun_command("init", name, "elsewhere/mine.toml")
    assert "cells" in gridrun_command("run", "elsewhere/mine.toml", "--dry-run").stdout


def test_init_lists_the_experiments_and_overwrites_nothing():
    assert [line.split()[0] for line in gridrun_command("init").stdout.splitlines()] == EXPERIMENTS
    assert "Did you mean 'table_5_1'" in gridrun_command("init", "table51", code=2).stderr
    Path("table_5_1.toml").write_text("mine")
    gridrun_command("init", "table_5_1", code=2)
    assert Path("table_5_1.toml").read_text() == "mine"

"""A run sets old objects aside from the garbage collector, and leaves the collector as it found it."""

import subprocess
import sys

import pytest

_PROGRAM = """
import gc, sys, gridrun

frozen = []

def model(a):
    frozen.append(gc.get_freeze_count())
    return {"y": a}

sweep = gridrun.Sweep({"a": [1, 2]}, study=model, outputs=["y"])
if sys.argv[2] == "True":
    gc.freeze()
sweep.run(sys.argv[1], quiet=True)
print(frozen[-1], gc.get_freeze_count())
"""


@pytest.mark.slow
@pytest.mark.parametrize("frozen_by_the_user", [False, True])
def test_only_the_users_own_freeze_outlasts_a_run(tmp_path, frozen_by_the_user):
    arguments = [str(tmp_path / "out.zarr"), str(frozen_by_the_user)]
    printed = subprocess.check_output([sys.executable, "-c", _PROGRAM, *arguments], text=True)
    during, after = map(int, printed.split())
    assert during > 20_000
    assert (after > 20_000) == frozen_by_the_user

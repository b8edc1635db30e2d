"""killed_at_each_step.py FOLDER: runs that kill -9 themselves before their 1st, 2nd, 3rd... change on disk.

Run n creates FOLDER/new-n, or overwrites FOLDER/replaced-n, which starts as a copy of FOLDER/old.
"""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import gridrun
import gridrun.sweep.definition.function_study
import gridrun.sweep.execution.run  # before forking, so that no child pays for the imports


def scaled(a, factor):
    return {"y": a * factor}


scaled.version = "1"


def run(store, factor, overwrite=False):
    sweep = gridrun.Sweep({"a": [1, 2], "factor": factor}, study=scaled)
    return sweep.run(store, overwrite=overwrite, quiet=True)


def survives(step, store, overwrite):
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, -signal.SIGKILL)
        return code == 0
    changes = itertools.count()

    def strike(event, _):
        if event in ("os.rename", "os.link", "os.rmdir") and next(changes) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(strike)
    run(store, 3, overwrite)
    os._exit(0)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for step in itertools.count():
        if survives(step, folder / f"new-{step}", False):
            break
    for step in itertools.count():
        if survives(step, shutil.copytree(folder / "old", folder / f"replaced-{step}"), True):
            break

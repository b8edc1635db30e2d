"""A sweep that halts halfway until its gate is opened, so that a test can strike at a known moment.

As a script: gated.py STORE GATE [SCHEDULER]. Its function then lives in __main__, as in a notebook.
"""

import os
import sys
import time
import uuid
from pathlib import Path

import numpy as np

import gridrun

BLOCKS, PASSING = 16, 5


def sweep(gate):
    gate = Path(gate).absolute()
    (gate / "calls").mkdir(parents=True, exist_ok=True)

    def gated(a, b):
        (gate / "calls" / f"{a.item():g} {os.getpid()} {uuid.uuid4().hex}").touch()
        while len(list((gate / "calls").iterdir())) > PASSING and not (gate / "open").exists():
            time.sleep(0.02)
        return {"y": np.sqrt(a + b), "z": a * b}

    gated.version = "1"  # the gate's place is no part of the results
    parameters = {"a": range(BLOCKS), "b": np.linspace(0, 1, 2000)}
    return gridrun.Sweep(parameters, study=gated, outputs=["y", "z", "regime"])


def run(store, gate, client=None):
    return sweep(gate).run(store, client=client, block_cells=2000)


if __name__ == "__main__":
    store, gate, *scheduler = sys.argv[1:]
    if scheduler:
        from distributed import Client

        scheduler = [Client(scheduler[0], timeout=5)]
    run(store, gate, *scheduler)

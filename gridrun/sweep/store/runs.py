"""The log of the runs on a store. A live run renews its entry, but no entry ever stops a resumption."""

import contextlib
import hashlib
import os
import platform
import threading
import time
import uuid
from collections.abc import Iterator

import msgspec
import psutil

from gridrun.errors import RunError
from gridrun.sweep.definition.labels import versions
from gridrun.sweep.store.files import Files
from gridrun.sweep.store.state import RUNS, parse

HEARTBEAT_SECONDS = 5  # one small write, even in an object store that charges for each
SILENT_SECONDS = 30  # then a run counts as dead: six beats allow for a busy machine and unequal clocks


class Run(msgspec.Struct):
    started: float
    heard: float
    ended: bool
    machine: str  # a hash, so that a shared store does not name its author's computer
    process: int
    versions: dict[str, str]

    @property
    def alive(self) -> bool:
        if self.ended or time.time() - self.heard > SILENT_SECONDS:
            return False
        try:
            return self.machine != _machine() or psutil.Process(self.process).status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False


def _machine() -> str:
    return hashlib.sha256(platform.node().encode()).hexdigest()[:12]


def read_runs(files: Files) -> list[Run]:
    entries = files.read_many([f"{RUNS}/{name}" for name in files.names(RUNS)])
    return sorted((run for data in entries if (run := parse(data, Run))), key=lambda run: run.started)


@contextlib.contextmanager
def logged_run(files: Files) -> Iterator[str]:
    """Keep an entry alive for as long as the run lasts. Gives the entry's key, which is unique."""
    key = f"{RUNS}/{uuid.uuid4().hex}"
    run = Run(time.time(), time.time(), False, _machine(), os.getpid(), versions())
    files.write(key, msgspec.json.encode(run))
    over = threading.Event()

    def renew() -> None:
        while not run.ended:
            run.ended, run.heard = over.wait(HEARTBEAT_SECONDS), time.time()
            with contextlib.suppress(RunError):  # the tasks report a failing store
                if files.read(key) is not None:  # else the store is gone, and must not come back
                    files.write(key, msgspec.json.encode(run))

    heartbeat = threading.Thread(target=renew, daemon=True)
    heartbeat.start()
    try:
        yield key
    finally:
        over.set()
        heartbeat.join(timeout=2)

"""Real processes for a test: scripts, commands, and dask's schedulers and workers."""

import contextlib
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests import fork_server


def start_fresh(arguments, folder, environment, log):
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        stdout=log,
        stderr=log,
        start_new_session=True,
        preexec_fn=fork_server.heed_signals,
    )


class Python:
    """Starts Python processes: from the fork server at `address` if there is one, or else as usual."""

    def __init__(self, programs, address=None):
        self.address = address
        self.command = [sys.executable, *(["-S", fork_server.__file__, address] if address else [])]
        self.path = os.pathsep.join([programs, str(Path(sys.executable).parent)])  # for a shell's `gridrun`

    def start(self, arguments, folder, environment, log):
        if self.address is None:
            return start_fresh(arguments, folder, environment, log)
        return fork_server.Forked(self.address, arguments, folder, environment, [log.fileno()] * 2)


@contextlib.contextmanager
def quick_python():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        if sys.platform != "linux":  # elsewhere, forking is unsafe or impossible
            yield Python(folder)
            return
        python = Python(folder, f"{folder}/socket")
        Path(folder, "gridrun").write_text(f'#!/bin/sh\nexec {shlex.join(python.command)} -m gridrun "$@"\n')
        Path(folder, "gridrun").chmod(0o755)
        with fork_server.started(python.address):
            yield python


def wait_for(condition, what, seconds=90, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still waiting for {what}"
        time.sleep(pause)
    return found


class Processes:
    """Python processes, each in a working directory and a process group of its own."""

    def __init__(self, folder, python):
        self.folder, self.python, self.started = folder, python, []

    def start(self, *arguments, fresh=False, **environment):
        """`fresh` is for a process whose libraries must read `environment` as they are imported."""
        home = self.folder / str(len(self.started))
        home.mkdir(parents=True)
        start = start_fresh if fresh else self.python.start
        with (home / "log").open("w") as log:
            process = start(list(map(str, arguments)), home, os.environ | environment, log)
        process.log = (home / "log").read_text
        self.started.append(process)
        return process

    def scheduler(self, *flags):
        file = self.folder / f"scheduler-{len(self.started)}.json"
        listening = (
            "--host",
            "127.0.0.1",
            "--port",
            "0",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        )
        process = self.start("-m", "dask", "scheduler", *listening, "--scheduler-file", file, *flags)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
        process.address = json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, *flags, **environment):
        listening = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        arguments = ("worker", scheduler.address, "--no-nanny", "--nthreads", "1", *listening, *flags)
        process = self.start("-m", "dask", *arguments, **environment)
        wait_for(lambda: "Registered to" in process.log(), "a worker")
        return process

    def stop(self):
        for process in self.started:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def finished(process, code=0):
    assert process.wait(120) == code, process.log()
    return process.log()

"""The real dask-jobqueue on a mock SLURM: refused jobs, jobs that never start, and signals."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest

from gridrun.sweep.execution import waiting
from tests.processes import finished, wait_for
from tests.sweep.support import gridrun_command, status_of

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the mocks are shell scripts")

SBATCH = """#!/bin/sh
cd "$(dirname "$0")"
job=1
until mkdir "tried-$job" 2>/dev/null; do job=$((job + 1)); done
if [ "$job" -gt "$(cat limit)" ]; then echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; fi
touch "job-$job"
if [ -e running ]; then cp "$1" script; sh script >log 2>&1 & fi
echo "Submitted batch job $job"
"""
# In Python, since a shell would reset the signal mask that the real scancel keeps.
SCANCEL = f"""#!{sys.executable} -S
import os, sys, time
os.chdir(os.path.dirname(sys.argv[0]))
open("cancelling", "w").close()
while os.path.exists("slow"):
    time.sleep(0.02)
os.remove("job-" + sys.argv[1])
"""
OPTIONS = (
    "cores=1",
    "memory=2GB",
    "nanny=false",
    'scheduler_options={host = "127.0.0.1", dashboard_address = "127.0.0.1:0", dashboard = false}',
    'worker_extra_args=["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]',
)


class Slurm:
    def __init__(self, folder):
        self.folder = folder / "slurm"
        self.folder.mkdir()
        for name, script in {"sbatch": SBATCH, "scancel": SCANCEL}.items():
            (self.folder / name).write_text(script)
            (self.folder / name).chmod(0o755)
        self.accept(99)
        (folder / "s.toml").write_text("[parameters]\nJ = [1e2, 1e4]")
        self.command = ["run", folder / "s.toml", "--store", folder / "s.zarr"]
        self.command += [
            "--cluster",
            "dask_jobqueue.SLURMCluster",
            *(f"--cluster-option={o}" for o in OPTIONS),
        ]

    def accept(self, jobs):
        (self.folder / "limit").write_text(str(jobs))

    def jobs(self):
        return len(list(self.folder.glob("job-*")))


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    mock = Slurm(tmp_path)
    monkeypatch.setenv("PATH", f"{mock.folder}{os.pathsep}{os.environ['PATH']}")
    return mock


@pytest.mark.parametrize("asking", ["--workers=2", "--cluster-option=n_workers=2"])
def test_refused_jobs_end_the_run_with_the_queues_reason_before_the_store_is_touched(slurm, asking, caplog):
    slurm.accept(0)
    said = gridrun_command(*slurm.command, asking, "--wait-seconds", 5, code=1).stderr
    assert "could not start any job" in said
    assert "QOSMaxSubmitJobPerUserLimit" in said
    assert "did not close" not in said
    assert not [record for record in caplog.records if record.exc_info]
    assert not Path("s.zarr").exists()


def test_the_jobs_that_the_queue_accepts_are_waited_for_and_then_cancelled(slurm):
    slurm.accept(2)
    said = gridrun_command(*slurm.command, "--workers", 3, "--wait-seconds", 0.1, code=1).stderr
    assert said.count("could not start 1 of 3 jobs") == 1
    assert re.search(r"2 jobs\D*queued\D*0\.1 s", said)
    assert "had no workers for 0.1 s" in said
    assert "did not close" not in said
    assert slurm.jobs() == 0


def test_a_cluster_without_workers_says_what_to_give(slurm, monkeypatch):
    monkeypatch.setattr(waiting, "UNASKED_SECONDS", 0.2)
    monkeypatch.setattr(waiting, "WAIT_SECONDS", 3)
    said = gridrun_command(*slurm.command, code=1).stderr
    assert re.search(r"no workers\D*0\.2 s\D*--workers", said)


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 1), ("SIGTERM", 143), ("SIGHUP", 129)])
def test_a_signal_cancels_the_jobs_even_if_it_is_repeated(slurm, processes, name, code):
    (slurm.folder / "slow").touch()
    client = processes.start("-m", "gridrun", *slurm.command, "--workers", 2)
    wait_for(lambda: "Waiting up to 30 minutes" in client.log(), "the client")
    assert slurm.jobs() == 2
    os.killpg(client.pid, getattr(signal, name))
    wait_for(lambda: (slurm.folder / "cancelling").exists() or client.poll() is not None, "scancel")
    os.killpg(client.pid, getattr(signal, name))
    (slurm.folder / "slow").unlink()
    log = finished(client, code)
    assert slurm.jobs() == 0
    assert "run the same command again" in log
    assert "Traceback" not in log


def test_ctrl_c_while_the_cluster_closes_after_a_whole_run(slurm, processes):
    for name in ("running", "slow"):
        (slurm.folder / name).touch()
    client = processes.start("-m", "gridrun", *slurm.command, "--workers", 1)
    wait_for((slurm.folder / "cancelling").exists, "scancel")
    client.send_signal(signal.SIGINT)
    wait_for(lambda: "Stopping once the cluster is closed" in client.log(), "the notice", 10)
    (slurm.folder / "slow").unlink()
    finished(client, code=1)
    assert slurm.jobs() == 0
    assert status_of("s.zarr")["status"] == "complete"

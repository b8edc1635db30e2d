import datetime
import re
import shutil
import sys
from pathlib import Path

import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import gridrun
from tests.processes import finished, wait_for
from tests.sweep.support import contents, gridrun_command, status_of

SWEEP = """
[parameters]
J = [1e2, 1e4]
severity = ["gamma", "pareto"]
gamma_re = [0.2, 0.3]
"""


@pytest.fixture
def run(processes, tmp_path):
    """Starts `gridrun run` in another folder. `run.expected` is the store that threads give."""
    Path("s.toml").write_text(SWEEP)
    gridrun_command("run", "s.toml", "--store", "threads.zarr", "--block-cells", 2)

    def start(*flags, store=tmp_path / "s.zarr", **environment):
        arguments = ("run", tmp_path / "s.toml", "--store", store, "--block-cells", 2, *flags)
        return processes.start("-m", "gridrun", *arguments, **environment)

    start.expected = contents("threads.zarr")
    return start


def test_local_workers_listen_on_loopback_only(run):
    client, hosts = run("--workers", 2), set()

    def ended():
        try:
            family = [process := psutil.Process(client.pid), *process.children(recursive=True)]
            hosts.update(c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN")
        except psutil.Error:
            pass  # one of them ended just now
        return client.poll() is not None

    wait_for(ended, "the run", pause=0.2)  # each look reads all of the machine's sockets
    assert re.search(r"Dashboard: http://127\.0\.0\.1:\d+/status", finished(client))
    assert "on 2 workers" in client.log()
    assert hosts == {"127.0.0.1"}
    assert contents("s.zarr") == run.expected


def test_a_local_worker_that_is_slow_to_restart_is_not_dropped(run):
    client = run("--workers", 1, DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT="10ms")
    wait_for(lambda: "Dashboard" in client.log(), "the cluster")
    (worker,) = (p for p in psutil.Process(client.pid).children() if "spawn_main" in " ".join(p.cmdline()))
    worker.kill()
    finished(client)
    assert contents("s.zarr") == run.expected


def test_a_jobqueue_cluster_named_in_dasks_configuration_with_an_option_by_flag(run):
    Path("dask.yaml").write_text(
        """
        gridrun:
          cluster:
            class: dask_jobqueue.local.LocalCluster
            workers: 1
            options:
              memory: 2GB
              scheduler_options: {host: 127.0.0.1, dashboard_address: "127.0.0.1:0"}
              worker_extra_args: [--host, 127.0.0.1, --dashboard-address, "127.0.0.1:0"]
        """
    )
    finished(run("--cluster-option", "cores=1", fresh=True, DASK_CONFIG=str(Path("dask.yaml").absolute())))
    assert contents("s.zarr") == run.expected


def write_certificate(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(days=1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem, private = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    path.write_bytes(
        certificate.sign(key, hashes.SHA256()).public_bytes(pem)
        + key.private_bytes(pem, private, serialization.NoEncryption())
    )


def test_a_scheduler_over_tls_with_workers_that_write_to_s3(run, processes, tmp_path, s3):
    write_certificate(pem := tmp_path / "test.pem")
    tls = ("--tls-ca-file", pem, "--tls-cert", pem, "--tls-key", pem)
    scheduler = processes.scheduler("--protocol", "tls", *tls)
    processes.worker(scheduler, *tls)
    assert scheduler.address.startswith("tls://127.0.0.1")
    assert "--tls-ca-file" in finished(run("--scheduler", scheduler.address), code=2)
    finished(run("--scheduler", scheduler.address, *tls, store=f"{s3.url}/s.zarr"))
    assert contents(f"{s3.url}/s.zarr") == run.expected


def test_a_worker_with_another_gridrun_is_refused_early_or_late(run, processes, tmp_path):
    other = shutil.copytree(Path(gridrun.__file__).parent, tmp_path / "other" / "gridrun")
    (other / "errors.py").write_text((other / "errors.py").read_text() + "\nPATCHED = True\n")
    scheduler = processes.scheduler()
    late = run("--scheduler", scheduler.address)
    wait_for(lambda: "no workers" in late.log(), "the client")
    processes.worker(scheduler, PYTHONPATH=str(other.parent))
    assert "Install the same gridrun" in finished(late, code=1)
    assert status_of("s.zarr", code=1)["blocks_done"] == 0

    early = run("--scheduler", scheduler.address, store=tmp_path / "early.zarr")
    assert re.search(r"The worker tcp://.* has gridrun .* Install the same", finished(early, code=1))
    assert not Path("early.zarr").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_local_path_that_workers_cannot_see_is_an_error(run, processes):
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    # This path means another folder in each process, as a laptop's path does on a remote machine.
    log = finished(run("--scheduler", scheduler.address, store="/proc/self/cwd/s.zarr"), code=1)
    assert "cannot see the store" in log
    assert "path that every worker shares" in log
    assert len(list(processes.folder.glob("*/s.zarr"))) == 1
    assert not list(processes.folder.glob("*/s.zarr/ratio/c*"))


BOUNDED = """
import os, time, gridrun, gridrun.sweep.execution.batches
from distributed import Client, SchedulerPlugin

class Watch(SchedulerPlugin):
    most = 0
    def start(self, scheduler):
        self.scheduler = scheduler
    def transition(self, *args, **kwargs):
        self.most = max(self.most, len(self.scheduler.tasks))

def broken(a):
    time.sleep(0.1)
    raise ValueError("always")

def square(a):
    if a.item() in (76, 78):  # under way on the other thread
        time.sleep(0.5)
    if a.item() == 77:
        time.sleep(0.1)
        os._exit(1)
    return {"y": a * a}

if __name__ == "__main__":
    import dask
    dask.config.set({
        "distributed.scheduler.allowed-failures": 0,
        "distributed.deploy.lost-worker-timeout": "1h",  # a restart is slow on a busy machine
    })
    loopback = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0")
    with Client(n_workers=1, threads_per_worker=2, **loopback) as client:
        try:
            gridrun.Sweep({"a": range(64)}, study=broken, outputs=["y"]).run("../../broken.zarr")
        except gridrun.RunError as error:
            print(error)
        while client.cluster.scheduler.tasks:
            time.sleep(0.01)
        gridrun.sweep.execution.batches.MIN_IN_FLIGHT = 10  # as if huge
        client.register_plugin(Watch(), name="watch")
        try:
            gridrun.Sweep({"a": range(200)}, study=square, outputs=["y"]).run("../../s.zarr", block_cells=1)
        finally:
            print("most tasks:", client.cluster.scheduler.plugins["watch"].most)
"""


def test_on_the_current_client_early_stop_a_bounded_graph_and_a_block_that_kills_workers(processes, tmp_path):
    Path("script.py").write_text(BOUNDED)
    log = finished(processes.start(tmp_path / "script.py"), code=1)
    assert "stopped early" in log
    assert status_of("broken.zarr", code=1)["blocks_failed"] < 32
    assert 8 <= int(re.search(r"most tasks: (\d+)", log)[1]) <= 40
    status = status_of("s.zarr", code=1)
    assert [(f["cells"], f["error"].split(":")[0]) for f in status["failures"]] == [
        ("a = 77", "KilledWorker")
    ]
    assert status["blocks_done"] == 199


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cluster", "dask_jobqueue.Nope"], "Cannot import the cluster class"),
        (["--cluster", "pathlib.Path"], "not a dask cluster class"),
        (["--cluster-option", "cores=1"], "needs a cluster"),
        (["--cluster-option", "cores"], "KEY=VALUE"),
        (["--workers", "2", "--scheduler", "unused"], "Leave out --workers"),
        (["--workers", "0"], "--workers"),
        (["--wait-seconds", "0"], "not a positive number"),
        (["--wait-seconds", "nan"], "not a positive number"),
    ],
)
def test_bad_flags(flags, message):
    Path("s.toml").write_text(SWEEP)
    assert message in gridrun_command("run", "s.toml", "--store", "s.zarr", *flags, code=2).stderr
    assert not Path("s.zarr").exists()

"""az:// and gs:// behave as s3:// does. The emulators listen on loopback, and are skipped where absent."""

import base64
import re
import shutil
import socket
import subprocess
import sys
import uuid

import fsspec
import pytest

import gridrun
from gridrun import InputError, RunError
from gridrun.sweep.store.files import Files
from tests.processes import finished, wait_for
from tests.sweep.support import contents, run_spec, status_of, toy

GRID = {"a": range(4), "b": 1}
KEY = base64.b64encode(b"dummy-key").decode()


def azure_settings(port, key=KEY):
    return f"AccountName=dummy;AccountKey={key};BlobEndpoint=http://127.0.0.1:{port}/dummy"


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def azurite(tmp_path_factory):
    pytest.importorskip("adlfs")
    program = shutil.which("azurite-blob") or pytest.skip("azurite-blob is not on the PATH")
    log = tmp_path_factory.mktemp("azurite") / "log"
    flags = (
        "--blobHost 127.0.0.1 --blobPort 0 --disableTelemetry --inMemoryPersistence --skipApiVersionCheck -s"
    )
    with pytest.MonkeyPatch.context() as patch, log.open("w") as output:
        patch.setenv("AZURITE_ACCOUNTS", f"dummy:{KEY}")
        with subprocess.Popen([program, *flags.split()], cwd=log.parent, stdout=output) as server:
            try:
                port = wait_for(lambda: re.search(r"listens on \S+:(\d+)", log.read_text()), "Azurite")[1]
                patch.setenv("AZURE_STORAGE_CONNECTION_STRING", azure_settings(port))
                yield port
            finally:
                server.kill()


@pytest.fixture(scope="module")
def google_emulator(tmp_path_factory):
    pytest.importorskip("gcsfs")
    pytest.importorskip("gcp_storage_emulator")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "gcp_storage_emulator", "start", "--host=127.0.0.1", f"--port={port}"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        pytest.MonkeyPatch.context() as patch,
        subprocess.Popen([*command, "--in-memory"], cwd=tmp_path_factory.mktemp("google"), **quiet) as server,
    ):
        try:
            wait_for(lambda: listening(port), "Google's emulator")
            patch.setenv("STORAGE_EMULATOR_HOST", f"http://127.0.0.1:{port}")
            yield
        finally:
            server.kill()


@pytest.fixture(params=["az", "gs"])
def bucket(request):
    request.getfixturevalue({"az": "azurite", "gs": "google_emulator"}[request.param])
    name = f"bucket-{uuid.uuid4().hex[:12]}"
    fsspec.filesystem(request.param).mkdir(name)
    return f"{request.param}://{name}"


def test_run_repair_reuse_overwrite_and_a_quiet_exit(bucket, processes):
    store = f"{bucket}/s.zarr"
    opened = run_spec(toy(GRID), store, block_cells=2)
    run_spec(toy(GRID), "local.zarr", block_cells=2)
    system, root = fsspec.core.url_to_fs(store)
    system.pipe_file(f"{root}/total/c.1", system.cat_file(f"{root}/total/c.0"))
    assert status_of(store, code=1)["blocks_done"] == 1
    assert status_of(store, "--verify", code=1)["faults"] == {"total/c.1": "damaged"}
    run_spec(toy(GRID), store)
    assert contents(store) == contents("local.zarr")

    # The neighbour's name starts with the store's, and must outlive its replacement.
    run_spec(toy(GRID), f"{store}2", reuse=store)
    assert run_spec(toy(GRID | {"b": 2}), store, block_cells=2, overwrite=True)["total"][3] == 203
    with pytest.raises(RunError, match="overwritten"):
        opened.load()
    assert status_of(f"{store}2", "--verify")["cells_reused"] == 4
    query = processes.start("-m", "gridrun", "query", store, "--vars=total", "--format=csv")
    assert finished(query).split() == ["a,total", "0,200", "1,201", "2,202", "3,203"]


def test_a_missing_bucket_is_refused_at_once(bucket, caplog):
    with pytest.raises(InputError, match="existing bucket"):
        run_spec(toy(GRID), f"{bucket}-absent/s.zarr")
    assert "Retrying" not in caplog.text


@pytest.mark.parametrize("wrong", ["key", "settings"])
def test_azure_reports_wrong_credentials_at_once(azurite, wrong, caplog):
    settings = azure_settings(azurite, base64.b64encode(b"wrong").decode()) if wrong == "key" else "nonsense"
    options = {"storage_options": {"connection_string": settings}}
    sweep = gridrun.Sweep({"a": [1]}, study=lambda a: {"y": a})
    for use in (sweep.run, gridrun.open_results):
        with pytest.raises(RunError, match=r"^Cannot \w+ the store az://bucket/s: [^\n]*$"):
            use("az://bucket/s", **options)
    assert "Retrying" not in caplog.text


def error(name, message="refused", **attributes):
    return type(name, (Exception,), attributes)(message)


def wrapped(cause):
    outer = RuntimeError("Failed to remove %s for %s", ["every path"], cause)
    outer.__cause__ = cause
    return outer


@pytest.mark.parametrize(
    ("fault", "lasting"),
    [
        (ValueError("refused"), True),
        (error("ClientAuthenticationError"), True),
        (error("HttpResponseError", "refused\nRequestId:1\nContent: <xml>", status_code=403), True),
        (wrapped(error("HttpResponseError", status_code=403)), True),
        (error("HttpError", code=401), True),
        (OSError("Forbidden:\nrefused"), True),
        (error("HttpResponseError", status_code=503), False),
        (error("HttpError", code=429), False),
        (ConnectionResetError("refused"), False),
    ],
)
def test_only_faults_that_may_pass_are_retried(fault, lasting, monkeypatch):
    faults = [fault]

    def connect(*_, **__):
        if faults:
            raise faults.pop()
        return fsspec.filesystem("memory"), "/absent"

    monkeypatch.setattr(fsspec.core, "url_to_fs", connect)
    files = Files("az://bucket/s", "s").patient()
    if lasting:
        with pytest.raises(RunError, match=r"^Cannot read the store s: (Forbidden: )?refused\.$"):
            files.is_file()
    else:
        assert not files.is_file()
        assert not faults

import json
import os
from pathlib import Path

import dask
import fsspec
import pytest
import xarray as xr

import gridrun
from gridrun import GridrunWarning, InputError, RunError
from gridrun.sweep.store.address import locate
from tests.sweep.support import contents, gridrun_command, run_spec, status_of, toy

GRID = {"a": range(4), "b": [1, 2]}
NOT_IMPLEMENTED = ("501 Not Implemented", "<Error><Code>NotImplemented</Code><Message>No</Message></Error>")


def test_every_command_works_on_s3(s3):
    Path("s.toml").write_text("[parameters]\nJ = [1e4, 1e5, 1e6, 1e7, 1e8]\ngamma_re = [0.2, 0.3]")
    remote, tables = f"{s3.url}/results/s.zarr", {}
    for store in ("s.zarr", remote):
        commands = [
            ("run", "s.toml", "--store", store),
            ("query", store, "--where", "J>=1e6"),
            ("rates", store),
            ("sensitivity", store, "--of", "ratio"),
        ]
        tables[store] = [json.loads(gridrun_command(*c, "--format", "json").stdout) for c in commands]
    assert all(tables[remote])
    assert tables[remote] == tables["s.zarr"]
    assert contents(remote) == contents("s.zarr")
    gridrun_command("report", remote, "-o", "report.html")
    assert "<html" in Path("report.html").read_text()
    assert xr.open_zarr(remote)["ratio"].notnull().all()


def test_verify_repair_reuse_and_overwrite(s3):
    store = f"{s3.url}/s.zarr"
    run_spec(toy(GRID), store, block_cells=4)
    sound = contents(store)
    fsspec.filesystem("s3").rm_file(f"{store}/total/c.1.0")
    assert status_of(store, "--verify", code=1)["faults"] == {"total/c.1.0": "missing"}
    run_spec(toy(GRID), store)
    assert contents(store) == sound

    # The neighbour's name starts with the store's, and must outlive its replacement.
    run_spec(toy(GRID | {"b": [1, 2, 3]}), f"{store}2", reuse=store)
    other = toy({"c": [1, 2]}, outputs=["total"])
    run_spec(other, store, overwrite=True)
    run_spec(other, "local.zarr")
    assert contents(store) == contents("local.zarr")
    assert status_of(f"{store}2", "--verify")["cells_reused"] == 8


def test_other_objects_and_missing_buckets_are_refused(s3):
    fsspec.filesystem("s3").pipe_file(f"{s3.url}/data/mine.csv", b"1")
    for store in (s3.url, f"{s3.url}/data", f"{s3.url}/data/mine.csv"):
        with pytest.raises(InputError, match="not a gridrun store"):
            run_spec(toy({}), store, overwrite=True)
    with pytest.raises(InputError, match="existing bucket"):
        run_spec(toy({}), f"{s3.url}-absent/s.zarr")


def test_an_outage_is_retried_then_reported_and_the_store_resumes(s3):
    store, refused = f"{s3.url}/s.zarr", []

    def refuses(method, path):
        if method == "PUT" and path.endswith("total/c.2.0") and len(refused) < limit:
            refused.append(path)
            return True

    s3.refuses, limit = refuses, 10**6
    with (
        dask.config.set({"gridrun.retry-seconds": 0.3}),
        pytest.raises(RunError, match=r"Cannot write.*again"),
    ):
        run_spec(toy(GRID), store, block_cells=2)
    assert len(refused) > 1
    assert status_of(store, code=1)["blocks_done"] < 4

    limit = len(refused) + 3
    run_spec(toy(GRID), store)
    run_spec(toy(GRID), "local.zarr", block_cells=2)
    assert len(refused) == limit
    assert contents(store) == contents("local.zarr")


def test_an_outage_is_not_taken_for_damage(s3):
    store = f"{s3.url}/s.zarr"
    run_spec(toy(GRID), store)
    s3.refuses = lambda method, path: path.endswith("total/c.0.0")
    assert "Cannot read" in gridrun_command("status", store, "--verify", code=1).stderr
    s3.refuses = None
    assert status_of(store, "--verify")["status"] == "complete"


def test_no_credential_reaches_the_store(s3):
    options = {"key": "given-key", "secret": "given-secret", "endpoint_url": os.environ["AWS_ENDPOINT_URL"]}
    store = f"{s3.url}/s.zarr"
    gridrun.Sweep({"a": [1, 2]}, study=lambda a: {"y": a}).run(store, storage_options=options)
    assert gridrun.open_results(store, storage_options=options)["y"].values.tolist() == [1, 2]
    system = fsspec.filesystem("s3", use_listings_cache=False)
    everything = b"".join(system.cat(system.find(store)).values())
    assert b"gridrun_format" in everything
    assert not any(word in everything for word in (b"given-", b"dummy-", b"127.0.0.1"))


@pytest.mark.parametrize(
    "answer",
    [
        NOT_IMPLEMENTED,
        ("501 Not Implemented", ""),
        ("400 Bad Request", "<Error><Code>InvalidArgument</Code><Message>Unknown header</Message></Error>"),
    ],
    ids=["501", "501 without a body", "400"],
)
def test_a_server_without_conditional_writes_or_bulk_deletes_serves_with_a_warning(s3, answer):
    def answers(request):
        is_conditional = request["REQUEST_METHOD"] == "PUT" and "HTTP_IF_NONE_MATCH" in request
        return answer if is_conditional or request["QUERY_STRING"].startswith("delete") else None

    store, s3.answers = f"{s3.url}/s.zarr", answers
    with pytest.warns(GridrunWarning, match="conditional writes"):
        run_spec(toy(GRID), store)
    run_spec(toy(GRID), "local.zarr")
    assert contents(store) == contents("local.zarr")

    other = toy({"c": [1, 2]}, outputs=["total"])
    with pytest.raises(InputError, match="different sweep"):
        run_spec(other, store)
    run_spec(other, store, overwrite=True)
    run_spec(other, "other.zarr")
    assert contents(store) == contents("other.zarr")


def test_a_file_that_is_there_is_kept_whatever_the_server_answers(s3):
    files = locate(f"{s3.url}/s.zarr")
    files.create("root", b"first")
    s3.answers = lambda request: ("412 Precondition Failed", "") if "HTTP_IF_NONE_MATCH" in request else None
    files.create("root", b"second")
    s3.answers = lambda request: NOT_IMPLEMENTED if "HTTP_IF_NONE_MATCH" in request else None
    with pytest.warns(GridrunWarning, match="conditional writes"):
        files.create("root", b"third")
    assert files.read("root") == b"first"


def test_a_server_that_implements_no_write_is_named_and_not_asked_again(s3):
    writes = []

    def answers(request):
        if request["REQUEST_METHOD"] == "PUT":
            writes.append(request["PATH_INFO"])
            return NOT_IMPLEMENTED

    s3.answers = answers
    with pytest.raises(InputError, match="HTTP 501"):
        run_spec(toy(GRID), f"{s3.url}/s.zarr")
    assert len(writes) == 1

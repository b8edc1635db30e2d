"""Stores on a disk: their names, their room, and files that are locked."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest
import xarray as xr

import gridrun
from gridrun import InputError, RunError, atomic
from gridrun.sweep.execution import plan
from gridrun.sweep.store import address
from gridrun.sweep.store.address import locate
from gridrun.sweep.store.local_files import LocalFiles
from tests.sweep.support import contents, run_spec, status_of, toy

GRID = {"a": range(4)}


@pytest.mark.parametrize(
    ("url", "path"),
    [
        ("file:/a/b", "/a/b"),
        ("file:///a/b/", "/a/b"),
        ("FILE://LocalHost/a/b", "/a/b"),
        ("file:///a%20b/h%C3%A5rd%2520", "/a b/hård%20"),
        ("file:///a+b c", "/a+b c"),
        ("file://./a", "a"),
        ("file://a.zarr", "a.zarr"),
        ("file:a", "a"),
        ("a%20b", "a%20b"),
    ],
)
def test_a_file_url_means_its_path(url, path):
    assert locate(url).address == os.path.abspath(path)


def test_a_file_url_on_windows(monkeypatch):
    monkeypatch.setattr(address, "_WINDOWS", True)
    assert address.path_of("file:///C:/a%20b") == "C:/a b"
    assert address.path_of("file://server/share/a") == "//server/share/a"


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("file://elsewhere/a", "the computer elsewhere"),
        ("file://localhost", "no path"),
        ("file:/a%00", "null"),
    ],
)
def test_a_file_url_without_a_path_here_is_refused(url, message):
    with pytest.raises(InputError, match=message):
        locate(url)


def test_file_urls_serve_wherever_a_store_is_named(tmp_path):
    run_spec(toy(GRID), f"file:{tmp_path}/a%20b")
    run_spec(toy(GRID), (tmp_path / "c d").as_uri(), reuse=f"file://localhost{tmp_path}/a%20b")
    assert sorted(os.listdir()) == ["a b", "c d"]
    assert status_of(f"file:{tmp_path}/c%20d")["cells_reused"] == 4
    assert gridrun.query(f"file://localhost{tmp_path}/c%20d")["total"].tolist() == [0, 1, 2, 3]


def free_space(monkeypatch, free):
    usage = shutil.disk_usage(".")._replace(free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)


def test_overwrite_counts_the_space_that_it_frees_and_no_other(monkeypatch):
    run_spec(toy(GRID), "s")
    kept = ("zarr.json", "_gridrun/zarr.json")
    freed = sum(len(data) for key, data in contents("s").items() if key not in kept)
    Path("s/notes.txt").write_bytes(bytes(100_000))
    larger = toy({"a": range(2000)})  # 25 bytes a cell
    free_space(monkeypatch, 50_000 - freed - 1)
    with pytest.raises(InputError, match="that --overwrite frees"):
        run_spec(larger, "s", overwrite=True)
    free_space(monkeypatch, 50_000 - freed)
    assert run_spec(larger, "s", overwrite=True).sizes["a"] == 2000


def test_overwrite_frees_nothing_of_a_file_that_a_backup_links_to():
    run_spec(toy(GRID), "s")
    assert locate("s").used_bytes("total/c.0") > 0
    os.link("s/total/c.0", "backup")
    assert locate("s").used_bytes("total/c.0") == 0


def test_overwrite_works_on_a_disk_that_the_old_store_fills(monkeypatch):
    run_spec(toy(GRID | {"b": 1}), "s")
    free_space(monkeypatch, 0)
    old, write = Path("s/total/c.0").read_bytes(), LocalFiles._write

    def write_if_there_is_room(*arguments):
        if old in contents("s").values():
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments)

    monkeypatch.setattr(LocalFiles, "_write", write_if_there_is_room)
    assert run_spec(toy(GRID), "s", overwrite=True)["total"].values.tolist() == [0, 1, 2, 3]


def test_the_room_is_checked_before_an_old_store_is_matched(monkeypatch):
    run_spec(toy(GRID), "old")
    free_space(monkeypatch, 0)
    monkeypatch.setattr(plan, "match", lambda *_: pytest.fail("matched first"))
    with pytest.raises(InputError, match="need up to"):
        run_spec(toy(GRID), "s", reuse="old")


@pytest.mark.parametrize(
    "blocks", ['{"shape": [1000000000000], "size": [1]}', '{"shape": [4], "size": [0]}', "{"]
)
def test_a_store_with_impossible_blocks_is_refused_at_once(blocks):
    run_spec(toy(GRID), "s")
    root = json.loads(Path("s/zarr.json").read_text())
    root["attributes"]["blocks"] = blocks
    Path("s/zarr.json").write_text(json.dumps(root))
    with pytest.raises(RunError, match=r"damaged zarr\.json"):
        gridrun.open_results("s")


@pytest.mark.parametrize(
    ("owner", "action"), [(Path, "replace"), (Path, "unlink"), (Path, "read_bytes"), (shutil, "rmtree")]
)
def test_files_that_are_locked_for_a_moment_are_waited_for(owner, action, monkeypatch):
    run_spec(toy(GRID | {"b": 1}), "s")
    monkeypatch.setattr(atomic, "PAUSES", (0,))
    unlocked, seen = getattr(owner, action), set()

    def locked_at_first(path, *arguments, **options):
        if path not in seen and Path(path).is_relative_to(Path.cwd()):
            seen.add(path)
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return unlocked(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(owner, action, locked_at_first)
        assert run_spec(toy(GRID), "s", overwrite=True)["total"].values.tolist() == [0, 1, 2, 3]
    assert seen


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.filterwarnings("ignore:Failed to open Zarr store with consolidated")
def test_a_copy_that_xarray_saved_in_shards_opens(consolidated):
    results = run_spec(toy(GRID), "s").load().drop_encoding()
    results.to_zarr("copy", consolidated=consolidated, encoding={"total": {"chunks": (2,), "shards": (4,)}})
    xr.testing.assert_equal(gridrun.open_results("copy"), results)
    assert gridrun.open_results("copy")["total"][3] == 3

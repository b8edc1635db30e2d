"""A limit on the size of files stands in for a full disk. It binds a process, so each test starts one."""

import json
import subprocess
import sys

import pytest

pytest.importorskip("resource")

SCRIPT = """
import json, resource, sys
from pathlib import Path
import numpy as np, xarray as xr
import gridrun
from gridrun.analysis.results import grid

values = np.random.default_rng(0).random((100, 200))
results = xr.Dataset({"y": (("a", "b"), values)}, {"a": np.arange(100.0), "b": np.arange(200.0)})
grid.BLOCK_VALUES = 20_000
jobs = {
    f"out.{ending}": lambda path: gridrun.query(results, to=path, overwrite=True)
    for ending in ("csv", "json", "xlsx", "parquet", "nc")
}
jobs["rows.nc"] = lambda path: gridrun.query(results, where="y>0", to=path, overwrite=True)
jobs["sorted.csv"] = lambda path: gridrun.query(results, sort="y", to=path, overwrite=True)
jobs["report.html"] = lambda path: gridrun.report(results[["y"]].isel(a=[0]), path, overwrite=True)
messages = {name: [] for name in jobs}
for name, job in jobs.items():
    Path(name).write_text("old")
    for room in (2_000, 30_000, 120_000) if name.endswith(".nc") else (2_000,):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        try:
            job(name)
        except gridrun.RunError as error:
            messages[name].append(str(error))
print(json.dumps(messages))
"""


def test_a_full_disk_is_a_clear_error_and_keeps_the_old_file(tmp_path, python):
    import matplotlib.font_manager  # noqa: F401  it writes its cache now, while there is room

    command = [*python.command, "-c", f"import sys; sys.dont_write_bytecode = True\n{SCRIPT}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    messages = json.loads(done.stdout)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == dict.fromkeys(messages, "old")
    for name, found in messages.items():
        assert len(found) == (3 if name.endswith(".nc") else 1)
        remedy = "TMPDIR" if name in ("out.xlsx", "sorted.csv") else "is unchanged"
        assert all("File too large" in message and remedy in message for message in found)


@pytest.mark.slow
def test_a_full_disk_under_standard_output(experiment, tmp_path):
    limited = (
        "import resource; from gridrun.cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, resource.RLIM_INFINITY)); main()"
    )
    command = [sys.executable, "-Bu", "-c", limited, "query", experiment("common_factor"), "--format"]
    with (tmp_path / "out").open("w") as out:
        done = subprocess.run([*command, "csv"], stdout=out, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "Error: Could not write all of the output: File too large.\n",
    )

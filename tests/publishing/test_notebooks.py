"""The example notebook in a real kernel, and what gridrun's objects show there."""

import base64
import json
import os
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import gridrun
from gridrun.errors import InputError

ROOT = Path(__file__).parents[2]
HOSTILE = "<img src=x onerror=alert(1)>"
MANY_BLOCKS = """
import time
def slow(x):
    time.sleep(0.03)
    return {"y": x}
_ = gridrun.Sweep({"x": range(64)}, study=slow).run("many.zarr")
"""


@pytest.mark.slow
def test_the_example_runs_and_shows_its_results(tmp_path, monkeypatch):
    book = nbformat.read(ROOT / "examples" / "sensitivity.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in book.cells)
    book.cells.append(nbformat.v4.new_code_cell(MANY_BLOCKS))
    kernel = tmp_path / "kernels" / "own"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "own", "language": "python"})
    )
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    NotebookClient(book, timeout=300, kernel_name="own", resources={"metadata": {"path": tmp_path}}).execute()

    def shown(source, kind):
        (cell,) = (cell for cell in book.cells if cell.cell_type == "code" and source in cell.source)
        return [output.data[kind] for output in cell.outputs if kind in output.get("data", {})]

    assert "12 cells" in shown("import gridrun", "text/html")[0]
    assert "<td" in shown("dry_run", "text/html")[0]
    assert "12 of 12" in shown("gridrun.status", "text/html")[0]
    assert base64.b64decode(shown("gridrun.figures", "image/png")[0]).startswith(b"\x89PNG")
    (bar,) = shown("many.zarr", "text/html")
    assert '<progress value="64" max="64">' in bar
    assert sum(output.get("text", "").count("\n") for output in book.cells[-1].outputs) <= 3


def test_status_and_dry_run_count_what_is_done_and_escape_labels(tmp_path):
    def fails_at_three(x, kind):
        if (x == 3).any():
            raise ValueError(HOSTILE)
        return {"y": x}

    sweep, store = gridrun.Sweep({"x": [1, 2, 3], "kind": HOSTILE}, study=fails_at_three), tmp_path / "s.zarr"
    assert (sweep.dry_run(store)["cells"], sweep.dry_run(store)["cells_done"]) == (3, 0)
    assert not store.exists()
    with pytest.raises(gridrun.IncompleteStoreError):
        sweep.run(store, quiet=True)
    status = gridrun.status(store, verify=True)
    assert (status["status"], status["cells_done"], status["cells_failed"]) == ("incomplete", 2, 1)
    assert sweep.dry_run(store)["cells_done"] == 2
    for html in (sweep._repr_html_(), status._repr_html_()):
        assert "&lt;img" in html
        assert "<img" not in html
    with pytest.raises(InputError, match="different sweep"):
        gridrun.Sweep({"J": [1e3]}).dry_run(store)

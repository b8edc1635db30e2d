"""The wheel holds all that the product needs outside a checkout."""

import os
import subprocess
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder


def test_the_unpacked_wheel_runs_an_experiment_reports_on_it_and_advises(tmp_path, python):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")

    def installed(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "check": True}
        return subprocess.run([*python.command, *arguments], **options).stdout

    assert str(tmp_path) in installed("-c", "import gridrun; print(gridrun.__file__)")
    installed("-m", "gridrun", "init", "table_5_1", "t.toml")
    assert "12.456" in installed("-m", "gridrun", "run", "t.toml", "--store", "t.zarr")
    installed("-m", "gridrun", "report", "t.zarr", "-o", "report.html")
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    installed("-m", "gridrun", "init", "example_claims")
    advised = installed("-m", "gridrun", "advise", "example_claims.csv", "--resamples", "0")
    assert advised.startswith("Buy ")

"""This checkout beside an earlier commit: the same workloads in turn, on the same Python and libraries."""

import compileall
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from hatchling.builders.wheel import WheelBuilder

from benchmarks import workloads

ROOT = Path(__file__).parents[2]
ROUNDS = 5  # of each workload: the median ratio then survives two disturbed pairs
TRIAL_SIZE = 0.01


def main(commit: str, quick: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        archive = ["git", "archive", "--output", folder / "source.zip", "--end-of-options", commit]
        if subprocess.run(archive, cwd=ROOT).returncode:
            sys.exit(f"Cannot check out {commit!r}. Give a commit or a tag of this repository.")
        _unzip(folder / "source.zip", folder / "source")
        sites = [_install(folder / "source", folder / "before"), _install(ROOT, folder / "now")]
        print(f"{'least seconds':30}{commit[:10]:>10}{'now':>8}   now / before: median (range) of the pairs")
        for name in (*workloads.SWEEPS, workloads.START_UP):
            times = np.empty((1 if quick else ROUNDS, 2))
            for turn, pair in enumerate(times):
                for side in (1, 0) if turn % 2 else (0, 1):  # so that a drift in speed favours neither
                    pair[side] = _seconds(sites[side], name, TRIAL_SIZE if quick else 1)
            (before, now), ratios = times.min(axis=0), times[:, 1] / times[:, 0]
            spread = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
            print(f"{name:30}{before:10.2f}{now:8.2f}   {spread}", flush=True)


def _unzip(archive: Path | str, folder: Path) -> None:
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)


def _install(source: Path, site: Path) -> Path:
    (wheel,) = WheelBuilder(str(source)).build(directory=f"{site}-wheel", versions=["standard"])
    _unzip(wheel, site)
    compileall.compile_dir(site, quiet=1)
    return site


def _seconds(site: Path, name: str, size: float) -> float:
    """In a new process and an empty folder, so that no cache is inherited."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-Wignore", workloads.__file__, name, str(size)]
        environment = os.environ | {"PYTHONPATH": str(site)}  # which comes before an installed gridrun
        return float(subprocess.check_output(command, cwd=folder, env=environment))

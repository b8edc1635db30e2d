"""The analyses on a store of 1e8 cells: time beside one read of a variable, and peak memory."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil
import pyarrow.csv
import pyarrow.parquet
import xarray as xr

import gridrun
from benchmarks.measure import peak_memory, seconds

TIME_TARGET = 3
RATES_TARGET, SORT_TARGET = 5, 2
MEMORY_TARGET = 1.5e9
EXPORT = "query --vars ratio -o unsorted.parquet"
SORTED = "query --vars ratio --sort ratio -o sorted.parquet"
RATES = {"rates -o rates.parquet": pyarrow.parquet.write_table, "rates -o rates.csv": pyarrow.csv.write_csv}
COMMANDS = (
    "query --sort -attachment --limit 10",
    EXPORT,
    SORTED,
    *RATES,
    "sensitivity --of ratio",
    "report -o report.html",
)


def main(quick: bool) -> None:
    parameters = {
        "J": {"from": 1e3, "to": 1e8, "points": 25, "scale": "log"},
        "severity": ["gamma", "lognormal"],
        "gamma_re": {"from": 0.12, "to": 0.6, "points": 20 if quick else 1000},
        "beta": {"from": 0, "to": 0.04, "points": 10},
        "epsilon": {"from": 0.002, "to": 0.05, "points": 20 if quick else 200},
    }
    outputs = ["ratio", "attachment", "exhaustion", "degradation", "degradation_theory", "regime"]
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "results.zarr")
        gridrun.Sweep(parameters, outputs=outputs).run(store, quiet=True)
        measure(store)


def _reading(variable: xr.DataArray) -> float:
    """It keeps one number of each chunk, so it pays neither for arithmetic nor for a large array."""
    ones = (1,) * variable.ndim
    return seconds(
        variable.data.map_blocks(lambda chunk: chunk.flat[:1].reshape(ones), chunks=ones).compute, 3
    )


def measure(store: Path) -> None:
    results = gridrun.open_results(store)
    ratio, times = results["ratio"], {}
    read, analysed = _reading(ratio), seconds(lambda: gridrun.sensitivity(ratio), 3)
    print(
        f"sensitivity on {ratio.size:.0e} cells: {analysed:.2f} s, {analysed / read:.2f} times one read of "
        f"the variable (target on 1e8 cells: at most {TIME_TARGET})"
    )
    for command in COMMANDS:
        name, *options = command.split()
        took, peak = _run([name, str(store), *options], store.parent)
        times[command] = took
        print(
            f"{command}: {took:.1f} s, peak {peak / 1e9:.2f} GB, "
            f"{peak / MEMORY_TARGET:.2f} of the {MEMORY_TARGET / 1e9:g} GB allowed"
        )
    print(f"sorted over unsorted: {times[SORTED] / times[EXPORT]:.2f} (target: at most {SORT_TARGET})")
    read, rows = _reading(results["degradation"]), pyarrow.parquet.read_table(store.parent / "rates.parquet")
    for command, write in RATES.items():
        written = seconds(partial(write, rows, store.parent / "rows"))
        print(
            f"{command}: {times[command] / (read + written):.2f} times reading the variable ({read:.1f} s) "
            f"plus writing {len(rows):,} rows with pyarrow ({written:.1f} s; target: at most {RATES_TARGET})"
        )


def _run(arguments: list[str], folder: Path) -> tuple[float, int]:
    """The seconds and the peak resident bytes of a command."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen([sys.executable, "-m", "gridrun", *arguments], cwd=folder, **quiet) as process:
        peak = peak_memory(process)
    return time.perf_counter() - start, peak

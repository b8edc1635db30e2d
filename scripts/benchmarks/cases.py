"""Paired cases and samples against a grid with as many cells and distributions, in time and memory.

The rows are shuffled, unless they are said to be sorted by their distribution.
"""

import subprocess
import sys
import tempfile

import psutil

from benchmarks.measure import peak_memory

# A first small run keeps the imports out of the time, which is that of all threads together.
_TIMED_RUN = """
import sys, time, numpy as np, pandas as pd, gridrun
kind, sizes, loadings, folder = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
manner = sys.argv[5]
def given(rows):
    if "CSV" not in manner and "Parquet" not in manner:
        return rows
    (rows.to_csv if "CSV" in manner else rows.to_parquet)(folder + "/cases", index=False)
    return folder + "/cases"
gridrun.Sweep({}, cases=given(pd.DataFrame({"J": [1e3, 1e4]}))).run(folder + "/warm.zarr", quiet=True)
axes, options = {"J": np.geomspace(1e3, 1e6, sizes), "gamma_re": np.linspace(0.15, 0.5, loadings)}, {}
if "words" in manner:
    axes |= {"J": axes["J"][::3], "severity": ["gamma", "lognormal", "pareto"]}
if kind == "samples":
    axes["gamma_re"] = {"distribution": "uniform", "from": 0.15, "to": 0.5}
    axes["J"] = {"distribution": "choice", "of": axes["J"].tolist()}
    options = {"sampling": {"design": "random", "samples": sizes * loadings}}
elif kind != "grid":
    rows = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    rows = rows.sample(frac=1, random_state=0, ignore_index=True)
    if "sorted" in manner:
        rows = rows.sort_values(["J", "severity"], ignore_index=True)
    if "names" in manner:
        rows = rows.rename("company {}".format)
    axes, options = {}, {kind: given(rows) if kind == "cases" else rows.rename(str).to_dict("index")}
start = time.process_time()
gridrun.Sweep(axes, **options).run(folder + "/timed.zarr", quiet=True)
print(time.process_time() - start)
"""


def main(quick: bool) -> None:
    million = 10**5 if quick else 10**6
    for kind, cells, distributions, *manner in (
        ("cases", million, 10),
        ("cases", million, 1000),
        ("cases", million, 30, "with a column of words"),
        ("cases", million, 999, "with a column of words"),
        ("cases", million, 30, "with a column of words, sorted"),
        ("cases", million, 30, "with a column of words, from Parquet"),
        ("cases", million, 30, "with a column of words, from CSV"),
        ("cases", million, 30, "with a column of words, and names"),
        ("cases", million, million // 20),
        ("cases", million // 10, million // 10),
        ("cases", 4 * million, 10),
        ("samples", million, 10),
        ("samples", 4 * million, 10),
        ("scenarios", 30_000, 30),
    ):
        (ours, memory), (grid, grid_memory) = (
            _run(each, cells, distributions, "".join(manner)) for each in (kind, "grid")
        )
        print(
            f"{cells:,} {' '.join([kind, *manner])} on {distributions:,} distributions: "
            f"{ours:.2f} s of CPU, "
            f"{ours / grid:.2f} times the grid{' (target: at most 1.5)' * (kind == 'cases')}; "
            f"peak memory {memory / 1e6:.0f} MB, and the grid's {grid_memory / 1e6:.0f} MB",
            flush=True,
        )


def _run(kind: str, cells: int, distributions: int, manner: str) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [kind, str(distributions), str(cells // distributions), folder, manner]
        with psutil.Popen([sys.executable, "-c", _TIMED_RUN, *arguments], stdout=subprocess.PIPE) as process:
            peak = peak_memory(process)
            return float(process.stdout.read()), peak

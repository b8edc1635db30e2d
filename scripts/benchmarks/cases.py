"""Paired cases and samples against a grid with as many cells and distributions, in time and memory."""

import subprocess
import sys
import tempfile

import psutil

from benchmarks.measure import peak_memory

# A first small run keeps the imports out of the time, which is that of all threads together.
_TIMED_RUN = """
import sys, time, numpy as np, pandas as pd, gridrun
kind, sizes, loadings, folder = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
gridrun.Sweep({}, cases={"J": [1e3, 1e4]}).run(folder + "/warm.zarr", quiet=True)
axes, options = {"J": np.geomspace(1e3, 1e6, sizes), "gamma_re": np.linspace(0.15, 0.5, loadings)}, {}
if sys.argv[5] == "True":
    axes |= {"J": axes["J"][::3], "severity": ["gamma", "lognormal", "pareto"]}
if kind == "samples":
    axes["gamma_re"] = {"distribution": "uniform", "from": 0.15, "to": 0.5}
    axes["J"] = {"distribution": "choice", "of": axes["J"].tolist()}
    options = {"sampling": {"design": "random", "samples": sizes * loadings}}
elif kind != "grid":
    rows = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    rows = rows.sample(frac=1, random_state=0, ignore_index=True)
    axes, options = {}, {kind: rows if kind == "cases" else rows.rename(str).to_dict("index")}
start = time.process_time()
gridrun.Sweep(axes, **options).run(folder + "/timed.zarr", quiet=True)
print(time.process_time() - start)
"""


def main(quick: bool) -> None:
    million = 10**5 if quick else 10**6
    for kind, cells, distributions, *words in (
        ("cases", million, 10),
        ("cases", million, 1000),
        ("cases", million, 30, "with a column of words"),
        ("cases", million, 999, "with a column of words"),
        ("cases", million, million // 20),
        ("cases", million // 10, million // 10),
        ("cases", 4 * million, 10),
        ("samples", million, 10),
        ("samples", 4 * million, 10),
        ("scenarios", 30_000, 30),
    ):
        (ours, memory), (grid, grid_memory) = (
            _run(each, cells, distributions, bool(words)) for each in (kind, "grid")
        )
        print(
            f"{cells:,} shuffled {' '.join([kind, *words])} on {distributions:,} distributions: "
            f"{ours:.2f} s of CPU, "
            f"{ours / grid:.2f} times the grid{' (target: at most 1.5)' * (kind == 'cases')}; "
            f"peak memory {memory / 1e6:.0f} MB, and the grid's {grid_memory / 1e6:.0f} MB",
            flush=True,
        )


def _run(kind: str, cells: int, distributions: int, has_words: bool) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [kind, str(distributions), str(cells // distributions), folder, str(has_words)]
        with psutil.Popen([sys.executable, "-c", _TIMED_RUN, *arguments], stdout=subprocess.PIPE) as process:
            peak = peak_memory(process)
            return float(process.stdout.read()), peak

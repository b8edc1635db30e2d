"""Reading event and year loss tables: how time and memory grow with the rows, in CSV and Parquet."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.measure import peak_memory

_READ = """
import sys, time, pathlib, pyarrow.csv, pyarrow.parquet
from gridrun.claims import catastrophe
from gridrun.claims.catastrophe import events, years
start = time.process_time()
getattr(catastrophe, "resolve_" + sys.argv[1])(pathlib.Path(sys.argv[2]), {})
print(time.process_time() - start)
"""


def _years(rows: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Ten samples of each event, and about one event a period."""
    period = np.repeat(np.sort(rng.integers(1, rows // 10 + 1, rows // 10)), 10)
    return {
        "Period": period,
        "PeriodWeight": np.full(rows, 10 / rows),
        "EventId": np.arange(rows) // 10,
        "SummaryId": np.ones(rows, int),
        "SampleId": np.arange(rows) % 10 + 1,
        "Loss": rng.lognormal(13, 1.5, rows).round(2),
    }


def _events(rows: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    rates, losses = rng.lognormal(0, 1, rows) / rows, rng.lognormal(13, 1.5, rows).round(2)
    return {"EventID": np.arange(rows), "Rate": rates, "Loss": losses}


def _uncertain(rows: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    table = _events(rows, rng)
    sd = table["Loss"] * rng.uniform(0.3, 2, rows)
    exposure = table["Loss"] * np.exp(rng.uniform(2, 7, rows))
    return table | {
        "STDDEVI": (0.6 * sd).round(2),
        "STDDEVC": (0.4 * sd).round(2),
        "EXPVALUE": exposure.round(2),
    }


TABLES = {
    "years": ("years", _years),
    "events": ("events", _events),
    "uncertain events": ("events", _uncertain),
}
FORMATS = {"csv": pyarrow.csv.write_csv, "parquet": pyarrow.parquet.write_table}


def measure(name: str, form: str, rows: int) -> tuple[float, int]:
    """CPU seconds and peak bytes, in a process of its own."""
    kind, make = TABLES[name]
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, f"table.{form}"))
        FORMATS[form](pa.table(make(rows, np.random.default_rng(0))), path)
        with psutil.Popen([sys.executable, "-c", _READ, kind, path], stdout=subprocess.PIPE) as process:
            peak = peak_memory(process)
            return float(process.stdout.read()), peak


def main(quick: bool) -> None:
    rows = 10_000 if quick else 10_000_000
    print(f"Reading a table of {rows:,} rows (target: linear in rows, and under 2,000 MB)")
    for name in TABLES:
        for form in FORMATS:
            (tenth, _), (whole, peak) = (measure(name, form, size) for size in (rows // 10, rows))
            print(
                f"  {name:17}{form:8}{whole:7.2f} s, {whole / tenth:4.1f} times a tenth of the rows "
                f"(linear: 10), {peak / 1e6:5,.0f} MB"
            )

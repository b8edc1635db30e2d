"""Reading a claims file and solving on it: the time in each format, and how it grows with the rows."""

import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import xlsxwriter

from benchmarks.measure import peak_memory, seconds
from gridrun.solving import solve_cell


def _write_xlsx(frame: pd.DataFrame, path: Path) -> None:
    """An empty workbook with its rows put in as text, which is many times quicker than writing cells."""
    empty = path.with_suffix(".empty")
    with xlsxwriter.Workbook(empty) as book:
        book.add_worksheet().write_row(0, 0, frame.columns)
    rows = "".join(
        f'<row r="{r}"><c r="A{r}"><v>{year}</v></c><c r="B{r}"><v>{loss}</v></c></row>'
        for r, (year, loss) in enumerate(zip(frame["Year"].tolist(), frame["Loss"].tolist(), strict=True), 2)
    )
    with (
        zipfile.ZipFile(empty) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows.encode() + b"</sheetData>"))


def _write_german(frame: pd.DataFrame, path: Path) -> None:
    losses = (f"{loss:,.2f} €".translate(str.maketrans(",.", ".,")) for loss in frame["Loss"].tolist())
    frame.assign(Loss=list(losses)).to_csv(path, sep=";", index=False, encoding="cp1252")


def _read_xlsx(path: Path) -> pd.DataFrame:
    # pandas does not tell calamine whether to load merged cells, and calamine warns of that.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return pd.read_excel(path, engine="calamine")


# Each file, how to write it, and how pandas alone reads it.
_FORMATS: dict[str, tuple[Callable[[pd.DataFrame, Path], object], Callable[[Path], object]]] = {
    "plain.csv": (partial(pd.DataFrame.to_csv, index=False), pd.read_csv),
    "german.csv": (_write_german, partial(pd.read_csv, sep=";", encoding="cp1252")),
    "claims.xlsx": (_write_xlsx, _read_xlsx),
    "claims.parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
}


def _solve(path: Path) -> None:
    solve_cell({"severity": "own", "J": 200, "mu": 1}, severities={"own": {"file": path, "column": "Loss"}})


_DEVELOPED = """
import sys, time
from pathlib import Path
from gridrun.claims.entries import resolve_severity
start = time.process_time()
keys = {"file": sys.argv[1], "development": "observed", "inflation": 0.04, "family": "lognormal"}
resolve_severity("own", keys, Path())
print(time.process_time() - start)
"""


def _valuations(rows: int) -> pd.DataFrame:
    """About so many rows: twelve years of claims, each valued every year from its report on."""
    rng = np.random.default_rng(0)
    count = rows // 6
    year, day = rng.integers(2013, 2025, count), rng.integers(0, 365, count)
    valued = np.arange(2013, 2025)
    since_report = valued - (year + rng.geometric(0.65, count) - 1)[:, None]
    changes = rng.normal(0.1, 0.3, since_report.shape) * ((since_report > 0) & (since_report < 5))
    amounts = rng.lognormal(9, 1.5, (count, 1)) * np.exp(changes.cumsum(axis=1))
    claim, place = np.nonzero(since_report >= 0)
    losses = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]") + day.astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "ClaimID": np.char.add("C", claim.astype(str)),
            "LossDate": losses.astype(str)[claim],
            "ValuationDate": np.char.add(valued.astype(str), "-12-31")[place],
            "Status": np.where(since_report[claim, place] < 4, "open", "closed"),
            "Incurred": amounts[claim, place].round(2),
        }
    )


def _develop(rows: int, folder: str) -> None:
    long = _valuations(rows)
    wide = long.pivot_table("Incurred", ["ClaimID", "LossDate"], "ValuationDate").reset_index()
    print(f"Reading, developing and fitting {len(long):,} valuations (target: 10 s and 1 GB for a million)")
    for name, frame in (("rows.csv", long), ("columns.csv", wide)):
        frame.to_csv(path := Path(folder, name), index=False)
        with psutil.Popen([sys.executable, "-c", _DEVELOPED, path], stdout=subprocess.PIPE) as process:
            peak = peak_memory(process)
            print(f"  {name:15}{float(process.stdout.read()):6.2f} s of CPU time, {peak / 1e6:,.0f} MB")


def main(quick: bool) -> None:
    rows = 40_000 if quick else 1_000_000
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"Year": rng.integers(2000, 2025, rows), "Loss": rng.lognormal(9, 1.5, rows).round(2)}
    )
    print(
        f"Reading {rows:,} claims and solving one cell (target: a few seconds for a million, linear in rows)"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, read_with_pandas) in _FORMATS.items():
            path, times = Path(folder, name), []
            for size in (100, rows // 10, rows):  # the first pays for the imports
                write(frame[:size], path)
                times.append(seconds(partial(_solve, path)))
            print(
                f"  {name:15}{times[2]:6.2f} s, {times[2] / times[1]:4.1f} times a tenth of the rows "
                f"(linear: 10), {times[2] / seconds(partial(read_with_pandas, path)):4.1f} times "
                "pandas reading it unchecked"
            )
        _develop(rows, folder)

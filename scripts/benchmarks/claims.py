"""Reading a claims file and solving on it: the time in each format, and how it grows with the rows."""

import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

from benchmarks.measure import seconds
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


# Each file, how to write it, and how pandas alone reads it.
_FORMATS: dict[str, tuple[Callable[[pd.DataFrame, Path], object], Callable[[Path], object]]] = {
    "plain.csv": (partial(pd.DataFrame.to_csv, index=False), pd.read_csv),
    "german.csv": (_write_german, partial(pd.read_csv, sep=";", encoding="cp1252")),
    "claims.xlsx": (_write_xlsx, partial(pd.read_excel, engine="calamine")),
    "claims.parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
}


def _solve(path: Path) -> None:
    solve_cell({"severity": "own", "J": 200, "mu": 1}, severities={"own": {"file": path, "column": "Loss"}})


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

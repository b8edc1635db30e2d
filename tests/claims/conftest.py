import csv
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from gridrun.claims.keys import DATES, READING, parse_keys
from gridrun.claims.reading import read_claims
from gridrun.cli import main
from tests.claims.support import ods, ods_rows


@pytest.fixture
def save(tmp_path):
    def save(content, name="claims.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    """Read a path, or text or bytes saved as a file."""

    def read(source, **keys):
        path = source if isinstance(source, Path) else save(source)
        return read_claims(path, parse_keys(keys, READING | DATES), with_dates=True)

    return read


@pytest.fixture(params=["csv", "xlsx", "ods", "parquet"])
def save_table(request, tmp_path):
    """Save a header and rows, in each format in turn."""

    def save_table(header, rows):
        path, rows = tmp_path / f"claims.{request.param}", [list(row) for row in rows]
        if request.param == "csv":
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([header, *rows])
        elif request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in [header, *rows]:
                book.active.append(row)
            book.save(path)
        elif request.param == "ods":
            path.write_bytes(ods(Claims=ods_rows([header, *rows])))
        else:
            columns = [
                [None if cell is None else str(cell) for cell in cells] if str in map(type, cells) else cells
                for cells in zip(*rows, strict=True)
            ]
            pq.write_table(pa.table(dict(zip(header, columns, strict=True))), path)
        return path

    return save_table


@pytest.fixture
def save_amounts(save):
    return lambda amounts, name="claims.csv": save(
        "Loss\n" + "".join(f"{float(a)!r}\n" for a in amounts), name
    )


@pytest.fixture
def gridrun_command():
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

import csv
import io
import json
from functools import partial

import dask.array
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import gridrun
from gridrun.analysis.results import grid
from gridrun.analysis.tables import export
from gridrun.analysis.tables.records import write_table
from gridrun.cli.tables import print_table
from tests.analysis.synthetic import ratio_results

LABELS = ("=1+1", "<b>x</b>", 'a,"b"')
READERS = {
    "csv": partial(pd.read_csv, engine="pyarrow"),  # older pandas misses the last digit by itself
    "json": lambda path: pd.DataFrame(json.loads(path.read_text())),
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl"),
    "parquet": pd.read_parquet,
    "nc": lambda path: xr.load_dataset(path).to_dataframe(),
}


@pytest.mark.slow
@pytest.mark.parametrize("ending", READERS)
def test_each_format_holds_the_rows_of_the_query(ending, tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "BLOCK_VALUES", 1000)
    results = ratio_results().chunk(J=2)
    options = {"where": "ratio>10.01", "sort": "-attachment"}
    gridrun.query(results, to=tmp_path / f"out.{ending}", **options)
    written, wanted = READERS[ending](tmp_path / f"out.{ending}"), gridrun.query(results, **options)
    assert list(written.columns) == list(wanted.columns)
    for name, column in wanted.items():
        if name in ("severity", "regime"):
            assert list(written[name]) == list(column)
        else:
            np.testing.assert_allclose(written[name].astype(float), column, rtol=1e-12)


@pytest.mark.parametrize("ending", READERS)
def test_each_format_takes_no_rows(ending, tmp_path):
    with pytest.warns(gridrun.GridrunWarning, match="No cell"):
        gridrun.query(ratio_results(), where="ratio<0", to=tmp_path / f"out.{ending}")
    assert len(READERS[ending](tmp_path / f"out.{ending}")) == 0


def test_netcdf_keeps_the_shape_of_a_full_grid(tmp_path):
    results = ratio_results().chunk(J=2)
    gridrun.query(results, where="J>=1e4", variables="degradation,regime", to=tmp_path / "out.nc")
    written = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_equal(written, results[["degradation", "regime"]].sel(J=slice(1e4, None)))
    assert set(gridrun.query(written).regime) == {"one_layer", "two_layer"}


def test_labels_stay_text_in_spreadsheets(tmp_path):
    results = ratio_results(LABELS)
    results["ratio"][0, 0, 0] = [np.inf, np.nan]
    gridrun.query(results, variables="ratio", to=tmp_path / "out.xlsx")
    gridrun.query(results, variables="ratio", to=tmp_path / "out.csv")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["results"]
    assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {(label, "s") for label in LABELS}
    assert [sheet["E2"].value, sheet["E3"].value] == ["inf", None]
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert {row["severity"] for row in rows} == {"'=1+1", *LABELS[1:]}
    assert [row["ratio"] for row in rows[:2]] == ["inf", "nan"]


@pytest.mark.parametrize("where", [None, "ratio>0"])
def test_a_refused_export_leaves_the_old_file_and_no_other(where, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "XLSX_ROWS", 100)
    path = tmp_path / "out.xlsx"
    path.write_text("old")
    with pytest.raises(gridrun.InputError, match="--overwrite"):
        gridrun.query(ratio_results(), to=path)
    with pytest.raises(gridrun.InputError, match="more rows than the 100"):
        gridrun.query(ratio_results(), where=where, to=path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "message"), [("out.txt", "no known ending"), ("no/out.csv", "does not exist")]
)
def test_a_bad_destination_is_refused(name, message, tmp_path):
    with pytest.raises(gridrun.InputError, match=message):
        gridrun.query(ratio_results(), to=tmp_path / name)


def test_printed_json_is_strict(capsys):
    print_table([{"a": np.nan, "b": np.float64("inf"), "c": np.int8(3), "d": "=1+1"}], "json")
    records = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert records == [{"a": None, "b": "Infinity", "c": 3, "d": "=1+1"}]


def test_printed_text_cannot_drive_a_terminal_or_a_spreadsheet(capsys):
    rows = [{"@name": "\x1b[2J[bold]x\n", "value": -1.5}, {"@name": "-2+3", "value": 1e8}]
    print_table(rows, "table")
    assert capsys.readouterr().out.splitlines()[2:] == [
        r"\x1b[2J[bold]x\n       -1.5",
        "-2+3              100000000",
    ]
    print_table(rows, "csv")
    assert capsys.readouterr().out.splitlines() == [
        "'@name,value",
        r"\x1b[2J[bold]x\n,-1.5",
        "'-2+3,100000000.0",
    ]


def test_a_wide_table_is_folded_with_its_keys():
    text = io.StringIO()
    write_table(["key", "first", "second"], [["a", 1, 2]], text, width=12, keys=1)
    assert text.getvalue() == "key  first\n---  -----\na        1\n\nkey  second\n---  ------\na         2\n"


@pytest.mark.parametrize(("count", "key_width"), [(1, 3), (4100, 3), (2000, 3), (2010, 40)])
def test_a_folded_table_of_any_length_fits_and_keeps_each_value_with_its_row(count, key_width):
    """Keys that are too wide to repeat give way to the rows' numbers."""
    names = [f"column_{place}" for place in range(6)]
    rows = [[f"{row:0{key_width}}", *range(6 * row, 6 * row + 6)] for row in range(1, count + 1)]
    text = io.StringIO()
    write_table(["key", *names], rows, text, width=50, keys=1)
    assert max(map(len, text.getvalue().splitlines())) <= 50
    found = {}
    for panel in text.getvalue().split("\n\n"):
        header, _, *lines = map(str.split, panel.splitlines())
        for key, *cells in lines:
            found.setdefault(int(key), {}).update(zip(header[1:], map(int, cells), strict=True))
    assert [[found[row][name] for name in names] for row in range(1, count + 1)] == [row[1:] for row in rows]


@pytest.mark.parametrize("where", [None, "a>=0"])
@pytest.mark.parametrize("to", ["out.xlsx", None])
def test_too_many_rows_are_refused_before_they_are_read(where, to, tmp_path):
    def unreadable(block):
        pytest.fail("a column was read")

    a = dask.array.zeros((10**5, 10**5), chunks=(100, 10**5))
    results = xr.Dataset({"a": (("x", "y"), a), "b": (("x", "y"), a.map_blocks(unreadable, meta=a._meta))})
    with pytest.raises(gridrun.InputError, match="The result has more"):
        gridrun.query(results, where=where, sort="b", to=to and tmp_path / to)

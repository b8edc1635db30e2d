import re
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from gridrun.claims.files import raw_table as table
from gridrun.errors import InputError
from tests.claims.support import ods, ods_cell, ods_row, ods_rows, rows_named

AMOUNTS = [1234.5, 20.1, 7.0]
ROWS = [["Date", "Loss"], *([date(2020, 1, 1), amount] for amount in AMOUNTS)]


@pytest.fixture
def workbook(tmp_path):
    def workbook(cells=None, hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        for place, value in (cells or {}).items():
            sheet[place] = value
            sheet[place].number_format = "0.00"
        book.save(tmp_path / "claims.xlsx")
        return tmp_path / "claims.xlsx"

    return workbook


@pytest.fixture
def parquet(tmp_path):
    def parquet(**columns):
        pq.write_table(pa.table(columns), tmp_path / "claims.parquet", store_schema=False)
        return tmp_path / "claims.parquet"

    return parquet


@pytest.mark.parametrize("column", ["loss", None])
def test_the_one_sheet_with_claims_is_found(read, workbook, column):
    path = workbook(Notes=[["Read me"]], Empty=[], Old=[["Loss"], [1]], Claims=ROWS, hidden=["Old"])
    claims = read(path, column=column)
    assert claims.amounts.tolist() == AMOUNTS
    assert "sheet 'Claims'" in claims.remarks[0]
    assert read(path, sheet="old").amounts.tolist() == [1]


def test_several_sheets_with_claims(read, workbook):
    path = workbook(Fire=ROWS, Motor=[["Loss"], [3], [4]])
    with pytest.raises(InputError, match=r"'Fire' or 'Motor'.* --sheet Fire"):
        read(path, column="Loss")
    assert read(path, sheet="MOTOR").amounts.tolist() == read(path, sheet=2).amounts.tolist() == [3, 4]
    with pytest.raises(InputError, match="Did you mean 'Motor'"):
        read(path, sheet="Moto")


def test_rows_and_columns_are_numbered_as_the_sheet_shows_them(read, workbook):
    path = workbook(Claims=[[], [], [None, "Fire claims"], [], *([None, *row] for row in ROWS)])
    for keys in ({}, {"column": 3}, {"header_row": 5}):
        claims = read(path, **keys)
        assert (claims.amounts.tolist(), claims.rows.tolist()) == (AMOUNTS, [6, 7, 8])


def test_numbers_stored_as_text(read, workbook):
    assert read(workbook(A=[["Loss"], ["1.234,5 €"], [20.1], [" 7"]])).amounts.tolist() == AMOUNTS
    with pytest.raises(InputError, match="row 2 has '1,234'"):
        read(workbook(A=[["Loss"], ["1,234"], [20.1]]))


@pytest.mark.parametrize("cell", ["#N/A", "=SUM(B2:B4)", True, datetime(2020, 5, 1)])
def test_cells_that_are_no_amounts_do_not_pass_for_empty_or_numbers(read, workbook, cell):
    path = workbook(Claims=[*ROWS, [None, cell]])
    with pytest.raises(InputError, match="Row 5 has text"):
        read(path)
    assert read(path, text="drop").amounts.tolist() == AMOUNTS


def test_saved_formulas_and_hidden_rows(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Loss", *AMOUNTS])
        sheet.write_formula(4, 0, "=SUM(A2:A4)", None, sum(AMOUNTS))
        sheet.set_row(2, options={"hidden": True})
    with pytest.raises(InputError, match=r"Row 5 .* total"):
        read(tmp_path / "a.xlsx")
    claims = read(tmp_path / "a.xlsx", totals="drop")
    assert claims.amounts.tolist() == AMOUNTS
    assert "1 hidden or filtered row" in claims.remarks[-1]


@pytest.mark.slow
def test_a_far_away_cell(read, workbook):
    with pytest.raises(InputError, match="column XFD and row 1,048,576"):
        read(workbook({"XFD1048576": "x"}, Claims=ROWS))
    assert read(workbook({"XFD1048576": None}, Claims=ROWS)).amounts.tolist() == AMOUNTS  # only formatted
    assert read(workbook({"XFD2": "x"}, Claims=ROWS)).amounts.tolist() == AMOUNTS


def test_a_workbook_that_is_huge_only_once_unpacked(read, workbook, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 2_000_000)
    path = workbook(Claims=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 3_000_000)
    with pytest.raises(InputError, match="unpacks to 3 MB"):
        read(path)
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["x" * 30_000] * 100)
    with pytest.raises(InputError, match=r"text.* 3 MB"):
        read(tmp_path / "a.xlsx")


def test_damaged_files(read, workbook, parquet):
    for path in (workbook(Claims=ROWS), parquet(Loss=AMOUNTS)):
        with pytest.raises(InputError, match="cannot be read as"):
            read(path.read_bytes()[:-30])


def test_the_format_is_told_by_the_content(read, workbook, save):
    assert read(workbook(Claims=ROWS).read_bytes()).amounts.tolist() == AMOUNTS
    assert read(save("Loss\n5\n", "claims.xlsx")).amounts.tolist() == [5]


@pytest.mark.parametrize(
    "column",
    [
        AMOUNTS,
        pa.array(AMOUNTS, pa.float32()),
        [Decimal(str(amount)) for amount in AMOUNTS],
        ["1.234,5", "20,1", "7"],
        pa.array(["1234.5", "20.1", "7"]).dictionary_encode(),
    ],
)
def test_parquet_types(read, parquet, column):
    days = pa.array([datetime(2020, 1, 2, 3)] * 3, pa.timestamp("ns", "UTC"))
    claims = read(parquet(Tags=[[1], [], [2]], When=days, Open=[True] * 3, Loss=column))
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.dates == ["2020-01-02"] * 3


def test_parquet_gaps(read, parquet):
    claims = read(parquet(Loss=[5, None, 7]))
    assert (claims.amounts.tolist(), rows_named(claims.remarks[1])) == ([5, 7], [2])
    assert read(parquet(Loss=[5, float("nan"), 7])).remarks[:2] == claims.remarks[:2]
    with pytest.raises(InputError, match="Row 2 has text"):
        read(parquet(Loss=[5, float("inf"), 7]))


def test_parquet_with_too_many_rows(read, parquet):
    path = parquet(Loss=pa.repeat(pa.scalar(1, pa.int8()), table.MAX_ROWS + 1000))
    assert path.stat().st_size < 100_000
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        read(path)


def rewritten(path, old, new):
    """The workbook with a change to its sheet's XML."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet], changes = re.subn(old, new, parts[sheet])
    assert changes
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("formula", [b'<f t="shared" si="0"/>', b'<f t="shared" si="0"></f>', b"<f>B2</f>\n"])
@pytest.mark.parametrize("value", [b"", b"<v/>", b"<v></v>"])
def test_a_formula_that_was_never_calculated_is_named(read, workbook, formula, value):
    path = rewritten(workbook(Claims=ROWS), rb'<c r="B3".*?</c>', b'<c r="B3">' + formula + value + b"</c>")
    with pytest.raises(InputError, match="cell B3 was never calculated"):
        read(path)


def test_formulas_saved_as_zero_by_a_program_that_cannot_calculate(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["Loss", *AMOUNTS, "=A2*2"])
    with pytest.raises(InputError, match="cell A5 was never calculated"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("number", [1e10, -1e12, 1e300])
@pytest.mark.parametrize("cell", ["B3", "C3"])
def test_a_huge_duration_is_named(read, tmp_path, number, cell):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 1, ["Loss", *AMOUNTS])
        sheet.write(cell, number, book.add_format({"num_format": "[h]:mm:ss"}))
    with pytest.raises(InputError, match=f"Cell {cell} "):
        read(tmp_path / "a.xlsx", column="Loss")


def test_merged_labels_fill_their_rows_and_merged_amounts_do_not(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Year", "Loss"])
        for cells, value in {"A2:A3": 2020, "A4:A6": 2020, "B4:B5": 9}.items():
            sheet.merge_range(cells, value)
        for cell, value in {"B2": 5, "B3": 7, "B6": 1, "B7": 3}.items():
            sheet.write(cell, value)
    claims = read(tmp_path / "a.xlsx")
    assert (claims.amounts.tolist(), claims.dates) == ([5, 7, 9, 1, 3], [2020] * 4 + [""])


def test_ods_with_repeated_and_merged_cells(read):
    year = ods_cell(2020, 'table:number-rows-spanned="3"')
    rows = (
        ods_row(ods_cell(None), times=2)
        + ods_rows([["Year", "Loss"], [2020, 4]])
        + ods_row(year, ods_cell(5))
        + ods_row("<table:covered-table-cell/>", ods_cell(7), times=2)
        + ods_row(ods_cell(None, 'table:number-columns-repeated="16384"'), times=1_048_000)
    )
    claims = read(ods(Notes=ods_rows([["Read me"]]), Claims=rows))
    assert (claims.amounts.tolist(), claims.rows.tolist(), claims.dates) == (
        [4, 5, 7, 7],
        [4, 5, 6, 7],
        [2020] * 4,
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (ods_row(ods_cell(5), times=10**9), "limit is 10,000,000"),
        (ods_row(ods_cell(5, 'table:number-columns-repeated="16000"'), times=10**6), "60,000,000 cells"),
        (ods_row(ods_cell("x" * 5000), times=10**6), "text that unpacks"),
        (ods_row(ods_cell("x").replace("x<", '<text:s text:c="2000000000"/><')), "text that unpacks"),
        (ods_row(ods_cell(None, 'table:formula="of:=[.A2]"')), "cell A4 was never calculated"),
        (ods_row(ods_cell("", 'calcext:value-type="error"')), "error value in cell A4"),
        (ods_row(ods_cell(5), times=-1), "damaged"),
        ("<table:table-row>", "as a workbook"),
    ],
)
def test_ods_refusals(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read(ods(Claims=ods_rows([["Loss"], [5], [7]]) + row))

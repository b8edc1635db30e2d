"""Text files as people save them give the clean file's claims, or a message whose remedy works."""

import re

import pytest

from gridrun.claims.files import raw_table as table
from gridrun.errors import InputError
from tests.claims.support import remedies

AMOUNTS = [1234.5, 20.25, 1500000.0, 7.0, 980.75]
CLEAN = "Date,Loss\n" + "".join(f"2020-01-{day:02},{a}\n" for day, a in enumerate(AMOUNTS, 1))


def lines(header, form, swap="", amounts=AMOUNTS):
    """Rows with each amount in a format; `swap` gives the thousands separator and the decimal mark."""
    marks = str.maketrans(",.", swap) if swap else {}
    written = (f"{a:,.2f}".translate(marks) if swap else str(a) for a in amounts)
    return header + "".join(form.format(a) + "\n" for a in written)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(read, encoding, end):
    text = lines("Skadebeløb;År\n", "{} €;2020", ".,").replace("\n", end)
    assert read(text.encode(encoding), column="SKADEBELØB").amounts.tolist() == AMOUNTS


SAME = {
    "clean": CLEAN,
    "header as a comment": lines("# Loss\n", "{}"),
    "no final line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons with points": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "header in capitals": CLEAN.replace("Loss", " LOSS "),
    "spaces": CLEAN.replace(",", " ,  "),
    "quoted": lines('"Date","Loss"\n', '"2020-01-01","{}"'),
    "quoted and spaced": lines('"Date" , "Loss"\n', '"2020-01-01" , "{}" '),
    "thousands": lines("Date,Loss\n", '2020-01-01,"${}"', ",."),
    "German": lines("Date;Loss\n", "01.01.2020;{} €", ".,"),
    "French": lines("Date;Loss\n", "01/01/2020;{}\u00a0EUR", "\u202f,"),
    "Swiss": lines("Date;Loss\n", "1.1.2020;CHF {}", "'."),
    "Danish": lines("Date;Loss\n", "1/1-2020;kr. {}", ".,"),
    "accounting": lines("Date\tLoss\n", "2020-01-01\t $   {} ", ",."),
    "text formula": lines("Date,Loss\n", '2020-01-01,="{}"'),
    "title": "Fire claims\n\n" + CLEAN,
    "titles with commas": "Fire, 2020\nDenmark, east\nGross, paid\n"
    + CLEAN.replace(",", ";").replace(".", ","),
    "title named like the column": "Loss\n" + CLEAN,
    "padded title": "Fire claims,\n,\n" + CLEAN,
    "preamble with numbers": "Threshold:,5\nExported:,2021-02-03\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "comment": CLEAN + "# checked, 2021\n",
    "footnote": CLEAN + "\nSource: ledger\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below the header": lines("Date,Loss\n", "2020-01-01,{},"),
    "row numbers": lines(",Loss\n", "7,{}"),
    "margin": lines(",Date,Loss\n", ",2020-01-01,{}"),
    "year and number": lines("ClaimNo,Year,Loss\n", "17,2020,{}"),
    "semicolons in a text": lines("Cause,Loss\n", "fire;smoke,{}"),
    "text over two lines": lines("Cause,Loss\n", '"fire,\nsmoke",{}'),
    "total loss is a cause": lines("Cause,Loss\n", "Total loss,{}"),
    "one column": lines("Loss\n", "{}"),
    "one column with a title": lines("Fire claims 2020\n\nLoss\n", "{}"),
    "one column with decimal commas": lines("Loss\n", "{}", ".,"),
    "one column with thousands": lines("Loss\n", "{}", ",."),
    "one column with quoted thousands": lines("Loss\n", '"{}"', ",."),
}


@pytest.mark.parametrize("name", SAME)
@pytest.mark.parametrize("column", ["loss", None])
def test_layouts(read, name, column):
    assert read(SAME[name], column=column).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    "text",
    [
        lines("", "{}"),
        lines("", "{}", ".,"),
        lines("", "{}", ",."),
        lines("", '"{}"', ",."),
        lines("", "2020-01-01,{}"),
        lines("", "A1;{}", " ,"),
        lines("# exported, 2021\n", "{}"),
    ],
)
def test_no_header(read, text):
    assert read(text).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    ("text", "named", "outcomes"),
    [
        ('Id,Loss\na,"1,234"\nb,5\n', "row 2 has '1,234'", [[1234, 5], [1.234, 5]]),
        ("Id;Loss\na;5\nb;1.234\n", "row 3 has '1.234'", [[5, 1.234], [5, 1234]]),
        ("Id,Loss\na,950\nb,12.500\n", "row 3 has '12.500'", [[950, 12.5], [950, 12500]]),
        ("Gross paid,Net\n5,4\n7,6\n", "'Gross paid' or 'Net'", [[5, 7]]),
        ("Paid to date,Incurred\n5,4\n7,6\n", "'Paid to date' or 'Incurred'", [[5, 7]]),
        ("Paid,Paid (index 2012)\n5,4.5\n7,6.5\n", "'Paid' or 'Paid .index", [[5, 7]]),
        ("Loss,Loss\n5,4\n7,6\n", "Columns 1 and 2", [[5, 7]]),
        ("Id,Loss\na,5\nb,7\nTotal,12\n", "Row 4 .* labelled 'Total'", [[5, 7], [5, 7, 12]]),
        ("Id,Loss\na,5\n2020 Total,5\nb,7\n", "Row 3 .* total", [[5, 7], [5, 5, 7]]),
        ("Loss\n5\n7\n9.5\n21.5\n", "Row 5 .* sum of all", [[5, 7, 9.5], [5, 7, 9.5, 21.5]]),
        ("Loss\n21.5\n9.5\n7\n5\n", "Row 2 .* sum of all", [[9.5, 7, 5], [21.5, 9.5, 7, 5]]),
        ("Id,Loss\na,5\nb,7\n,12\nc,3\nd,1\n,4\n", "Row 4 .* row 7", [[5, 7, 3, 1], [5, 7, 12, 3, 1, 4]]),
        ("Id,Loss\na,5\nb,(7)\n", "Row 3 has a negative", [[5], [5, 7]]),
        ("Loss\n5\n7\n8\npending\n9\n", "Row 5 .* 'pending'", [[5, 7, 8, 9]]),
        ("5\n7\n8\n#N/A\n9\n", "Row 4 .* '#N/A'", [[5, 7, 8, 9]]),
        ("Year,Loss\n2020,5\n2020,1,234.50\n2021,7\n", "Row 3 has 3 cells", [[5, 7]]),
        ("Id,Loss,Note\na,5\nb,1,234.5\nc,7\n", "Row 3 has 3 cells", [[5, 7]]),
        ("2,345\n1,234\n", "row 1 has '2,345'", [[2345, 1234], [2.345, 1.234]]),
        ("Id,Loss,Note\na,5,\nb,1,234,\nc,7,\n", "Row 3 has 4 cells", [[5, 7]]),
    ],
)
def test_each_remedy_for_an_ambiguity_works(read, text, named, outcomes):
    keys = {"column": "Loss"} if "Loss" in text else {}
    with pytest.raises(InputError, match=named) as refusal:
        read(text, **keys)
    offered = remedies(str(refusal.value))
    assert [read(text, **keys | remedy).amounts.tolist() for remedy in offered] == outcomes


@pytest.mark.parametrize("text", ["12,5\n30,25\n", "Loss, EUR\n12,5\n30,25\n"])
def test_one_number_or_two_columns(read, text):
    with pytest.raises(InputError, match="one number or two columns") as refusal:
        read(text, column=1)
    offered = remedies(str(refusal.value))
    assert [read(text, column=1, **remedy).amounts.tolist() for remedy in offered] == [
        [12.5, 30.25],
        [12, 30],
    ]


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("Id;Loss\na;1,5\nb;2.5\n", {}, "decimal marks.*row 3 .* row 2"),
        ("Loss\n$5\n€7\n", {}, "several currencies: row 2 .* row 3"),
        ('Note,Loss\na,5\n"b,7\nc,8\nd,9\n', {}, "Row 3 opens a quotation mark"),
        ('Loss,Note\n5,"\n7,"\n9,x\n', {}, "Row 2 opens a quotation mark"),
        ('Id,Note,Loss\n1,"a,5\n2,"b,7\n3,c,9\n', {"column": "Loss"}, "Row 2 opens a quotation mark"),
        ("about 12.5\n7\n9\n", {}, "Row 1 has text"),
        (CLEAN, {"column": "Los"}, "Did you mean 'Loss'"),
        (CLEAN, {"column": "Date"}, "holds no amounts"),
        (CLEAN, {"skip_rows": [99]}, "row 99, past the last row"),
        (CLEAN, {"sheet": "A"}, "not a workbook"),
        (CLEAN, {"header_row": 50}, "that row is empty"),
        ("Date,Loss\n", {}, "no claims below"),
        ("Loss\n-1\n", {"negatives": "drop"}, "No claim remains"),
        ("", {}, "is empty"),
        (b"\x1f\x8b\x08", {}, "compressed"),
        (bytes(range(256)) * 9, {}, "not text"),
    ],
)
def test_refusals(read, content, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **keys)


def test_every_row_is_accounted_for(read):
    text = "Fire\nId,Loss\na,5\n\nb,\nc,x\nd,-2\ne,7.5\nf,1\nTotal,11.5\n"
    keys = {"text": "drop", "negatives": "drop", "totals": "drop", "skip_rows": [9]}
    claims = read(text, **keys)
    assert claims.rows.tolist() == [3, 8]
    taken, left_out = claims.remarks
    assert re.search(r"2 claims.* 12\.5 .*'Loss'", taken)
    causes = {1: "header", 9: "asked", 5: "no amount", 6: "text", 10: "total", 7: "negative.*-2"}
    for row, cause in causes.items():
        assert re.search(f"row {row} [^;]*{cause}", left_out)
    assert "1 empty" in left_out


def test_header_row_and_column_number(read):
    assert read("2019,2020\n5.5,7\n6.5,8\n", header_row=1, column="2020").amounts.tolist() == [7, 8]
    assert read("Id,2019,2020\na,5,7\nb,6,8\n", column="2020").amounts.tolist() == [7, 8]
    assert read("a,2,7\nb,6,8\n", column="2").amounts.tolist() == [2, 6]


def test_text_in_a_message_cannot_drive_the_terminal(read):
    with pytest.raises(InputError) as refusal:
        read("Loss\n5\n\x1b[2Jx\n7\n")
    assert "\x1b" not in str(refusal.value)


def test_size_limits(read, tmp_path):
    with pytest.raises(InputError, match="line that is too long"):
        read(b"1," * table.BLOCK_BYTES)
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        read(b"1\n" * (table.MAX_ROWS + 1000))
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(table.MAX_BYTES + 1_000_000)
    with pytest.raises(InputError, match=r"1,001 MB.*1,000 MB"):
        read(tmp_path / "sparse.csv")


def test_a_missing_file_and_a_folder(read, save, tmp_path):
    save(CLEAN)
    with pytest.raises(InputError, match=r"Did you mean 'claims\.csv'"):
        read(tmp_path / "claim.csv")
    with pytest.raises(InputError, match="path of a file"):
        read(tmp_path)

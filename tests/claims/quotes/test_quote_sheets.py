import math
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from gridrun.claims.quotes import read_quotes
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.contracts.stop_loss import StopLoss
from gridrun.declarations import cautions_among
from gridrun.errors import InputError

# The line, the retention, the limit, the rates of the reinstatements, and the premium.
MEANT = [
    ("fire", 2_500_000, 2_500_000, (1, 1), 603_125),
    ("fire", 5_000_000, 10_000_000, (1,), 480_000),
    ("storm", 10_000_000, 40_000_000, (0.5,), 500_000),
]
PLAIN = """Line,Cover,Reinstatements,ROL
fire,2.5m xs 2.5m,2@100%,24.125%
fire,10m xs 5m,1@100%,4.8%
storm,40m xs 10m,1@50%,1.25%
"""
FORMS = {
    "plain": PLAIN,
    "german": """Sparte;Haftung;Priorität;Wiederauffüllungen;ROL
fire;2.500.000;2.500.000;2 @ 100 %;24,125 %
fire;10.000.000;5.000.000;1 @ 100 %;4,8 %
storm;40.000.000;10.000.000;1 @ 50 %;1,25 %
""",
    "commas in a slip": """Line;Cover;ROL
fire;2,5m xs 2,5m, 2@100%;24,125
fire;EUR 10 000 000 xs EUR 5 000 000 (1@100%);4,8
storm;40 Mio xs 10 Mio,1@50%;1,25
""",
    "titles, totals and notes": """Quotes received, as at 1 December
All amounts in EUR 000s

Class,Limit,xs,Deductible,No. of reinstatements,Reinstatement premium,Premium
fire,"2,500",xs,"2,500",2,100%,603.125
,"10,000",xs,"5,000",1,100%,480
Total fire,"12,500",,,,,"1,083.125"
storm,"40,000",xs,"10,000",1,50%,500
,"52,500",,,,,"1,583.125"

All quotes are subject to wording
""",
    "units in the headings": """\
LoB\tRetention (EUR m)\tLimit (EUR m)\tReinst.\tReinst. %\tPrem 000\tROL %
fire\t2.5\t2.5\t2\t100\t603.125\t24.1
fire\t5\t10\t1\t100\t480\t4.8
storm\t10\t40\t1\t50\t500\t1.3
""",
    "a row of units": """Line,From,To,Reinstatements,Premium
,€m,€m,,€m
fire,2.5,5,two at 100%,0.603125
fire,5,15,1 @ 100% PRA,0.48
storm,10,50,1@50,0.5
""",
    "fractions": PLAIN.replace("24.125%", "0.24125").replace("4.8%", "0.048").replace("1.25%", "0.0125"),
    "a column for each layer": """Line,fire,fire,storm
Limit,2500000,10000000,40000000
Retention,2500000,5000000,10000000
Reinstatements,2@100%,1@100%,1@50%
Rate on line,24.125%,4.8%,1.25%
""",
    "last year's beside": """Line,Layer,Reinstatements,ROL 2025,ROL 2026,Expected loss,Change
fire,2.5m xs 2.5m,2@100%,22%,24.125%,400000,+10%
ditto,10m xs 5m,1@100%,5%,4.8%,200000,-4%
storm,40m xs 10m,1@50%,1%,1.25%,90000,+25%
""",
    "declined rows": PLAIN + "storm,50m xs 50m,1@100%,declined\nstorm,100m xs 100m,1@100%,\n",
    "headings again": """Fire
Line,Cover,Reinstatements,ROL
fire,2.5m xs 2.5m,2@100%,24.125%
fire,10m xs 5m,1@100%,4.8%

Storm
Line,Retention,Limit,Premium,Reinstatements
storm,10m,40m,500k,1@50%
""",
}


@pytest.fixture
def sheet(save):
    def sheet(source, **keys):
        return read_quotes(
            {"file": save(source, "quotes.csv") if isinstance(source, str) else source, **keys}, Path()
        )

    return sheet


def terms(read):
    layers = ((row.lines, row.quote.layer) for row in read.rows)
    return [
        (lines, e.retention, e.limit, read_reinstatements(e.reinstatements).rates, round(e.quote, 6))
        for lines, e in layers
    ]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_sheet_gives_the_same_quotes(sheet, form):
    read = sheet(FORMS[form])
    assert terms(read) == MEANT
    assert not cautions_among(read.remarks)


def test_each_format_gives_the_same_quotes(sheet, save_table):
    rows = [
        (line, limit, low, len(rates), rates[0], premium / limit)
        for line, low, limit, rates, premium in MEANT
    ]
    header = ["Line", "Limit", "Retention", "Reinstatements", "Reinstatement rate", "ROL %"]
    assert terms(sheet(save_table(header, rows))) == MEANT


def test_a_data_frame_and_rows_are_read_as_a_file_is(sheet):
    header, *rows = (line.split(",") for line in PLAIN.splitlines())
    frame = pd.DataFrame(rows, columns=header)
    for source in (frame, frame.set_index("Line"), [header, *rows], frame.to_dict("records")):
        assert terms(sheet(source)) == MEANT


def test_a_workbook_with_merged_cells_and_a_pair_of_columns_for_each_reinsurer(sheet, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the board"])
    page = book.create_sheet("Quotes")
    for row in (
        ["Renewal"],
        [],
        ["Line", "Cover", "Reinstatements", "Alpha Re", None, "Beta & Sons", None],
        [None, None, None, "ROL", "Share", "ROL", "Share"],
        ["fire", "2.5m xs 2.5m", "2@100%", 1.2, 0.25, "declined", None],
        [None, "10m xs 5m", None, 0.048, 0.3, 0.051, 0.5],
    ):
        page.append(row)
    for cells in ("A3:A4", "B3:B4", "C3:C4", "D3:E3", "F3:G3", "A5:A6", "C5:C6"):
        page.merge_cells(cells)
    book.save(tmp_path / "quotes.xlsx")
    quotes = [row.quote for row in sheet(tmp_path / "quotes.xlsx").rows]
    assert [
        (q.label, q.place, q.layer.rate_on_line, q.layer.share, q.layer.reinstatements) for q in quotes
    ] == [
        ("fire 2.5m xs 2.5m, Alpha Re", "row 5", 1.2, 0.25, "2@100%"),
        ("fire 10m xs 5m, Alpha Re", "row 6", 0.048, 0.3, "2@100%"),
        ("fire 10m xs 5m, Beta & Sons", "row 6", 0.051, 0.5, "2@100%"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Cover,Alpha,Beta,Best\n60 xs 40,20%,22%,20%\n100 xs 100,n/a,5%,5%\n",
        "Cover,Alpha ROL (%),ROL (Beta),Expiring ROL\n60 xs 40,20,22,18\n100 xs 100,-,5,4\n",
        "Cover,Alpha premium,Beta premium\n60 xs 40,12,13.2\n100 xs 100,No quote,5\n",
        ",,Rate on line,\nLimit,Excess,Alpha,Beta\n60,40,0.2,0.22\n100,100,,0.05\n",
        "Cover,Market,ROL\n60 xs 40,Alpha,20%\n,Beta,22%\n100 xs 100,Alpha,declined\n,Beta,5%\n",
    ],
)
def test_several_reinsurers_in_columns_or_in_rows(sheet, text):
    quotes = [
        (row.quote.reinsurer, row.quote.layer.limit, round(row.quote.layer.quote, 9))
        for row in sheet(text).rows
    ]
    assert quotes == [("Alpha", 60, 12), ("Beta", 60, 13.2), ("Beta", 100, 5)]


def test_several_sheets_are_all_read_unless_they_may_be_versions(sheet, tmp_path):
    def workbook(*names):
        book = openpyxl.Workbook()
        for rate, name in enumerate(names, 5):
            page = book.create_sheet(name)
            page.append(["Cover", "ROL"])
            page.append(["60 xs 40", f"{rate}%"])
        book.save(tmp_path / "quotes.xlsx")
        return tmp_path / "quotes.xlsx"

    rows = sheet(workbook("Option A", "Option B")).rows
    assert [row.quote.structure for row in rows] == ["Option A", "Option B"]
    assert "Option B" in rows[1].quote.place
    with pytest.raises(InputError, match=r"'2025' and '2026'.*sheet ="):
        sheet(workbook("2025", "2026"))
    assert [row.quote.layer.rate_on_line for row in sheet(workbook("2025", "2026"), sheet="2026").rows] == [
        0.06
    ]


def test_labels_are_kept_and_made_unique(sheet):
    own = sheet("Quote,Cover,ROL\nworking,60 xs 40,20%\ntop,100 xs 100,5%\n")
    assert [row.quote.label for row in own.rows] == ["working", "top"]
    rivals = sheet("Option,Layer,Cover,Reinsurer,ROL\nA,1,60 xs 40,X,20%\n,,,Y,21%\nB,1,50 xs 50,X,15%\n")
    assert [row.quote.label for row in rivals.rows] == ["layer 1, A, X", "layer 1, A, Y", "layer 1, B, X"]


def test_further_terms_are_read(sheet):
    first, second, third = sheet(
        "Lines,Type,Cover,Reinstatements,AAD,Aggregate limit,Quota share,Rate,ROL\n"
        "fire & storm,Cat XL,50% of 60 xs 40,unlimited free,30,180,30%,2%,\n"
        "All lines,Stop loss,30% xs 110%,,,,,,6%\n"
        "fire,per risk,unlimited xs 500,-,nil,,gross,0.1%,\n"
    ).rows
    layer = first.quote.layer
    assert (first.line_names, first.quote.quota_share, layer.share) == (("fire", "storm"), 0.3, 0.5)
    assert (layer.aggregate_deductible, layer.aggregate_limit, layer.premium_rate) == (30, 180, 0.02)
    assert (second.line_names, second.quote.layer) == ((), StopLoss("30%", "110%", rate_on_line=0.06))
    assert (third.quote.layer.limit, third.quote.layer.premium_rate) == (math.inf, 0.001)


def test_the_unit_of_the_claims_and_of_the_sheet(sheet):
    in_thousands = [
        (line, low / 1e3, limit / 1e3, rates, price / 1e3) for line, low, limit, rates, price in MEANT
    ]
    for form in ("plain", "german", "titles, totals and notes", "units in the headings"):
        assert terms(sheet(FORMS[form], claims_unit=1000)) == in_thousands
    assert sheet("Cover,Premium\n6 xs 4,1.2\n", unit="1m").rows[0].quote.layer.premium == 1_200_000


def test_a_premium_for_the_share_on_offer_is_told_by_the_rate_on_line(sheet):
    (row,) = sheet("Cover,Share,ROL,Premium\n6000 xs 4000,25%,20%,300\n").rows
    assert row.quote.layer.quote == pytest.approx(1200)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Product line,Cover,ROL,Net ROL\nfire,60 xs 40,5%,4.5%\n", "Net ROL"),
        ("Cover,ROL,Hours clause\n60 xs 40,5%,72\n", "Hours clause"),
        ("Cover,ROL,Comments\n60 xs 40,5%,\n100 xs 100,2%,subject to AAD of 50\n", "row 3"),
        ("Cover,ROL\n60 xs 40,5%\nAll layers have 1 reinstatement at 100%\n", "row 3"),
        ("Cover,Reinstatements,ROL\n60 xs 40,2,5%\n", "100%"),
        ("Cover,Share,Premium\n60 xs 40,25%,3\n", "100%"),
        ("Type,Cover,ROL\nXL,60 xs 40,5%\nQuota share,30%,\n", "row 3"),
    ],
)
def test_what_may_change_a_quote_is_never_passed_over_in_silence(sheet, text, named):
    (warning,) = cautions_among(sheet(text).remarks)
    assert named in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Cover,ROL,Premium\n60 xs 40,5%,3\n100 xs 100,2.0%,2.6\n", "row 3.*disagree"),
        ("Cover,Rate,GNPI,Premium\n60 xs 40,1.00%,500,6.0\n", "row 2.*disagree"),
        ("Cover,Reinsurer,ROL\n60 xs 40,X,5%\n60 xs 40,X,6%\n", "Row 2 and row 3.*two premiums"),
        ("Cover,View,ROL\n60 xs 40,low,5%\n60 xs 40,high,6%\n", "Row 2 and row 3.*'View'"),
        ("Year,Cover,ROL\n2025,60 xs 40,5%\n2026,50 xs 50,6%\n", "2025 and 2026"),
        ("Cover,Premium\n5m xs 5m,480\n", "row 2.*other units"),
        ("Cover,Reinstatements,Premium\n5000 xs 5000,1@100%,480000\n", "row 2.*other units"),
        ("Cover,ROL\n60 xs 40,24\n100 xs 100,0.048\n", "row 3.*per cent sign"),
        ("Cover,Premium\nEUR 60 xs 40,3\n100 xs 100,$2\n", "row 3.*USD.*row 2.*EUR"),
        ("Cover,Currency,ROL\n60 xs 40,EUR,5%\n100 xs 100,GBP,2%\n", "row 3.*GBP"),
        ("Cover,ROL,No claims bonus\n60 xs 40,5%,\n100 xs 100,2%,15%\n", "Row 3.*'No claims bonus'"),
        ("Limit;Retention;ROL\n6.000;4.000;5%\n", "row 2.*decimal"),
        ("Line,Cover,ROL\n,60 xs 40,5%\nfire,50 xs 100,2%\n", "row 2.*no line"),
        ("Line,Cover,ROL\nfire,60 xs 40,5%\nstorm,,2%\n", "row 3.*no cover"),
        ("Cover,ROL\n60 xs 40,about five\n", "row 2.*about five"),
        ("Cover,ROL\n60 xs 40,-5%\n", "row 2.*no price"),
        ("Cover,ROL\nunlimited xs 40,5%\n", "row 2.*finite limit"),
        ("Cover,Limit,ROL\n60 xs 40,70,5%\n", "row 2.*limit twice"),
        ("Cover,Reinstatements,ROL\n60 xs 40,some,5%\n", "row 2.*'some'"),
        ("Cover,Basis,ROL\n60 xs 40,net,5%\n", "row 2.*'net'"),
        ("Cover,ROL\n60 xs 40,declined\n", "None of its rows"),
        ("Year,Loss\n2020,15\n2021,30\n", "no row of headings"),
        ("", "no row of headings|empty"),
    ],
)
def test_a_refusal_names_the_row_and_the_cause(sheet, text, cause):
    with pytest.raises(InputError, match=cause):
        sheet(text)


def test_the_remedies_of_the_refusals_work(sheet):
    views = "Cover,View,ROL\n60 xs 40,low,5%\n60 xs 40,high,6%\n"
    assert [row.quote.layer.rate_on_line for row in sheet(views, pick="View=high").rows] == [0.06]
    assert [row.quote.reinsurer for row in sheet(views, columns={"View": "reinsurer"}).rows] == [
        "low",
        "high",
    ]
    assert len(sheet(views, skip_rows=[2]).rows) == 1
    assert sheet("Limit;Retention;ROL\n6.000;4.000;5%\n", decimal="comma").rows[0].quote.layer.limit == 6000
    assert sheet("Cover,ROL\n60 xs 40,0.9\n", rates="percent").rows[0].quote.layer.rate_on_line == 0.009
    roles = {"A": "limit", "B": "retention", "C": "premium"}
    assert (
        sheet("A,B,C\n60,40,3\n", columns=roles, reinstatements="1@50%").rows[0].quote.layer.reinstatements
        == "1@50%"
    )

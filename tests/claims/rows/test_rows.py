"""Rows that are not simply one claim each: valuations, payments, counts, row names and second headers."""

from datetime import date
from pathlib import Path

import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.errors import GridrunWarning, InputError
from tests.claims.support import CASES, remedies, warnings_in


@pytest.mark.parametrize(
    ("name", "claims", "total", "said"),
    [
        ("row_names.txt", 40, 19_765, "one field short"),
        ("valuations.csv", 20, 66_096.32, "'ClaimID'"),
        ("counted.csv", 400, 35_500, "'Count'"),
        ("two_headers.csv", 30, 107_329.42, "row 2 with units"),
    ],
)
def test_the_one_reading(name, claims, total, said):
    entry = resolve_severity("own", {"file": name, "column": "Loss"}, CASES)
    assert (entry.record["claims"], entry.record["sum"]) == (claims, pytest.approx(total, abs=1e-6))
    assert said in entry.remarks[0]


# The latest valuation is neither the last row nor the largest.
VALUED = [
    ["A1", 2020, date(2022, 12, 31), 80.0],
    ["A1", 2020, date(2021, 12, 31), 100.0],
    ["B2", 2021, date(2021, 12, 31), 7.5],
    ["C3", 2021, date(2021, 12, 31), 30.0],
    ["C3", 2021, date(2022, 12, 31), 45.0],
]
LATEST, SUMS, EACH = [80, 7.5, 45], [180, 7.5, 75], [80, 100, 7.5, 30, 45]


@pytest.mark.parametrize(
    ("header", "amounts"),
    [
        ("Claim No.,Accident year,As at,Incurred", LATEST),
        ("Schaden-Nr,Schadenjahr,Stichtag,Aufwand", LATEST),
        ("N° sinistre,Année,Date d'évaluation,Montant", LATEST),
        ("claim_number,year,payment_date,amount", SUMS),
        ("Skadenr,År,Betalingsdato,Beløb", SUMS),
    ],
)
def test_valuations_and_payments(read, save_table, header, amounts):
    claims = read(save_table(header.split(","), VALUED), column=4)
    assert claims.amounts.tolist() == amounts
    assert [int(year) for year in claims.dates] == [2020, 2021, 2021]
    assert warnings_in(claims.remarks) == []


def text_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    "header", ["ClaimID,Year,Date,Loss", "ClaimID,Year,Payment date,Paid to date", "ID,Year,Valued,Paid"]
)
def test_unclear_repeats_are_named_and_each_remedy_works(read, save, header):
    path = save(text_of(header, VALUED))
    claims = read(path, column=4)
    (warning,) = warnings_in(claims.remarks)
    assert claims.amounts.tolist() == EACH
    assert repr(header.split(",")[0]) in warning
    settled = [read(path, column=4, **remedy) for remedy in remedies(warning)]
    assert [each.amounts.tolist() for each in settled] == [LATEST, SUMS, EACH]
    assert not any(warnings_in(each.remarks) for each in settled)
    with pytest.warns(GridrunWarning, match="repeats"):
        gridrun.fit(path, column=4)


def test_columns_with_names_of_their_own(read):
    text = text_of("Tunnus,Vuosi,Hetki,Summa", VALUED)
    with pytest.raises(InputError, match="--repeats latest"):
        read(text, column=4, id_column="Tunnus")
    with pytest.raises(InputError, match="--id-column"):
        read(text, column=4, repeats="sum")
    keys = {"column": 4, "id_column": 1, "repeats": "latest"}
    assert read(text, **keys, valuation_column="Hetki").amounts.tolist() == LATEST
    assert read(text, **keys, valuation_column="none").amounts.tolist() == [100, 7.5, 45]
    (warning,) = warnings_in(read(text_of("Tunnus,Vuosi,Valued,Summa", VALUED), column=4).remarks)
    assert "'Valued'" in warning
    assert "--id-column" in warning


def test_a_recovery_is_set_against_its_claim(read):
    text = "Claim,Payment\na,0.1\na,0.2\nb,5\na,-0.3\nb,-1\n,2\n,3\n"
    assert read(text, column=2).amounts.tolist() == [0, 4, 2, 3]


def test_numbers_that_start_again_each_year_are_not_merged(read):
    text = "ClaimNo,Year,Paid on,Loss\n1,2020,2020-05-01,5\n2,2020,2020-06-01,7\n1,2021,2021-05-01,4\n"
    assert read(text).amounts.tolist() == [5, 7, 4]


def test_two_latest_valuations(read):
    text = "Claim,Valued,Loss\na,2020,5\na,2021,7\na,2021,9\n"
    assert len(warnings_in(read(text, column="Loss").remarks)) == 1
    with pytest.raises(InputError, match="Rows 3 and 4"):
        read(text, column="Loss", repeats="latest")


@pytest.mark.parametrize("name", ["Number of claims", "Anzahl", "n_claims", "Nombre de sinistres", "Freq"])
def test_a_table_of_sizes(read, save_table, name):
    claims = read(save_table([name, "Loss"], [[3, 10], [0, 15], [1, 20], [2, 50]]), column="Loss")
    assert claims.amounts.tolist() == [10, 10, 10, 20, 50, 50]


@pytest.mark.parametrize("header", ["Year,Loss,Count", "Year,Loss,n", "Year,Loss,ClaimNb"])
def test_counts_beside_what_may_be_totals_are_named(save, header):
    path = save(text_of(header, [[2020, 10, 3], [2020, 20, 1], [2021, 50, 4]]))
    entry = resolve_severity("own", {"file": path, "column": "Loss"}, Path())
    (warning,) = warnings_in(entry.remarks)
    assert repr(header.split(",")[2]) in warning
    settled = [resolve_severity("own", {"file": path, "column": 2, **r}, Path()) for r in remedies(warning)]
    assert [(each.record["sum"], each.claims_a_year) for each in settled] == [(250, 4), (80, 1.5)]


@pytest.mark.parametrize(
    ("count", "cause"),
    [
        ("1e15", "limit is 1 to 10,000,000"),
        ("2.5", "Row 3"),
        ("-1", "Row 3"),
        ("", "Row 3"),
        ("many", "Row 3"),
    ],
)
def test_counts_that_will_not_do(read, count, cause):
    with pytest.raises(InputError, match=cause):
        read(f"Loss,Count\n5,1\n7,{count}\n", column="Loss", count_column="Count")


def test_counts_with_thousands(read):
    assert len(read("Loss;Anzahl\n5,5;1.200\n7;30\n9;1\n", column="Loss").amounts) == 1231


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Claim number", [11, 12, 17, 15, 19]),
        ("Number", [3, 1, 2, 5, 4]),
        ("Count", [1, 1, 1, 1, 1]),
        ("Number of vehicles", [2, 1, 3, 2, 1]),
        ("Policy", ["P01", "P01", "P02", "P03", "P03"]),
        ("County", [4, 4, 2, 1, 4]),
        ("Claim type", ["fire", "fire", "theft", "fire", "theft"]),
        ("Limit", [500] * 5),
        ("Paid", EACH),
        ("Valued", ["2024-12-31"] * 5),
        ("Paid on", [f"2024-0{month}-13" for month in range(1, 6)]),
    ],
)
def test_other_columns_change_nothing(read, name, cells):
    claims = read(text_of(f"{name},Loss", zip(cells, EACH, strict=True)), column="Loss")
    assert (claims.amounts.tolist(), claims.limits.reached.any(), len(claims.remarks)) == (EACH, False, 2)


@pytest.mark.parametrize("delimiter", [" ", "\t", ";", ","])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("amounts", [[615, 137, 662, 263], [615.5, 12, 1200.25, 3]])
@pytest.mark.parametrize("year", [[], ["2020"]])
def test_row_names(read, delimiter, quote, amounts, year):
    header = [f"{quote}{name}{quote}" for name in ["Year"] * len(year) + ["Loss"]]
    rows = [[f"{quote}{i}{quote}", *year, str(amount)] for i, amount in enumerate(amounts, 1)]
    text = "\n".join(map(delimiter.join, [header, *rows]))
    assert read(text, column="Loss").amounts.tolist() == read(text).amounts.tolist() == amounts


def test_row_names_with_spaces_at_the_ends_of_lines(read):
    assert read("Loss \n1 615 \n2 137 \n3 662 \n", column="Loss").amounts.tolist() == [615, 137, 662]


def test_a_label_in_a_row_without_an_amount_heads_its_group(read):
    text = "Claim,Valued,Loss\na,2020,5\n,2021,7\nb,2020,\n,2021,3\n,2022,4\n"
    assert read(text, column="Loss").amounts.tolist() == [7, 4]
    assert read("Year,Loss\n2020,\n,5\n,7\n2021,\n,3\n,1\n").dates == ["2020", "2020", "2021", "2021"]


def test_thousands_are_no_row_names(read):
    assert read("Loss\n1 615\n7 137\n2 662\n12 263\n").amounts.tolist() == [1615, 7137, 2662, 12263]
    with pytest.raises(InputError, match="Row 2 has 3 cells"):
        read("Id,Loss\n1,1,234.5\n2,7,500.25\n", column="Loss")
    selection = "Loss\n" + "".join(f"{3 * i} {100 + i}\n" for i in range(1, 10))
    with pytest.raises(InputError, match="a row's name") as refusal:
        read(selection)
    assert [read(selection, **remedy).amounts[0] for remedy in remedies(str(refusal.value))] == [3101, 101]


@pytest.mark.parametrize(
    "second",
    [
        [[None, "€'000"]],
        [["-", "-"]],
        [["Jahr", "Schadenhöhe"]],
        [["år", "beløb"], ["yyyy", "(in DKK thousands)"]],
    ],
)
def test_a_second_header(read, save_table, second):
    claims = read(save_table(["Year", "Loss"], [*second, *([2020, a] for a in EACH)]), column="Loss")
    assert claims.amounts.tolist() == EACH
    assert "with units or another header" in claims.remarks[1]


@pytest.mark.parametrize("text", ["Loss\nEUR\n5\n7\n", "Loss\n$000\n5\n7\n", "Id,Loss\na,5\nId,Loss\nb,7\n"])
def test_other_headers_among_text(read, text):
    assert read(text, column="Loss").amounts.tolist() == [5, 7]


@pytest.mark.parametrize("text", ["Loss\npending\n5\n7\n", "Year,Loss\n2020,EUR\n2020,5\n2021,7\n"])
def test_a_first_claim_with_text_is_no_header(read, text):
    with pytest.raises(InputError, match="Row 2 has text"):
        read(text, column="Loss")


def test_payments_that_never_fall_may_be_running_totals(read):
    rows = [[claim, f"2020-0{month}-13", month + 0.5] for claim in "abc" for month in range(1, 5)]
    claims = read(text_of("Claim,Payment date,Loss", rows), column="Loss")
    assert (len(claims.amounts), len(warnings_in(claims.remarks))) == (12, 1)


def test_a_claim_dates_from_its_first_payment(read):
    claims = read("Claim,Paid on,Loss\na,2021-03-13,5\na,2020-05-13,7\nb,2022-01-13,1\n", column="Loss")
    assert (claims.amounts.tolist(), claims.dates) == ([12, 1], ["2020-05-13", "2022-01-13"])


def test_counts_beside_amounts_in_no_order_may_be_of_totals(read):
    claims = read("Loss,Count\n50,2\n10,1\n90,4\n", column="Loss")
    assert (len(claims.amounts), len(warnings_in(claims.remarks))) == (3, 1)

"""Views of the same claims, and amounts in several currencies, are never pooled in silence."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridrun.advice.question import question_of
from gridrun.advice.sources import sources_of
from gridrun.errors import InputError
from tests.claims.support import CASES, remedies, table_text, warnings_in

RNG = np.random.default_rng(8)
GROSS = RNG.lognormal(12, 1, 60).round(2)
DAYS = np.sort(RNG.choice(pd.date_range("2016-01-01", "2021-12-31").strftime("%Y-%m-%d"), 60))
BESIDE = {"Year": [day[:4] for day in DAYS], "Date": DAYS, "Claim no": [f"C{i}" for i in range(60)]}
SECOND = {
    "capped": np.minimum(GROSS, 3e5),
    "scaled": (0.7 * GROSS).round(2),
    "revalued": (GROSS * RNG.lognormal(0, 0.2, 60)).round(2),
    "redrawn": RNG.lognormal(12, 1, 60).round(2),
}


def two_views(beside, second, order=range(120), name="Katto", labels=("alfa", "omega")):
    rows = [
        [cell, label, amount]
        for label, amounts in zip(labels, (GROSS, SECOND[second]), strict=True)
        for cell, amount in zip(BESIDE[beside], amounts, strict=True)
    ]
    return table_text([beside, name, "Loss"], [rows[i] for i in order])


@pytest.mark.parametrize("beside", BESIDE)
@pytest.mark.parametrize("second", SECOND)
@pytest.mark.parametrize("order", ["stacked", "alternating", "shuffled"])
def test_copies_are_named_whatever_the_column_is_called(read, beside, second, order):
    orders = {"stacked": range(120), "alternating": np.arange(120).reshape(2, 60).T.ravel()}
    text = two_views(beside, second, orders.get(order, np.random.default_rng(0).permutation(120)))
    try:
        (message,) = warnings_in(read(text).remarks)
        assert beside == "Year"  # the only case that is too weak for a refusal
    except InputError as refusal:
        message = str(refusal)
    assert "'Katto'" in message
    one, *_, pooled = (read(text, **remedy) for remedy in remedies(message))
    assert (sorted(one.amounts), len(pooled.amounts)) == (sorted(GROSS), 120)
    assert not warnings_in([*one.remarks, *pooled.remarks])


def test_payments_of_two_views_are_not_added_up(read):
    rows = [
        [f"C{i % 5}", DAYS[i], view, GROSS[i] * share]
        for view, share in (("G", 1), ("N", 0.5))
        for i in range(20)
    ]
    text = table_text(["Claim no", "Payment date", "Kind", "Payment"], rows)
    with pytest.raises(InputError, match="'Kind'"):
        read(text)
    assert read(text, pick={"Kind": "g"}).amounts.sum() == pytest.approx(GROSS[:20].sum())


def test_the_date_of_an_extract_is_such_a_column(read):
    with pytest.raises(InputError, match="'Report date'"):
        read(two_views("Date", "revalued", name="Report date", labels=("2022-12-31", "2023-12-31")))


@pytest.mark.parametrize(("name", "labels"), [("Scenario", ["1", "2"]), ("Katto", ["Gross", "Net"])])
def test_a_name_alone_brings_a_warning(read, name, labels):
    (warning,) = warnings_in(
        read(table_text([name, "Loss"], zip(RNG.choice(labels, 60), GROSS, strict=True))).remarks
    )
    assert repr(name) in warning


def test_a_status_that_changes_between_valuations_shows_no_copies(read):
    stages = ((2020, "open"), (2021, "closed"))
    rows = [[f"C{i}", year, status, GROSS[i]] for year, status in stages for i in range(60)]
    assert read(table_text(["Claim no", "Valuation", "Status", "Incurred"], rows)).amounts.tolist() == list(
        GROSS
    )


def test_a_pick_in_advice_goes_to_the_file_that_has_its_column(save):
    claims = save(two_views("Date", "scaled"))
    rows = [[year, run, 10.0 * run * year] for run in (1, 2) for year in range(1, 11)]
    years = save(table_text(["Period", "Run", "Loss"], rows), "years.csv")
    options = {"pick": "Katto=alfa,Run=2", "simulated_years": 10, "family": "lognormal"}
    question = question_of({None: [claims], "years": [years]}, None, options)
    of_claims, of_years = sources_of(question, lambda _: None)
    assert of_claims.history.claims.tolist() == sorted(GROSS)
    assert of_years.line.losses.sum() == 20 * 55


def test_an_unknown_value_is_refused(read):
    with pytest.raises(InputError, match=r"'Katto' has no value 'omeg'.*'omega'"):
        read(two_views("Year", "scaled"), pick="Katto=omeg")


@pytest.mark.parametrize("seed", range(40))
def test_true_parts_are_pooled_without_a_word(read, seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([20, 60, 400]))
    days = np.sort(rng.choice(pd.date_range("2020-01-01", "2021-12-31").strftime("%Y-%m-%d"), count))
    regions = rng.choice(["north", "south", "west"][: rng.integers(2, 4)], count)
    amounts = rng.lognormal(9, 1, count).round(rng.choice([2, -2]))
    assert not warnings_in(
        read(table_text(["Date", "Desk", "Loss"], zip(days, regions, amounts, strict=True))).remarks
    )


@pytest.mark.parametrize("name", ["two_currencies.xlsx", "two_currencies.ods"])
def test_currencies_that_only_the_cells_show(read, name):
    (warning,) = warnings_in(read(CASES / name).remarks)
    assert "'EUR' in rows 2, 4" in warning
    assert "'USD' in rows 3, 6" in warning


def test_currencies_in_an_xls_file(read):
    (warning,) = warnings_in(read(CASES / "two_currencies.xls").remarks)
    assert "'EUR' and 'USD'" in warning


@pytest.mark.parametrize(
    ("formats", "are_several"),
    [
        (["[$€-407]#,##0.00", "[$£-809]#,##0.00"], True),
        (['_("$"* #,##0.00_)', "#,##0\\ [$CHF]"], True),
        (["#,##0.00\\ \\k\\r", "#,##0 €;[Red]-#,##0 €"], True),
        (["[$€-407]#,##0.00", '#,##0 "EUR"'], False),
        (["[$-409]#,##0.00", "#,##0 €;[Red]-#,##0 €"], False),
        (["General", "0.00_€"], False),
    ],
)
def test_number_formats(read, tmp_path, formats, are_several):
    book = openpyxl.Workbook()
    book.active.append(["Loss", "Premium"])
    for amount, code in zip([5, 7], formats, strict=True):
        book.active.append([amount, 1])
        book.active.cell(book.active.max_row, 1).number_format = code
        book.active.cell(book.active.max_row, 2).number_format = "[$¥-411]0"
    book.save(tmp_path / "claims.xlsx")
    assert len(warnings_in(read(tmp_path / "claims.xlsx").remarks)) == are_several


@pytest.mark.parametrize(
    ("text", "keys"),
    [("Katto,Loss\nEUR,5\nUSD,7\nEUR,8\n", {}), ("Paid EUR,Reserve_USD\n5,1\n7,2\n", {"column": "1+2"})],
)
def test_currencies_under_any_heading(read, text, keys):
    (warning,) = warnings_in(read(text, **keys).remarks)
    assert "'EUR'" in warning
    assert "'USD'" in warning

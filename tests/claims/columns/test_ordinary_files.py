"""Files that a person reads at a glance need no option, and the output says what was taken."""

import re

import numpy as np
import pandas as pd
import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.errors import InputError
from tests.claims.support import CASES, remedies, table_text, warnings_in

RNG = np.random.default_rng(11)
PAID, RESERVE = RNG.lognormal(9, 1, (2, 40)).round(2)
LOSS = (PAID + RESERVE).round(2)
YEARS = 2018 + np.arange(40) // 10
SMALL = RNG.integers(18, 90, 40)
SERIAL = RNG.permutation(40) + 70_000
DAYS = pd.date_range("2018-01-05", "2021-12-28", 40).normalize()
LATER = DAYS + pd.Timedelta(days=500)


def text_of(**columns):
    return table_text(columns, zip(*columns.values(), strict=True))


def entry_of(path, **keys):
    return resolve_severity("own", {"file": path, **keys}, CASES)


@pytest.mark.parametrize(
    ("name", "claims", "total", "rate", "named"),
    [
        ("size_bands.csv", 125, 35_779_478, 125 / 6, "'Loss'"),
        ("ids_beside.csv", 125, 35_779_478, 125 / 6, "'Payment'"),
        ("driver_age.csv", 125, 35_779_478, None, "'claim_amount'"),
        ("year_bands.csv", 125, 35_779_478, 125 / 6, "2016 to 2021"),
        ("paid_and_outstanding.csv", 125, 35_779_478, 125 / 6, "'Paid' + 'Outstanding'"),
        ("years_across.csv", 125, 35_779_478, 125 / 6, "2016 to 2021"),
        ("three_dates.csv", 125, 35_779_478, 125 / 6, "'OccurrenceDate'"),
        ("first_and_last_day.csv", 125, 35_779_478, 125 / 6, "'FirstDay'"),
        ("missing_amounts.csv", 123, 35_636_006, 123 / 6, "29 and 59"),
        ("pandas_periods.parquet", 125, 35_779_478, 125 / 6, "2016 to 2021"),
        ("days_from_1904.xlsx", 125, 35_779_478, 125 / 6, "2016 to 2021"),
        ("days_from_1904.xls", 125, 35_779_478, 125 / 6, "2016 to 2021"),
    ],
)
def test_without_any_option(name, claims, total, rate, named):
    entry = entry_of(name)
    assert (entry.record["claims"], round(entry.record["sum"])) == (claims, total)
    assert entry.claims_a_year == pytest.approx(rate)
    assert named in " ".join(entry.remarks)
    assert not warnings_in(entry.remarks)


@pytest.mark.parametrize(
    "columns",
    [
        {"policyno": SERIAL, "Schadenhöhe": LOSS, "Alter": SMALL},
        {"claimid": SERIAL, "Katto": LOSS},
        {"Premium": PAID, "Deductible": SMALL * 10, "Payment": LOSS},
        {"Gross loss (EUR)": LOSS, "Density": PAID, "Power": SMALL},
        {"Paid": PAID, "Reserve": RESERVE, "Total incurred": LOSS},
        {"Paid to date": PAID, "Incurred": LOSS},
        {"Building": PAID, "Contents": RESERVE, "Total": LOSS},
        {"Bezahlt": PAID, "Rückstellung": RESERVE},
        {"ClaimNb": np.ones(40, int), "Exposure": SMALL / 100, "ClaimAmount": LOSS},
        {"Severity": SMALL % 5, "Deaths": SMALL, "Damage": LOSS},
        {"Paid amount": PAID, "O/S amount": RESERVE},
        {"Loss": LOSS, "Loss indexed": LOSS * 1.1},
    ],
    ids=",".join,
)
def test_the_amounts_are_evident(read, columns):
    assert read(text_of(**columns)).amounts.tolist() == LOSS.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"Gross loss": LOSS, "Net loss": PAID},
        {"Loss": PAID, "ALAE": RESERVE},
        {"Paid": PAID, "Varaus": RESERVE},
        {"Amount": PAID, "Amount EUR": LOSS},
        {"Paid": LOSS, "Recoveries": RESERVE, "Net": PAID},
        {"Loss": SMALL % 2, "Katto": LOSS},
        {"Paid": PAID, "Reserve": RESERVE, "Payment date": DAYS},
        {"Premium": PAID, "Age": SMALL},
    ],
    ids=",".join,
)
def test_a_person_would_ask(read, columns):
    with pytest.raises(InputError, match="--column"):
        read(text_of(**columns))


def test_the_refusal_says_how_to_add_parts_or_make_them_lines(read):
    with pytest.raises(InputError) as refusal:
        read(CASES / "building_and_contents.csv")
    _, added, lines = (
        read(CASES / "building_and_contents.csv", **each) for each in remedies(str(refusal.value))
    )
    assert (len(added.amounts), round(added.amounts.sum())) == (125, 35_779_478)
    assert (len(lines.amounts), lines.lines.labels) == (250, ("Building", "Contents"))


@pytest.mark.parametrize("word", ["NA", "null", "NaN", "n/a", "\\N", "<NA>", "-", "k.A.", "None", "."])
def test_a_word_for_no_amount_is_an_empty_cell(read, word):
    claims = read(f"Id,Loss\na,5\nb,{word}\nc,7\n")
    assert (claims.amounts.tolist(), claims.rows.tolist()) == ([5, 7], [2, 4])
    assert "row 3" in claims.remarks[1]


@pytest.mark.parametrize("name", ["Band", "Code"])
@pytest.mark.parametrize("labels", [["0-100k", "100k-500k", "500k+"], ["R01", "R02"]])
@pytest.mark.parametrize("amounts", ["Loss", "Payment"])
def test_classes_are_no_claim_ids(read, name, labels, amounts):
    text = text_of(**{"PaymentDate": DAYS, name: RNG.choice(labels, 40), amounts: LOSS})
    assert read(text).amounts.tolist() == LOSS.tolist()


@pytest.mark.parametrize(
    ("columns", "taken"),
    [
        ({"Reported": LATER, "Date of loss": DAYS}, "Date of loss"),
        ({"Meldedatum": LATER, "Schadenjahr": YEARS}, "Schadenjahr"),
        ({"UW year": YEARS - 1, "DOL": DAYS, "Closed": LATER}, "DOL"),
        ({"Accident year": YEARS, "Accident date": DAYS}, "Accident date"),
        ({"Date": DAYS, "Settlement date": LATER}, "Date"),
        ({"Date de déclaration": LATER, "Date de survenance": DAYS}, "Date de survenance"),
    ],
)
def test_the_date_of_loss_is_evident(save, columns, taken):
    entry = entry_of(save(text_of(**columns, Loss=LOSS)))
    assert (entry.claims_a_year, entry.period) == (10, "2018 to 2021")
    assert re.search(f"{taken!r}[^']*date of loss", entry.remarks[0])


@pytest.mark.parametrize(
    "columns",
    [
        {"Report date": DAYS, "Close date": LATER},
        {"Date A": DAYS, "Date B": LATER},
        {"Year": YEARS, "Date": LATER},
    ],
)
def test_the_date_of_loss_is_not_guessed(save, columns):
    assert entry_of(save(text_of(**columns, Loss=LOSS))).claims_a_year is None


@pytest.mark.parametrize(
    ("labels", "keys", "years"),
    [
        (["2010–2014", "2015–2019"], {}, 10),
        (["2016-18", "2019-21"], {}, 6),
        (["2016-2017", "2018-2019"], {}, 4),
        (["2015 to 2019", "2020"], {}, 6),
        (["2012 through 2015", "2016 through 2019"], {}, 8),
        (["2012 t/m 2014", "2015 t/m 2017"], {}, 6),
        (["Accident years 2012-2015", "Accident years 2016-2019"], {}, 8),
        (["dal 2012 al 2015 (incl.)", "dal 2016 al 2019 (incl.)"], {}, 8),
        (["2016/17", "2017/18"], {}, 2),
        (["2010-2014", "2015-2019"], {"period": "2015..2019"}, 10),  # half of the claims, in five years
        (["2010-2015", "2015-2020"], {"period": 10}, 10),
    ],
)
def test_bands_of_years(save, labels, keys, years):
    assert entry_of(save(text_of(Year=np.repeat(labels, 20), Loss=LOSS)), **keys).claims_a_year == 40 / years


def test_what_bands_cannot_give_is_put_down_to_them(save):
    for keys in ({"inflation": 0.03}, {"period": "2017..2021"}):
        with pytest.raises(InputError, match=r"bands of years.*2016-2018"):
            entry_of("year_bands.csv", **keys)
    for labels in (["2010-2015", "2015-2020"], ["<=2018", "2019+"], ["2017 and prior", "2018"]):
        entry = gridrun.fit(save(text_of(Year=np.repeat(labels, 20), Loss=LOSS)))
        assert np.isnan(entry.claims_a_year)
        assert "bands of years" in entry.remarks[-1]


@pytest.mark.parametrize("form", ["{}", "{}.25", '"{:,}"'])
def test_numbers_of_days_under_a_number_format(save, form):
    days = [form.format(day) for day in (DAYS - pd.Timestamp("1899-12-30")).days]
    assert entry_of(save(text_of(Date=days, Loss=LOSS))).period == "2018 to 2021"


@pytest.mark.parametrize("frequency", ["Y", "Q", "Q-MAR", "M", "W", "D"])
def test_pandas_periods(tmp_path, frequency):
    days = pd.date_range("2018-01-09", "2021-12-28", 120)
    pd.DataFrame({"When": days.to_period(frequency), "Loss": np.tile(LOSS, 3)}).to_parquet(
        tmp_path / "a.parquet"
    )
    entry = entry_of(tmp_path / "a.parquet", date_column="When")
    assert (entry.claims_a_year, entry.period) == (30, "2018 to 2021")


@pytest.mark.parametrize(
    ("index", "levels"),
    [
        ([1.02, 1.03, 1.03, 1.04], [1000, 1030, 1060.9, 1103.34]),
        ([1.02, 1.03, 1.04, 1.05], [1000, 1030, 1071.2, 1124.76]),
        ([102, 103, 102, 104], [1000, 1030, 1050.6, 1092.62]),
        ([1, 1.03, 1.06, 1.1], None),
        ([100, 101, 102, 103], None),
        ([101.2, 103.5, 106.1, 109], None),
        ([0.91, 0.94, 0.97, 1], None),
    ],
)
def test_yearly_factors_do_not_pass_as_levels(save, index, levels):
    path = save(text_of(Year=YEARS, Loss=LOSS))
    warnings = warnings_in(entry_of(path, index=dict(enumerate(index, 2018))).remarks)
    assert len(warnings) == bool(levels)
    if levels:
        offered = entry_of(path, index=warnings[0].split("--index ")[1].split(". ")[0])
        assert list(offered.record["index"].values()) == levels
        assert not warnings_in(offered.remarks)


@pytest.mark.parametrize("other", ["Injury", "Business interruption"])
def test_damage_beside_another_cover_is_not_taken_for_the_whole_claim(read, other):
    text = text_of(**{"Damage": LOSS, other: LOSS[::-1]})
    with pytest.raises(InputError, match=f"'Damage'.*'{other}'") as refusal:
        read(text)
    assert read(text, **remedies(str(refusal.value))[1]).amounts.sum() == pytest.approx(2 * sum(LOSS))


def test_the_latest_valuation_is_offered_in_any_order_of_the_columns(read):
    with pytest.raises(InputError) as refusal:
        read(text_of(**{"Value 2021": LOSS, "Value 2020": np.round(np.multiply(LOSS, 0.8), 2)}))
    assert {"column": "Value 2021"} in remedies(str(refusal.value))

"""The claim rate is right for any period that the dates show, and a doubt comes with its remedy."""

import calendar
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.yearly.claim_rate import count_by_year
from gridrun.errors import InputError
from tests.claims.support import CASES, remedies, warnings_in


def spread(first, last, count):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [first + timedelta(int(day)) for day in np.linspace(0, (last - first).days, count)]


def count(cells):
    return count_by_year(cells, np.arange(len(cells)) + 2, None)


def resolve(path, **keys):
    return resolve_severity("own", {"file": path, "column": "Loss", **keys}, Path())


@pytest.fixture
def dated(save):
    return lambda cells: save("Date,Loss\n" + "".join(f"{cell},{i + 5}\n" for i, cell in enumerate(cells)))


@pytest.mark.parametrize(
    ("name", "rate", "period"),
    [
        ("policy_year.csv", 60, "July 2022 to June 2023, 1 year"),
        ("month_dates.csv", 60, "October 2019 to September 2022, 3 years"),
        ("stub_year.csv", 12, "2021 to 2023"),
        ("merged_years.xlsx", 10, "2020 to 2023"),
    ],
)
def test_the_rate_and_its_period(name, rate, period):
    comparison, entry = gridrun.fit(CASES / name, column="Loss"), resolve(CASES / name)
    assert (
        (comparison.claims_a_year, comparison.period) == (entry.claims_a_year, entry.period) == (rate, period)
    )
    assert f"Claims a year: {rate} ({period})." in comparison.remarks
    assert period in entry.remarks[0]
    assert warnings_in(comparison.remarks) == []


@pytest.mark.parametrize("month", range(1, 13))
@pytest.mark.parametrize(("years", "rate"), [(1, 24), (2, 600), (5, 12)])
def test_years_that_start_in_any_month(month, years, rate):
    last = date(2015 + years, month, 1) - timedelta(1)
    assert count(spread(f"2015-{month:02}-01", str(last), years * rate)).claims_a_year == rate


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("2020-01-01", "2020-06-30"),
        ("2020-03-10", "2021-10-20"),
        ("2018-12-27", "2021-12-31"),
        ("2019-01-01", "2022-01-03"),
        ("2018-11-15", "2022-02-10"),
        ("2019-07-01", "2022-07-05"),
        ("2020-12-01", "2021-01-31"),
    ],
)
def test_parts_of_years(first, last):
    days = (date.fromisoformat(last) - date.fromisoformat(first)).days + 1
    frequency = count(spread(first, last, days))
    assert frequency.claims_a_year == pytest.approx(365.25, rel=0.02)
    assert warnings_in(frequency.caveats) == []


MONTHS = [(2019 + (9 + i) // 12, (9 + i) % 12 + 1) for i in range(18) for _ in range(5)]
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
FORMS = {
    "2019-10": lambda y, m: f"{y}-{m:02}",
    "10/2019": lambda y, m: f"{m}/{y}",
    "10.2019": lambda y, m: f"{m:02}.{y}",
    "201910": lambda y, m: 100 * y + m,
    "2019M10": lambda y, m: f"{y}M{m:02}",
    "Oct-19": lambda y, m: f"{calendar.month_abbr[m]}-{y % 100}",
    "Oktober 2019": lambda y, m: f"{GERMAN.split()[m - 1]} {y}",
    "01/10/2019": lambda y, m: f"01/{m:02}/{y}",
    "month's end": lambda y, m: date(y, m, calendar.monthrange(y, m)[1]),
    "2019Q4": lambda y, m: f"{y}Q{(m + 2) // 3}",
    "Q4 2019": lambda y, m: f"Q{(m + 2) // 3} {y}",
    "4Q19": lambda y, m: f"{(m + 2) // 3}Q{y % 100}",
    "20194": lambda y, m: 10 * y + (m + 2) // 3,
    "4. Quartal 2019": lambda y, m: f"{(m + 2) // 3}. Quartal {y}",
    "quarter's start": lambda y, m: date(y, (m - 1) // 3 * 3 + 1, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_months_and_quarters(form):
    frequency = count([FORMS[form](*month) for month in MONTHS])
    assert (frequency.claims_a_year, frequency.period) == (60, "October 2019 to March 2021, 1.5 years")


@pytest.mark.parametrize("years", [("2009/10", "2010/11", "2011/12"), ("FY20", "FY21"), ("2019-2020",)])
def test_years_with_two_numbers_are_no_months(years):
    assert count(list(years) * 20).claims_a_year == 20


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (["Occurred"], lambda y, m: [f"{y}-{m:02}"]),
        (["Periode"], lambda y, m: [100 * y + m]),
        (["Year", "Month"], lambda y, m: [y, calendar.month_name[m]]),
        (["Schadenjahr", "Quartal"], lambda y, m: [y, (m + 2) // 3]),
    ],
)
def test_the_columns_of_months_are_found(save_table, header, cells):
    path = save_table([*header, "Loss"], [[*cells(*month), i + 0.5] for i, month in enumerate(MONTHS)])
    assert resolve(path).claims_a_year == 60


def test_a_year_written_once_for_its_group(save_table):
    entry = resolve(
        save_table(["Year", "Loss"], [[None if i % 7 else 2001 + i // 7, i + 9] for i in range(21)])
    )
    assert entry.claims_a_year == 7
    assert "repeat the one above" in entry.remarks[0]


def test_a_season_is_no_partial_year():
    frequency = count([day for y in range(2018, 2021) for day in spread(f"{y}-06-01", f"{y}-10-31", 50)])
    assert (frequency.claims_a_year, frequency.caveats) == (50, ())


@pytest.mark.parametrize(("years", "rate"), [(1, 40), (3, 10), (10, 3), (6, 80)])
def test_random_dates_in_calendar_years_raise_no_doubt(years, rate):
    rng, right = np.random.default_rng(1), 0
    for _ in range(20):
        days = rng.integers(0, 365 * years, rng.poisson(rate * years))
        frequency = count([str(date(2010, 1, 1) + timedelta(int(day))) for day in days])
        right += frequency.claims_a_year == pytest.approx(len(days) / years, rel=0.12)
        assert warnings_in(frequency.caveats) == []
    assert right >= 19


FULL = spread("2019-01-01", "2022-12-31", 240)


@pytest.mark.parametrize(
    ("cells", "as_read"),
    [
        ([2018] * 2 + [day.year for day in FULL], 48.4),
        ([day.year for day in FULL] + [2023] * 15, 51),
        (["1999-01-01", *FULL], 241 / 24),
        ([day.year for day in FULL if day.year != 2020], 45),
        ([day for day in FULL if not date(2020, 7, 1) <= day < date(2021, 1, 1)], 52.5),
    ],
)
def test_what_looks_incomplete_is_named_with_its_remedy(dated, cells, as_read):
    entry = resolve(dated(cells))
    (warning,) = warnings_in(entry.remarks)
    assert "'Date'" in warning
    assert entry.claims_a_year == pytest.approx(as_read, rel=0.01)
    settled = [resolve(dated(cells), **remedy) for remedy in remedies(warning)]
    assert [each.claims_a_year for each in settled] == pytest.approx([60, entry.claims_a_year], rel=0.01)
    assert not any(warnings_in(each.remarks) for each in settled)


def test_the_period_is_that_of_all_claims_not_only_the_large(dated):
    assert resolve(dated(FULL), threshold=225).claims_a_year == 20 / 4


@pytest.mark.parametrize(
    ("period", "rate"),
    [
        (8, 30),
        ("2.5 years", 96),
        (2020, 60),
        ("2015..2022", 30),
        ("2015-2022", 30),
        ("2011-12..2023-11", 20),
        ("2018-07 to 2023-06", 48),
        ("2018-07-01/2023-06-30", 48),
        ("2020-01-01..2020-06-30", 60),
    ],
)
def test_a_given_period(dated, period, rate):
    assert resolve(dated(FULL), period=period).claims_a_year == rate


def test_a_period_needs_no_dates_and_is_passed_on(save_amounts, gridrun_command):
    path = save_amounts(range(5, 35))
    comparison = gridrun.fit(path, period="2020..2022")
    assert comparison.claims_a_year == resolve_severity("own", comparison.entry, Path()).claims_a_year == 10
    solve = ("solve", "--claims", path, "--format", "json", "--claims-a-year")
    assert (
        gridrun_command(*solve, "observed", "--period", 2).stdout == gridrun_command(*solve, 15).stdout != ""
    )


@pytest.mark.parametrize(
    "period", ["soon", "2022..2020", 0, -1, "2030..2031", "1.2.3", "01/02/2020..03/04/2021"]
)
def test_a_period_that_will_not_do(dated, period):
    with pytest.raises(InputError, match="period"):
        resolve(dated(FULL), period=period)


def test_a_few_days_give_no_rate(dated):
    assert resolve(dated(spread("2024-05-06", "2024-05-20", 30))).claims_a_year is None

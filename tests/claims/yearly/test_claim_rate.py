from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from gridrun.claims.yearly.claim_rate import count_by_year
from gridrun.errors import InputError
from tests.claims.support import rows_named

COUNTS = {1998: 30, 1999: 50, 2000: 20, 2001: 60}
DAYS = [
    datetime(year, 1, 1, 14, 30) + timedelta(int(day))
    for year, count in COUNTS.items()
    for day in np.linspace(0, 364, count)
]


def count(cells, order=None):
    return count_by_year(cells, np.arange(len(cells)) + 2, order)


FORMS = (
    "%Y-%m-%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d-%m-%Y|%Y/%m/%d|%d/%m/%y|%m/%d/%y|%d.%m.%y|%y-%m-%d|%Y%m%d|%d%m%Y|"
    "%d-%b-%y|%d %B %Y|%b %d, %Y|%A, %B %d, %Y|%d%b%Y|%Y-%m-%dT%H:%M:%SZ|%Y-%m-%d %H:%M:%S.000+01:00|"
    "%m/%d/%Y %I:%M %p|%Y|%Y.0|%Y,0|%Y-%m|%m/%Y|%b-%y|%Y%m|%Y Q1|%y"
)


@pytest.mark.parametrize("form", FORMS.split("|"))
def test_ways_to_write_a_date(form):
    assert count([day.strftime(form) for day in DAYS]).counts == COUNTS


def test_dates_that_are_not_text():
    serials = [(day - datetime(1899, 12, 30)) / timedelta(1) for day in DAYS]
    seconds = [(day - datetime(1970, 1, 1)).total_seconds() for day in DAYS]
    for cells in (DAYS, [day.date() for day in DAYS], [float(day.year) for day in DAYS], serials, seconds):
        assert count(cells).counts == COUNTS
    assert count([f"{day.year}年{day.month}月{day.day}日" for day in DAYS]).counts == COUNTS
    assert count(["3. März 1999", "4 décembre 1999", "1. maj 2000"]).counts == {1999: 2, 2000: 1}


def test_mean_and_overdispersion():
    frequency, yearly = count(DAYS), list(COUNTS.values())
    assert frequency.claims_a_year == 40
    assert frequency.dispersion == pytest.approx(np.var(yearly, ddof=1) / 40)
    assert 40 + (40 * frequency.frequency_cv) ** 2 == pytest.approx(np.var(yearly, ddof=1))
    assert f"p = {stats.chisquare(yearly).pvalue:.2g}" in frequency.remarks[1]


def test_a_year_without_claims_counts():
    assert count([2001, 2001, 2003]).counts == {2001: 2, 2002: 0, 2003: 1}


def test_a_partly_covered_year_does_not_count():
    frequency = count([*DAYS, *(date(2002, 1, day) for day in range(1, 11))])
    assert frequency.counts == COUNTS
    assert "only part of 2002" in frequency.remarks[-1]
    assert count([date(day.year, 1, 1) for day in DAYS]).counts == COUNTS


def test_the_order_is_asked_for_only_if_it_matters():
    assert count(["01/02/2020", "03/04/2021"]).counts == {2020: 1, 2021: 1}
    with pytest.raises(InputError, match=r"row 2, '01/02/03'.* --date-order ymd"):
        count(["01/02/03", "02/02/03"])
    assert count(["01/02/03", "02/02/03"], "ymd").counts == {2001: 1, 2002: 1}


def test_unreadable_dates():
    frequency = count([*DAYS, "", "soon", "2001-02-30", "?"])
    assert frequency.claims_a_year == 41
    assert rows_named(frequency.remarks[-1]) == [162, 163, 164, 165]
    with pytest.raises(InputError, match="row 3: 'soon'"):
        count(["2020", "soon"])

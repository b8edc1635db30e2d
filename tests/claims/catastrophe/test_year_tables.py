import re

import numpy as np
import pytest

from gridrun.errors import InputError
from gridrun.solving import solve_cell
from tests.claims.support import warnings_in

PLAIN = "Year,Loss\n1,10\n1,5\n4,30\n"
SAMPLED = "Period,PeriodWeight,EventId,Year,SummaryId,SampleId,Loss\n"


def law(table):
    """Each year with a loss, as its probability and its events."""
    years = table.years
    return sorted(
        (years.losses[years.year == k].tolist(), round(float(p), 12)) for k, p in enumerate(years.chances)
    )


def weighted(*rows):
    return "Period,PeriodWeight,Loss\n" + "".join(f"{period},{weight},10\n" for period, weight in rows)


def test_each_format_keeps_the_events_of_a_year_together(save_table, years):
    table = years(save_table(("sim_year", "LOSS"), [(1, 10), (4, 30), (1, 5)]), simulated_years=5.0)
    assert law(table) == [([5, 10], 0.2), ([30], 0.2)]
    assert re.search(r"probability 0\.6\b.*mean 9\b.*sd 12\b", table.remarks[1])


def test_each_period_and_sample_is_a_year_and_statistics_are_not(years):
    rows = [
        "1,.25,7,1,1,-1,99",
        "1,.25,7,1,1,1,10",
        "1,.25,7,1,1,2,20",
        "1,.25,8,1,1,2,5",
        "3,.25,9,1,1,1,40",
    ]
    text = SAMPLED + "\n".join(rows)
    assert law(years(text)) == [([5, 20], 0.125), ([10], 0.125), ([40], 0.125)]
    assert "largest 'SampleId'" in years(text).remarks[1]
    assert law(years(text, samples=5)) == [([5, 20], 0.05), ([10], 0.05), ([40], 0.05)]
    assert law(years(text, sample_type="analytical")) == [([99], 0.25)]
    with pytest.raises(InputError, match="has 2 different ones"):
        years(text, samples=1)


def test_samples_are_counted_over_all_summaries_and_a_gap_is_warned_of(years):
    table = years(SAMPLED + "1,.5,7,1,1,1,10\n1,.5,7,1,2,4,20\n", summary_id=1)
    assert law(table) == [([10], 0.125)]
    assert "Only 2 of 4 samples" in warnings_in(table.remarks)[0]


def test_summaries_are_added_only_if_asked_and_an_event_can_happen_twice(years):
    text = SAMPLED + "1,.5,7,1,1,1,10\n1,.5,7,1,2,1,1\n1,.5,7,1,1,1,20\n1,.5,7,1,2,1,2\n2,.5,7,1,2,1,4\n"
    with pytest.raises(InputError, match="never added up unasked"):
        years(text)
    assert law(years(text, summary_id="all")) == [([4], 0.5), ([11, 22], 0.5)]
    assert law(years(text, summary_id="all", repeats="sum")) == [([4], 0.5), ([33], 0.5)]
    assert law(years(text, summary_id=1)) == [([10, 20], 0.5)]
    assert "again in row 4" in warnings_in(years(text, summary_id=1).remarks)[0]
    assert not warnings_in(years(text, summary_id=1, repeats="keep").remarks)


@pytest.mark.parametrize(
    ("text", "keys", "chances"),
    [
        (weighted((1, 0.1), (2, 0.25)), {}, [0.1, 0.25]),
        (weighted((1, 0.3), (2, 0.3)), {}, [0.3, 0.3]),
        (weighted((1, 0.1), (2, 0)), {}, [0.1]),
        (weighted((1, 0.333333), (2, 0.333333)), {}, [1 / 3, 1 / 3]),
        (weighted((1, 0.666667), (2, 0.333334)), {}, [0.666667 / 1.000001, 0.333334 / 1.000001]),
        (weighted((29_000, 0.000033)), {"simulated_years": 30_000}, [1 / 30_000]),
        (weighted((1, "nan"), (2, "nan")), {"simulated_years": 4}, [0.25, 0.25]),
        (weighted((1, 1), (2, 1)), {"simulated_years": 4, "weight_column": "none"}, [0.25, 0.25]),
        ("Year,Loss\n1990,5\n1999,6\n", {"simulated_years": 10}, [0.1, 0.1]),
        ("Year,Loss\n0,5\n9,6\n", {"simulated_years": 10}, [0.1, 0.1]),
    ],
)
def test_chances(years, text, keys, chances):
    assert years(text, **keys).years.chances == pytest.approx(chances, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (PLAIN, {}, "--simulated-years"),
        (PLAIN, {"simulated_years": 3}, "runs from 1 to 4"),
        (PLAIN, {"simulated_years": 4.5}, "a whole number"),
        (PLAIN, {"simulated_years": 4, "samples": 2}, "no column of samples"),
        (PLAIN + "2.5,7\n", {"simulated_years": 4}, "Row 5 has no whole number"),
        (PLAIN + ",45\n", {"simulated_years": 4}, "Row 5 .*no value.*'Year'"),
        (PLAIN + "Total,45\n", {"simulated_years": 4}, "Row 5 looks like a total"),
        (PLAIN + "2,-7\n", {"simulated_years": 4}, "Row 5 has a negative value"),
        (weighted((1, 0.001)), {"simulated_years": 2000}, "1 in 1,000"),
        (weighted((29_000, 0.000033)), {}, "from 29,851 to 30,769"),
        (weighted((590_000, 0.000002)), {}, "is rounded"),
        (weighted((1, 0.6), (2, 0.6)), {}, "add up to 1.2"),
        (weighted((1, 1), (2, 1)), {}, "add up to 2"),
        (weighted((1, 0.1), (1, 0.2)), {}, "Row 3 has another 'PeriodWeight'"),
        (weighted((1, 0.1), (2, 0.2)), {"simulated_years": 2}, "add up to 0.3"),
        ("EventID,Rate,Loss\n1,0.1,5\n", {}, "event loss table"),
    ],
)
def test_refusals(years, text, keys, words):
    with pytest.raises(InputError, match=words):
        years(text, **keys)


def test_a_table_that_stops_early_gets_a_warning(years):
    table = years(weighted(*((period, 0.001) for period in range(1, 500, 3))))
    assert "none after number 499" in warnings_in(table.remarks)[0]


def test_piwind(years, real_claims):
    sampled = years(real_claims / "piwind_sample_periods.csv")
    assert (sampled.years.mean, sampled.record["samples"]) == (pytest.approx(232_122.91, abs=0.005), 10)
    moments = years(real_claims / "piwind_moment_periods.csv")
    assert (moments.years.mean, len(moments.years.chances)) == (pytest.approx(235_819.24, abs=0.005), 316)
    assert np.sort(moments.years.totals)[[-6, -5]].tolist() == [3_400_000, 3_749_520]
    assert "'SDLoss' is not used" in moments.remarks[1]


def test_the_types_of_an_older_oasis_table_are_not_added_up(years):
    text = "type,summary_id,period_no,event_id,mean\n1,1,1,7,100\n2,1,1,7,110\n"
    assert law(years(text, simulated_years=2)) == [([100], 0.5)]
    assert law(years(text, simulated_years=2, sample_type=2)) == [([110], 0.5)]


def test_historical_events_are_not_added_to_the_simulated_years(years):
    text = "CatalogTypeCode,YearID,GrossLoss\nHIST,1992,9000\nSTC,1,10\nSTC,1992,20\n"
    with pytest.raises(InputError, match="--perspective STC"):
        years(text, simulated_years=2000)
    assert law(years(text, simulated_years=2000, perspective="STC")) == [([10], 0.0005), ([20], 0.0005)]


def test_a_weight_without_an_inverse_is_refused(years):
    with pytest.raises(InputError, match="a weight below"):
        years(weighted((1, 1e-320)))


@pytest.mark.parametrize(("epsilon", "said"), [(0.01, False), (0.002, True)])
def test_a_tail_of_few_years_is_pointed_out(save, epsilon, said):
    line, remarks = {"years": save(PLAIN), "simulated_years": 1000}, []
    solve_cell({"epsilon": epsilon}, announce=remarks.append, lines={"storm": line})
    assert any("stands for 2 of its years" in remark for remark in remarks) == said

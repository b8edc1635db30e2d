import json
import math

import numpy as np
import pytest
from scipy import stats

import gridrun
from gridrun.errors import InputError
from tests.claims.catastrophe.support import offered
from tests.claims.support import warnings_in

PLAIN = "EventID,Rate,Loss\n1,0.1,100\n2,0.02,450\n3,0.005,2000\n"
UNCERTAIN = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n"
OPEN = "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss\n"


def yearly(table):
    rate, severity = table.claims_a_year, table.severity
    return rate * severity.mean, math.sqrt(rate * severity.moment(2))


def beta(mean, sd, exposure):
    size = mean * (exposure - mean) / sd**2 - 1
    return stats.beta(size * mean / exposure, size * (1 - mean / exposure), scale=exposure)


@pytest.mark.parametrize(
    "header",
    [
        ("EventID", "Rate", "Loss"),
        ("event id", "EVENT_RATE", "Mean Loss"),
        ("ID", "Annual rate", "Loss (USD)"),
    ],
)
def test_each_format_and_spelling_gives_the_same_events(save_table, events, header):
    table = events(save_table(header, [(1, 0.1, 100), (2, 0.02, 450), (3, 0.005, 2000)]))
    assert table.severity == events(PLAIN).severity
    assert table.claims_a_year == pytest.approx(0.125)
    assert table.severity.sf(np.array([99, 100, 450])) == pytest.approx([1, 0.2, 0.04])
    assert "mean 29 and sd 158.272" in table.remarks[1]
    assert json.loads(json.dumps(table.record))["count"] == 3


def test_one_column_settles_the_decimal_mark_of_another(events):
    table = events("Tabelle\n\nEventID;Rate;Loss\n1;0,1;1.200\n2;0,02;4.500\n".encode("utf-16"))
    assert yearly(table)[0] == pytest.approx(210)


@pytest.mark.parametrize(
    ("text", "words", "keys", "mean"),
    [
        (PLAIN + "4,0.1,-5\n", "Row 5 .*negative.*'Loss'", {"skip_rows": [5]}, 29),
        (PLAIN + "4,-0.1,5\n", "negative value in column 'Rate'", {"skip_rows": [5]}, 29),
        (PLAIN + "4,nan,5\n", "Row 5 .*no value.*'Rate'", {"skip_rows": [5]}, 29),
        (PLAIN + "4,0.1,\n", "no value in column 'Loss'", {"skip_rows": [5]}, 29),
        (PLAIN + "4,0.1,big\n", "Row 5 has text in column 'Loss': 'big'", {"text": "drop"}, 29),
        (PLAIN + "4,0.1,1,200\n", "Row 5 has 4 cells", {"skip_rows": [5]}, 29),
        (PLAIN + "Total,0.125,2550\n", "Row 5 looks like a total", {"totals": "drop"}, 29),
        (PLAIN + ",,2550\n", "Row 5 looks like a total", {"totals": "drop"}, 29),
        ("Rate,Loss\n0.1,100\n0.02,450\n0.005,2000\n0.125,2550\n", "a total", {"totals": "drop"}, 29),
        (PLAIN + "2,0.02,50\n", "Rows 3 and 5 have the same 'EventID'", {"repeats": "sum"}, 30),
        (PLAIN + "2,0.04,50\n", "Rows 3 and 5", {"repeats": "keep"}, 31),
        (
            "Event,Rate,Loss\nA,10,100\nB,50,450\nC,200,2000\n",
            "return periods",
            {"rates": "return_periods"},
            29,
        ),
        (
            "ReturnPeriod,Loss\n10,100\n50,450\n200,2000\n",
            "exceedance curve",
            {"rates": "return_periods"},
            29,
        ),
        ("Nr,Lambda p.a.,Loss\n1,0.1,100\n", "--rate-column", {"rate_column": 2}, 10),
        ("Rate,Gross loss,Net loss\n0.1,100,80\n", "not clear which", {"column": "net_loss"}, 8),
        ("Rate,Loss,SD\n0.1,100,80\n", "no column gives the exposure", {"sd_column": "none"}, 10),
        ("Id,PERSPCODE,Rate,Loss\n1,GU,0.1,100\n1,GR,0.1,80\n", "'GR'.*'GU'", {"perspective": "gr"}, 8),
        (OPEN + "1,1,1,0.1,0,5,0,9\n1,2,1,0.1,0,3,0,9\n", "never added up unasked", {"summary_id": 2}, 0.3),
        (OPEN + "1,1,1,0.1,0,5,0,9\n1,2,1,0.1,0,3,0,9\n", "--summary-id all", {"summary_id": "all"}, 0.8),
        (UNCERTAIN + "1,0.1,100,5,5,90\n", "mean loss above the exposure", {"sd_column": "none"}, 10),
        (UNCERTAIN + "1,0.1,100,5,5,\n", "no exposure in column", {"sd_column": "none"}, 10),
    ],
)
def test_a_doubtful_table_is_refused_until_a_key_settles_it(events, text, words, keys, mean):
    with pytest.raises(InputError, match=words) as refusal:
        events(text)
    assert next(iter(keys)) in str(refusal.value)
    assert yearly(events(text, **keys))[0] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (OPEN + "1,1,1,nan,0,5,0,9\n1,1,2,nan,1,6,2,9\n", {}, "Use the period loss table"),
        ("Year,Loss\n1,5\n2,6\n", {}, "year loss table"),
        ("Rate;Loss\n0.15;12,5\n", {}, "points.*'Loss'.*commas"),
        ("Rate;Loss\n0,15;12\n0.001;13\n", {}, "Row 3 has text in column 'Rate'"),
        ("Rate,Loss\n0.1,0\n0,5\n", {}, "No row remains"),
        (PLAIN + "2,0.04,50\n", {"repeats": "sum"}, "Row 5 has another rate"),
        (PLAIN, {"simulated_years": 10}, "simulated_years.*year loss table"),
        (PLAIN, {"sumary_id": 1}, "Did you mean 'summary_id'"),
        (PLAIN, {"summary_id": 1}, "no column for summary_id"),
        (PLAIN, {"column": 2, "rate_column": "Rate"}, "name the same column"),
        (OPEN + "1,1,1,0.1,0,5,0,9\n", {"sample_type": 2}, "Choose from 1"),
    ],
)
def test_refusals(events, text, keys, words):
    with pytest.raises(InputError, match=words):
        events(text, **keys)


def test_rows_that_are_no_events_are_named(events):
    table = events(PLAIN + "\n4,0,70\n5,0.3,0\n# checked\nEventID,Rate,Loss\nSource: a model\n")
    assert table.severity == events(PLAIN).severity
    for words in (
        "rate of zero",
        "loss of zero",
        "row 8 with a comment",
        "row 9 with units",
        "row 10 with a note",
    ):
        assert words in table.remarks[0]


def test_a_loss_that_is_the_sum_of_the_others_by_chance_is_kept(events):
    assert events("Id,Rate,Loss\n1,0.4,10\n2,0.3,20\n3,0.2,30\n4,0.1,60\n").record["count"] == 4


def test_the_two_sds_add_up_and_an_event_may_have_none(events):
    table = events(UNCERTAIN + "1,0.3,100,50,30,1000\n2,0.1,400,0,0,900\n3,0.1,700,,,\n")
    y = np.array([10, 399, 401, 800.0])
    expected = 0.6 * beta(100, 80, 1000).sf(y) + 0.2 * (y < 400) + 0.2 * (y < 700)
    assert table.severity.sf(y) == pytest.approx(expected, rel=1e-6)
    assert not warnings_in(table.remarks)


def test_the_parts_of_an_event_add_their_independent_sds_in_squares(events):
    parts = events(UNCERTAIN + "1,0.1,60,30,10,400\n1,0.1,40,40,20,600\n", repeats="sum")
    assert parts.severity == events(UNCERTAIN + "1,0.1,100,50,30,1000\n").severity


def test_one_sample_type_is_read_and_the_choice_is_stated(events):
    text = OPEN + "1,1,1,0.1,0,5,0,20\n1,1,2,0.1,1,6,2,20\n"
    assert yearly(events(text))[0] == pytest.approx(0.5)
    assert "Only the analytical rows" in events(text).remarks[1]
    assert events(text, sample_type="sampled").severity.sf(7.0) == pytest.approx(
        beta(6, 2, 20).sf(7), rel=1e-6
    )


@pytest.mark.parametrize(
    ("text", "words", "chances"),
    [
        (UNCERTAIN + "1,0.1,100,300,300,1000\n", "so large an sd", [0.1, 0.1, 0]),
        (UNCERTAIN + "1,0.1,1000,5,5,1000\n", "whole exposure", [1, 1, 0]),
        ("Rate,Loss,LossStdErr\n0.1,1000,5\n", "'LossStdErr' is not read", [1, 1, 0]),
        ("Rate,Loss\n3,500\n1,1000\n", "read as rates", [1, 0.25, 0]),
    ],
)
def test_warnings(events, text, words, chances):
    table = events(text)
    assert words in warnings_in(table.remarks)[0]
    assert table.severity.sf(np.array([0, 999, 1000.0])) == pytest.approx(chances)


def test_a_table_read_as_claims_gets_a_warning(read):
    assert "catastrophe model" in warnings_in(read(PLAIN, column="Loss").remarks)[0]


def test_a_layer_on_uncertain_events_matches_a_convolution(save):
    rows = [(0.3, 100, 80, 1000), (0.05, 500, 400, 1000), (0.01, 2000, 100, 9000)]
    path = save("Rate,Loss,SD,Exposure\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    cell = gridrun.solve(
        lines={"storm": {"events": path}}, layers={"one": {"cover": "600 xs 200"}}, gamma=0.5
    )

    # What is kept of an event, rounded to a fine lattice. The layer's whole width is kept as its retention.
    step, points = 0.125, 2**17
    edges = (np.arange(points) + 0.5) * step
    above = sum(rate * beta(*terms).sf(np.where(edges < 200, edges, edges + 600)) for rate, *terms in rows)
    chances = np.fft.irfft(np.exp(np.fft.rfft(-np.diff(above, prepend=0.36)) - 0.36))
    recovery = sum(rate * beta(*terms).expect(lambda y: np.clip(y - 200, 0, 600)) for rate, *terms in rows)
    assert float(cell.recovery) == pytest.approx(recovery, rel=1e-6)
    assert float(cell.risk) == pytest.approx(np.interp(0.99, np.cumsum(chances), edges), rel=1e-5)


def test_the_hurricane_table(events, real_claims):
    table = events(real_claims / "us_hurricane_events.csv")
    assert (table.record["count"], round(table.claims_a_year, 6)) == (32060, 6.892886)
    assert yearly(table) == pytest.approx((6_309_377.06, 5_116_657.73), abs=0.005)
    with pytest.raises(InputError, match="period loss table"):
        events(real_claims / "piwind_moment_events.csv")


@pytest.mark.parametrize("heading", ["Rate (%),Loss", "Rate %,Loss", "Rate,Loss\n%,EUR"])
def test_rates_in_per_cent_are_not_taken_as_they_stand(events, heading):
    text = f"{heading}\n2,100\n0.5,900\n"
    with pytest.raises(InputError, match="--rates percent"):
        events(text)
    assert yearly(events(text, rates="percent"))[0] == pytest.approx(6.5)
    assert yearly(events(text, rates="yearly"))[0] == pytest.approx(650)


def test_an_exceedance_curve_is_no_event_table(events):
    curve = "Return Period,Frequency,Loss\n5,0.2,100\n20,0.05,900\n100,0.01,2000\n"
    with pytest.raises(InputError, match="exceedance curve"):
        events(curve)
    assert events(curve, rates="yearly").claims_a_year == pytest.approx(0.26)
    assert events(curve.replace("2000", "500")).claims_a_year == pytest.approx(0.26)


def test_an_events_share_of_the_yearly_mean_is_not_its_loss(events):
    assert events("Rate,Average Annual Loss,Mean\n0.2,20,100\n").severity.mean == 100


@pytest.mark.parametrize(("second", "warned"), [("JPY", 1), ("eur", 0), ("€", 0), ("", 0)])
def test_a_column_of_several_currencies_brings_a_warning(events, read, second, warned):
    text = f"Rate,Loss,Currency\n0.1,100,EUR\n0.2,900,{second}\n"
    for remarks in (events(text).remarks, read(text, column="Loss").remarks):
        assert ["currencies" in each for each in warnings_in(remarks)] == [True] * warned


def test_a_table_given_as_claims_is_named_before_its_columns(read):
    with pytest.raises(InputError, match=r"catastrophe model's table.*events = "):
        read(PLAIN)


def test_python_gets_the_warnings_on_a_table(save):
    with pytest.warns(gridrun.GridrunWarning, match="return periods"):
        gridrun.solve(lines={"storm": {"events": save("Rate,Loss\n2,100\n5,900\n")}})


@pytest.mark.parametrize(
    ("headings", "cells", "unread"),
    [
        ("Standardabweichung", "50", None),
        ("Écart-type", "50", None),
        ("SD_uncorrelated,SD_correlated", "30,20", None),
        ("StdDev_Indep,StdDev_Dep", "30,20", None),
        ("Streuung", "50", "Streuung"),
        ("Uncertainty", "50", "Uncertainty"),
        ("STDDEVI,StdDev systemic", "30,20", "StdDev systemic"),
        ("SD idiosyncratic,STDDEVC", "30,20", "SD idiosyncratic"),
    ],
)
def test_each_part_of_the_sd_is_read_or_named(events, headings, cells, unread):
    text = f"EventID,Rate,Loss,{headings},Exposure\n1,0.25,120,{cells},1000\n"
    table = events(text)
    if unread:
        (warning,) = warnings_in(table.remarks)
        assert repr(unread) in warning
        table = events(text, **offered(warning))
    assert not warnings_in(table.remarks)
    assert yearly(table) == pytest.approx((0.25 * 120, math.sqrt(0.25 * (120**2 + 50**2))))

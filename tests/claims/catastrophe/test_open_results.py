"""Each table of Open Results Data, with the columns that the standard gives it."""

import math
import re

import pytest

from gridrun.claims.catastrophe import kind_of_table
from gridrun.errors import InputError
from tests.claims.catastrophe.support import CASES, mean_of, offered
from tests.claims.support import warnings_in

DATED = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,"
MOMENTS = "ChanceOfLoss,MeanLoss,SDLoss,SDLossInd,SDLossCor,MaxLoss,FootprintExposure,MeanImpactedNumLocs\n"
UNUSABLE = [
    ("SELT", "EventId,SummaryId,SampleId,Loss,ImpactedExposure\n7,1,-1,50,900\n7,1,1,40,900\n"),
    ("SELT", "event_id,sidx,loss\n7,1,50\n7,2,40\n"),
    ("QELT", "EventId,SummaryId,Quantile,Loss\n7,1,0.5,50\n7,1,1,90\n"),
    ("MELT", "summary_id,type,event_id,mean,standard_deviation,exposure_value\n1,1,7,50,0,900\n"),
    ("EPT", "SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,1,1,100,50\n1,1,1,10,5\n"),
    ("EPT", "SummaryId,EPMethod,EPType,ReturnPeriod,Loss,SDLoss,MaxLoss\n1,S_FULL,OEP,100,50,,\n"),
    ("EPT", "GroupEventSetId,SummaryId,GroupMethod,ReturnPeriod,Loss\na,1,MEAN,100,50\n"),
    ("PSEPT", "SummaryId,SampleId,EPType,ReturnPeriod,Loss\n1,1,1,100,50\n1,2,1,100,60\n"),
    ("ALT", "SummaryId,SampleType,MeanLoss,SDLoss\n1,1,50,90\n1,2,55,99\n"),
    ("ALT", "GroupEventSetId,SummaryId,GroupMethod,MeanLoss,SDLoss\na,1,MEAN,50,90\n"),
    ("ALCT", "SummaryId,MeanLoss,SDLoss,SampleSize,LowerCI,UpperCI,StandardError\n1,50,90,1,40,60,5\n"),
]


@pytest.mark.parametrize(("name", "text"), UNUSABLE)
def test_a_table_without_frequencies_is_named_and_never_read(save, events, years, name, text):
    assert kind_of_table(save(text), {}) == "events"  # and so not claims
    for read, keys in ((events, {}), (events, {"rates": "return_periods"}), (years, {"simulated_years": 9})):
        with pytest.raises(InputError, match=rf"\({name}\).*period loss table"):
            read(text, **keys)


def test_selt(events):
    with pytest.raises(InputError, match=r"no rates.*period loss table"):
        events(CASES / "sample_events.csv")
    rated = "EventId,Rate,SampleId,Loss\n7,.1,-1,99\n7,.1,1,40\n7,.1,2,60\n8,.2,-1,99\n8,.2,2,10\n"
    with pytest.raises(InputError, match="'SampleId'"):
        events(rated)
    assert mean_of(events(rated, average="SampleId")) == pytest.approx(6)
    assert mean_of(events(rated, pick="SampleId=-1")) == pytest.approx(29.7)


@pytest.mark.parametrize("sds", ["30,20,10", ",20,10", "30,,"])
def test_melt_with_the_whole_sd_or_its_parts(events, sds):
    table = events(f"EventId,SummaryId,SampleType,EventRate,{MOMENTS}7,1,2,0.1,0.8,40,{sds},500,900,3\n")
    assert (mean_of(table), table.severity.moment(2)) == pytest.approx((4, 40**2 + 30**2))


@pytest.mark.parametrize("name", ["short_names", "split_sd"])
def test_other_names_for_the_parts_of_the_sd(events, name):
    table = events(CASES / f"{name}.csv")
    sd = math.sqrt(table.claims_a_year * table.severity.moment(2))
    assert (mean_of(table), sd) == pytest.approx((125_126, 251_347), abs=0.5)
    assert not warnings_in(table.remarks)


def test_splt_with_every_statistic_and_unequal_weights(years):
    rows = [f"1,0.1,7,1,3,9,0,0,1,{sample},999,900,3\n" for sample in range(-5, 0)]
    rows += ["1,0.1,7,1,3,9,0,0,1,1,10,900,3\n", "1,0.1,7,1,3,9,0,0,1,2,30,800,2\n"]
    rows += ["4,0.3,8,4,5,1,0,0,1,2,100,700,1\n"]
    table = years(f"{DATED}SampleId,Loss,ImpactedExposure,ImpactedNumLocs\n{''.join(rows)}")
    assert dict(zip(table.years.totals, table.years.chances, strict=True)) == {10: 0.05, 30: 0.05, 100: 0.15}
    assert not warnings_in(table.remarks)


def test_mplt_gives_both_means(years):
    table = years(CASES / "two_sample_types.csv")
    (warning,) = warnings_in(table.remarks)
    assert mean_of(table) == pytest.approx(61_070.39, abs=0.01)
    assert "61,070" in warning
    assert "76,422.41" in warning
    sampled = years(CASES / "two_sample_types.csv", sample_type=2)
    assert (mean_of(sampled), warnings_in(sampled.remarks)) == (pytest.approx(76_422.41, abs=0.01), [])


def test_the_means_of_summaries_and_sample_types_are_each_those_of_the_rows_meant(years):
    rows = [f"1,0.5,7,1,1,1,0,0,{s},{t},{100 * s + 2 * t}\n" for s in (1, 2) for t in (1, 2)]
    text = f"{DATED}SampleType,MeanLoss\n{''.join(rows)}"
    with pytest.raises(InputError, match=r"51 for 1.*101 for 2"):
        years(text)
    assert re.search(r"\b101\b.*sampled.*\b102\b", years(text, summary_id=2).remarks[1])
    assert years(text, add_up="SummaryId").years == years(text, summary_id="all").years


def test_qplt(years):
    path = CASES / "quantile_periods.csv"
    for keys in ({}, {"add_up": "Quantile"}, {"repeats": "sum"}):
        with pytest.raises(InputError, match="'Quantile'") as refusal:
            years(path, **keys)
        assert offered(refusal.value).keys() == {"pick"}
    assert mean_of(years(path, pick="Quantile=0,4")) == pytest.approx(54_963.36, abs=0.01)
    assert "'Quantile'" in warnings_in(years(f"{DATED}Quantile,Loss\n1,.5,7,1,1,1,0,0,1,0.5,9\n").remarks)[0]
    averaged = years(path, average="Quantile")
    assert mean_of(averaged) == pytest.approx(61_070.40, abs=0.01)
    assert "'Quantile'" in warnings_in(averaged.remarks)[0]


def test_gplt_and_gelt_have_one_view_for_each_method(years, events):
    rows = "a,1,{0},7,MEAN,10\na,1,{0},7,RSSD,12\nb,1,{1},8,MEAN,20\nb,1,{1},8,RSSD,26\n"
    periods = "GroupEventSetId,SummaryId,Period,EventId,GroupMethod,Loss\n" + rows.format(1, 2)
    rated = "GroupEventSetId,SummaryId,EventRate,EventId,GroupMethod,MeanLoss\n" + rows.format(0.5, 0.5)
    for read, text, keys in ((years, periods, {"simulated_years": 2}), (events, rated, {})):
        with pytest.raises(InputError, match="'GroupMethod'"):
            read(text, **keys)
        assert mean_of(read(text, **keys, pick="GroupMethod=RSSD")) == pytest.approx(19)


def test_the_years_of_a_group_are_its_own_periods(years):
    text = "SummaryId,GroupPeriod,Period,EventId,Loss\n1,1,2,7,10\n1,3,2,7,20\n"
    assert years(text, simulated_years=4).years.totals.tolist() == [10, 20]


def test_periods_of_several_years_bring_a_warning(years):
    text = f"{DATED}Loss\n1,0.5,7,1,1,1,0,0,1,10\n1,0.5,8,2,1,1,0,0,1,20\n2,0.5,9,3,1,1,0,0,1,20\n"
    assert "'Year'" in warnings_in(years(text).remarks)[0]


def test_rounded_rates_and_weights(events, years):
    path = CASES / "rounded_rates.csv"
    (warning,) = warnings_in(events(path).remarks)
    assert "'EventRate'" in warning
    assert not warnings_in(events(path, **offered(warning)).remarks)
    with pytest.raises(InputError, match="'EventRate' is 0"):
        events(path.read_text().replace("0.000001", "0.000000"))
    weighted = "Period,PeriodWeight,Loss\n" + "".join(f"{i},0.00000{i % 2 + 1},50\n" for i in range(1, 9))
    assert "'PeriodWeight'" in warnings_in(years(weighted).remarks)[0]


@pytest.mark.parametrize(
    ("rates", "warned"),
    [
        (["1e-06", "2e-06"], True),
        (["0.000010"], True),
        (["0.0001", "0.0003"], True),
        (["0.000", "0.002"], True),
        (["0.0001"], False),
        (["0.0000010000"], False),
        (["0.012345", "0.000001"], False),
        (["0.01", "0.002"], False),
    ],
)
def test_rounding_is_pointed_out_where_it_can_move_the_mean(events, rates, warned):
    text = "Id,Rate,Loss\n" + "".join(f"{i},{rates[i % len(rates)]},{100 + i}\n" for i in range(30))
    assert bool(warnings_in(events(text).remarks)) == warned

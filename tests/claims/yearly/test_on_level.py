"""Old claims at today's money and volume: by hand on small files, and against a simulated truth."""

import json
import math
import re
import tomllib
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import optimize, stats

import gridrun
from gridrun.claims.entries import resolve_severity
from gridrun.claims.fitting.censoring import amounts_of, censored_of, weights_of
from gridrun.errors import GridrunWarning, InputError
from tests.claims.support import remedies, table_text, warnings_in

YEARS = range(2010, 2025)
EXPOSURE = {year: round(100 * 1.06 ** (year - 2010), 2) for year in YEARS}
TRUTHS = {"pareto": stats.lomax(2.5, scale=1500), "lognormal": stats.lognorm(1.2, scale=600)}
SMALL = [(2020, 100), (2020, 300), (2021, 200), (2022, 110), (2022, 150), (2022, 400)]


@pytest.fixture
def entry(save):
    def entry(rows=SMALL, header=("Year", "Loss"), **keys):
        path = rows if isinstance(rows, Path) else save(table_text(header, rows))
        return resolve_severity("own", {"file": path.name, **keys}, path.parent)

    return entry


def simulated(truth, rate, seed):
    """`rate` claims from the ground up in 2024, reported from 1,000, under 7% inflation and 6% growth."""
    rng, rows = np.random.default_rng(seed), []
    for year in YEARS:
        count = rng.poisson(rate * EXPOSURE[year] / EXPOSURE[2024])
        losses = truth.rvs(count, random_state=rng) / 1.07 ** (2024 - year)
        rows += [(year, f"{loss:.2f}") for loss in losses[losses >= 1000]]
    return rows


def spread(first, last, each_month=30):
    """Claims of 100, evenly over the days from `first` to `last`."""
    days = (date.fromisoformat(last) - date.fromisoformat(first)).days
    places = np.linspace(0, days, round(days / 30.4 * each_month)).round()
    return [(date.fromisoformat(first) + timedelta(place), 100) for place in places.tolist()]


def said(entry):
    return " ".join(entry.remarks)


@pytest.mark.parametrize("inflation", [0.1, "10%", " 10,0 %", np.float64(0.1)])
def test_each_claim_grows_from_its_year_to_the_last(entry, inflation):
    own = entry(inflation=inflation)
    assert own.claims == pytest.approx([110, 121, 150, 220, 363, 400])
    assert own.claims_a_year == 2
    assert (own.record["inflation"], own.record["to_year"]) == (0.1, 2022)
    assert re.search(r"2022.* 10%.* 1 \(2022\).* 1\.21 \(2020\)", said(own))
    assert "--threshold" in said(own)
    assert entry(inflation=inflation, to_year=2024).claims == pytest.approx(1.21 * own.claims)


def test_an_observed_claim_stands_for_the_years_that_would_have_missed_it(entry):
    own = entry(inflation=0.1, threshold=99, exposure={2020: 50, 2021: 50, 2022: 100})
    # The thresholds are 119.79, 108.9 and 99, in half, half and all of today's volume.
    assert 1 / weights_of(own.claims) == pytest.approx([1.5, 2, 2, 2, 2, 2])
    assert own.claims_a_year == pytest.approx(1 / 1.5 + 5 / 2)
    assert own.claims_a_year * own.severity.sf(120) == pytest.approx(5 / 2)
    assert "uses 6 claims" in said(own)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("family", ["own", "empirical", "spliced"])
def test_rate_and_tail_are_those_of_the_truth_and_a_naive_reading_is_not(entry, name, family):
    truth, family, levels = TRUTHS[name], name if family == "own" else family, np.array([1000, 2000, 6000])
    rows, due = simulated(truth, 6000, seed=1), 6000 * truth.sf(levels)

    def above(own):
        return own.claims_a_year * own.severity.sf(levels) / due

    # The standard errors are about 1%, 1.3% and 3%.
    right = entry(rows, family=family, threshold=1000, inflation=0.07, exposure=EXPOSURE)
    assert (np.abs(above(right) - 1) < [0.03, 0.04, 0.09]).all()
    assert not warnings_in(right.remarks)
    assert above(entry(rows, family=family, threshold=1000)).max() < 0.5
    # Indexed by hand, the file passes for one that has every claim from 1,000 up.
    indexed = [(year, float(loss) * 1.07 ** (2024 - year)) for year, loss in rows]
    assert above(entry(indexed, family=family, threshold=1000, exposure=EXPOSURE))[0] < 0.7


@pytest.mark.slow
@pytest.mark.parametrize(("name", "family"), [("pareto", "empirical"), ("lognormal", "lognormal")])
def test_there_is_no_bias_over_many_small_files(entry, name, family):
    truth, levels, found = TRUTHS[name], np.array([1000, 5000]), []
    for seed in range(100):
        own = entry(
            simulated(truth, 200, seed), family=family, threshold=1000, inflation=0.07, exposure=EXPOSURE
        )
        assert "threshold has changed" not in said(own)
        found.append(own.claims_a_year * own.severity.sf(levels) / (200 * truth.sf(levels)))
    assert (np.abs(np.mean(found, axis=0) - 1) < 3 * stats.sem(found)).all()


@pytest.mark.parametrize(
    ("family", "names", "law"),
    [
        ("lognormal", ("log_sd", "log_mean"), lambda sd, mean: stats.lognorm(sd, scale=math.exp(mean))),
        ("pareto", ("shape", "scale"), lambda shape, scale: stats.lomax(shape, scale=scale)),
        ("weibull", ("shape", "scale"), lambda shape, scale: stats.weibull_min(shape, scale=scale)),
        ("loglogistic", ("shape", "scale"), lambda shape, scale: stats.fisk(shape, scale=scale)),
        ("gamma", ("shape", "scale"), lambda shape, scale: stats.gamma(shape, scale=scale)),
        ("generalised_pareto", ("xi", "scale"), lambda xi, scale: stats.genpareto(xi, 1000, scale)),
        ("threshold_pareto", ("shape",), lambda shape: stats.pareto(shape, scale=1000)),
    ],
)
def test_a_fit_is_the_peak_of_the_likelihood_with_each_years_threshold_and_limit(entry, family, names, law):
    truth = stats.gamma(2, scale=1500) if family == "gamma" else stats.lognorm(1.1, scale=1500)
    rows = [(year, min(float(loss), 9000)) for year, loss in simulated(truth, 100, seed=2)]
    own = entry(rows, family=family, threshold=1000, limit=9000, inflation=0.07, cap=1e6)
    years, losses = np.array(rows).T
    factors = 1.07 ** (2024 - years)

    def fall(logs):
        member, sizes = law(*np.exp(logs)), losses * factors
        seen = np.where(losses < 9000, member.logpdf(sizes), member.logsf(sizes))
        return -(seen - member.logsf(1000 * factors)).sum()

    fitted = np.array([own.record["fit"][name] for name in names])
    assert censored_of(own.claims).sum() == np.count_nonzero(losses == 9000) > 0
    best = optimize.minimize(fall, np.log(fitted) + 0.02, method="Nelder-Mead", options={"xatol": 1e-6})
    assert fitted == pytest.approx(np.exp(best.x), rel=1e-4)
    seen = law(*fitted).sf(1000 * 1.07 ** np.arange(15)) / law(*fitted).sf(1000)
    assert own.claims_a_year == pytest.approx(len(rows) / seen.sum(), rel=1e-9)


@pytest.mark.parametrize("truth", [TRUTHS["pareto"], stats.lognorm(1, scale=5000)])
def test_a_threshold_that_is_not_given_is_read_off_the_claims(entry, truth):
    rows = simulated(truth, 400, seed=3)
    found, given = (entry(rows, inflation=0.07, exposure=EXPOSURE, **k) for k in ({}, {"threshold": 1000}))
    assert 1000 <= found.model.threshold < 1010
    assert found.claims_a_year == pytest.approx(given.claims_a_year, rel=0.01)
    assert "taken as every year's reporting threshold" in said(found)
    assert entry(rows, inflation=0.07, threshold=0).claims_a_year == pytest.approx(len(rows) / 15)


def test_a_file_from_the_ground_up_gets_no_threshold(entry):
    losses = np.random.default_rng(4).lognormal(7, 1.2, 3000)
    assert entry(list(zip([*YEARS] * 200, losses, strict=True)), inflation=0.05).model.threshold == 0


def test_a_threshold_that_was_raised_brings_a_warning_whose_remedy_is_right(entry, save):
    truth = TRUTHS["pareto"]
    rows = [row for row in simulated(truth, 3000, seed=5) if row[0] < 2018 or float(row[1]) >= 2000]
    keys = {"inflation": 0.07, "exposure": EXPOSURE}
    [warning] = warnings_in(entry(rows, threshold=1000, **keys).remarks)
    own = entry(rows, **keys, **remedies(warning)[0])
    assert own.claims_a_year == pytest.approx(3000 * truth.sf(own.model.threshold), rel=0.08)
    assert not warnings_in(own.remarks)
    with pytest.warns(GridrunWarning, match="threshold has changed"):
        gridrun.fit(save(table_text(("Year", "Loss"), rows[::10])), threshold=1000, **keys)


def test_claims_outside_the_period_count_for_the_sizes_without_bias(entry):
    truth = TRUTHS["pareto"]
    recent = {year: value for year, value in EXPOSURE.items() if year > 2020}
    own = entry(
        simulated(truth, 6000, seed=6), threshold=1000, inflation=0.07, exposure=recent, period="2021..2024"
    )
    levels = np.array([1000, 3000])
    assert own.claims_a_year * own.severity.sf(levels) == pytest.approx(6000 * truth.sf(levels), rel=0.05)


def test_under_deflation_the_last_year_still_sets_the_threshold(entry):
    own = entry(inflation=-0.1, threshold=100)
    assert own.claims == pytest.approx([110, 150, 180, 243, 400])
    assert own.claims_a_year == pytest.approx(5 / 3)
    assert "1 claim below 100 once indexed" in said(own)


def test_limits_are_in_each_years_money_and_the_cap_in_todays(entry):
    rows = [(2020, 100, 100), (2020, 50, 100), (2021, 70, 500), (2022, 90, 500), (2022, 500, 500)]
    own = entry(rows, ("Year", "Loss", "Limit"), column="Loss", inflation=0.1, family="lognormal", cap=300)
    assert amounts_of(own.claims)[censored_of(own.claims)] == pytest.approx([121, 500])
    assert own.severity.largest == 300
    with pytest.raises(InputError, match=r"cap = 105.*threshold.*110"):
        entry(inflation=0.1, threshold=100, cap=105, to_year=2023)


def test_every_way_to_give_the_tables_has_one_result_and_one_record(entry, save, tmp_path):
    index, exposure = {2020: 80, 2021: 90, 2022: 100}, {2020: 1, 2021: 1, 2022: 2}
    rows = [(year, loss, index[year], exposure[year]) for year, loss in SMALL]
    table = [(year, index[year], exposure[year]) for year in index]
    save(table_text(("Year", "CPI", "Policies"), [*table, ("Total", 270, 4)]), "years.csv")
    save(table_text(("Jahr", "a", "b"), table).replace(",", ";"), "plain.csv")
    book = openpyxl.Workbook()
    for sheet, content in (
        (book.active, [("Year", "Loss"), *SMALL]),
        (book.create_sheet(), [("Year", "Index", "Exposure"), *table]),
    ):
        for row in content:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    for keys in (
        {"index": index, "exposure": pd.Series(exposure)},
        {"index": "2020=80,2021=90, 2022 = 100", "exposure": "{2020: 1; 2021: 1; 2022: 2}"},
        {"index": "years.csv", "exposure": tmp_path / "years.csv"},
        {"index": "plain.csv", "index_column": "a", "exposure": "plain.csv", "exposure_column": 3},
        {"index": "book.xlsx", "exposure": "book.xlsx"},
        {"index_column": "p", "exposure_column": "V", "column": None},
    ):
        own = entry(rows, ("Year", "Loss", "P", "V"), **{"column": "Loss", **keys})
        assert own.claims == pytest.approx([110, 125, 150, 2000 / 9, 375, 400])
        assert own.claims_a_year == 3
        record = json.loads(json.dumps(own.record))
        assert record["index"] == {"2020": 80, "2021": 90, "2022": 100}
        assert record["exposure"] == {"2020": 1, "2021": 1, "2022": 2}


def test_the_last_year_of_the_tables_is_the_default_and_inflation_carries_an_index_on(entry):
    index, exposure = (
        {2020: 80, 2021: 90, 2022: 100, 2023: 110},
        dict.fromkeys(range(2020, 2025), 1) | {2024: 3},
    )
    assert entry(index=index).claims[-1] == pytest.approx(440)
    assert entry(exposure=exposure).claims_a_year == 6
    assert entry(index=index, exposure=exposure).record["to_year"] == 2023
    assert entry(index=index, exposure=exposure, inflation=0.5).claims[-1] == pytest.approx(660)


def test_a_year_without_claims_has_its_exposure_in_a_bare_row_or_beside_the_column(entry):
    rows, header = [(2020, 100, 1), (2020, 300, ""), (2022, 150, 4)], ("Year", "Loss", "Cars")
    with pytest.raises(InputError, match=r"no number for 2021.*--exposure 2021=NUMBER"):
        entry(rows, header, exposure_column="Cars")
    assert entry([*rows, (2021, "", 3)], header, exposure_column="Cars").claims_a_year == 1.5
    assert entry(rows, header, exposure_column="Cars", exposure={2021: 3, 2023: 8}).claims_a_year == 3
    assert entry(rows, header, exposure_column="Cars", exposure={2021: 0}).claims_a_year == 2.4
    with pytest.raises(InputError, match=r"2022.* 4 .*'Cars'.* 5 "):
        entry(rows, header, exposure_column="Cars", exposure={2021: 3, 2022: 5})


def test_a_partial_year_has_that_share_of_its_exposure(entry):
    rows = spread("2021-10-01", "2023-03-31")
    own = entry(rows, exposure={2021: 10, 2022: 20, 2023: 40})
    assert own.claims_a_year == pytest.approx(len(rows) * 40 / (10 / 4 + 20 + 40 / 4))
    assert "covers 25% of 2023" in said(own)
    assert "figure for a whole year" in said(entry(rows, exposure={2021: 20, 2022: 20, 2023: 5}))


def test_a_last_year_that_the_period_leaves_out_needs_no_exposure(entry):
    rows = spread("2018-01-01", "2023-02-28")
    whole = sum(day.year < 2023 for day, _ in rows)
    own = entry(rows, exposure=dict.fromkeys(range(2018, 2023), 7), inflation=0.25, threshold=0)
    assert own.claims_a_year == pytest.approx(whole / 5)
    assert own.claims[0] == 80


def test_policy_years_are_written_as_such_or_shown_by_a_column(entry):
    rows = spread("2019-07-01", "2021-06-30")
    first = sum(day < date(2020, 7, 1) for day, _ in rows)
    with pytest.raises(InputError, match=r"for 2021.*2019/20"):
        entry(rows, exposure={2019: 1, 2020: 3})
    typed = entry(rows, exposure={"2019/20": 1, "2020/21": 3}, inflation=0.1, threshold=0)
    beside = [(day, loss, 1 if day < date(2020, 7, 1) else 3) for day, loss in rows]
    shown = entry(beside, ("Date", "Loss", "V"), exposure_column="V", inflation=0.1, threshold=0)
    labels = [("2019/20" if i < first else "2020/21", 100) for i in range(len(rows))]
    labelled = entry(
        labels, exposure={2019: 1, 2020: 3}, inflation=0.1, threshold=0, period="2019-07..2021-06"
    )
    for own in (typed, shown, labelled):
        assert own.claims_a_year == pytest.approx(len(rows) * 3 / 4)
        assert np.count_nonzero(own.claims > 100) == first
        assert "Each year starts in July" in said(own)


def test_a_thin_or_empty_year_that_the_exposure_explains_brings_no_warning(entry):
    counts = {2018: 5, 2019: 100, 2020: 0, 2021: 100, 2022: 100}
    rows = [(year, 100 + i) for year, count in counts.items() for i in range(count)]
    own = entry(rows, exposure=counts)
    assert (own.claims_a_year, warnings_in(own.remarks)) == (100, [])
    assert "outside 2019 to 2022" in warnings_in(entry(rows, exposure=counts | {2018: 90}).remarks)[0]
    assert "no claim in 2020" in warnings_in(entry(rows, exposure=counts | {2020: 90}).remarks)[0]


def test_growth_that_the_exposure_explains_is_no_overdispersion(save):
    path = save(table_text(("Year", "Loss"), simulated(TRUTHS["pareto"], 600, seed=7)))
    assert gridrun.fit(path, threshold=1000).overdispersion > 10
    assert gridrun.fit(path, threshold=1000, inflation=0.07, exposure=EXPOSURE).overdispersion < 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inflation": 5}, 'For 5% a year, give 0.05 or "5%"'),
        ({"inflation": 1.05}, "give 0.05"),
        ({"inflation": "500%"}, "index"),
        ({"inflation": math.nan}, "out of range"),
        ({"inflation": True}, "Give one yearly rate"),
        ({"inflation": [0, 0.1]}, "under [parameters]"),
        ({"inflation": {2020: 0.1}}, "as index"),
        ({"to_year": 2024}, "to_year has no effect"),
        ({"inflation": 0.1, "to_year": 24}, "a year, such as 2026"),
        ({"inflation": 0.1, "date_column": "none"}, "--date-column"),
        ({"inflation": 0.1, "period": 7}, "does not say which years"),
        ({"index": {2020: 1, 2022: 2}}, "has no number for 2021"),
        ({"index": {2020: 1, 2021: 0, 2022: 2}}, "is 0 for 2021"),
        ({"index": {2020: 1, 2021: 1, 2022: 1}, "to_year": 2023}, "carry the index on with --inflation"),
        ({"index": {2020: 1, 2021: 1, 2022: 1}, "inflation": 0.1}, "inflation has no effect"),
        ({"index": "2020=2%,2021=3%"}, "percent sign"),
        ({"exposure": {2020: 1, 2021: 0, 2022: 2}}, "is 0 for 2021"),
        ({"exposure": {2020: 1, 2021: 1, 2022: 1}, "to_year": 2025}, "no number for 2025"),
        ({"exposure": "2020=1,200,2021=1,300"}, "has '1,200' for '2020'"),
        ({"exposure": "2020=1,2020=2"}, "twice"),
        ({"exposure": {2020: -1}}, "from 0 up"),
        ({"exposure": {"last": 1}}, "'last' in place of a year"),
        ({"exposure": {"2020-03": 1, "2020-04": 1}}, "in place of a year"),
        ({"exposure": {2019: 0, 2022: 1}, "period": 2019}, "no modelled claim falls in 2019"),
        ({"exposure": 100}, "a number for each year"),
        ({"exposure": "Cars"}, "--exposure-column Cars"),
        ({"exposure": "claims.csv"}, "100 in row 2, and 300 in row 3"),
        ({"exposure_column": "Loss", "column": "Loss"}, "the column of amounts"),
    ],
)
def test_what_cannot_be_right_is_refused_by_name(entry, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        entry(**keys)


def test_a_claim_with_no_date_cannot_be_indexed(entry):
    rows = [*SMALL * 3, ("unknown", 500), ("", 5)]
    with pytest.raises(InputError, match=r"date.* row 20,") as refusal:
        entry(rows, inflation=0.1, threshold=10)
    assert len(entry(rows, inflation=0.1, threshold=10, **remedies(str(refusal.value))[0]).claims) == 18
    assert entry(rows, exposure={2020: 1, 2021: 1, 2022: 2}).claims_a_year == 10


@pytest.mark.parametrize("index", [(1.2, 1.1, 1), (0.02, 0.04, 0.05), (1.02, 1.05, 1.03)])
def test_an_index_that_looks_like_factors_or_rates_brings_a_warning(entry, index):
    assert "level of prices" in warnings_in(entry(index=dict(enumerate(index, 2020))).remarks)[0]


def test_the_pasted_lines_give_the_fit_that_was_shown(save, gridrun_command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    save(table_text(("Year", "Loss"), simulated(TRUTHS["lognormal"], 100, seed=8)))
    save(table_text(("Year", "Index"), [(year, 1.07 ** (year - 2010)) for year in YEARS]), "prices.csv")
    typed = ",".join(f"{year}={value}" for year, value in EXPOSURE.items())
    shown = gridrun_command("fit", "claims.csv", "--index", "prices.csv", "--exposure", typed).stdout
    [pasted] = tomllib.loads(shown[shown.index("[severities.") :])["severities"].values()
    assert pasted["index"] == "prices.csv"
    assert f"Claims a year: {resolve_severity('own', pasted, tmp_path).claims_a_year:.6g} " in shown


def test_the_index_of_the_norwegian_fires_gives_their_indexed_column(entry, real_claims):
    fires = pd.read_csv(real_claims / "norfire.csv")
    index = (fires["Loss"] / fires["Loss2012"]).groupby(fires["Year"]).mean()
    own = entry(real_claims / "norfire.csv", column="Loss", index=index.to_dict() | {2012: 1.0})
    assert amounts_of(own.claims) == pytest.approx(np.sort(fires["Loss2012"]), rel=1e-9)
    assert own.model.threshold == pytest.approx(500 / index[1992])
    # Every year reported claims of this size, and below it only the later years did.
    assert own.claims_a_year * own.severity.sf(3300) == pytest.approx((fires["Loss2012"] > 3300).sum() / 21)
    assert own.claims_a_year > 1.2 * len(fires) / 21


def test_a_placeholder_date_is_not_indexed_in_silence(entry):
    keys = {"inflation": 0.05, "period": "2020..2022"}
    (warning,) = warnings_in(entry([(1900, 100), *SMALL], **keys).remarks)
    assert "384.7" in warning  # 1.05 ** 122
    (remedy,) = remedies(warning)
    assert entry([(1900, 100), *SMALL], **keys, **remedy).severity == entry(**keys).severity
    assert not warnings_in(entry([(2015, 100), *SMALL], **keys).remarks)


def test_yearly_rates_are_no_index_even_if_they_rise(entry, save):
    table = save("Year,Inflation (%)\n2020,2.0\n2021,2.1\n2022,2.5\n", "rates.csv")
    with pytest.raises(InputError, match="yearly rates") as refusal:
        entry(index=table.name)
    (remedy,) = remedies(str(refusal.value))
    assert entry(index=table.name, **remedy).severity == entry(index={2020: 2, 2021: 2.1, 2022: 2.5}).severity
    assert warnings_in(entry(index={2020: 1.9, 2021: 2.6, 2022: 3.8}).remarks)


def test_an_index_does_not_leap_by_running_on_for_many_years(entry):
    assert not warnings_in(entry(index={year: 1.03 ** (year - 2020) for year in range(2020, 2041)}).remarks)


@pytest.mark.parametrize("keys", [{"inflation": 0.07, "period": "2010..2020"}, {"inflation": -0.03}])
def test_claims_that_indexing_leaves_out_do_not_pass_for_a_changed_threshold(entry, keys):
    own = entry(simulated(TRUTHS["pareto"], 400, 1), threshold=1000, exposure=EXPOSURE, **keys)
    assert "once indexed" in said(own)
    assert not warnings_in(own.remarks)


def test_the_quiet_first_years_of_a_growing_book_are_no_gap(entry):
    early = [(date(2018, 1, 15), 100), (date(2018, 8, 15), 100), *spread("2019-01-01", "2019-12-31", 0.5)]
    late = spread("2020-01-01", "2020-12-31", 3) + spread("2021-01-01", "2021-12-31", 12)
    exposure = {2018: 2, 2019: 6, 2020: 36, 2021: 144}
    assert not warnings_in(entry(early + late, ("Date", "Loss"), exposure=exposure).remarks)
    whole = spread("2018-01-01", "2018-12-31") + spread("2019-07-01", "2021-12-31")
    assert "no claim in" in warnings_in(entry(whole, ("Date", "Loss"), inflation=0.05).remarks)[0]


def test_a_warning_on_the_claims_reaches_python_and_is_labelled_once(save, gridrun_command):
    path = save("Loss,Currency\n100,EUR\n900,JPY\n")
    with pytest.warns(GridrunWarning, match="currencies"):
        gridrun.solve(severity="own", severities={"own": {"file": path}})
    assert "\nWarning: Column 'Currency'" in gridrun_command("solve", "--claims", path).stderr


def test_a_status_that_starts_with_open_counts(entry):
    rows = [(100, "Open - in court"), (200, "Re-opened"), (300, "Reopened and closed"), (400, "Closed")]
    assert re.search("2 claims[^.]* 30%", said(entry(rows, ("Loss", "Status"))))


def test_overdispersion_under_an_exposure_is_pearsons_statistic_over_its_degrees_of_freedom(save):
    counts, due = {2020: 10, 2021: 10, 2022: 40}, [10, 20, 30]
    rows = [(year, 100 + i) for year, count in counts.items() for i in range(count)]
    path = save(table_text(("Year", "Loss"), rows))
    comparison = gridrun.fit(path, exposure={2020: 1, 2021: 2, 2022: 3}, family="empirical")
    statistic = stats.chisquare(list(counts.values()), due).statistic
    assert comparison.overdispersion == pytest.approx(statistic / 2)
    # Under a common factor the statistic has mean 2 + cv² (sum(due) - sum(due²) / sum(due)).
    assert comparison.frequency_cv**2 == pytest.approx((statistic - 2) / (60 - 1400 / 60))

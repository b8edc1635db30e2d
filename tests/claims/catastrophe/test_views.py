"""Runs, analyses and other views of the same losses are never added up, and true parts are."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gridrun
from gridrun.claims.files import text as text_files
from gridrun.errors import InputError
from tests.claims.catastrophe.support import CASES, mean_of, offered
from tests.claims.support import table_text, warnings_in

RUNS = {
    "runs_years": ("rlz_id", {"simulated_years": 200}, [60_242.09, 94_879.86, 60_669.94]),
    "runs_events": ("ANLSID", {}, [123_003, 174_389, 131_835]),
    "runs_same_events": ("ANLSID", {}, [123_003, 174_389, 131_835]),
}


@pytest.fixture(params=RUNS)
def runs(request, events, years):
    """A table of three runs, the column that tells them apart, a reader, and each run's mean."""
    column, keys, means = RUNS[request.param]
    frame, read = pd.read_csv(CASES / f"{request.param}.csv"), years if keys else events
    return frame, column, lambda frame, **more: read(frame.to_csv(index=False), **keys, **more), means


@pytest.mark.parametrize(
    ("name", "labels"),
    [(None, None), ("Xq", [0.5, 1.5, 2.5]), ("Name", ["low", "base", "high"]), ("", [1, 2, 3])],
)
@pytest.mark.parametrize("shuffled", [False, True])
def test_runs_under_any_name_are_refused_and_each_offer_works(runs, name, labels, shuffled):
    frame, column, read, means = runs
    if labels:
        frame = frame.assign(**{column: np.repeat(labels, 60)}).rename(columns={column: name})
    frame = frame.sample(frac=1, random_state=1) if shuffled else frame
    with pytest.raises(InputError, match=f"Column '?{column if name is None else name or 1}") as refusal:
        read(frame)
    for mean in means:
        assert f"{int(mean):,}" in str(refusal.value)
    offers = offered(refusal.value)
    assert any(mean_of(read(frame, pick=offers["pick"])) == pytest.approx(m, rel=1e-5) for m in means)
    assert mean_of(read(frame, average=offers["average"])) == pytest.approx(np.mean(means), rel=1e-5)
    added = read(frame, add_up=offers["add_up"])
    assert mean_of(added) == pytest.approx(sum(means), rel=1e-5)
    assert not warnings_in(added.remarks)


@pytest.mark.parametrize("seed", range(3))
def test_runs_of_unequal_length_are_refused(runs, seed):
    frame, column, read, _ = runs
    frame = frame.drop(np.random.default_rng(seed).choice(180, 40, replace=False))
    frame = frame.assign(Xq=frame.pop(column).map(lambda run: "abcdefghij"[run] * 3))
    with pytest.raises(InputError, match="'Xq'"):
        read(frame.sample(frac=1, random_state=seed))


@pytest.mark.parametrize(
    ("name", "labels"),
    [("Peril", [1, 2, 3]), ("Region code", ["a", "b", "c"]), ("Model", ["US Wind", "EQ", "Flood"])],
)
def test_perils_and_regions_are_added_up_and_listed(runs, name, labels):
    frame, column, read, means = runs
    frame = frame.assign(**{column: np.repeat(labels, 60)}).rename(columns={column: name})
    keys = {}
    if frame.iloc[:, 1].name == "EVENTID" and frame["EVENTID"].duplicated().any():
        with pytest.raises(InputError, match=f"'{name}'.*repeats"):
            read(frame)
        keys = {"repeats": "sum"}
    table = read(frame, **keys)
    assert mean_of(table) == pytest.approx(sum(means), rel=1e-5)
    assert f"{means[1]:,}" in table.remarks[1]
    assert not warnings_in(table.remarks)


def test_columns_that_describe_the_events_change_nothing(runs):
    frame, column, read, means = runs
    frame, rng = frame[:60].drop(columns=column), np.random.default_rng(4)
    loss = frame.iloc[:, -2]
    described = frame.assign(
        Month=np.arange(60) % 12 + 1,
        Category=rng.integers(1, 6, 60),
        Latitude=rng.random(60),
        Band=np.where(loss > loss.quantile(0.7), "large", "small"),
        Code=[f"s{i}" for i in range(60)],
        Peril=np.repeat(["WS", "EQ"], 30),
        AnalysisId=np.repeat([11, 12], 30),  # one for each peril
    )
    table = read(described)
    assert mean_of(table) == pytest.approx(means[0], rel=1e-5)
    assert not warnings_in(table.remarks)


def test_an_unknown_column_without_a_sign_of_copies_brings_a_warning(runs):
    frame, column, read, means = runs
    frame = frame[:60].assign(Desk=["Ann", "Bob", "Ann"] * 20).drop(columns=column)
    (warning,) = warnings_in(read(frame).remarks)
    assert "'Desk'" in warning
    confirmed = read(frame, add_up=offered(warning)["add_up"])
    assert (mean_of(confirmed), warnings_in(confirmed.remarks)) == (pytest.approx(means[0], rel=1e-5), [])


TWO_WAYS = "Run,Area,Year,Event,Loss\n1,a,1,7,10\n1,b,1,7,1\n1,a,2,8,20\n2,a,1,7,30\n2,b,1,7,3\n2,b,2,8,5\n"


def test_each_run_has_its_own_years_and_parts_add_up_by_event(years):
    table = years(TWO_WAYS, simulated_years=4, average="Run", add_up="Area")
    assert sorted(table.years.totals) == [5, 11, 20, 33]
    assert (len(table.years.losses), set(table.years.chances)) == (4, {0.125})
    assert len(years(TWO_WAYS, simulated_years=4, average=1, add_up=2, repeats="keep").years.losses) == 6


@pytest.mark.parametrize("pick", ["run=2,Area=B", ["Run=2.0", "2=b"], {"Run": 2, "Area": ["b"]}])
def test_ways_to_pick(years, pick):
    table = years(TWO_WAYS, simulated_years=4, pick=pick)
    assert table.years.losses.tolist() == [3, 5]
    assert len(json.loads(json.dumps(table.record))["pick"]) == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pick": "Run"}, "run=1"),
        ({"pick": "Run=3"}, "'Run'.*1.*2"),
        ({"pick": "Rn=1"}, "'Run'"),
        ({"average": "Loss"}, "holds the loss"),
        ({"average": "Run", "add_up": "run"}, "both name"),
        ({"repeats": "sum"}, "'Run'"),
        ({"add_up": "Area"}, "'Run'"),
    ],
)
def test_refusals(years, keys, words):
    with pytest.raises(InputError, match=words):
        years(TWO_WAYS, simulated_years=4, **keys)


def test_a_second_question_keeps_the_first_answer(events):
    rows = [(x, q, event, 0.1, 100 * x + 10 * q + event) for x in (1, 2) for q in (1, 2) for event in (1, 2)]
    text, keys = table_text(("Xa", "Xb", "Event", "Rate", "Loss"), rows), {}
    for _ in range(2):
        with pytest.raises(InputError) as refusal:
            events(text, **keys)
        keys = {"pick": offered(refusal.value)["pick"]}
    assert mean_of(events(text, **keys)) == pytest.approx(22.3)


def test_each_format_and_a_label_that_is_written_once(save_table, events):
    rows = [(run if i == 0 else None, i + 1, 0.1, 10 * run + i) for run in (1, 2) for i in range(4)]
    path = save_table(("Xq", "Event", "Rate", "Loss"), rows)
    with pytest.raises(InputError, match="'Xq'"):
        events(path)
    assert mean_of(events(path, pick="Xq=2")) == pytest.approx(8.6)


def test_a_run_that_starts_late_in_a_long_file(monkeypatch, events):
    monkeypatch.setattr(text_files, "_FIRST_BLOCK", 1000)
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 1000)
    rows = [(i, 0.5, i + 1, "early" if i < 500 else "late") for i in range(1000)]
    text = table_text(("Id", "Rate", "Loss", "Xq"), [*rows[:700], ["# a comment"], *rows[700:]])
    with pytest.raises(InputError, match="'Xq'"):
        events(text)
    assert mean_of(events(text, pick="Xq=late")) == pytest.approx(0.5 * sum(range(501, 1001)))


def test_the_same_events_in_two_currencies(events):
    text = "Event,Rate,Loss,Currency\n1,0.1,100,EUR\n2,0.1,200,EUR\n1,0.1,110,USD\n2,0.1,220,USD\n"
    for keys in ({}, {"repeats": "keep"}, {"add_up": "Currency"}):
        with pytest.raises(InputError, match="'Currency'"):
            events(text, **keys)
    table = events(text, pick="Currency=USD")
    assert (mean_of(table), warnings_in(table.remarks)) == (pytest.approx(33), [])


def test_a_part_that_is_the_total_of_the_others(years):
    text = "Year,Peril,Loss\n1,WS,10\n1,EQ,5\n1,All,15\n2,WS,7\n2,All,7\n"
    with pytest.raises(InputError, match="'All' in column 'Peril'"):
        years(text, simulated_years=2)
    assert mean_of(years(text, simulated_years=2, totals="drop")) == 11
    assert mean_of(years(text, simulated_years=2, pick="Peril=All")) == 11


def test_simulations_of_several_years_each(years):
    text = table_text(("Sim", "Year", "Loss"), [(s, y, 10 * s + y) for s in (1, 2) for y in (1, 2, 3)])
    with pytest.raises(InputError, match=r"'Year'.*year_column"):
        years(text, simulated_years=3)
    assert mean_of(years(text, simulated_years=3, year_column="Year", average="Sim")) == pytest.approx(17)


def test_runs_that_number_their_years_on_are_one_table(years):
    text = table_text(("Run", "Year", "Loss"), [(year // 10, year + 1, 4) for year in range(20)])
    assert mean_of(years(text, simulated_years=20)) == pytest.approx(4)


def test_analyses_with_their_own_periods_and_samples(years):
    first, second = "1,1,.5,1,8\n1,1,.5,2,4\n1,2,.5,1,4\n", "2,1,.25,1,9\n2,4,.25,1,3\n"
    text = "Run,Period,PeriodWeight,SampleId,Loss\n" + first + second
    with pytest.raises(InputError, match="Run=1"):
        years(text)
    assert [mean_of(years(text, pick=f"Run={run}")) for run in (1, 2)] == [4, 3]
    averaged = years(text.replace(second, "2,1,.5,1,9\n"), average="Run")
    assert "'SampleId'" in warnings_in(averaged.remarks)[0]


@pytest.mark.slow
def test_advice_takes_the_flags_and_writes_them_in_its_sweep_file(gridrun_command, tmp_path):
    sweep, path = tmp_path / "advice.toml", CASES / "runs_years.csv"
    given = ["advise", path, "--simulated-years", 200, "--resamples", 0, "--sweep-file", sweep]
    assert "--average rlz_id" in gridrun_command(*given).output
    assert gridrun_command(*given, "--pick", "rlz_id=1", "--pick", "Desk=north").exit_code == 0
    assert 'pick = ["rlz_id=1", "Desk=north"]' in sweep.read_text()


def test_two_lines_from_one_table_share_its_years():
    table = {"years": CASES / "lines_across.csv", "simulated_years": 200}
    lines = {"motor": {**table, "column": "Motor"}, "fire": {**table, "column": "Property"}}
    cell = gridrun.solve(epsilon=0.1, lines=lines, layers={"all": {"cover": "10m xs 0"}}, gamma=0.5)
    as_one = gridrun.solve(epsilon=0.1, lines={"both": {**table, "column": ["Motor", "Property"]}})
    assert float(cell.var_gross) == pytest.approx(float(as_one.var_gross))
    assert float(cell.recovery) == pytest.approx(51_268.96, abs=0.01)


def test_the_samples_of_an_event_do_not_make_its_name_a_column_of_copies(years):
    rows = [
        (event % 3 + 1, event, f"x{event}", sample, event + sample)
        for event in range(9)
        for sample in range(1, 7)
    ]
    table = years(table_text(("Year", "Event", "Xq", "Sample", "Loss"), rows), simulated_years=3)
    assert (mean_of(table), warnings_in(table.remarks)) == (pytest.approx(22.5), [])


def test_currencies_that_only_a_workbooks_formats_show_are_named(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["EventId", "Rate", "Loss"])
    for event in range(1, 21):
        sheet.append([event, 0.01, 1000 * event])
        sheet.cell(event + 1, 3).number_format = "#,##0 [$EUR]" if event % 2 else "#,##0 [$USD]"
    book.save(tmp_path / "events.xlsx")
    with pytest.warns(gridrun.GridrunWarning, match="EUR.*USD"):
        gridrun.solve(lines={"storm": {"events": str(tmp_path / "events.xlsx")}})

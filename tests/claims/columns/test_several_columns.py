"""Amounts in several columns: parts that add up, or a column for each year or each line."""

import json
import tomllib

import numpy as np
import pytest

import gridrun
from gridrun.errors import InputError
from tests.claims.support import CASES, table_text, warnings_in

PARTS = CASES / "building_and_contents.csv"


@pytest.mark.parametrize("column", [["A", "B"], "A+B", "a + b", [2, 3], "2+3", ("B", 2)])
def test_parts_add_up_in_any_format(read, save_table, column):
    rows = [["x", 0.1, 0.2, 9], ["y", None, 7, 9], ["z", None, None, 9], ["w", 5, -1.5, 9]]
    claims = read(save_table(["Id", "A", "B", "C"], rows), column=column)
    assert claims.amounts.tolist() == [0.3, 7, 3.5]


def test_a_heading_with_a_plus_wins(read):
    text = "A,B,A+B,C\n1,2,30,400\n2,3,50,700\n"
    assert read(text, column="A+B").amounts.tolist() == [30, 50]
    assert read(text, column="A+B+C").amounts.tolist() == [430, 750]
    assert read(text, column=["A", "B"]).amounts.tolist() == [3, 5]


def test_one_part_shows_the_decimal_mark_of_all(read):
    assert read("A;B\n1.200;0,5\n3.400; - \n", column="A+B").amounts.tolist() == [1200.5, 3400]


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("A,B\n1,2\n3,open\n5,6\n", "A+B", "Row 3 .* 'open'"),
        ("A,B\n$1,€2\n", "A+B", "several currencies"),
        ("A,B\n1,2\n", "A+a", "'A' twice"),
        ("A,B\n1,2\n", "A+C", "no column 'C'"),
        ("Id,A,B\na,1,2\nb,3,4\nTotal,4,6\n", "A+B", "Row 4 .* total"),
    ],
)
def test_faults_of_a_sum(read, text, column, cause):
    with pytest.raises(InputError, match=cause):
        read(text, column=column)


def test_the_flag_and_the_pasted_lines(gridrun_command):
    repeated = gridrun_command("fit", PARTS, "--column", "Building", "--column", "Contents")
    assert "125 claims with sum 35,779,478" in repeated.stdout
    pasted = tomllib.loads(repeated.stdout[repeated.stdout.index("[severities") :])
    assert pasted["severities"]["building_and_contents"]["column"] == ["Building", "Contents"]
    solved = [
        json.loads(gridrun_command("solve", "--claims", *file, "--format", "json").stdout)
        for file in ([PARTS, "--column", "Building+Contents"], [CASES / "three_dates.csv"])
    ]
    assert solved[0] == solved[1]


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"column": ["Building", "Contents"]}, {"across": "lines"}])
def test_the_sweep_file_of_advice_reproduces_it(tmp_path, keys):
    advice = gridrun.advise(PARTS, resamples=0, family="lognormal", sweep_file=tmp_path / "a.toml", **keys)
    results = gridrun.Sweep.from_file(tmp_path / "a.toml").run(tmp_path / "a.zarr")
    assert results["ratio"].item() == pytest.approx(advice.options[1]["ratio"], rel=1e-9)


@pytest.mark.parametrize("form", ["{}", "{:,.2f}", "AY {}", "Losses_{}"])
def test_a_column_for_each_year(save_table, form):
    rows = [[5.5, 20.5, 3.5], [70.5, 1.5, 9.5], [None, 8.5, 2.5], [None, 4.5, None]]
    path = save_table([form.format(year) for year in (2019, 2020, 2021)], rows)
    comparison = gridrun.fit(path, inflation=0.5, threshold=0, family="empirical")
    assert (comparison.claims_a_year, comparison.period[:12]) == (3, "2019 to 2021")
    assert comparison.table["claims_mean"].max() == pytest.approx((76 * 2.25 + 35 * 1.5 + 15.5) / 9)


def test_each_year_may_end_in_its_own_total(read):
    text = "2019,2020,2021\n5,20,3\n70,1,9\n11,8,2\n86,4,14\n,33,\n"
    with pytest.raises(InputError, match=r"'2019'.*Row 5 .* total"):
        read(text)
    assert read(text, totals="drop").amounts.sum() == 86 + 33 + 14


@pytest.mark.parametrize("with_ids", [True, False])
def test_a_claims_valuations_are_not_taken_for_claims(read, with_ids):
    rng = np.random.default_rng(2)
    values = (rng.lognormal(9, 1, (30, 1)) * rng.lognormal(0, 0.1, (30, 3))).round(2).tolist()
    rows = [[f"C{i}"] * with_ids + row for i, row in enumerate(values)]
    with pytest.raises(InputError, match=r"headed by years.*--across years.*--column 2021"):
        read(table_text(["Claim"] * with_ids + [2019, 2020, 2021], rows))


def test_a_column_for_each_line(save):
    path = save("Year,Fire,Motor\n2020,5,0\n2020,,7\n2021,9,2\n2021,4,\n")
    with pytest.warns(gridrun.GridrunWarning):  # so few claims are not fitted
        lines = gridrun.fit(path, across="lines").lines
    assert {name: line.claims_a_year for name, line in lines.items()} == {"fire": 1.5, "motor": 1}
    assert gridrun.fit(path, across="lines", line="Motor", family="empirical").claims_a_year == 1
    assert gridrun.fit(path, across="claims", family="empirical").claims_a_year == 2.5


def test_a_total_is_no_further_line(read):
    claims = read("Year,Fire,Motor,Total,Premium\n2020,5,1,6,90\n2021,9,2,11,95\n", across="lines")
    assert claims.amounts.tolist() == [5, 9, 1, 2]
    assert "'Total', 'Premium'" in warnings_in(claims.remarks)[0]

import pytest

from gridrun.errors import InputError
from tests.claims.catastrophe.support import CASES, mean_of, offered
from tests.claims.support import warnings_in


def test_a_column_for_each_line_is_added_up_as_the_refusal_says(years):
    path = CASES / "lines_across.csv"
    with pytest.raises(InputError, match=r"\[lines\]") as refusal:
        years(path, simulated_years=200)
    assert offered(refusal.value)["column"] == ["Motor", "Property"]
    for column in (["Motor", "Property"], "motor + property", [2, 3]):
        assert mean_of(years(path, simulated_years=200, column=column)) == pytest.approx(51_268.96, abs=0.01)


def test_each_format_takes_an_empty_cell_beside_a_number_as_zero(save_table, events):
    path = save_table(("Rate", "Wind", "A+B"), [(0.1, 10, None), (0.2, None, 5), (0.5, 1, 1)])
    assert mean_of(events(path, column="Wind+A+B")) == pytest.approx(3)
    assert mean_of(events(path, column=["A+B", "Wind"])) == pytest.approx(3)


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ("0.1,5,-1,4\n", "A+B", "negative value in column 'B'"),
        ("0.1,5,1,6\n0.2,,,\n", "A+B", "Row 3 has no value"),
        ("0.1,5,1,6\n0.2,1,1,2\n", "A+B+C", "'C' is the sum"),
        ("0.1,5,1,6\n", "A+a", "twice"),
    ],
)
def test_refusals(events, rows, column, words):
    with pytest.raises(InputError, match=words):
        events("Rate,A,B,C\n" + rows, column=column)


def test_a_total_is_not_offered_as_a_term(events):
    with pytest.raises(InputError) as refusal:
        events("Rate,Wind loss,Flood loss,Total loss\n0.1,5,1,6\n")
    assert offered(refusal.value)["column"] == ["Wind loss", "Flood loss"]


def test_a_line_that_is_not_headed_as_a_loss_is_not_passed_over_in_silence(events):
    (warning,) = warnings_in(events("Rate,Motor,Property loss\n0.1,5,1\n").remarks)
    assert offered(warning)["column"] == ["Motor", "Property loss"]


def test_a_stray_gap_in_a_column_of_the_sum_brings_a_warning(events):
    table = events("Rate,A,B\n0.1,#REF!,1\n" + "0.1,2,1\n" * 20, column="A+B")
    assert "'A' has no number in row 2" in warnings_in(table.remarks)[0]


def test_a_region_beside_the_one_that_is_headed_as_a_loss_is_named(years):
    text = "Year,Loss Germany,France,Gusts\n1,5000,7000,31\n2,9000,1000,42\n4,2000,4000,35\n"
    (warning,) = warnings_in(years(text, simulated_years=4).remarks)
    assert offered(warning) == {"column": ["Loss Germany", "France"]}
    assert mean_of(years(text, simulated_years=4, **offered(warning))) == 28000 / 4
    assert not warnings_in(years(text.replace("Loss Germany", "Total loss"), simulated_years=4).remarks)

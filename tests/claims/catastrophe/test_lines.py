"""Lines that are read from one table, and share its years."""

import numpy as np
import pytest

from gridrun import InputError
from gridrun.claims.catastrophe import lines_in, resolve_events, resolve_years
from gridrun.declarations import cautions_among
from gridrun.model.years import as_one_table, side_by_side

LONG = "Year,Line,Loss\n1,fire,10\n3,Fire ,20\n3,storm,300\n7,storm,400\n3,fire,5\n"
BY_LINE = {"simulated_years": 10, "line_column": "Line"}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return save


def years_of(path, keys, **choices):
    ((key, values),) = choices.items()
    return tuple(resolve_years(path, keys | {key: value}).years for value in values)


@pytest.mark.parametrize(
    ("text", "keys", "choices"),
    [
        (LONG, BY_LINE, {"line": ["FIRE", "storm"]}),
        (LONG.replace("Fire ", "fire"), {"simulated_years": 10}, {"pick": ["Line=fire", "Line=storm"]}),
        (
            "Year,Fire,Storm\n1,10,0\n3,25,300\n7,0,400\n",
            {"simulated_years": 10},
            {"column": ["Fire", "Storm"]},
        ),
    ],
)
def test_lines_of_one_table_have_their_losses_in_the_same_years(saved, text, keys, choices):
    fire, storm = tables = years_of(saved(text), keys, **choices)
    assert fire.source == storm.source
    together = side_by_side(tables)
    assert together.chances == pytest.approx([0.1, 0.1, 0.1, 0.7])
    assert np.array(together.totals).tolist() == [[10, 25, 0, 0], [0, 300, 400, 0]]
    assert as_one_table(tables).totals.tolist() == [10, 325, 400]


def test_samples_are_counted_over_all_lines(saved):
    text = (
        "Period,EventId,SampleId,Line,Loss\n1,1,1,fire,10\n1,2,2,storm,300\n1,1,2,fire,20\n2,3,4,storm,400\n"
    )
    together = side_by_side(years_of(saved(text), BY_LINE, line=["fire", "storm"]))
    assert together.gross.tolist() == [10, 320, 400, 0]
    assert together.chances[:3] == pytest.approx([1 / 40] * 3)


def test_lines_with_other_numbers_of_years_do_not_share_them(saved):
    one, other = years_of(saved(LONG), BY_LINE | {"line": "fire"}, simulated_years=[10, 20])
    assert one.source != other.source


def test_the_lines_are_listed_without_their_total(saved):
    assert lines_in(saved(LONG + "3,Total,325\n"), BY_LINE) == ("fire", "storm")
    assert lines_in(saved("Year,Loss\n1,10\n"), BY_LINE) == ()


def test_rows_without_a_line_are_named(saved):
    table = resolve_years(saved(LONG + "8,,50\n"), BY_LINE | {"line": "fire"})
    assert "row 7" in " ".join(cautions_among(table.remarks))


def test_an_event_table_is_split_too(saved):
    path = saved("EventId,Rate,Line,Loss\n1,0.1,fire,10\n2,0.2,storm,30\n3,0.3,fire,20\n")
    fire = resolve_events(path, {"line_column": "Line", "line": "fire"})
    assert (fire.claims_a_year, fire.severity.mean) == pytest.approx((0.4, 17.5))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (BY_LINE, "'fire' and 'storm'"),
        (BY_LINE | {"line": "strom"}, "no line 'strom'"),
        ({"simulated_years": 10, "line": "fire"}, "line_column"),
        (BY_LINE | {"line_column": "Year", "line": 1}, "holds the year"),
    ],
)
def test_a_line_that_cannot_be_found_is_refused(saved, keys, cause):
    with pytest.raises(InputError, match=cause):
        resolve_years(saved(LONG), keys)

"""Amounts as they are written in cells, under each convention for decimals and thousands."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrun.claims.cells.amounts import parse_amounts
from gridrun.errors import InputError


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "12.5"], [1234, 12.5]),
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "1234.567"], [1.234, 1234.567]),
        (["12,34,567.5", "1.5E+03", ".5", "+4", "１２"], [1234567.5, 1500, 0.5, 4, 12]),
        (["1.200,-", "kr 950,-"], [1200, 950]),
        (["(5)", "5-", "\u22125", "-$5", "$(5)", "($5)"], [-5] * 6),
        (["12%", "1.2m", "1,23,4", "1 2", "(5", "--5", "1e999", "nan", "1_000", "CLM 12"], [np.nan] * 10),
    ],
)
def test_amounts(cells, values):
    parsed = parse_amounts(cells, np.arange(len(cells)), None, False)
    np.testing.assert_array_equal(parsed.values, values)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(0, 10**12), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([",.", ".,", " ,", " .", "'."]),
    st.booleans(),
    st.sampled_from(["{}", "€{}", "{} kr", " USD {} "]),
)
def test_an_amount_is_read_right_or_refused(whole, decimals, marks, grouped, form):
    values = [number / 10**decimals for number in whole]
    written = (format(value, f"{',' if grouped else ''}.{decimals}f") for value in values)
    cells = [form.format(text.translate(str.maketrans(",.", marks))) for text in written]
    rows, decimal = np.arange(len(cells)), {".": "point", ",": "comma"}[marks[1]]
    assert parse_amounts(cells, rows, decimal, False).values.tolist() == values
    try:
        unaided = parse_amounts(cells, rows, None, False).values.tolist()
    except InputError:
        assert decimals in (0, 3)
    else:
        assert unaided == values

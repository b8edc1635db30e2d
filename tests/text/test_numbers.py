"""Numbers as they appear in sentences."""

import math

import pytest

from gridrun.text.numbers import money


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.0, "0"),
        (3.21e-9, "3.21e-09"),
        (0.06577526, "0.0657753"),
        (200.157448, "200.157"),
        (999.99999, "1,000"),
        (12_000, "12,000"),
        (53_005.854, "53,005.85"),
        (99_999.999, "100,000"),
        (-5_029_695.664, "-5,029,696"),
        (1.23456789e20, "1.23457e+20"),
        (math.inf, "inf"),
    ],
)
def test_money(value, text):
    assert money(value) == text

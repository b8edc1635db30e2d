import numpy as np
import pytest

import gridrun
from gridrun.advice.round_numbers import FINENESSES, around, roundest
from gridrun.text.numbers import cover, short


def test_round_amounts_enclose_any_amount_and_a_finer_ladder_is_closer():
    for amount in 10 ** np.random.default_rng(0).uniform(-3, 12, 300):
        (low, high), _, (fine_low, fine_high) = (around(amount, leading) for leading in FINENESSES)
        assert amount / 1.34 < low <= fine_low <= amount <= fine_high <= high < 1.34 * amount


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(0.99, 1.003, 1), (1.19e6, 1.208e6, 1.2e6), (2480, 2512, 2500)]
)
def test_the_roundest_amount_of_a_range(low, high, expected):
    assert roundest(low, high) == expected


def test_amounts_in_a_sentence():
    assert [short(each) for each in (1839.4, 62.34e6, 999_999, 1.2e9)] == ["1,840", "62.3m", "1m", "1.2bn"]


@pytest.mark.parametrize(
    ("retention", "limit", "words"),
    [
        (3e6, 8e7, "80m xs 3m"),
        (50, 2000, "2,000 xs 50"),
        (2.5e5, 1.2e9, "1.2bn xs 250k"),
        (0.15, 4, "4 xs 0.15"),
        (0, 6.35e7, "63.5m xs 0"),
        (6e13, 1.2e15, "1,200,000bn xs 60,000bn"),
    ],
)
def test_a_cover_is_read_back_as_it_was_worded(retention, limit, words):
    assert cover(retention, limit) == words
    fixed = gridrun.Sweep({}, study="programme", layers={"a": {"cover": words}}).dataset()
    assert (float(fixed["layer_retention"][0]), float(fixed["layer_limit"][0])) == (retention, limit)

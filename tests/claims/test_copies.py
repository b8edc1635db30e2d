import numpy as np
import pytest

from gridrun.claims.copies import follows_from, have_same_rows, have_same_values, lie_apart, likeness

WORDS = ["north", "south", "west"]


@pytest.mark.parametrize("seed", range(10))
def test_copies_are_found_in_any_order_and_with_rows_missing(seed):
    rng = np.random.default_rng(seed)
    parts, things = np.divmod(rng.permutation(300)[:280], 100)
    assert have_same_rows(parts, things)
    assert have_same_values(parts, rng.random(100)[things])
    assert not have_same_rows(parts, np.arange(280))
    assert not have_same_values(parts, rng.integers(1, 50, 280) / 1000)
    # A measurement differs between the rows of one thing too.
    assert not have_same_rows(np.arange(280), things)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_label_is_no_sign_of_copies_but_whole_tables_are(seed):
    rng = np.random.default_rng(seed)
    parts, amounts = rng.integers(0, 3, 301), rng.lognormal(0, 1, 301)
    assert likeness(parts, WORDS, amounts, np.arange(301)) is None
    assert likeness(np.sort(parts), WORDS, amounts)
    assert likeness(parts, WORDS, amounts, 1000 * parts + np.arange(301))
    assert likeness(parts, ["v1", "v2", "v3"], amounts)
    assert likeness(parts, ["1", "2", "3"], amounts * 5.0**parts) is None
    assert likeness(np.sort(parts), WORDS, np.sort(amounts)) is None  # bands of size


def test_ranges_and_names_for_codes():
    parts = np.array([1, 1, 0, 0])
    assert lie_apart(parts, np.array([1, 2, 2, 3]))
    assert not lie_apart(parts, np.array([1, 3, 2, 4]))
    assert not lie_apart(parts, np.ones(4))
    assert follows_from(parts, np.array([0, 1, 2, 2]))
    assert not follows_from(parts, np.array([0, 1, 1, 2]))

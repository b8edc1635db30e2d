"""The search from a given layer, on objectives whose best layer is known in closed form."""

import math

import pytest

from gridrun.optimise.terms.bounds import Bounds
from gridrun.optimise.terms.local_start import FINE_STEPS, NO_LAYER, LocalStart, Preferences

INDIFFERENT = Preferences(least_gain=0.001, top_penalty=0, top_penalty_of_gain=0)
LAST_STEP = 2 ** FINE_STEPS[-1] - 1


def hill(retention, top, gain, curvature):
    """A log return of gain - curvature d^2, at d doublings from this retention and top."""

    def log_return(layer):
        if layer == NO_LAYER:
            return 0.0
        return gain - curvature * (math.log2(layer[0] / retention) ** 2 + math.log2(sum(layer) / top) ** 2)

    return log_return


def best_ends(log_return, start, preferences=INDIFFERENT, *, look_further=False):
    search = LocalStart(Bounds(1, 10_000), log_return, preferences)
    retention, limit = search.best(start, FINE_STEPS, 1000, look_further).terms
    return retention, retention + limit


def test_the_top_of_a_hill_is_reached():
    assert best_ends(hill(37, 410, 0.2, 0.01), (20, 900)) == pytest.approx((37, 410), rel=LAST_STEP)


def test_both_ends_stay_within_the_bounds():
    assert best_ends(hill(0.5, 30_000, 0.9, 0.01), (20, 900)) == (1, 10_000)


@pytest.mark.parametrize(("gain", "penalty"), [(0.5, 0.002), (0.01, 0.001)], ids=["in full", "of the gain"])
def test_a_penalty_p_lowers_the_top_by_p_over_twice_the_curvature(gain, penalty):
    preferences = Preferences(least_gain=0.001, top_penalty=0.002, top_penalty_of_gain=0.1)
    found = best_ends(hill(37, 410, gain, 0.001), (37, 373), preferences)
    assert found == pytest.approx((37, 410 / 2 ** (penalty / 0.002)), rel=LAST_STEP)


def test_a_higher_hill_further_away_is_found_only_if_it_is_looked_for():
    def two_hills(layer):
        return max(hill(2, 8, 0.1, 0.05)(layer), hill(300, 1200, 0.3, 0.05)(layer))

    assert best_ends(two_hills, (2, 6)) == pytest.approx((2, 8), rel=LAST_STEP)
    assert best_ends(two_hills, (2, 6), look_further=True) == pytest.approx((300, 1200), rel=LAST_STEP)


def test_a_start_that_gains_nothing_is_given_up():
    def on_a_flat(layer):
        return max(hill(300, 1200, 0.3, 0.05)(layer), 0)

    assert best_ends(on_a_flat, (2, 6)) == pytest.approx((300, 1200), rel=LAST_STEP)


def test_a_hill_is_climbed_only_once():
    def tried(look_further):
        layers = set()
        best_ends(lambda layer: layers.add(layer) or one_hill(layer), (20, 900), look_further=look_further)
        return len(layers)

    one_hill = hill(37, 410, 0.2, 0.01)
    assert tried(True) - tried(False) <= 11  # the ten layers further away, and one stop on the way back

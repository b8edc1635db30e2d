"""The search itself, on functions whose best place is known."""

import pytest

from gridrun.optimise.terms.bounds import Bounds, terms_at
from gridrun.optimise.terms.global_start import GlobalStart


def best(objective, terms):
    bounds = [Bounds(0, 1, is_share=True)] * terms
    return terms_at(bounds, GlobalStart(bounds, objective, lambda _: objective).best())


def test_a_curved_ridge_is_followed_into_a_bound():
    def ridge(terms):
        x, y, z = terms
        return 1 - 0.02 * x - abs(y - 0.4 - x * x) - (z - y) ** 2

    found = best(ridge, 3)
    assert found[0] == 0
    assert ridge(found) == pytest.approx(1, abs=1e-5)


def test_a_peak_just_inside_a_bound_is_not_moved_onto_it():
    assert best(lambda t: 1 - (t[0] - 0.02) ** 2 - (t[1] - 0.55) ** 2, 2) == pytest.approx(
        (0.02, 0.55), abs=3e-3
    )


def test_a_narrow_peak_beats_a_broad_one_and_a_flat():
    def peaks(terms):
        x, y = terms
        return max(1, 1.2 - (x - 0.2) ** 2 - (y - 0.2) ** 2, 1.3 - 2 * abs(x - 0.75) - 2 * abs(y - 0.85))

    assert peaks(best(peaks, 2)) == pytest.approx(1.3, abs=1e-5)

"""The search itself, on functions whose best place is known."""

import math

import pytest

from gridrun.optimise.terms.bounds import Bounds, terms_at
from gridrun.optimise.terms.global_start import GlobalStart
from gridrun.optimise.terms.smooth_start import SmoothStart
from tests.scan.smooth_searches import TOLERANCE, compare


def plainly(bounds, objective):
    return terms_at(bounds, GlobalStart(bounds, objective, lambda _: objective).best())


def by_slopes(bounds, objective):
    search = SmoothStart(bounds, objective, lambda _: objective, lambda terms: objective(terms) > -math.inf)
    return terms_at(bounds, search.best(range(len(bounds))))


@pytest.fixture(params=[plainly, by_slopes])
def best(request):
    return lambda objective, terms: request.param([Bounds(0, 1, is_share=True)] * terms, objective)


def test_a_curved_ridge_is_followed_into_a_bound(best):
    def ridge(terms):
        x, y, z = terms
        return 1 - 0.02 * x - abs(y - 0.4 - x * x) - (z - y) ** 2

    found = best(ridge, 3)
    assert found[0] == 0
    assert ridge(found) == pytest.approx(1, abs=1e-5)


def test_a_peak_just_inside_a_bound_is_not_moved_onto_it(best):
    assert best(lambda t: 1 - (t[0] - 0.02) ** 2 - (t[1] - 0.55) ** 2, 2) == pytest.approx(
        (0.02, 0.55), abs=3e-3
    )


def test_a_narrow_peak_beats_a_broad_one_and_a_flat(best):
    def peaks(terms):
        x, y = terms
        return max(1, 1.2 - (x - 0.2) ** 2 - (y - 0.2) ** 2, 1.3 - 2 * abs(x - 0.75) - 2 * abs(y - 0.85))

    assert peaks(best(peaks, 2)) == pytest.approx(1.3, abs=1e-5)


def test_a_peak_between_the_grids_points_is_seen_in_a_profile():
    def spike(terms):
        x, y = terms
        return max(1 - (x - 0.2) ** 2, 1.1 - 100 * (x - 0.75) ** 2) - (y - 0.4) ** 2

    assert by_slopes([Bounds(0, 1, is_share=True)] * 2, spike) == pytest.approx((0.75, 0.4), abs=2e-3)


def test_the_best_terms_on_a_wall_are_those_of_lagrange():
    """Under a + b <= c, the slopes of 2 log a + 3 log b - c / 20 are equal at a = 40, b = 60 and c = 100."""

    def stacked(terms):
        a, b, c = terms
        return 2 * math.log(a) + 3 * math.log(b) - c / 20 if a + b <= c else -math.inf

    assert by_slopes([Bounds(1, 1000)] * 3, stacked) == pytest.approx((40, 60, 100), rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "terms"), [(5, 2), (22, 2)], ids=["on a wall", "on a kink"])
def test_the_fast_path_finds_what_the_plain_one_does(number, terms):
    assert abs(compare([1, terms, number], terms).shortfall) < TOLERANCE


@pytest.mark.parametrize(("sharpness", "is_in_doubt"), [(0, False), (1, True)])
def test_a_peak_on_a_sharp_ridge_among_many_terms_is_in_doubt(sharpness, is_in_doubt):
    def ridge(terms):
        x, y, z = terms
        return 1 - sharpness * abs(x - y) - (x - 0.4) ** 2 - (y - 0.4) ** 2 - (z - 0.6) ** 2

    search = SmoothStart([Bounds(0, 1, is_share=True)] * 3, ridge, lambda _: ridge, lambda _: True)
    assert search.is_in_doubt(search.best(range(3))) == is_in_doubt

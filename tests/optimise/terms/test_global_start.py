"""The search itself, on functions whose best place is known."""

import math

import numpy as np
import pytest

from gridrun.optimise.terms.bounds import Bounds, terms_at
from gridrun.optimise.terms.global_start import GlobalStart
from gridrun.optimise.terms.smooth_start import SmoothStart
from gridrun.optimise.terms.walls import Walls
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


@pytest.mark.slow
def test_a_climb_does_not_end_where_a_lattice_flatters_the_risk():
    """On 1.1 claims a year, the trials along a kink of the VaR are too good by up to 1e-3."""
    assert abs(compare([10227, 2, 47], 2).shortfall) < TOLERANCE


def almost_level_ridge(terms):
    """The ridge a + b + c = 400 is curved in the cube. Along it, log a + 2 log b + 5 log c peaks at 1:2:5."""
    a, b, c, d = terms
    along = math.log(a / 50) + 2 * math.log(b / 100) + 5 * math.log(c / 250) - math.log(d / 30) ** 2
    return 1 + 0.002 * along - abs(a + b + c - 400) / 400


def test_a_sharp_ridge_among_four_terms_is_followed_to_its_peak():
    found = by_slopes([Bounds(10, 1000)] * 4, almost_level_ridge)
    assert almost_level_ridge(found) == pytest.approx(1, abs=1e-5)
    assert found == pytest.approx((50, 100, 250, 30), rel=0.1)


def test_a_jagged_ridge_among_four_terms_is_followed_to_within_its_ripples():
    def rippled(terms):
        return almost_level_ridge(terms) - 2e-5 * np.abs(np.sin(3 * np.array(terms))).sum()

    bounds = [Bounds(10, 1000)] * 4
    found = GlobalStart(bounds, rippled, lambda _: rippled).best_of_jagged(np.zeros(4), lambda _: True)
    assert rippled(terms_at(bounds, found)) == pytest.approx(1, abs=8e-5)


def test_a_ridge_is_followed_along_a_wall():
    """On the ridge c = 100 and the wall a + b = c, log a + 3 log b peaks at 1:3."""

    def stacked(terms):
        a, b, c = terms
        if a + b > c:
            return -math.inf
        return 1 + 0.01 * (math.log(a / 25) + 3 * math.log(b / 75)) - abs(c - 100) / 100

    assert stacked(by_slopes([Bounds(1, 1000)] * 3, stacked)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("start", "aim"), [((0.1, 0.9), (0.4, 0.5)), ((0.9, 0.1), (0.5, 0.4))])
def test_a_move_ends_on_the_wall_that_faces_its_start(start, aim):
    """The terms must differ by 0.2, as two layers must that may lie in either order."""
    walls = Walls([Bounds(0, 1, is_share=True)] * 2, lambda terms: abs(terms[0] - terms[1]) >= 0.2)
    walls.end_of_move(np.array([0.0, 1.0]), np.array([0.5, 0.5]))  # which finds one of the two walls
    x, y = walls.end_of_move(np.array(start), np.array(aim))
    assert x - y == pytest.approx(math.copysign(0.2, start[0] - start[1]), abs=1e-6)
    assert abs(x - y) >= 0.2

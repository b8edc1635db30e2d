"""Books that are too large to enumerate, and searches that are cut short."""

import math

import numpy as np
import pytest

from gridrun.optimise.design.menu import count_stacks
from gridrun.progress import _listener
from tests.optimise.design.books import Posed, ceilings_of
from tests.oracles.designs import integer_programme, market_book, usual_constraints


def posed_with(seed, years, measure, count, **shape):
    random = np.random.default_rng(seed)
    book = market_book(random, years, **shape)
    return book, usual_constraints(book, random, measure, count)


def cost_of(book, chosen):
    return book.costs[list(chosen)].sum()


@pytest.mark.parametrize(("seed", "years", "measure"), [(1, 1000, "var"), (2, 300, "cvar")])
def test_a_plain_integer_programme_finds_the_same_cost(seed, years, measure):
    book, constraints = posed_with(seed, years, measure, 1, points=7)
    found = Posed(book).designer(constraints).best(ceilings_of(constraints))
    rival, solved = integer_programme(book, constraints, mip_rel_gap=1e-7)
    assert solved.success
    assert found.gap == 0
    assert cost_of(book, found.chosen) == pytest.approx(cost_of(book, rival), rel=1e-6)
    assert book.value(constraints[0], found.chosen) <= constraints[0].at_most + 1e-6


def test_a_search_that_is_cut_short_gives_a_true_bound_under_cvar():
    book, constraints = posed_with(3, 1000, "cvar", 3, towers=4, points=10)
    posed, ceilings = Posed(book), ceilings_of(constraints)
    best = posed.designer(constraints).best(ceilings)
    hasty = posed.designer(constraints, effort=4e7).best(ceilings)
    assert best.gap == 0
    assert 0 < hasty.gap < 0.1 * cost_of(book, best.chosen)
    assert (
        cost_of(book, hasty.chosen) - hasty.gap <= cost_of(book, best.chosen) <= cost_of(book, hasty.chosen)
    )


def test_a_search_that_is_cut_short_claims_no_proof_under_var():
    book, constraints = posed_with(3, 2000, "var", 2, towers=5, points=12)
    hasty = Posed(book).designer(constraints, effort=1e7).best(ceilings_of(constraints))
    assert math.isnan(hasty.gap)


def test_under_var_a_good_programme_is_found_though_the_first_bound_would_use_up_the_effort():
    book, constraints = posed_with(4, 20_000, "var", 1, points=15, most_layers=5)
    posed, ceilings = Posed(book), ceilings_of(constraints)
    hasty = posed.designer(constraints, effort=1e8).best(ceilings)
    assert book.value(constraints[0], hasty.chosen) <= constraints[0].at_most + 1e-6
    assert cost_of(book, hasty.chosen) < 1.01 * cost_of(
        book, posed.designer(constraints).best(ceilings).chosen
    )


def test_a_search_takes_the_same_steps_whatever_was_searched_before():
    book, constraints = posed_with(5, 500, "cvar", 2, points=8)
    ceilings, used = ceilings_of(constraints), Posed(book).designer(constraints)
    used.best([1.02 * ceiling for ceiling in ceilings])
    assert used.best(ceilings) == Posed(book).designer(constraints).best(ceilings)


def test_a_search_offers_its_progress():
    book, constraints = posed_with(5, 200, "cvar", 1, points=6)
    lines = []
    token = _listener.set(lines.append)
    try:
        Posed(book).designer(constraints).best(ceilings_of(constraints))
    finally:
        _listener.reset(token)
    assert lines


def test_stacks_are_counted_without_being_listed():
    book, _ = posed_with(6, 50, "cvar", 1, points=12, most_layers=4)
    for tower, stacks in enumerate(Posed(book).menu.stacks):
        spans = [ends for place, *ends in book.layers if place == tower]
        assert count_stacks(spans, 4) == stacks.size == len(book.stacks(tower))

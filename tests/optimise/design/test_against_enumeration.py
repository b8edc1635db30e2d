"""Small random books, on which every programme can be judged."""

import numpy as np
import pytest

from gridrun.optimise.design.objectives import Bar
from tests.optimise.design.books import Posed, ceilings_of
from tests.oracles.designs import Constraint, Enumeration, small_book


def random_risk(random):
    of, measure = random.choice(["net_loss", "underwriting_loss"]), random.choice(["var", "cvar"])
    return Constraint(str(of), str(measure), float(random.choice([0.02, 0.05, 0.1, 0.25, 0.5])))


def random_constraints(random, every):
    """The limits are often exactly what some programme achieves, and often cannot all be met."""
    constraints = [random_risk(random) for _ in range(random.integers(0, 3))]
    constraints += [Constraint("premium")] * int(random.integers(2))
    levels = [random.choice([0, 0.02, 0.1, 0.3, 0.6]) for _ in constraints]
    return [
        each._replace(
            at_most=np.quantile(every.values(each), level, method="lower") + random.choice([0, 0, -0.01])
        )
        for each, level in zip(constraints, levels, strict=True)
    ]


def check_one_book(seed):
    """Return what kind of answer the book had."""
    random = np.random.default_rng(seed)
    book = small_book(random)
    every, posed = Enumeration(book), Posed(book)
    constraints, capital = random_constraints(random, every), random_risk(random)
    price = [0.0, 0.0, 0.08, 1.0, None][random.integers(5)]
    designer, limits = posed.designer(constraints, capital, price), ceilings_of(constraints)
    found, allowed = designer.best(limits), every.allowed(constraints)
    assert found.gap == 0
    if not allowed.any():
        assert found.chosen is None
        _check_nearest(every, constraints, every.programmes.index(designer.nearest(limits)))
        return "infeasible"
    place = every.programmes.index(found.chosen)
    assert allowed[place]
    risks, profits = np.maximum(every.values(capital), 0), posed.profit - every.costs
    if price is not None:
        merits = profits - price * risks
    elif (allowed & (profits > 0) & (risks == 0)).any():
        merits = np.where(risks == 0, profits, -np.inf)
    elif (allowed & (profits > 0)).any():
        merits = np.where(profits > 0, profits / np.where(risks > 0, risks, 1), -np.inf) * risks[place]
    else:
        merits = profits
    assert merits[place] == pytest.approx(merits[allowed].max(), abs=1e-7 * book.gross.max())
    return "cover" if found.chosen else "none"


def _check_nearest(every, constraints, place):
    kept, failing = [], []
    for constraint in sorted(constraints, key=lambda each: each.of != "premium"):
        (kept if every.allowed([*kept, constraint]).any() else failing).append(constraint)
    values, allowed = every.values(failing[0]), every.allowed(kept)
    assert allowed[place]
    assert values[place] == pytest.approx(values[allowed].min(), abs=1e-5 * every.book.gross.max())


def test_the_search_finds_the_best_programme_or_proves_that_there_is_none():
    kinds = [check_one_book(seed) for seed in range(200)]
    assert min(map(kinds.count, ("cover", "none", "infeasible"))) >= 20


@pytest.mark.parametrize("most", [3, 100_000])
def test_the_rivals_are_all_that_match_the_bar_or_the_best_of_them(most):
    full_lists = 0
    for seed in range(25):
        random = np.random.default_rng(seed)
        book = small_book(random)
        every, posed = Enumeration(book), Posed(book)
        constraints, capital = random_constraints(random, every), random_risk(random)
        price, free_risk = random.choice([0.0, 0.08]), np.median(every.values(capital))
        merits = posed.profit - every.costs - price * np.maximum(every.values(capital) - free_risk, 0)
        least, rounding = np.quantile(merits, 0.8) - 1e-3, 1e-7 * book.gross.max()
        qualify = every.allowed(constraints) & (merits >= least)

        designer, bar = posed.designer(constraints, capital, price), Bar(least, free_risk, free_risk, price)
        rivals = designer.rivals(ceilings_of(constraints), bar, most, ())
        listed = [every.programmes.index(each) for each in rivals.listed]
        assert qualify[listed].all()
        assert all(bar.is_matched_by(designer.verdict(each)) for each in rivals.listed)
        assert merits[listed] == pytest.approx(np.sort(merits[qualify])[::-1][:most], abs=rounding)
        assert rivals.is_full == (qualify.sum() > most)
        qualify[listed] = False
        assert rivals.gap == pytest.approx(merits[qualify].max(initial=least) - least, abs=rounding)
        full_lists += rivals.is_full
    assert bool(full_lists) == (most == 3)

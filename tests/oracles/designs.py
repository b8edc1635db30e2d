"""The design of towers by plain methods: enumeration, and an integer programme over all years."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


class Constraint(NamedTuple):
    of: str  # "net_loss", "underwriting_loss" or "premium"
    measure: str = ""
    tail: float = 0.0
    at_most: float = np.inf


@dataclass
class Book:
    """Years with chances, and candidate layers with their prices and their yearly cash flows."""

    chances: np.ndarray
    gross: np.ndarray
    income: float  # after expenses
    layers: list[tuple[int, float, float]]  # tower, bottom, top
    most_layers: list[int]
    premiums: np.ndarray
    relief: sparse.csr_array  # recoveries less reinstatement premiums, by layer and year
    rivals: list[tuple[int, int]]

    @property
    def costs(self):
        return self.premiums - self.relief @ self.chances

    def value(self, constraint, chosen):
        chosen = list(chosen)
        premium = self.premiums[chosen].sum()
        if constraint.of == "premium":
            return premium
        loss = self.gross - self.relief[chosen].sum(axis=0)
        if constraint.of == "underwriting_loss":
            loss = loss + premium - self.income
        return tail_measure(loss[None], self.chances, constraint.measure, constraint.tail)[0]

    def stacks(self, tower):
        place = {(bottom, top): j for j, (t, bottom, top) in enumerate(self.layers) if t == tower}
        points = sorted({end for ends in place for end in ends})
        runs = (run for count in range(2, self.most_layers[tower] + 2) for run in combinations(points, count))
        return [
            (),
            *(tuple(map(place.get, pairwise(run))) for run in runs if set(pairwise(run)) <= set(place)),
        ]

    def overlaps(self, chosen):
        pairs = combinations((self.layers[j] for j in chosen), 2)
        return any((a[0], b[0]) in self.rivals and max(a[1], b[1]) < min(a[2], b[2]) for a, b in pairs)


def tail_measure(losses, chances, measure, tail):
    """For each row of yearly losses, by a full sort."""
    order = np.argsort(-losses, axis=1)
    falling, weights = np.take_along_axis(losses, order, 1), chances[order]
    before = np.cumsum(weights, axis=1) - weights
    if measure == "var":
        return np.where(before <= tail * (1 + 1e-11), falling, np.inf).min(axis=1)
    return (np.clip(tail - before, 0, weights) * falling).sum(axis=1) / tail


class Enumeration:
    """Every programme of a book, with its net cost."""

    def __init__(self, book):
        self.book = book
        every = (sum(stacks, ()) for stacks in product(*map(book.stacks, range(len(book.most_layers)))))
        self.programmes = [chosen for chosen in every if not (book.rivals and book.overlaps(chosen))]
        bought = np.zeros((len(self.programmes), len(book.layers)))
        for row, chosen in zip(bought, self.programmes, strict=True):
            row[list(chosen)] = 1
        self.costs, self.premiums = bought @ book.costs, bought @ book.premiums
        self.net = book.gross - bought @ book.relief.toarray()

    def values(self, constraint):
        if constraint.of == "premium":
            return self.premiums
        risks = tail_measure(self.net, self.book.chances, constraint.measure, constraint.tail)
        return risks + (self.premiums - self.book.income if constraint.of == "underwriting_loss" else 0)

    def allowed(self, constraints):
        meets = [self.values(each) <= each.at_most + 1e-12 * self.book.gross.max() for each in constraints]
        return np.all([np.ones(len(self.programmes), bool), *meets], axis=0)


def integer_programme(book, constraints, **options):
    """Return the layers of least net cost, or None, and the solver's result.

    CVaR is as in Rockafellar and Uryasev (2000). VaR has a binary variable for each year that may exceed it.
    """
    count = len(book.layers)
    rows = [(sparse.csr_array(row[None]), {}, high) for row, high in _tower_rows(book)]
    further = []  # lower and upper bound, and whether whole, of the variables of each constraint
    for constraint in constraints:
        if constraint.of == "premium":
            rows.append((sparse.csr_array(book.premiums[None]), {}, constraint.at_most))
            continue
        # One variable holds the premium that counts, so that the rows of the years stay sparse.
        counts = float(constraint.of == "underwriting_loss")
        base, at_most, place = book.gross - counts * book.income, constraint.at_most, len(further)
        rows.append((sparse.csr_array(counts * book.premiums[None]), {place: [[-1.0]]}, 0))
        further.append((1, 0, np.inf, 0))
        if constraint.measure == "cvar":
            years = len(base)
            by_year = {
                place: np.ones((years, 1)),
                place + 1: -np.ones((years, 1)),
                place + 2: -sparse.eye(years),
            }
            rows.append((-book.relief.T, by_year, -base))
            mean = {place + 1: [[1.0]], place + 2: book.chances[None] / constraint.tail}
            rows.append((sparse.csr_array((1, count)), mean, at_most))
            further += [(1, -np.inf, np.inf, 0), (years, 0, np.inf, 0)]
        else:
            towers = range(len(book.most_layers))
            dearest = sum(max(book.premiums[list(each)].sum() for each in book.stacks(t)) for t in towers)
            room = base + counts * dearest - at_most - book.relief.minimum(0).sum(axis=0)
            years = np.flatnonzero(room > 0)
            by_year = {place: np.ones((len(years), 1)), place + 1: -sparse.diags(room[years])}
            rows.append((-book.relief.T.tocsr()[years], by_year, at_most - base[years]))
            chance = {place + 1: book.chances[None, years] / constraint.tail}
            rows.append((sparse.csr_array((1, count)), chance, 1 + 1e-9))
            further.append((len(years), 0, 1, 1))
    starts = len({(tower, bottom) for tower, bottom, _ in book.layers})
    sizes = [count + starts, *(size for size, *_ in further)]
    blocks = [
        [
            sparse.hstack([own, sparse.csr_array((own.shape[0], sizes[0] - own.shape[1]))]),
            *(sparse.csr_array(more.get(k, (own.shape[0], size))) for k, size in enumerate(sizes[1:])),
        ]
        for own, more, _ in rows
    ]
    highs = np.concatenate([np.broadcast_to(high, own.shape[0]) for own, _, high in rows])
    low, high, whole = np.repeat([(0, 1, 1), *(each[1:] for each in further)], sizes, axis=0).T
    solved = milp(
        np.pad(book.costs, (0, sum(sizes) - count)),
        constraints=LinearConstraint(sparse.bmat(blocks), ub=highs),
        bounds=Bounds(low, high),
        integrality=whole,
        options=options,
    )
    return None if solved.x is None else tuple(np.flatnonzero(solved.x[:count] > 0.5).tolist()), solved


def _tower_rows(book):
    """Each tower starts at most once, and a layer stands on that start or on another layer."""
    tower, bottom, top = np.array(book.layers).T
    starts = sorted({(t, point) for t, point, _ in book.layers})
    for t, point in starts:
        leaving = (tower == t) * (1.0 * (bottom == point) - (top == point))
        yield np.append(leaving, [-float(each == (t, point)) for each in starts]), 0
    for t, most in enumerate(book.most_layers):
        yield np.append(np.zeros(len(tower)), [float(each[0] == t) for each in starts]), 1
        yield 1.0 * (tower == t), most


def book_of(chances, small, claims, points, most_layers, most_span, reinstatements, price, rivals=()):
    """Return a book with one tower on each set of `claims`, which are years and losses.

    `price` takes a tower, a limit, and the yearly recoveries and numbers of further premiums.
    """
    years, layers, premiums, rows = len(chances), [], [], []
    for tower, (year, loss) in enumerate(claims):
        for bottom, top in combinations(points[tower], 2):
            if top <= most_span * bottom:
                limit, hits = top - bottom, loss > bottom
                total = np.bincount(year[hits], np.minimum(loss[hits], top) - bottom, years)
                recovery = np.minimum(total, (reinstatements[tower] + 1) * limit)
                further = np.minimum(total / limit, reinstatements[tower])
                layers.append((tower, float(bottom), float(top)))
                premiums.append(price(tower, limit, recovery, further))
                rows.append(sparse.csr_array((recovery - premiums[-1] * further)[None]))
    own = [each for tower, each in enumerate(claims) if all(tower != second for _, second in rivals)]
    gross = small + sum(np.bincount(year, loss, years) for year, loss in own)
    relief = sparse.vstack(rows, format="csr") if rows else sparse.csr_array((0, years))
    income = 1.15 * float(chances @ gross)
    return Book(chances, gross, income, layers, list(most_layers), np.array(premiums), relief, list(rivals))


def small_book(random):
    """A book of a few thousand programmes at most, often with ties, atoms, unequal chances or bargains."""
    years, towers = int(random.choice([20, 50, 120])), int(random.integers(1, 4))
    chances = random.choice([1, 2, 10], years) * 1.0 if random.random() < 0.5 else np.ones(years)
    chances /= chances.sum()
    step = random.choice([1e-6, 5, 20])  # amounts are multiples of it, so that years tie
    claims, points = [], []
    for _ in range(towers):
        count = random.poisson(years * random.choice([0.2, 1, 3])) + 1
        losses = 10 * (1 + random.pareto(random.uniform(0.9, 2.5), count))
        claims.append((random.integers(0, years, count), np.ceil(losses / step) * step))
        round_amounts = [5, 10, 15, 20, 30, 40, 60, 80, 120, 200, 400]
        points.append(np.sort(random.choice(round_amounts, random.integers(2, 10 - 2 * towers + 1), False)))
    rivals = [(0, 1)] if towers > 1 and random.random() < 0.2 else []
    if rivals:
        claims[1] = claims[0]
    loading, scatter, floor = random.uniform(0, 0.8), random.choice([0, 0.1, 0.5]), random.choice([0, 0.01])

    def price(_, limit, recovery, further):
        fair = chances @ recovery / (1 + chances @ further)
        return max(fair * (1 + loading) * np.exp(scatter * random.normal()), floor * limit)

    small = np.round(random.gamma(4, 10, years) / step) * step * random.choice([0, 1])
    most_layers, span = random.integers(1, 4, towers), random.choice([3, 4, np.inf])
    return book_of(
        chances, small, claims, points, most_layers, span, random.integers(0, 3, towers), price, rivals
    )


def market_book(random, years, towers=3, points=15, most_layers=3, most_span=4.0):
    """A book like a real one: Pareto lines of different sizes, under a proportional-hazard price."""
    claims, all_points = [], []
    for _ in range(towers):
        rate, start = random.choice([0.4, 1.5, 4]), random.uniform(1500, 3000)
        start *= 3 if rate < 1 else 1
        shape, count = random.uniform(1.2, 1.9), random.poisson(rate * years)
        largest = start * (rate * 500) ** (1 / shape)
        losses = np.minimum(start * (1 + random.pareto(shape, count)), 1.5 * largest)
        claims.append((random.integers(0, years, count), losses))
        all_points.append(np.unique(np.round(np.geomspace(1.5 * start, largest, points), -2)))
    loadings, powers = random.uniform(0.03, 0.25, towers), random.uniform(0.75, 0.87, towers)

    def price(tower, limit, recovery, further):
        hit = np.flatnonzero(recovery)
        weights = np.diff((np.arange(len(hit) + 1) / years) ** powers[tower])
        recovered, reinstated = (weights @ np.sort(each[hit])[::-1] for each in (recovery, further))
        return max((1 + loadings[tower]) * recovered / (1 + reinstated), 0.01 * limit)

    chances, small = np.full(years, 1 / years), random.gamma(60, 800, years)
    reinstatements = random.integers(1, 3, towers)
    return book_of(
        chances, small, claims, all_points, [most_layers] * towers, most_span, reinstatements, price
    )


def usual_constraints(book, random, measure="cvar", count=3):
    """Limits on capital and earnings, and a budget, near what some middling programme achieves."""
    chosen = []
    for tower in range(len(book.most_layers)):
        stacks = [each for each in book.stacks(tower) if len(each) == book.most_layers[tower]]
        stacks.sort(key=lambda each: book.layers[each[0]][1] / book.layers[each[-1]][2])
        chosen += stacks[random.integers(len(stacks) // 3 + 1)]
    kinds = [
        Constraint("underwriting_loss", measure, 0.01 if measure == "cvar" else 0.005),
        Constraint("net_loss", measure, 0.1),
        Constraint("premium"),
    ]
    return [each._replace(at_most=book.value(each, chosen)) for each in kinds[:count]]

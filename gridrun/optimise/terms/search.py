"""The search for the best terms of a programme. It has one objective, and two ways to start."""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from gridrun.engines.choice import AUTO, EXACT, outcome_of, why_simulated
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.account import Insurer
from gridrun.model.lines import Lines
from gridrun.optimise.terms.accounts import USUAL_SAMPLING
from gridrun.optimise.terms.bounds import Bounds, OfTerms, Terms, terms_at
from gridrun.optimise.terms.global_start import GlobalStart
from gridrun.optimise.terms.local_start import (
    FINE_STEPS,
    NO_LAYER,
    QUICK_STEPS,
    LocalStart,
    Preferences,
    Preferred,
)
from gridrun.optimise.terms.objective import Build, Objective
from gridrun.optimise.terms.profiles import BestTerms, described, nearly_best_range
from gridrun.optimise.terms.smooth_start import SmoothStart

# A longer year table is smoother and each trial on it is dearer, so it gets fewer trials. So does one beside
# other lines, whose losses blur its years.
_YEARS_AT_FULL_EFFORT, _LEAST_EFFORT = 30_000, 0.2


class Search:
    """The search for the terms with the least ratio, or with a `risk_price` the greatest adjusted surplus.

    `build` makes a programme from terms, and `bounds` has an entry for each term. `sampling` and `method`
    are those of `engines.choice.outcome_of`. Under any method the trials are exact if they can be, unless the
    search `always_simulates`.
    """

    def __init__(
        self,
        build: Build,
        bounds: Sequence[Bounds],
        insurer: Insurer,
        risk_price: float | None = None,
        *,
        sampling: Sampling = USUAL_SAMPLING,
        method: str = AUTO,
        always_simulates: bool = False,
    ) -> None:
        self._bounds = bounds
        self._insurer = insurer
        self._is_for_the_ratio = risk_price is None
        is_simulated = always_simulates or _needs_simulation(build, bounds, insurer, method)
        self._objective = Objective(build, insurer, risk_price, sampling=sampling, is_simulated=is_simulated)

    def from_grid(self) -> BestTerms | None:
        """Return the best terms within the whole of the bounds; None if none were found that are allowed."""
        objective = self._objective
        best = self._best_point(
            objective.rough, objective.precise_near, range(len(self._bounds)), objective.careful_near
        )
        if best is None:
            return None
        found = described(self._bounds, objective.for_profiles, best, is_ratio=self._is_for_the_ratio)
        return found._replace(is_simulated=objective.is_simulated)

    def roughly_from_grid(self) -> tuple[Terms, tuple[float, float]] | None:
        """Return about the best layer as a start for `from_layer`, and the retentions that are nearly best.

        It is for the same terms and objective as `from_layer`, and takes less work than `from_grid`.
        """
        assert self._is_for_the_ratio
        rough = _while_profitable(self._objective.rough, self._insurer.beta)
        closer = self._objective.for_profiles
        best = self._best_point(rough, lambda _: closer, profiled=[0])
        if best is None:
            return None
        return terms_at(self._bounds, best), nearly_best_range(self._bounds, closer, best, 0, is_ratio=True)

    def _best_point(
        self,
        rough: OfTerms,
        precise_near: Callable[[Terms], OfTerms],
        profiled: Sequence[int],
        careful_near: Callable[[Terms], OfTerms] | None = None,
    ) -> np.ndarray | None:
        quick = SmoothStart(self._bounds, rough, precise_near, self._objective.allows)
        search = GlobalStart(self._bounds, rough, precise_near)
        best = quick.best(profiled, careful_near) if _is_smooth(self._objective, self._insurer) else None
        if best is None:  # also where only the finer grid has terms that are allowed
            best = search.best()
        if best is not None and (effort := _effort_on_jaggedness(self._insurer)):
            best = search.best_of_jagged(best, self._objective.allows, effort)
        return best

    def from_layer(
        self,
        start: Terms,
        preferences: Preferences,
        *,
        likely_top: float,
        look_further: bool = False,
        finely: bool = False,
    ) -> Preferred:
        """Return the layer near `start` that a buyer with these preferences likes best.

        This start is for the ratio, and for the terms (retention, limit) of one layer. The retention and the
        top stay between the retention's lower bound and the limit's upper one. `build` must also take
        NO_LAYER. `LocalStart.best` explains `likely_top` and `look_further`. `finely` takes shorter steps.
        """
        assert self._is_for_the_ratio
        of_retention, of_limit = self._bounds
        search = LocalStart(Bounds(of_retention.low, of_limit.high), self._objective.log_return, preferences)
        return search.best(start, FINE_STEPS if finely else QUICK_STEPS, likely_top, look_further)

    def log_return(self, terms: Terms) -> float:
        """Return log(profit / risk) at these terms, from a rough account."""
        return self._objective.log_return(terms)

    def log_gain(self, terms: Terms) -> float:
        """Return how far that lies above no cover's. When small, it is the share by which the ratio falls."""
        return self.log_return(terms) - self.log_return(NO_LAYER)


def _while_profitable(objective: OfTerms, beta: float) -> OfTerms:
    """Return the objective G / rho of a layer, but -inf for any that cedes more than one with no profit.

    Such a layer has a lower retention and no smaller limit, so it leaves no profit either. And most claims
    reach it, which makes it the dearest to judge. There is no profit where G / rho is under -beta.
    """
    unprofitable: list[Terms] = []

    def of_a_layer(terms: Terms) -> float:
        retention, limit = terms
        if any(retention < higher and limit >= smaller for higher, smaller in unprofitable):
            return -math.inf
        if -math.inf < (value := objective(terms)) < -beta:
            unprofitable.append(terms)
        return value

    return of_a_layer


def _needs_simulation(build: Build, bounds: Sequence[Bounds], insurer: Insurer, method: str) -> bool:
    """Return whether some programmes within the bounds have no exact method.

    The method "exact" refuses those. A search among the rest would not be one over the bounds.
    """
    for terms in product(*([each.low, each.at(0.5), each.high] for each in bounds)):
        if (programme := build(terms)) and why_simulated(programme, insurer):
            if method == EXACT:
                outcome_of(programme, insurer, method=EXACT)  # which says why
            return True
    return False


def _is_smooth(objective: Objective, insurer: Insurer) -> bool:
    """Return whether the objective has slopes to follow, apart from a few kinks."""
    return not (objective.is_simulated or Lines.of(insurer.portfolio).tables)


def _effort_on_jaggedness(insurer: Insurer) -> float:
    """Return the share of the usual trials to spend on many small peaks; 0 if the objective is smooth.

    Only Value at Risk on a year loss table is jagged.
    """
    lines = Lines.of(insurer.portfolio)
    if insurer.risk_measure.sees_tail or not lines.tables:
        return 0.0
    if not lines.is_one_table:
        return _LEAST_EFFORT
    (table,) = lines.tables
    return min(max(_YEARS_AT_FULL_EFFORT / len(table.chances), _LEAST_EFFORT), 1.0)

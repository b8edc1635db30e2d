"""What a sweep's cell asks of the search: the best terms, and how much they owe to a year table's noise."""

from collections.abc import Sequence
from typing import NamedTuple

from gridrun.engines.choice import AUTO, EXACT
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.account import Insurer
from gridrun.model.lines import Lines
from gridrun.model.risk import SmoothedValueAtRisk
from gridrun.model.years import Years
from gridrun.optimise.terms.accounts import USUAL_SAMPLING
from gridrun.optimise.terms.bounds import Bounds, Terms, terms_at
from gridrun.optimise.terms.global_start import GlobalStart
from gridrun.optimise.terms.objective import Build, Objective
from gridrun.optimise.terms.profiles import BestTerms
from gridrun.optimise.terms.search import Search


class SteadyTerms(NamedTuple):
    """The terms that are best once the noise of a year table is smoothed out."""

    terms: Terms
    lead: float  # by which share of their objective the best terms beat these on the table as it stands


def best_terms(
    build: Build,
    bounds: Sequence[Bounds],
    insurer: Insurer,
    risk_price: float | None,
    *,
    sampling: Sampling = USUAL_SAMPLING,
    method: str = AUTO,
) -> BestTerms | None:
    """Return the terms with the least ratio, or with a `risk_price` the greatest adjusted surplus.

    The answer is None if no terms were found that are allowed.
    """
    best = Search(build, bounds, insurer, risk_price, sampling=sampling, method=method).from_grid()
    if best is None and method != EXACT:  # every layer may be hit too often for the exact method
        return Search(
            build, bounds, insurer, risk_price, sampling=sampling, always_simulates=True
        ).from_grid()
    return best


def steady_terms(
    build: Build, bounds: Sequence[Bounds], insurer: Insurer, risk_price: float | None, best: Terms
) -> SteadyTerms | None:
    """Return the best terms for a VaR that is smoothed over neighbouring years, and the lead of `best`.

    With the objective f on the table as it stands, the lead is (f(best) - f(steady)) / |f(best)|.
    The answer is None unless the portfolio is one year table, judged by VaR.
    """
    lines = Lines.of(insurer.portfolio)
    if insurer.risk_measure.sees_tail or not lines.is_one_table:
        return None
    measure = SmoothedValueAtRisk(insurer.risk_measure.epsilon, effective_years(lines.tables[0]))
    smoothed = Objective(build, insurer._replace(risk_measure=measure), risk_price).rough
    point = GlobalStart(bounds, smoothed, lambda _: smoothed).best()
    steady = best if point is None else max(best, terms_at(bounds, point), key=smoothed)

    on_the_table = Objective(build, insurer, risk_price).rough
    best_value = on_the_table(best)
    lead = (best_value - on_the_table(steady)) / abs(best_value) if best_value else 0.0
    return SteadyTerms(steady, lead)


def effective_years(table: Years) -> float:
    """Return the number of equally likely years that the table is worth, those without a loss included.

    With the probabilities p of its listed years, that is sum(p) / sum(p^2). It is n if each p is 1 / n.
    """
    return float(table.chances.sum() / (table.chances @ table.chances))

"""Another history that the same portfolio could have had: one draw of the bootstrap.

The method is under "How far it holds" in the manual's page "Advice".
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridrun.advice.basis import Basis
from gridrun.advice.history import History
from gridrun.advice.severity import assumed_cap
from gridrun.advice.sources import Source
from gridrun.claims.fitting.censoring import weights_of
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years, as_one_table, side_by_side
from gridrun.optimise.terms.best_terms import effective_years


class Resample(NamedTuple):
    basis: Basis
    has_infinite_mean: bool  # whether a refit had such a tail, before the cap that it was then given


class _Refit(NamedTuple):
    line: Line
    has_infinite_mean: bool


def resample_of(basis: Basis, sources: Sequence[Source], number: int, seed: int) -> Resample:
    """Return the basis with every line drawn again and refitted. Raise NoFit if some line has no fit.

    An event loss table or a risk profile is a model and no sample, so it stays as it is.
    """
    # Each resample has a stream of its own, so that more of them only add to the earlier ones.
    rng = np.random.default_rng([number, seed])
    portfolio = Lines(basis.covered, Frequency(1.0))
    sharing_years = {places[0]: places for places in portfolio.shared}
    lines, has_infinite_mean = list(basis.covered), False
    for place, source in enumerate(sources):
        if source.history:
            history = source.history
            refit = _refitted(history, history.redrawn(rng, history.dispersion), rng)
            lines[place] = source.with_claims(refit.line)
            has_infinite_mean |= refit.has_infinite_mean
        elif places := sharing_years.get(place):
            for each, table in zip(places, _other_years(portfolio.tables_at(places), rng), strict=True):
                lines[each] = table
    return Resample(replace(basis, covered=tuple(lines)), has_infinite_mean)


def _other_years(tables: tuple[Years, ...], rng: np.random.Generator) -> list[Years]:
    """Return as many years again, drawn with replacement. A year's events stay together, in all its lines."""
    whole = as_one_table(tables)
    count = max(round(effective_years(whole)), 1)
    # The last outcome takes the probability that is left, which is that of the years without a loss.
    probabilities = np.append(whole.chances / max(whole.chances.sum(), 1), 0)
    times_drawn = rng.multinomial(count, probabilities)[:-1]
    redrawn = []
    for table, events in zip(tables, side_by_side(tables).lines, strict=True):
        is_drawn = times_drawn[events.year] > 0
        if not is_drawn.any():
            raise NoFit("no year with a loss was drawn")
        redrawn.append(
            Years(events.year[is_drawn], events.losses[is_drawn], times_drawn / count, table.source)
        )
    return redrawn


def _order_of_families(history: History, rng: np.random.Generator) -> np.ndarray:
    """Return the indices of the history's fits in a random order, since the family is in doubt too.

    A fit comes first with its Akaike weight, which is in proportion to exp(-AIC / 2). Sorting AIC / 2 less a
    standard Gumbel variable gives just those probabilities.
    """
    fits = history.fits[:1] if history.family_is_given else history.fits
    half_aics = np.array([fit.penalised_aic / 2 for fit in fits])
    return np.argsort(half_aics - rng.gumbel(size=len(fits)), kind="stable")


def _refitted(history: History, claims: np.ndarray, rng: np.random.Generator) -> _Refit:
    """Return the line that these claims give. If the family that is drawn has no fit, the next steps in."""
    for index in _order_of_families(history, rng):
        fit, claims_a_year = history.fits[index], history.lines[index].claims_a_year
        model = fit.model
        used = claims[model.uses(claims)]
        if not used.size:
            continue
        try:
            severity = model.fit(used, near=fit.uncapped).severity
        except NoFit:
            continue
        has_infinite_mean = model.has_infinite_mean(severity)
        if has_infinite_mean:
            # To drop such a tail would count the strongest case for cover against it.
            severity = Capped(severity, assumed_cap(history.largest))
        if history.rate_is_observed:
            claims_a_year *= _weighted_count(used) / _weighted_count(
                history.claims[model.uses(history.claims)]
            )
        return _Refit(Line(model.capped(severity), claims_a_year), has_infinite_mean)
    raise NoFit("no family fits the claims that were drawn")


def _weighted_count(claims: np.ndarray) -> float:
    """Return a number in proportion to the claims a year for which these claims stand."""
    weights = weights_of(claims)
    return len(claims) if weights is None else float(weights.sum())

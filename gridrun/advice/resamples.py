"""Estimation error: the advice again, on other histories that the same portfolio could have had.

This is a bootstrap. The method is under "How far it holds" in the manual's page "Advice".
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.choosing import SLIGHT, WORTH_BUYING, preferred_near, search_on
from gridrun.advice.history import History
from gridrun.advice.severity import assumed_cap
from gridrun.advice.sources import Source
from gridrun.claims.fitting.censoring import weights_of
from gridrun.contracts.layer import Layer
from gridrun.model.lines import Line
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years
from gridrun.optimise.terms.best_terms import effective_years
from gridrun.optimise.terms.local_start import NO_LAYER

RANGE = (0.05, 0.95)  # the shares of the resamples between which a range is given
FAILURES = {"no_fit": "had no fit", "not_computed": "could not be computed"}
_MOST_DRAWN = 3e6  # claims or events over all resamples, which take some seconds to refit
_FEWEST = 20  # resamples, however long the files: long ones leave little doubt
_A_WIN = 1e-4  # the least gain that a rough account can tell from none


class _Failed(Exception):
    """A resample that cannot be judged."""

    def __init__(self, cause: str) -> None:
        self.cause = cause  # a key of FAILURES


class _Redrawn(NamedTuple):
    line: Line | Years
    has_infinite_mean: bool = False  # before the cap that it was then given


class _Verdict(NamedTuple):
    """What one resample says."""

    beats_nothing_at_its_price: bool  # the advised layer does, at the premium that the advice quotes
    beats_nothing: bool  # the advised layer does, when it is priced on the resample
    cover_pays: bool  # the resample's own best layer gains more than slightly
    infinite_mean: bool  # a refit had such a tail
    best: Cover | None  # the resample's own best layer, if that is worth buying


def affordable(sources: Sequence[Source], layer: Layer, usual: int) -> int:
    """Return how many resamples take about as long as the `usual` number on one short file.

    A further line, or a layer's yearly terms, add about as much work as the first line takes.
    """
    work = len(sources) + 1 if layer.cash_flows().has_yearly_terms else len(sources)
    by_length = _MOST_DRAWN / max(sum(source.sample_size for source in sources), 1)
    return max(int(min(usual / work, by_length)), _FEWEST)


def resampled(
    basis: Basis,
    sources: Sequence[Source],
    cover: Cover,
    rate_on_line: float,
    count: int,
    seed: int,
    report: Callable[[int], None],
) -> dict[str, Any]:
    """Return how often `cover` beats no cover, how often any layer gains much, and the best terms' range.

    The layer is priced on each resample, as the study would. It is also judged at `rate_on_line` throughout,
    since a buyer pays one price whatever the truth. A resample that fails is counted under one of FAILURES
    and under nothing else, so all other counts are out of those that were `judged`. `report` is told how many
    are done.
    """
    verdicts: list[_Verdict] = []
    failures: Counter[str] = Counter()
    for number in range(count):
        # Each has a stream of its own, so that more resamples only add to the earlier ones.
        rng = np.random.default_rng([number, seed])
        try:
            redrawn = [_redrawn(source, rng) for source in sources]
            verdicts.append(_verdict(basis, redrawn, cover, rate_on_line))
        except _Failed as failure:
            failures[failure.cause] += 1
        except (ArithmeticError, ValueError):  # a refit can be far more extreme than the fit to the file
            failures["not_computed"] += 1
        report(number + 1)

    best = [verdict.best for verdict in verdicts if verdict.best]
    return {
        "count": count,
        "judged": len(verdicts),
        "seed": seed,
        "beats_nothing_at_its_price": sum(verdict.beats_nothing_at_its_price for verdict in verdicts),
        "beats_nothing": sum(verdict.beats_nothing for verdict in verdicts),
        "cover_pays": sum(verdict.cover_pays for verdict in verdicts),
        "infinite_mean": sum(verdict.infinite_mean for verdict in verdicts),
        **{cause: failures[cause] for cause in FAILURES},
        "with_a_layer": len(best),
        "retention": _range([layer.retention for layer in best]),
        "limit": _range([layer.limit for layer in best]),
    }


def _verdict(basis: Basis, redrawn: Sequence[_Redrawn], cover: Cover, rate_on_line: float) -> _Verdict:
    """Return what follows if the redrawn lines take the place of the files' own."""
    for index, each in enumerate(redrawn):
        basis = basis.with_line(index, each.line)
    search = search_on(basis)
    gain = search.log_gain(cover)
    if not math.isfinite(gain):
        raise _Failed("not_computed")
    # Simulated years give the ratio many peaks, and are quick to judge.
    has_only_year_tables = all(isinstance(line, Years) for line in basis.covered)
    best = Cover(*preferred_near(search, basis, cover, look_further=has_only_year_tables).terms)
    at_its_price = search_on(basis.with_values(rate_on_line=rate_on_line)).log_return(cover)
    return _Verdict(
        beats_nothing_at_its_price=at_its_price - search.log_return(NO_LAYER) > _A_WIN,
        beats_nothing=gain > _A_WIN,
        cover_pays=search.log_gain(best) > SLIGHT,
        infinite_mean=any(each.has_infinite_mean for each in redrawn),
        best=best if search.log_gain(best) > WORTH_BUYING else None,
    )


def _range(values: Sequence[float]) -> list[float]:
    return np.quantile(values, RANGE).tolist() if values else []


def _redrawn(source: Source, rng: np.random.Generator) -> _Redrawn:
    if isinstance(source.line, Years):
        return _Redrawn(_other_years(source.line, rng))
    if source.history:
        return _refitted(source.history, _other_claims(source.history, rng), rng)
    return _Redrawn(source.line)  # an event loss table is a model and no sample, so it stays as it is


def _other_years(table: Years, rng: np.random.Generator) -> Years:
    """Return as many years again, drawn with replacement. Each year's events stay together."""
    count = max(round(effective_years(table)), 1)
    # The last outcome takes the probability that is left, which is that of the years without a loss.
    probabilities = np.append(table.chances / max(table.chances.sum(), 1), 0)
    times_drawn = rng.multinomial(count, probabilities)[:-1]
    is_drawn = times_drawn[table.year] > 0  # for each event
    if not is_drawn.any():
        raise _Failed("no_fit")
    return Years(table.year[is_drawn], table.losses[is_drawn], times_drawn / count)


def _other_claims(history: History, rng: np.random.Generator) -> np.ndarray:
    """Return claims drawn with replacement, whose number varies as much as the file's yearly counts do.

    For n claims with the dispersion d, the number is Poisson with a Gamma mean of shape n / (d - 1) and scale
    d - 1. It then has the mean n and the variance d n.
    """
    count, extra_dispersion = len(history.claims), history.dispersion - 1
    expected = rng.gamma(count / extra_dispersion, extra_dispersion) if extra_dispersion > 0 else count
    return rng.choice(history.claims, rng.poisson(expected))


def _order_of_families(history: History, rng: np.random.Generator) -> np.ndarray:
    """Return the indices of the history's fits in a random order, since the family is in doubt too.

    A fit comes first with its Akaike weight, which is in proportion to exp(-AIC / 2). Sorting AIC / 2 less a
    standard Gumbel variable gives just those probabilities.
    """
    fits = history.fits[:1] if history.family_is_given else history.fits
    half_aics = np.array([fit.penalised_aic / 2 for fit in fits])
    return np.argsort(half_aics - rng.gumbel(size=len(fits)), kind="stable")


def _refitted(history: History, claims: np.ndarray, rng: np.random.Generator) -> _Redrawn:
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
        return _Redrawn(Line(model.capped(severity), claims_a_year), has_infinite_mean)
    raise _Failed("no_fit")


def _weighted_count(claims: np.ndarray) -> float:
    """Return a number in proportion to the claims a year for which these claims stand."""
    weights = weights_of(claims)
    return len(claims) if weights is None else float(weights.sum())

"""Estimation error: the advice again, on other histories that the same portfolio could have had."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.choosing import SLIGHT, WORTH_BUYING, preferred_near, search_on
from gridrun.advice.history import History, counted_claims
from gridrun.advice.severity import assumed_cap
from gridrun.advice.sources import LineFile
from gridrun.contracts.layer import Layer
from gridrun.model.lines import Line
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.severity.modified import Capped
from gridrun.model.years import Years
from gridrun.optimise.terms.local_start import NO_LAYER

RANGE = (0.05, 0.95)  # the shares of the resamples between which a range is given
_WINS = ("beats_nothing_at_its_price", "beats_nothing", "cover_pays")
FAILURES = {"no_fit": "had no fit", "not_computed": "could not be computed"}
_MOST_DRAWN = 3e6  # claims or events over all resamples, which take some seconds to refit
_FEWEST = 20  # resamples, however long the files: long ones leave little doubt
_A_WIN = 1e-4  # the least gain that a quick account can tell from none


class _Failed(Exception):
    """Its argument is one of FAILURES."""


def affordable(sources: Sequence[LineFile], layer: Layer, usual: int) -> int:
    """A further line, or a layer's yearly terms, add about as much work as the first line takes."""
    by_length = _MOST_DRAWN / max(sum(each.drawn for each in sources), 1)
    return max(int(min(usual / (len(sources) + layer.cash_flows().has_yearly_terms), by_length)), _FEWEST)


def resampled(
    basis: Basis,
    sources: Sequence[LineFile],
    cover: Cover,
    rate_on_line: float,
    count: int,
    seed: int,
    done: Callable[[int], None],
) -> dict[str, Any]:
    """How often `cover` beats no cover, how often any layer gains much, and the range of the best terms.

    The layer is priced on each resample, as the study would. It is also judged at `rate_on_line` throughout,
    since a buyer pays one price whatever the truth. A resample that fails is counted under one of FAILURES
    and under nothing else, so all other counts are out of those that were `judged`.
    """
    tally: Counter[str] = Counter()
    best: list[Cover] = []
    for replicate in range(count):
        # A stream for each, so that more resamples only add to the earlier ones.
        rng, redrawn = np.random.default_rng([replicate, seed]), basis
        met: set[str] = set()  # what the refits came across
        try:
            for place, source in enumerate(sources):
                redrawn = redrawn.with_line(place, _redrawn(source, rng, met))
            wins, own = _judged(redrawn, cover, rate_on_line)
        except _Failed as failure:
            tally[failure.args[0]] += 1
        except (ArithmeticError, ValueError):  # a refit can be far more extreme than the fit to the file
            tally["not_computed"] += 1
        else:
            tally.update([*met, *wins])
            best += [own] if own else []
        done(replicate + 1)
    return {
        "count": count,
        "judged": count - sum(tally[name] for name in FAILURES),
        "seed": seed,
        **{name: tally[name] for name in (*_WINS, "infinite_mean", *FAILURES)},
        "with_a_layer": len(best),
        "retention": _range([each.retention for each in best]),
        "limit": _range([each.limit for each in best]),
    }


def _judged(basis: Basis, cover: Cover, rate_on_line: float) -> tuple[list[str], Cover | None]:
    """Return those of _WINS that hold on one resample, and its best layer if any is worth buying."""
    search = search_on(basis)
    if not math.isfinite(lift := search.log_gain(cover)):
        raise _Failed("not_computed")
    # Simulated years give the ratio many peaks, and are quick to judge.
    only_years = all(isinstance(each, Years) for each in basis.covered)
    own = Cover(*preferred_near(search, basis, cover, look_further=only_years).terms)
    as_priced = search_on(basis.with_values(rate_on_line=rate_on_line)).log_return(cover)
    holds = as_priced - search.log_return(NO_LAYER) > _A_WIN, lift > _A_WIN, search.log_gain(own) > SLIGHT
    wins = [name for name, is_won in zip(_WINS, holds, strict=True) if is_won]
    return wins, own if search.log_gain(own) > WORTH_BUYING else None


def _range(values: Sequence[float]) -> list[float]:
    return np.quantile(values, RANGE).tolist() if values else []


def _redrawn(source: LineFile, rng: np.random.Generator, met: set[str]) -> Line | Years:
    """An event loss table is a model and no sample, so it stays as it is."""
    if isinstance(source.line, Years):
        return _other_years(source.line, rng)
    return _refitted(source.history, rng, met) if source.history else source.line


def _years_in(table: Years) -> int:
    """Their number, if all weigh the same."""
    return max(round(table.chances.sum() / (table.chances @ table.chances)), 1)


def _other_years(years: Years, rng: np.random.Generator) -> Years:
    """As many years again, those without a loss included. Each year's events stay together."""
    chances, count = years.chances, _years_in(years)
    drawn = rng.multinomial(count, np.append(chances / max(chances.sum(), 1), 0))[:-1]
    if not drawn[years.year].any():
        raise _Failed("no_fit")
    kept = drawn[years.year] > 0
    return Years(years.year[kept], years.losses[kept], drawn / count)


def _refitted(history: History, rng: np.random.Generator, met: set[str]) -> Line:
    # The count varies as much as the file's years do, and at least as a Poisson one.
    size, extra = len(history.claims), history.dispersion - 1
    count = rng.poisson(rng.gamma(size / extra, extra) if extra > 0 else size)
    claims = rng.choice(history.claims, count)
    # The family is in doubt too. Each is drawn by its Akaike weight, and the next steps in if it has no fit.
    fits = history.fits if not history.family_is_given else history.fits[:1]
    order = np.argsort(
        [(each.aic + each.handicap) / 2 for each in fits] - rng.gumbel(size=len(fits)), kind="stable"
    )
    for place in order:
        model, line = fits[place].model, history.lines[place]
        if not (used := claims[model.uses(claims)]).size:
            continue
        try:
            severity = model.fit(used, fits[place].uncapped).severity
        except NoFit:
            continue
        if model.has_infinite_mean(severity):
            # To drop such a tail would count the strongest case for cover against it.
            severity = Capped(severity, assumed_cap(history.largest))
            met.add("infinite_mean")
        share = counted_claims(used) / counted_claims(history.claims[model.uses(history.claims)])
        return Line(model.capped(severity), line.claims_a_year * (share if history.rate_is_observed else 1))
    raise _Failed("no_fit")

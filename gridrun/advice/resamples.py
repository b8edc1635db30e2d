"""Estimation error: the advice again, on other histories that the same portfolio could have had.

This is a bootstrap, whose draws `redrawing` makes.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.choosing import SLIGHT, WORTH_BUYING, preferred_near, search_on
from gridrun.advice.question import Question
from gridrun.advice.redrawing import Resample, resample_of
from gridrun.advice.sources import Source
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.years import Years
from gridrun.optimise.terms.local_start import NO_LAYER
from gridrun.spreading import spread

RANGE = (0.05, 0.95)  # the shares of the resamples between which a range is given
FAILURES = {"no_fit": "had no fit", "not_computed": "could not be computed"}
_MOST_DRAWN = 3e6  # claims or events over all resamples, which take some seconds to refit
_FEWEST = 20  # resamples, however long the files: long ones leave little doubt
_REPORT_EVERY = 25  # resamples between two lines of progress
_A_WIN = 1e-4  # the least gain that a rough account can tell from none

Judgement = TypeVar("Judgement")


class _Verdict(NamedTuple):
    """What one resample says."""

    beats_nothing_at_its_price: bool  # the advised layer does, at the premium that the advice quotes
    beats_nothing: bool  # the advised layer does, when it is priced on the resample
    cover_pays: bool  # the resample's own best layer gains more than slightly
    infinite_mean: bool  # a refit had such a tail
    has_margin: bool  # the premium, less expenses, exceeds the expected claims
    best: Cover | None  # the resample's own best layer, if that is worth buying


def affordable(question: Question, sources: Sequence[Source], work: int) -> int:
    """Return the number of resamples: the user's, or as many as take about as long as the usual number.

    That is for one short file and a `work` of 1, which counts how many times as long each takes to judge.
    """
    count, drawn = int(question.value("resamples")), sum(source.sample_size for source in sources)
    if not drawn:
        return 0
    if "resamples" in question.given:
        return count
    return max(int(min(count / work, _MOST_DRAWN / drawn)), _FEWEST)


def reporting(say: Callable[[str], None], count: int) -> Callable[[int], None]:
    """Return a function that is told how many resamples are done, and says so now and then."""

    def report(done: int) -> None:
        if done % _REPORT_EVERY == 0 or done == count:
            say(f"Resampled {done} of {count}.")

    return report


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
    judge = partial(_verdict, cover=cover, rate_on_line=rate_on_line)
    verdicts, failures = judged_resamples(basis, sources, judge, count, seed, report)
    best = [verdict.best for verdict in verdicts if verdict.best]
    return {
        "count": count,
        "judged": len(verdicts),
        "seed": seed,
        "beats_nothing_at_its_price": sum(verdict.beats_nothing_at_its_price for verdict in verdicts),
        "beats_nothing": sum(verdict.beats_nothing for verdict in verdicts),
        "cover_pays": sum(verdict.cover_pays for verdict in verdicts),
        "infinite_mean": sum(verdict.infinite_mean for verdict in verdicts),
        "no_margin": sum(not verdict.has_margin for verdict in verdicts),
        **{cause: failures[cause] for cause in FAILURES},
        "with_a_layer": len(best),
        "retention": _range([layer.retention for layer in best]),
        "limit": _range([layer.limit for layer in best]),
    }


def judged_resamples(
    basis: Basis,
    sources: Sequence[Source],
    judge: Callable[[Resample], Judgement],
    count: int,
    seed: int,
    report: Callable[[int], None],
) -> tuple[list[Judgement], Counter[str]]:
    """Return what `judge` makes of each resample, and how many failed for each of FAILURES."""
    judgements, failures = [], Counter[str]()
    for done, found in enumerate(spread(partial(_judged, basis, sources, judge, seed), range(count)), 1):
        if isinstance(found, str):
            failures[found] += 1
        else:
            judgements.append(found)
        report(done)
    return judgements, failures


def _judged(
    basis: Basis, sources: Sequence[Source], judge: Callable[[Resample], Judgement], seed: int, number: int
) -> Judgement | str:
    """Return what `judge` makes of the resample with this number, or else one of FAILURES."""
    try:
        return judge(resample_of(basis, sources, number, seed))
    except NoFit:
        return "no_fit"
    except (ArithmeticError, ValueError):  # a refit can be far more extreme than the fit to the file
        return "not_computed"


def _verdict(resample: Resample, cover: Cover, rate_on_line: float) -> _Verdict:
    """Return what follows if the resample's lines take the place of the files' own."""
    basis = resample.basis
    search = search_on(basis)
    gain = search.log_gain(cover)
    if not math.isfinite(gain):
        raise ArithmeticError("the layer could not be judged")
    # Simulated years give the ratio many peaks, and are quick to judge.
    has_only_year_tables = all(isinstance(line, Years) for line in basis.covered)
    best = Cover(*preferred_near(search, basis, cover, look_further=has_only_year_tables).terms)
    at_its_price = search_on(basis.with_values(rate_on_line=rate_on_line)).log_return(cover)
    # Where the premium no longer pays for the claims, the ratio has no meaning, so no layer lowers it.
    has_margin = basis.margin > 0
    return _Verdict(
        beats_nothing_at_its_price=has_margin and at_its_price - search.log_return(NO_LAYER) > _A_WIN,
        beats_nothing=has_margin and gain > _A_WIN,
        cover_pays=has_margin and search.log_gain(best) > SLIGHT,
        infinite_mean=resample.has_infinite_mean,
        has_margin=has_margin,
        best=best if has_margin and search.log_gain(best) > WORTH_BUYING else None,
    )


def _range(values: Sequence[float]) -> list[float]:
    return np.quantile(values, RANGE).tolist() if values else []

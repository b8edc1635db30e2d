"""The threshold of a claims file, and the severities that its largest claims do not contradict."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc

from gridrun.advice.round_numbers import around, roundest
from gridrun.claims.fitting.censoring import under_one_limit
from gridrun.claims.fitting.reporting import evident_threshold
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.severity.modified import Capped

_UNSEEN = 6  # claims that a threshold may leave room for below the smallest: none come once in 400 files
_RANKS = 6  # of the largest claims, at which a fit is checked
# A count of large claims with less chance than this contradicts a fit. To understate them is the worse error.
_TOO_MANY, _TOO_FEW = 0.05, 0.01
_NEAR = 0.1  # but a fit that misses the count by less than this share will do, however long the file
_NEAR_MEAN = 0.02  # likewise for the mean: a fifth of a usual margin
_CAP = 10  # times the largest claim: the cap that is assumed for a tail that needs one
_MOST_BEYOND = 1.25  # a tail needs one if its mean is over this many times its mean under that cap
AS_GOOD, _NO_SUPPORT = 2, 10  # the customary differences in AIC
_FEWEST_IN_TAIL = 50  # claims to which a spliced tail is cut down, until it fits


class Candidate(NamedTuple):
    model: SeverityModel  # with any cap that had to be assumed
    uncapped: Severity
    aic: float  # infinite without a density
    handicap: float  # added to that in choosing
    holds: bool  # whether it agrees with the largest claims and with their mean

    @property
    def name(self) -> str:
        return self.model.family

    @property
    def severity(self) -> Severity:
        return self.model.capped(self.uncapped)


def threshold_of(amounts: np.ndarray) -> float:
    """The round amount at which the claims set in abruptly; 0 if they do not."""
    claims = np.sort(amounts[amounts > 0])
    if not (start := evident_threshold(claims)):
        return 0.0
    strays = int(np.searchsorted(claims, start))
    lowest = claims[strays:][: max(len(claims) // 10, _UNSEEN)]
    spacing = float(lowest[-1] - start) / len(lowest)
    below = float(claims[strays - 1]) if strays else 0.0
    return roundest(max(start - _UNSEEN * spacing, 0.9 * start, math.nextafter(below, start)), start)


def candidates(model: SeverityModel, claims: np.ndarray, family: str | None) -> list[Candidate]:
    """The one to use, and then the others that the claims allow. `family` is the user's own choice."""
    compared = [name for name, each in FAMILIES.items() if each.compared]
    fits = [each for name in compared if (each := _fitted(replace(model, family=name), claims))]
    fits.sort(key=lambda each: each.aic + each.handicap)
    holding = [each for each in fits if each.holds]
    spliced = list(_spliced(replace(model, family="spliced"), claims))
    allowed = [each for each in holding if each.aic <= holding[0].aic + _NO_SUPPORT]
    allowed += [each for each in spliced if each.holds]
    if family is not None:
        own = _fitted(replace(model, family=family), claims)
        return [own, *(each for each in allowed if each.name != family)] if own else []
    if chosen := allowed or spliced[:1] or fits[:1]:
        return chosen
    return list(filter(None, [_fitted(replace(model, family="empirical"), claims)]))


def _spliced(model: SeverityModel, claims: np.ndarray) -> Iterator[Candidate]:
    """With ever fewer claims in the tail, up to the first that holds."""
    amounts, _ = under_one_limit(claims, model.limit)
    count = len(amounts) // 10 if model.tail_from is None else 0
    while fit := _fitted(model, claims):
        yield fit
        count //= 4
        if fit.holds or count < _FEWEST_IN_TAIL:
            return
        model = replace(model, tail_from=float(amounts[-count]))


def _fitted(model: SeverityModel, claims: np.ndarray) -> Candidate | None:
    model = model if model.family == "spliced" else replace(model, tail_from=None)
    claims = claims[model.uses(claims)]
    try:
        fit = model.fit(claims)
    except NoFit:
        return None
    amounts, limit = under_one_limit(claims, model.limit)
    amounts = np.minimum(amounts, limit)
    handicap = 0
    if model.cap == math.inf:
        cap = assumed_cap(float(amounts[-1]))
        if model.has_infinite_mean(fit.severity) or (
            fit.severity.mean > _MOST_BEYOND * Capped(fit.severity, cap).mean
        ):
            model, handicap = replace(model, cap=cap), AS_GOOD  # one that needs no cap assumes less
    aic = math.inf
    if model.has_density and fit.estimate:
        aic = 2 * len(fit.estimate.parameters) - 2 * fit.estimate.log_likelihood
        # A third parameter follows the small claims, and swings the tail with them. So it must be needed.
        handicap += _NO_SUPPORT * (len(fit.estimate.parameters) > 2)
    holds = model.family == "empirical" or respects_tail(fit.severity, amounts, limit)
    return Candidate(model, fit.severity, aic, handicap, holds)


def assumed_cap(largest_claim: float) -> float:
    return around(_CAP * largest_claim)[1]


def respects_tail(severity: Severity, amounts: np.ndarray, limit: float = math.inf) -> bool:
    """Whether it expects about as many claims above each of the largest as there are, and has their mean.

    The amounts are sorted. A likelihood is decided by the many small claims, and a layer by the few large.
    """
    count = len(amounts)
    exact = int(np.searchsorted(amounts, limit))
    ranks = np.geomspace(1, max(exact // 10, min(exact, 3), 1), _RANKS).round().astype(int)
    sizes = amounts[np.maximum(exact - ranks, 0)]
    expected = count * severity.sf(sizes)
    # Equal amounts are rounded ones, whose ranks may be any from the first of them to the last.
    first, last = (
        count + 1 - np.searchsorted(amounts, sizes, "right"),
        count - np.searchsorted(amounts, sizes),
    )
    too_light = (gammainc(first, expected) < _TOO_MANY) & (expected < (1 - _NEAR) * first)
    too_heavy = (gammaincc(last, expected) < _TOO_FEW) & (expected > (1 + _NEAR) * last)
    # Up to the largest claim, since the claims say nothing of what a heavy tail adds beyond it.
    miss = abs(Capped(severity, float(amounts[-1])).mean - amounts.mean())
    allowed = max(2 * amounts.std() / math.sqrt(count), _NEAR_MEAN * amounts.mean())
    return bool(miss <= allowed and not (too_light | too_heavy).any())

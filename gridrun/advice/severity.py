"""The threshold of a claims file, and the severities that its largest claims do not contradict.

A likelihood is decided by the many small claims, and a layer by the few large ones. So a fit must first agree
with the largest claims, and only then is it ranked by Akaike's information criterion, the AIC.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc

from gridrun.advice.round_numbers import around, roundest
from gridrun.claims.fitting.censoring import amounts_of, under_one_limit
from gridrun.claims.fitting.reporting import evident_threshold
from gridrun.claims.fitting.severity_model import WITH_A_SHAPE, SeverityModel
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.likelihood import NoFit
from gridrun.model.severity.modified import Capped, Spliced

_UNSEEN = 6  # claims that a threshold may leave room for below the smallest: none come once in 400 files
_RANKS = 6  # of the largest claims, at which a fit is checked
# A count of large claims with less chance than this contradicts a fit. To understate them is the worse error.
_TOO_MANY, _TOO_FEW = 0.05, 0.01
_NEAR_COUNT = 0.1  # a fit that misses a count by less than this share will do, however long the file
_NEAR_MEAN = 0.02  # likewise for the mean: a fifth of a usual margin
_CAP = 10  # times the largest claim: the cap that is assumed for a tail that needs one
_MOST_BEYOND = 1.25  # a tail needs one if its mean is over this many times its mean under that cap
AS_GOOD, _NO_SUPPORT = 2, 10  # the customary differences in AIC
_FEWEST_IN_TAIL = 50  # claims to which a spliced tail is cut down, until it fits
_IN_FURTHER_TAILS = (30, 60, 120, 240)  # claims


class Candidate(NamedTuple):
    """One family's fit to the claims."""

    model: SeverityModel  # with any cap that had to be assumed
    uncapped: Severity
    aic: float  # infinite for a model without a density
    aic_penalty: float  # for an assumed cap or a third parameter
    agrees: bool  # with the largest claims and with the claims' mean
    free_tail: Severity | None = None  # what the claims alone give, if the model's least_shape overruled it

    @property
    def name(self) -> str:
        return self.model.family

    @property
    def severity(self) -> Severity:
        return self.model.capped(self.uncapped)

    @property
    def penalised_aic(self) -> float:
        return self.aic + self.aic_penalty


def threshold_of(amounts: np.ndarray) -> float:
    """Return the round amount at which the claims set in abruptly, or 0 if they do not.

    It lies under the first of those claims by at most a tenth, and by at most a few of the usual gaps between
    the lowest claims. It lies above any stray claims that are smaller still.
    """
    claims = np.sort(amounts[amounts > 0])
    first = evident_threshold(claims)
    if not first:
        return 0.0
    strays = int(np.searchsorted(claims, first))
    lowest = claims[strays:][: max(len(claims) // 10, _UNSEEN)]
    usual_gap = float(lowest[-1] - first) / len(lowest)
    largest_stray = float(claims[strays - 1]) if strays else 0.0
    least = max(first - _UNSEEN * usual_gap, 0.9 * first, math.nextafter(largest_stray, first))
    return roundest(least, first)


def candidates(model: SeverityModel, claims: np.ndarray, family: str | None) -> list[Candidate]:
    """Return the fit to use, and then the others that the claims allow.

    `model` has the threshold and any limits. `family` is the user's own choice, which comes first. The list
    is empty if that family has no fit.
    """
    compared = [name for name, each in FAMILIES.items() if each.compared]
    attempts = [_fitted(replace(model, family=name), claims) for name in compared]
    fits = sorted((fit for fit in attempts if fit), key=lambda fit: fit.penalised_aic)
    spliced = list(_spliced(replace(model, family="spliced"), claims))

    agreeing = [fit for fit in fits if fit.agrees]
    allowed = [fit for fit in agreeing if fit.aic <= agreeing[0].aic + _NO_SUPPORT]
    allowed += [fit for fit in spliced if fit.agrees]
    if family is not None:
        own = _fitted(replace(model, family=family), claims)
        return [own, *(fit for fit in allowed if fit.name != family)] if own else []
    if allowed:
        return allowed
    # No fit agrees with the claims, so the least bad one is taken. The advice warns of it.
    if spliced or fits:
        return spliced[:1] or fits[:1]
    as_they_are = _fitted(replace(model, family="empirical"), claims)
    return [as_they_are] if as_they_are else []


def _spliced(model: SeverityModel, claims: np.ndarray) -> Iterator[Candidate]:
    """Yield spliced fits with ever fewer claims in the tail, up to the first that agrees with the claims.

    A start of the tail that the user gave is not moved.
    """
    amounts, _ = under_one_limit(claims, model.limit)
    in_the_tail = len(amounts) // 10 if model.tail_from is None else 0
    while fit := _fitted(model, claims):
        yield fit
        in_the_tail //= 4
        if fit.agrees or in_the_tail < _FEWEST_IN_TAIL:
            return
        model = replace(model, tail_from=float(amounts[-in_the_tail]))


def further_splices(model: SeverityModel, claims: np.ndarray) -> list[Candidate]:
    """Return the spliced fits that agree with the claims, with tails of other lengths than the usual tenth.

    In a long file, the small claims rule out nearly every family. These fits show how open the tail still is.
    """
    if model.tail_from is not None:
        return []
    amounts, _ = under_one_limit(claims, model.limit)
    starts = {float(amounts[-count]) for count in _IN_FURTHER_TAILS if count < len(amounts) // 12}
    fits = (_fitted(replace(model, family="spliced", tail_from=start), claims) for start in sorted(starts))
    return [fit for fit in fits if fit and fit.agrees]


def with_power_tail(fit: Candidate, claims: np.ndarray) -> Candidate | None:
    """Return a spliced fit with the shape of a plain Pareto, if that is heavier and the claims allow it.

    That shape is the mean of log(claim / start) over the claims of the tail (Hill, "A simple general approach
    to inference about the tail of a distribution", 1975). It varies far less between histories than the
    generalised Pareto's own, which the few largest claims decide.
    """
    if not (isinstance(fit.uncapped, Spliced) and fit.model.least_shape == 0):
        return None
    start = fit.uncapped.tail.smallest
    plain = SeverityModel("threshold_pareto", start, fit.model.limit)
    try:
        shape = round(1 / plain.fit(claims[amounts_of(claims) > start]).severity.tail_index, 2)
    except NoFit:
        return None
    if not 1 / fit.uncapped.tail_index < shape < 1:  # from 1 up, the mean is infinite
        return None
    heavier = _fitted(replace(fit.model, least_shape=shape), claims)
    return heavier if heavier and heavier.agrees else None


def _fitted(model: SeverityModel, claims: np.ndarray) -> Candidate | None:
    """Return the model's fit, or None if it has none.

    With k parameters and the greatest log-likelihood l, its AIC is 2 k - 2 l. No tail may have an end,
    since cover above that would look free.
    """
    model = replace(model, least_shape=(model.least_shape or 0.0) if model.family in WITH_A_SHAPE else None)
    if model.family != "spliced":
        model = replace(model, tail_from=None)
    claims = claims[model.uses(claims)]
    try:
        fit = model.fit(claims)
    except NoFit:
        return None
    amounts, limit = under_one_limit(claims, model.limit)
    amounts = np.minimum(amounts, limit)

    aic, penalty = math.inf, 0
    if model.cap == math.inf:
        cap = assumed_cap(float(amounts[-1]))
        if _needs_cap(model, fit.severity, cap):
            model = replace(model, cap=cap)
            penalty += AS_GOOD  # a fit that needs no cap assumes less
    if model.has_density and fit.estimate:
        parameter_count = len(fit.estimate.parameters)
        aic = 2 * parameter_count - 2 * fit.estimate.log_likelihood
        if parameter_count > 2:
            # A third parameter follows the small claims, and swings the tail with them. So it must be needed.
            penalty += _NO_SUPPORT
    agrees = model.family == "empirical" or respects_tail(fit.severity, amounts, limit)
    return Candidate(model, fit.severity, aic, penalty, agrees, fit.free_tail)


def assumed_cap(largest_claim: float) -> float:
    return around(_CAP * largest_claim).above


def _needs_cap(model: SeverityModel, severity: Severity, cap: float) -> bool:
    """Return whether the mean is infinite, or is set by claims beyond the cap."""
    return model.has_infinite_mean(severity) or severity.mean > _MOST_BEYOND * Capped(severity, cap).mean


def respects_tail(severity: Severity, amounts: np.ndarray, limit: float = math.inf) -> bool:
    """Return whether the severity has the claims' mean, and expects about as many large claims as there are.

    The amounts are sorted, and those at the `limit` are censored.
    """
    return _has_the_mean(severity, amounts) and _has_the_large_claims(severity, amounts, limit)


def _has_the_mean(severity: Severity, amounts: np.ndarray) -> bool:
    """Return whether the fitted mean lies within two standard errors of the claims' own, or is near it."""
    # Up to the largest claim, since the claims say nothing of what a heavy tail adds beyond it.
    fitted_mean = Capped(severity, float(amounts[-1])).mean
    allowed = max(2 * amounts.std() / math.sqrt(len(amounts)), _NEAR_MEAN * amounts.mean())
    return bool(abs(fitted_mean - amounts.mean()) <= allowed)


def _has_the_large_claims(severity: Severity, amounts: np.ndarray, limit: float) -> bool:
    """Return whether the number of claims above each of a few large ones is likely under the severity.

    Of n claims, the number N above a size x is about Poisson with the mean m = n P(claim > x). Let x be the
    k-th largest claim. The tail is too light if P(N >= k) is small, and too heavy if P(N < k) is. These are
    the regularised incomplete gamma functions P(k, m) and Q(k, m). The ranks k run from the largest claim
    down to the largest tenth.
    """
    count = len(amounts)
    uncensored = int(np.searchsorted(amounts, limit))
    deepest_rank = max(uncensored // 10, min(uncensored, 3), 1)
    ranks = np.geomspace(1, deepest_rank, _RANKS).round().astype(int)
    sizes = amounts[np.maximum(uncensored - ranks, 0)]
    expected = count * severity.sf(sizes)
    # Equal amounts are rounded ones, whose ranks may be any from the first of them to the last.
    first_rank = count + 1 - np.searchsorted(amounts, sizes, "right")
    last_rank = count - np.searchsorted(amounts, sizes)
    too_light = (gammainc(first_rank, expected) < _TOO_MANY) & (expected < (1 - _NEAR_COUNT) * first_rank)
    too_heavy = (gammaincc(last_rank, expected) < _TOO_FEW) & (expected > (1 + _NEAR_COUNT) * last_rank)
    return not (too_light | too_heavy).any()

"""An experience as the claims that a severity is fitted to, and as a number of claims a year."""

import math

import numpy as np

from gridrun.claims.development.experience import Experience
from gridrun.claims.development.outcomes import Outcomes
from gridrun.claims.fitting.censoring import in_order, marked
from gridrun.claims.fitting.reporting import exposed_at
from gridrun.claims.yearly.claim_rate import ClaimRate
from gridrun.model.severity.base import Severity
from gridrun.text.numbers import in_prose, money, percent, significant


def claims_of(experience: Experience, outcomes: Outcomes, *, to_fit: bool) -> np.ndarray:
    """Return the modelled outcomes with their marks, as `fitting.censoring` has them.

    The weight of each is the claims a year that it stands for. Claims `to_fit` are no more than the file has,
    and count equally in a likelihood. Its standard errors and its AIC then keep their meaning.
    """
    own = experience.modelled(outcomes)
    spans = list(zip(experience.thresholds.tolist(), experience.exposures.tolist(), strict=True))
    thresholds, a_year = experience.thresholds[own.year], own.weights / exposed_at(spans, own.amounts)
    if not (to_fit and len(own.amounts)):
        return in_order(
            marked(own.amounts, np.zeros(len(a_year), dtype=bool), threshold=thresholds, weight=a_year)
        )
    each = own.weights.sum() / max(own.weights[own.is_known].sum(), 1)  # the weight of one claim
    parts = []
    for at_limit in (False, True):
        kind = own.at_limit == at_limit
        if count := round(own.weights[kind].sum() / each):
            parts.append(_evened(own.take(kind), thresholds[kind], a_year[kind], count))
    return in_order(np.concatenate(parts)) if parts else np.empty(0)


def _evened(outcomes: Outcomes, thresholds: np.ndarray, a_year: np.ndarray, count: int) -> np.ndarray:
    """Return so many claims, each at the mean of an equal slice of the outcomes in order of size."""
    order = np.lexsort((outcomes.weights, thresholds, outcomes.amounts))
    amounts, weights = outcomes.amounts[order], outcomes.weights[order]
    up_to = np.append(0, np.cumsum(weights))
    cuts = np.linspace(0, up_to[-1], count + 1)

    def sums(values: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(cuts, up_to, np.append(0, np.cumsum(values))))

    # A slice within one outcome has just its amount, whatever the rounding.
    slack = 1e-9 * cuts[1]
    lowest, highest = (
        amounts[np.searchsorted(up_to, ends) - 1] for ends in (cuts[:-1] + slack, cuts[1:] - slack)
    )
    means = (sums(weights * amounts) / cuts[1]).clip(lowest, highest)

    # The thresholds have their right proportions, and are dealt out in the order of those at the middles.
    middles = (cuts[:-1] + cuts[1:]) / 2
    at_middles = thresholds[order][np.searchsorted(up_to, middles) - 1]
    distinct, place = np.unique(thresholds, return_inverse=True)
    own = np.empty(count)
    own[np.argsort(at_middles, kind="stable")] = distinct[
        np.searchsorted(np.cumsum(np.bincount(place, outcomes.weights)), middles)
    ]
    censored = np.full(count, outcomes.at_limit[0])
    return marked(means, censored, threshold=np.minimum(own, means), weight=sums(a_year[order]))


def rate_of(experience: Experience, severity: Severity, words: str) -> ClaimRate:
    """Return the final number of claims, over the exposure in which they would have been seen."""
    seen = np.ones(len(experience.years))
    if experience.thresholds.max() > experience.threshold:
        seen = severity.sf(np.nextafter(experience.thresholds, 0))
    due = experience.exposures * seen
    final = math.fsum(experience.modelled(experience.outcomes).weights.tolist())
    known = experience.known
    standing = known.amounts if experience.histories else experience.developed
    is_counted = experience.is_modelled(standing, known.year)
    counts = np.bincount(known.year[is_counted], minlength=len(due))
    return ClaimRate(
        significant(final / math.fsum(due.tolist()), 11),
        words,
        dict(zip(experience.years.tolist(), counts.tolist(), strict=True)),
        span=experience.calendar.period,
        order=experience.calendar.order,
        expected=tuple((due * experience.shares_known).tolist()),
    )


def effect_of(experience: Experience) -> str:
    """Return a sentence on what the development adds."""
    known = experience.known
    standing = known.amounts[known.amounts >= experience.thresholds[known.year]].sum()
    developed, unreported = (each.sum() for each in experience.by_year(lambda amounts: amounts))
    late = experience.by_year(np.ones_like)[1].sum()
    words = f"The known claims go from {money(standing)} to {money(developed)}"
    if late:
        words += f", and {in_prose(late, 3)} that are not yet in the file add {money(unreported)}"
    if not standing:
        return f"{words}."
    change = (developed + unreported) / standing - 1
    return f"{words}: {percent(abs(change))} {'less' if change < 0 else 'more'} in all."

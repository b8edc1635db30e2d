"""The past claims of one line of a claims file, and what is made of them: a severity and a claim rate.

The rules are under "What it finds in a claims file" in the manual's page "Advice".
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import chdtrc

from gridrun.advice.severity import AS_GOOD, Candidate, candidates, threshold_of
from gridrun.claims.burning.past import PastClaims, past_claims
from gridrun.claims.development.developing import peaks
from gridrun.claims.entries import from_claims, model_of, with_family
from gridrun.claims.fitting.censoring import amounts_of, under_one_limit, weights_of
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.keys import observes_development
from gridrun.claims.loss_run import loss_run, outlier_remark
from gridrun.claims.reading import Claims
from gridrun.claims.runs.as_reported import LossRun
from gridrun.claims.splitting import too_few
from gridrun.claims.yearly.claim_rate import ClaimRate
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.model.lines import Line
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted, short

FEW = 30  # claims: fewer say next to nothing about a tail
_BY_CHANCE = 0.01  # yearly counts that are less likely than this are no Poisson ones
_AT_A_LIMIT = 3  # so many claims that equal the largest show a policy limit


@dataclass(frozen=True)
class History:
    read: Claims  # the whole file, as it was read
    run: LossRun  # this line of it
    entry: Mapping[str, Any]  # the keys with which a sweep file's [severities] gives the same fit
    claims: np.ndarray  # this line's, indexed and in order of size, with any marks of censoring
    # Those of another history, from random numbers and a dispersion. Any development is estimated anew.
    redrawn: Callable[[np.random.Generator, float], np.ndarray]
    model: SeverityModel  # the threshold and the limits, before any family or cap was chosen
    fits: list[Candidate]  # the chosen one first, and then the others that the claims allow
    lines: list[Line]  # each of those with its claim rate
    observed: ClaimRate | None  # what the file tells of the claim rate
    rate_is_observed: bool  # if not, the user gave it
    family_is_given: bool
    summary: str  # what was assumed, in sentences
    warnings: list[str]
    # The same history with these fits, of which the first is used, and a sentence on that choice.
    with_fits: Callable[[list[Candidate], str], "History"]

    @property
    def fit(self) -> Candidate:
        return self.fits[0]

    @property
    def line(self) -> Line:
        return self.lines[0]

    @property
    def threshold(self) -> float:
        return self.fit.model.threshold

    @property
    def dispersion(self) -> float:
        """Return the yearly counts' variance over their mean. It is 1 if that is less, or is not known."""
        return float(np.fmax(self.observed.dispersion, 1)) if self.observed else 1.0

    @property
    def frequency_cv(self) -> float:
        """Return the coefficient of variation of the claim rate that the yearly counts show, or else 0."""
        return float(np.fmax(self.observed.frequency_cv, 0)) if self.observed else 0.0

    @property
    def uneven_counts(self) -> dict[int, int]:
        """Return the claims by year, if the rate is their average and they vary more than chance explains.

        For Poisson counts in n years, n - 1 times the dispersion is about chi-squared with n - 1 degrees of
        freedom.
        """
        # The falling counts of immature years have a warning of their own.
        is_mature_average = self.observed and self.rate_is_observed and not self.observed.is_immature
        counts = self.observed.counts if self.observed and is_mature_average else {}
        degrees = len(counts) - 1
        is_uneven = degrees > 0 and chdtrc(degrees, self.dispersion * degrees) < _BY_CHANCE
        return counts if is_uneven else {}

    @property
    def is_indexed(self) -> bool:
        return any(self.entry.get(key) for key in ("inflation", "index", "index_column"))

    @cached_property
    def largest(self) -> float:
        return float(amounts_of(self.claims).max())

    @cached_property
    def fitted_claims(self) -> np.ndarray:
        """Return the claims that the chosen fit describes."""
        return self.claims[self.fit.model.uses(self.claims)]

    @cached_property
    def fitted_amounts(self) -> np.ndarray:
        """Return as many amounts in order, spread as those claims would be without their own limits."""
        amounts, _ = under_one_limit(self.fitted_claims, self.fit.model.limit)
        return amounts

    @cached_property
    def past(self) -> PastClaims | None:
        """Return the claims by year, if the file tells how long they took to come."""
        return past_claims(self.run, self.fit.model.cap)

    def past_above(self, retention: float) -> PastClaims | None:
        """Return the claims by year, if they set the claim rate and none is missing above this amount."""
        is_whole = self.rate_is_observed and self.past and self.past.is_complete_from(retention)
        return self.past if is_whole else None

    def burning_cost(self, retention: float, limit: float) -> float:
        """Return what a layer takes of these very claims in a year, at next year's claim rate.

        If the past years cannot tell, that is the rate times the mean of the claims' parts in the layer. The
        claims' weights then allow for those that went unreported.
        """
        if past := self.past_above(retention):
            return past.loss_a_year(retention, limit)
        gross = np.minimum(amounts_of(self.fitted_claims), self.fit.model.cap)
        ceded = np.clip(gross - retention, 0, limit)
        return self.line.claims_a_year * float(np.average(ceded, weights=weights_of(self.fitted_claims)))

    def inflated(self, inflation: float) -> Line | None:
        """Return the same family on claims that are indexed at this rate, or None if it has no usable fit."""
        try:
            refitted = from_claims("", self.read, {**self.entry, "inflation": inflation}, Path.cwd())
        except InputError:
            return None
        observed_rate = refitted.claims_a_year if self.rate_is_observed else None
        return Line(refitted.severity, observed_rate or self.line.claims_a_year)


def history_of(
    name: str,
    read: Claims,
    given: Mapping[str, Any],
    claims_a_year: float | None,
    fits: list[Candidate] | None = None,
    on_the_family: str = "",
) -> History:
    """Return the history of one line, with its fits.

    `given` has the user's keys for reading the file, and `claims_a_year` is the user's own rate, if any.
    The `fits` are made here, unless they are given with a sentence `on_the_family`.
    """
    subject = quoted(given.get("line", read.name))
    keys, on_the_threshold = _with_threshold(read, given)
    keys, on_the_limit = _with_policy_limit(read, keys)

    run = loss_run(read, keys, Path.cwd())
    # Without a family of the user's, "spliced" stands in: it takes every claim from the threshold up.
    model = model_of({**run.keys, "family": keys.get("family", "spliced")})
    claims = run.claims(model)
    # A developed claim may stand there once for each of its outcomes.
    count = int(min(np.count_nonzero(amounts_of(claims)), np.count_nonzero(read.amounts[run.chosen])))
    family = keys.get("family") or _family_for_few_claims(count, subject, is_one_of_several="line" in keys)
    fits = fits or candidates(run.modelled(model), claims, family)
    entry = _entry(keys, fits, family)
    # The study's own reading has the last word, and names the cause if the user's family has no fit.
    severity = from_claims(name, read, entry, Path.cwd()).severity
    chosen = fits[0]

    rates, remedies = zip(
        *(run.rate(replace(model, family=fit.name), fit.uncapped) for fit in fits), strict=True
    )
    if not (claims_a_year or rates[0]):
        raise InputError(
            f"{subject} does not tell how many claims come in a year. {remedies[0]} Or give the number "
            "itself with --claims-a-year."
        )
    lines = [
        Line(fit.severity, claims_a_year or (rate.claims_a_year if rate else math.nan))
        for fit, rate in zip(fits, rates, strict=True)
    ]
    lines[0] = lines[0]._replace(severity=severity)

    if not on_the_family and "family" not in given:
        on_the_family = _on_the_choice(chosen)
    on_outliers = outlier_remark(read, run.keys)
    if isinstance(on_outliers, Caution):  # the study passes that on itself
        on_outliers = ""
    cap_is_assumed = "cap" in entry and "cap" not in keys
    return History(
        read=read,
        run=run,
        entry=entry,
        claims=claims,
        redrawn=partial(run.resampled, model),
        model=run.modelled(model),
        fits=fits,
        lines=lines,
        observed=rates[0],
        rate_is_observed=claims_a_year is None,
        family_is_given=bool(family),
        summary=" ".join(filter(None, [on_the_threshold, on_the_family, on_outliers])),
        warnings=[
            *on_the_limit,
            *_doubts_on_the_fit(chosen, count, subject),
            *_doubts_on_the_largest_loss(fits, claims, subject, cap_is_assumed=cap_is_assumed),
        ],
        with_fits=partial(history_of, name, read, given, claims_a_year),
    )


def _rows_of_the_line(read: Claims, keys: Mapping[str, Any]) -> np.ndarray | slice:
    if read.lines and "line" in keys:
        rows, *_ = read.lines.choose(keys["line"], read.rows)
        return rows
    return slice(None)


def _with_threshold(read: Claims, keys: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """Return the keys with any reporting threshold that the amounts show, and a sentence that says so."""
    if "threshold" in keys:
        return dict(keys), ""
    of_all_lines = peaks(read) if observes_development(keys) else read.amounts
    amounts = of_all_lines[_rows_of_the_line(read, keys)]
    threshold = threshold_of(amounts)
    if not threshold and len(amounts) < len(read.amounts):
        # A short line cannot show the threshold that it shares with the others.
        shared = threshold_of(of_all_lines)
        threshold = shared if shared <= amounts.min() else 0.0
    if not threshold:
        return dict(
            keys
        ), "The claims show no reporting threshold. If they have one, give it with --threshold."
    remark = f"The claims start abruptly, so {amount(threshold)} is taken as their threshold."
    return {**keys, "threshold": threshold}, remark


def _with_policy_limit(read: Claims, keys: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the keys with any policy limit at which the claims pile up, and a warning that says so."""
    rows = _rows_of_the_line(read, keys)
    amounts = read.amounts[rows]
    largest = float(amounts.max())
    ties = np.count_nonzero((amounts == largest) & ~read.limits.reached[rows])
    if "limit" in keys or keys.get("family") == "empirical" or not _AT_A_LIMIT <= ties < len(amounts) / 2:
        return keys, []
    keys = {"limit": largest, "cap": largest} | keys
    taken_as = "a policy limit which still holds" if keys["cap"] == largest else "a policy limit"
    warning = (
        f"{counted(ties, 'claim')} equal the largest, {amount(largest)}. That is taken as {taken_as}. "
        "If not, give --limit and --cap."
    )
    return keys, [warning]


def _family_for_few_claims(count: int, subject: str, *, is_one_of_several: bool) -> str | None:
    """Return "empirical" for a line with too few claims to fit, and None if it has enough.

    A whole file with so few is refused.
    """
    if not too_few(count):
        return None
    if is_one_of_several:
        return "empirical"
    raise InputError(
        f"{subject} has only {counted(count, 'claim')} to model, which cannot show a tail. Give a "
        "longer history or a lower --threshold, or take the claims as they are: --family empirical."
    )


def _entry(keys: dict[str, Any], fits: list[Candidate], family: str | None) -> dict[str, Any]:
    """Return the keys with all that was chosen here: the family, and any cap, start of a tail or shape."""
    if not fits:
        return with_family(keys, family or "empirical")
    model = fits[0].model
    entry = with_family(keys, model.family)
    for key, value in (("cap", model.cap), ("tail_from", model.tail_from)):
        if value not in (None, math.inf):
            entry.setdefault(key, value)
    if fits[0].free_tail:
        entry["least_shape"] = model.least_shape
    return entry


def _on_the_choice(chosen: Candidate) -> str:
    if not chosen.agrees or chosen.name == "empirical":
        return ""  # a warning says more
    if chosen.name == "spliced":
        return "No single family agrees with the largest claims, so a Pareto tail is spliced to the claims."
    return f"Of the families that agree with the largest claims, {chosen.name} ranks first."


def _doubts_on_the_fit(chosen: Candidate, count: int, subject: str) -> Iterator[str]:
    if count < FEW:
        yield f"{subject} has only {counted(count, 'claim')} to model, which say little about a tail."
    if chosen.name == "empirical":
        yield (
            f"The claims of {subject} are taken as they are, so none is larger than the largest so far. That "
            "understates what cover is worth."
        )
    elif not chosen.agrees:
        yield (
            f"The {chosen.name} fit disagrees with the largest claims of {subject}, or with their mean. Look "
            "at them with `gridrun fit --plot`."
        )


def _doubts_on_the_largest_loss(
    fits: list[Candidate], claims: np.ndarray, subject: str, *, cap_is_assumed: bool
) -> Iterator[str]:
    chosen = fits[0]
    if cap_is_assumed and chosen.name != "empirical":
        yield (
            f"The tail of {subject} is so heavy that the mean is infinite, or set by claims far beyond any "
            f"seen. No claim is assumed to exceed {short(chosen.model.cap)}, about ten times the largest. "
            "Give your largest possible loss with --cap."
        )
    if chosen.free_tail and (end := chosen.free_tail.largest) < chosen.model.cap:
        yield (
            f"By the claims alone, the tail of {subject} would end at {short(end)}, and cover above that "
            "would look free. So it is fitted without an end. If no claim can be larger, give --cap."
        )
    if chosen.model.cap < math.inf:
        return
    with_infinite_mean = [
        fit for fit in fits if fit.uncapped.tail_index <= 1 and fit.aic < chosen.aic + AS_GOOD
    ]
    if with_infinite_mean:
        rival = with_infinite_mean[0]
        yield (
            f"A tail with an infinite mean ({rival.name}) fits {subject} about as well. Where it is tried, "
            f"no claim exceeds {short(rival.model.cap)}. Give your largest possible loss with --cap."
        )
    if chosen.name != "empirical" and chosen.model.censors(claims).any():
        yield (
            f"Policy limits stopped some claims of {subject}, but next year's are modelled without any. That "
            "overstates what cover is worth. Give the highest limit that you write with --cap."
        )

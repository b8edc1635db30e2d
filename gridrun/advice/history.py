"""The claims of one line of a file: their threshold, their severity and their rate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import chdtrc

from gridrun.advice.severity import AS_GOOD, Candidate, candidates, threshold_of
from gridrun.claims.entries import from_claims, model_of, with_family
from gridrun.claims.fitting.censoring import amounts_of, under_one_limit, weights_of
from gridrun.claims.loss_run import loss_run, outliers_in
from gridrun.claims.reading import Claims
from gridrun.claims.splitting import too_few
from gridrun.claims.yearly.claim_rate import ClaimRate
from gridrun.declarations import WARNING
from gridrun.errors import InputError
from gridrun.model.lines import Line
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted, short

FEW = 30  # claims: fewer say next to nothing about a tail
_BY_CHANCE = 0.01  # yearly counts that are less likely than this are no Poisson ones
_AT_A_LIMIT = 3  # claims that equal the largest show a policy limit


@dataclass(frozen=True)
class History:
    read: Claims
    entry: Mapping[str, Any]  # as [severities] takes it
    claims: np.ndarray
    fits: list[Candidate]  # the chosen one first
    lines: list[Line]  # one for each of them
    observed: ClaimRate | None
    rate_is_observed: bool
    family_is_given: bool
    summary: str
    warnings: list[str]

    @property
    def threshold(self) -> float:
        return self.fits[0].model.threshold

    @property
    def dispersion(self) -> float:
        """Of the yearly counts: 1 for Poisson ones, and where the file cannot tell."""
        return float(np.fmax(self.observed.dispersion, 1)) if self.observed else 1.0

    @property
    def frequency_cv(self) -> float:
        return float(np.fmax(self.observed.frequency_cv, 0)) if self.observed else 0.0

    @property
    def uneven_counts(self) -> dict[int, int]:
        """The claims by year, if the rate is their average and they vary more than chance explains."""
        counts = self.observed.counts if self.observed and self.rate_is_observed else {}
        free = len(counts) - 1
        return counts if free > 0 and chdtrc(free, self.dispersion * free) < _BY_CHANCE else {}

    @property
    def is_indexed(self) -> bool:
        return any(self.entry.get(key) for key in ("inflation", "index", "index_column"))

    @cached_property
    def largest(self) -> float:
        return float(amounts_of(self.claims).max())

    @cached_property
    def spread(self) -> np.ndarray:
        """The amounts that the chosen fit describes, in order, allowing for censoring."""
        model = self.fits[0].model
        return under_one_limit(self.claims[model.uses(self.claims)], model.limit)[0]

    def burning_cost(self, retention: float, limit: float) -> float:
        """What a layer takes of these very claims in a year, at next year's rate."""
        claims = self.claims[self.fits[0].model.uses(self.claims)]
        ceded = np.clip(np.minimum(amounts_of(claims), self.fits[0].model.cap) - retention, 0, limit)
        return self.lines[0].claims_a_year * float(np.average(ceded, weights=weights_of(claims)))

    def inflated(self, rate: float) -> Line | None:
        """The same family on claims that are indexed at this rate. None if it has no usable fit to them."""
        try:
            entry = from_claims("", self.read, {**self.entry, "inflation": rate}, Path.cwd())
        except InputError:
            return None
        observed = entry.claims_a_year if self.rate_is_observed else None
        return Line(entry.severity, observed or self.lines[0].claims_a_year)


def counted_claims(claims: np.ndarray) -> float:
    """In proportion to the claims a year that they stand for."""
    return len(claims) if (weights := weights_of(claims)) is None else float(weights.sum())


def history_of(name: str, read: Claims, keys: Mapping[str, Any], claims_a_year: float | None) -> History:
    given, subject = keys, quoted(keys.get("line", read.name))
    keys, summary, warnings = _with_bounds(read, keys)
    run = loss_run(read, keys, Path.cwd())
    stated = model_of({**run.keys, "family": keys.get("family", "spliced")})
    claims, family = run.claims(stated), keys.get("family")
    count = int(np.count_nonzero(amounts_of(claims)))
    if too_few(count) and not family:
        if "line" not in keys:
            raise InputError(
                f"{subject} has only {counted(count, 'claim')} to model, which cannot show a tail. Give a "
                "longer history or a lower --threshold, or take the claims as they are: --family empirical."
            )
        family = "empirical"
    fits = candidates(run.modelled(stated), claims, family)
    entry = with_family(keys, fits[0].name if fits else family or "empirical")
    for key in ("cap", "tail_from"):
        if fits and (value := getattr(fits[0].model, key)) not in (None, math.inf):
            entry.setdefault(key, value)
    # The study's own reading has the last word, and names the cause if the user's family has no fit.
    resolved = from_claims(name, read, entry, Path.cwd())
    rates, (remedy, *_) = zip(
        *(run.rate(replace(stated, family=each.name), each.uncapped) for each in fits), strict=True
    )
    if not (claims_a_year or rates[0]):
        raise InputError(
            f"{subject} does not tell how many claims come in a year. {remedy} Or give the number itself "
            "with --claims-a-year."
        )
    lines = [
        Line(each.severity, claims_a_year or (rate.claims_a_year if rate else math.nan))
        for each, rate in zip(fits, rates, strict=True)
    ]
    lines[0] = lines[0]._replace(severity=resolved.severity)
    summary += _about_the_choice(fits[0], "family" in given)
    if not (dominant := outliers_in(read, run.keys)).startswith(WARNING):  # the study passes on a warning
        summary = f"{summary.strip()} {dominant}"
    warnings += _doubts(fits, count, subject, cap_is_new="cap" in entry and "cap" not in keys)
    if (
        (model := fits[0].model).cap == math.inf
        and model.family != "empirical"
        and model.censors(claims).any()
    ):
        warnings.append(
            f"Policy limits stopped some claims of {subject}, but next year's are modelled without any. That "
            "overstates what cover is worth. Give the highest limit that you write with --cap."
        )
    return History(
        read, entry, claims, fits, lines, rates[0], claims_a_year is None, bool(family), summary, warnings
    )


def _with_bounds(read: Claims, keys: Mapping[str, Any]) -> tuple[dict[str, Any], str, list[str]]:
    """The keys with any threshold and policy limit that the amounts show; and a remark, and warnings."""
    keys, summary, warnings = dict(keys), "", []
    chosen = read.lines.choose(keys["line"], read.rows)[0] if read.lines and "line" in keys else slice(None)
    amounts = read.amounts[chosen]
    if "threshold" not in keys:
        # A short line cannot show the threshold that it shares with the others.
        shared = threshold_of(read.amounts) if len(amounts) < len(read.amounts) else 0.0
        if threshold := threshold_of(amounts) or shared * bool(shared <= amounts.min()):
            keys["threshold"] = threshold
            summary = f"The claims start abruptly, so {amount(threshold)} is taken as their threshold. "
        else:
            summary = "The claims show no reporting threshold. If they have one, give it with --threshold. "
    largest = float(amounts.max())
    ties = np.count_nonzero((amounts == largest) & ~read.limits.reached[chosen])
    if _AT_A_LIMIT <= ties < len(amounts) / 2 and "limit" not in keys and keys.get("family") != "empirical":
        keys = {"limit": largest, "cap": largest} | keys
        warnings.append(
            f"{ties:,} claims equal the largest, {amount(largest)}. That is taken as a policy limit"
            f"{' which still holds' * (keys['cap'] == largest)}. If not, give --limit and --cap."
        )
    return keys, summary, warnings


def _about_the_choice(chosen: Candidate, is_given: bool) -> str:
    if is_given or not chosen.holds or chosen.name == "empirical":
        return ""
    if chosen.name == "spliced":
        return "No single family agrees with the largest claims, so a Pareto tail is spliced to the claims."
    return f"Of the families that agree with the largest claims, {chosen.name} ranks first."


def _doubts(fits: list[Candidate], count: int, subject: str, *, cap_is_new: bool) -> list[str]:
    fit, doubts = fits[0], []
    if count < FEW:
        doubts.append(
            f"{subject} has only {counted(count, 'claim')} to model, which say little about a tail."
        )
    if fit.name == "empirical":
        doubts.append(
            f"The claims of {subject} are taken as they are, so none is larger than the largest so far. That "
            "understates what cover is worth."
        )
    elif not fit.holds:
        doubts.append(
            f"The {fit.name} fit disagrees with the largest claims of {subject}, or with their mean. Look at "
            "them with `gridrun fit --plot`."
        )
    if cap_is_new and fit.name != "empirical":
        doubts.append(
            f"The tail of {subject} is so heavy that the mean is infinite, or set by claims far beyond any "
            f"seen. No claim is assumed to exceed {short(fit.model.cap)}, about ten times the largest. Give "
            "your largest possible loss with --cap."
        )
    elif fit.model.cap == math.inf and (
        rivals := [each for each in fits if each.uncapped.tail_index <= 1 and each.aic < fit.aic + AS_GOOD]
    ):
        doubts.append(
            f"A tail with an infinite mean ({rivals[0].name}) fits {subject} about as well. "
            f"Where it is tried, no claim exceeds {short(rivals[0].model.cap)}. Give your largest possible "
            "loss with --cap."
        )
    return doubts

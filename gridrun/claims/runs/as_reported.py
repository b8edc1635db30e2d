"""The claims of one line as they stand, at the money and the volume of one year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.cells.dates import YEAR
from gridrun.claims.development.developing import experience_of
from gridrun.claims.development.experience import Experience
from gridrun.claims.development.immaturity import Immaturity
from gridrun.claims.development.timeline import timeline_of
from gridrun.claims.fitting.censoring import amounts_of, censored_of, in_order, marked
from gridrun.claims.fitting.remarks import modelling_remarks, own_limit_remarks
from gridrun.claims.fitting.reporting import Reporting, reporting_of, uneven_threshold
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.keys import option
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.yearly.claim_rate import ClaimRate, NoClaims, observed_rate
from gridrun.claims.yearly.coverage import coverage_warning
from gridrun.claims.yearly.on_level import Level
from gridrun.claims.yearly.period import Period
from gridrun.claims.yearly.years import calendar_of
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.model.severity.base import Severity
from gridrun.text.labels import quoted
from gridrun.text.numbers import amount, counted, money, significant

_UNADJUSTED = "Old claims count as they stand. To bring them up to date, give --inflation and --exposure."


@dataclass(frozen=True)
class LossRun:
    """Its methods take a model as the keys state it: with the threshold and the limit in the file's money."""

    read: Claims  # of all lines, since they show the period together
    keys: Mapping[str, Any]  # with the threshold, if it was read off the claims
    chosen: np.ndarray
    level: Level | None
    remarks: tuple[str, ...]
    folder: Path  # from which the paths of tables start
    immaturity: Immaturity | None

    @cached_property
    def experience(self) -> Experience:
        """The claims of the period by year, each as reported and as it may end. It needs their dates."""
        timeline = timeline_of(self.read, self.keys, self.folder, by_triangle=False)
        calendar = self.level.calendar if self.level else calendar_of(self.read, self.keys, "A table by year")
        timeline = replace(timeline, calendar=calendar, remarks=())
        return experience_of(self.read, self.chosen, self.keys, self.folder, timeline, self.level)

    @property
    def level_remarks(self) -> tuple[str, ...]:
        if self.level:
            return self.level.remarks
        return (_UNADJUSTED,) if self.read.date_columns else ()

    @cached_property
    def _reporting(self) -> Reporting | None:
        if not (self.level and self.level.factors):
            return None
        shares = {
            year: share for year, share in self.level.calendar.shares().items() if self.level.volumes[year]
        }
        return reporting_of(self.keys.get("threshold", 0.0), self.level.factors, shares)

    @cached_property
    def _years(self) -> np.ndarray:
        assert self.level
        return self.level.calendar.years_of(self.level.calendar.dates)

    def _for_each_claim(self, by_year: Mapping[int, float]) -> np.ndarray:
        """NaN for a claim with no date."""
        return np.interp(self._years, list(by_year), list(by_year.values()))

    def modelled(self, model: SeverityModel) -> SeverityModel:
        """The model of `claims`, which carry their own limits once they are indexed."""
        return starting_at(model, self._reporting.threshold) if self._reporting else model

    def _used(self, model: SeverityModel) -> np.ndarray:
        used = self.chosen & model.uses(self.read.amounts)
        if not (self.level and self._reporting):
            return used
        if (undated := used & np.isnan(self._years)).any():
            rows = np.unique(self.read.rows[undated])
            raise InputError(
                f"No date can be read in {listed_rows(rows)}, so the amount cannot be indexed. Write dates "
                f"as 2024-12-31, or leave such rows out, as in {option('skip_rows', rows[:20].tolist())}."
            )
        return used & (self._indexed(model) >= self._reporting.threshold)

    def _indexed(self, model: SeverityModel) -> np.ndarray:
        assert self.level
        return np.minimum(self.read.amounts, model.limit) * self._for_each_claim(self.level.factors)

    def claims(self, model: SeverityModel) -> np.ndarray:
        """Those that the model describes, sorted so that the order of rows changes nothing."""
        amounts, used = self.read.amounts, self._used(model)
        # An own limit adds nothing from the model's limit up, or where nothing is fitted.
        stopped = self.read.limits.reached & (amounts < model.limit) & (model.family != "empirical")
        history = in_order(marked(amounts[used], stopped[used]))
        check_claims(model, history, amounts[self.chosen])
        if not (self.level and self._reporting):
            return history
        indexed, censored = self._indexed(model)[used], (stopped | (amounts >= model.limit))[used]
        if max(self._reporting.by_year.values()) == self._reporting.threshold:
            return in_order(marked(indexed, censored))
        inside = self.level.calendar.period.holds(self.level.calendar.dates)[used]
        weights = self._reporting.weights(
            indexed, self._years[used].astype(int), inside, self.level.exposures()
        )
        thresholds = self._for_each_claim(self._reporting.by_year)[used]
        return in_order(marked(indexed, censored, threshold=thresholds, weight=weights))

    def resampled(
        self, model: SeverityModel, rng: np.random.Generator, dispersion: float = 1.0
    ) -> np.ndarray:
        """Return `claims` of another history, drawn with replacement. Any development is estimated anew.

        For n claims with the `dispersion` d, the number is Poisson with a Gamma mean of shape n / (d - 1) and
        scale d - 1. It then has the mean n and the variance d n.
        """
        claims = self.claims(model)
        return rng.choice(claims, another_count(len(claims), rng, dispersion))

    def model_remarks(self, model: SeverityModel) -> list[str]:
        """What the model makes of the claims."""
        amounts = self.read.amounts[self.chosen]
        reached = self.read.limits.reached[self.chosen] & model.uses(amounts)
        remarks = modelling_remarks(model, amounts, own_limits=bool(reached[amounts.argmax()]))
        remarks += own_limit_remarks(model, int(reached.sum()), self.read.limits.column)
        remarks += _pile_below_the_limit(model, amounts[~self.read.limits.reached[self.chosen]])
        if not (self._reporting and model.threshold):
            return remarks
        used, start = self._used(model), self._reporting.threshold
        years = self._years[used].astype(int)
        highest = max(self._reporting.by_year[year] for year in np.unique(years).tolist())
        if highest > start:
            remarks.append(
                f"Once indexed, the threshold is {money(start)} in the last year and up to {money(highest)} "
                f"before. The model starts at the former, and uses {counted(used.sum(), 'claim')}, each "
                "above its own year's threshold. The sizes and the rate allow for the claims that went "
                "unreported."
            )
        if lost := int(model.uses(amounts).sum() - used.sum()):
            remarks.append(f"Also left out: {counted(lost, 'claim')} below {money(start)} once indexed.")
        # With those left out: a year that has lost its smallest claims would seem to start higher.
        reported = self.chosen & model.uses(self.read.amounts)
        return remarks + uneven_threshold(
            self.read.amounts[reported], self._years[reported].astype(int), model.threshold
        )

    def rate(self, model: SeverityModel, severity: Severity) -> tuple[ClaimRate | None, str]:
        """The claims a year, if the file gives them, and a remark on their source. `severity` has no cap."""
        rate, source = self._rate(model, severity)
        if rate and self.immaturity:
            rate = rate.with_shares_known(self.immaturity.shares_known)
        return rate, source

    def _rate(self, model: SeverityModel, severity: Severity) -> tuple[ClaimRate | None, str]:
        if not self.level:
            return observed_rate(self.read, self._used(model), self.keys)
        level, period = self.level, self.level.calendar.period
        ends = {"period": "..".join(period.ends())} if "period" in self.keys else {}
        plain, source = observed_rate(self.read, self._used(model), {**self.keys, **ends}, required=True)
        assert plain
        seen = self._reporting.seen(severity) if self._reporting and model.threshold else {}

        def reported(stretch: Period) -> float:
            return math.fsum(share * seen.get(year, 1.0) for year, share in level.exposures(stretch).items())

        caveats = plain.caveats
        if "exposure" in level.tables and "period" not in self.keys:  # it may explain a year with few claims
            name = f"column {quoted(self.read.date_columns[0])}"
            warning = coverage_warning(
                level.calendar.dates, period, name, lambda p: sum(level.exposures(p).values())
            )
            caveats = (*filter(None, [warning]), *(each for each in caveats if not isinstance(each, Caution)))
        starts = period.start + YEAR * np.arange(len(plain.counts))
        return replace(
            plain,
            # Further digits differ between processors, and would stop a run from resuming on another.
            claims_a_year=significant(plain.claims_a_year * period.years / reported(period), 11),
            period=f"{plain.period}, {level.words}",
            caveats=caveats,
            expected=tuple(reported(Period(start, start + YEAR)) for start in starts.tolist()),
        ), source

    def record(self, model: SeverityModel) -> dict[str, Any]:
        """What the store must know besides the keys and the file's hash."""
        if not (self._reporting and model.threshold):
            return self.level.record if self.level else {}
        assert self.level
        thresholds = {"threshold": self._reporting.threshold, "threshold_in_file": model.threshold}
        return self.level.record | thresholds


def another_count(count: int, rng: np.random.Generator, dispersion: float) -> int:
    extra = dispersion - 1
    return int(rng.poisson(rng.gamma(count / extra, extra) if extra > 0 else count))


def starting_at(model: SeverityModel, start: float) -> SeverityModel:
    for name, value in (("cap", model.cap), ("tail_from", model.tail_from or math.inf)):
        if value <= start:
            raise InputError(
                f"{name} = {value:g} must be above the threshold, which is indexed to {start:g}."
            )
    return replace(model, threshold=start, limit=math.inf)


def _pile_below_the_limit(model: SeverityModel, amounts: np.ndarray) -> list[str]:
    largest = float(amounts.max(initial=0))
    ties = np.count_nonzero(amounts == largest)
    if not (largest < model.limit < math.inf and ties > 2):
        return []
    return [
        Caution(
            f"No claim reaches the limit, but {ties:,} stop at {amount(largest)}. If that is the limit "
            f"less a deductible, they are censored too: give {option('limit', largest)}."
        )
    ]


def check_claims(model: SeverityModel, history: np.ndarray, amounts: np.ndarray) -> None:
    claims = amounts_of(history)
    if not claims.any():
        if not amounts.any():
            raise NoClaims("Every amount is zero. Check that the column is the right one.")
        raise NoClaims(
            f"No claim reaches threshold = {model.threshold:g}: the largest is {amount(amounts.max())}. "
            "Give the threshold in the file's unit of money."
        )
    at_cap = np.count_nonzero((claims == model.cap) & ~censored_of(history))
    if model.family != "empirical" and model.limit == math.inf and at_cap > 1 and claims[-1] == model.cap:
        raise InputError(
            f"{counted(at_cap, 'claim')} equal cap = {model.cap:g} and none is larger, so the data are "
            "censored there. A cap acts only on modelled claims: for the fit, add "
            f"{option('limit', model.cap)}."
        )

"""The claims of a file that an entry models: those of one line, at the money and the volume of one year."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.cells.dates import YEAR
from gridrun.claims.fitting.censoring import amounts_of, censored_of, in_order, marked
from gridrun.claims.fitting.remarks import modelling_remarks, own_limit_remarks
from gridrun.claims.fitting.reporting import Reporting, evident_threshold, reporting_of, uneven_threshold
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.keys import option, splits
from gridrun.claims.phrases import listed_rows
from gridrun.claims.reading import Claims
from gridrun.claims.rows.outliers import dominance_remark, outlier_warning
from gridrun.claims.yearly.claim_rate import ClaimRate, NoClaims, observed_rate
from gridrun.claims.yearly.coverage import coverage_warning
from gridrun.claims.yearly.on_level import Level, level_of
from gridrun.claims.yearly.period import Period
from gridrun.declarations import Caution
from gridrun.errors import InputError
from gridrun.model.severity.base import Severity
from gridrun.text.labels import listed, quoted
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
        if not self._reporting:
            return model
        start = self._reporting.threshold
        for name, value in (("cap", model.cap), ("tail_from", model.tail_from or math.inf)):
            if value <= start:
                raise InputError(
                    f"{name} = {value:g} must be above the threshold, which is indexed to {start:g}."
                )
        return replace(model, threshold=start, limit=math.inf)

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
        _check(model, history, amounts[self.chosen])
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
        adjusted = ["money"] if level.factors else []
        if "exposure" in level.tables:
            adjusted.append("volume")
        return replace(
            plain,
            # Further digits differ between processors, and would stop a run from resuming on another.
            claims_a_year=significant(plain.claims_a_year * period.years / reported(period), 11),
            period=f"{plain.period}, at the {listed(adjusted)} of {level.calendar.named(level.to_year)}",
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


def loss_run(read: Claims, keys: Mapping[str, Any], folder: Path) -> LossRun:
    """Paths of tables by year start from `folder`."""
    chosen, remarks = np.ones(len(read.amounts), dtype=bool), list[str]()
    if read.lines and splits(keys):
        raise InputError(
            f"Column {read.lines.column} splits the file into lines, and here one is needed. Choose it, as "
            f"in {option('line', read.lines.labels[0])}."
        )
    if read.lines:
        chosen, remarks = read.lines.choose(keys["line"], read.rows)
    elif "line" in keys:
        raise InputError(f"line = {quoted(keys['line'])} needs {option('line_column', 'NAME')}.")
    remarks.append(read.unsettled.remark(read.amounts, chosen))
    if outliers := outlier_remark(read, keys):
        remarks.append(outliers)
    level = level_of(read, chosen, keys, folder)
    if level and level.factors and "threshold" not in keys:
        if start := evident_threshold(read.amounts[chosen]) or _shared_threshold(read.amounts, chosen):
            keys = {**keys, "threshold": start}
            remarks.append(
                f"The claims start abruptly at {amount(start)}, which is taken as every year's reporting "
                f"threshold. If it is another, give it with --threshold; if there is none, give 0."
            )
        else:
            remarks.append(
                "The file is taken to have no reporting threshold. If it has one, give it with --threshold: "
                "inflation moves it, which biases the rate and the sizes."
            )
    return LossRun(read, keys, chosen, level, tuple(remarks))


def outlier_remark(read: Claims, keys: Mapping[str, Any]) -> str:
    """A warning on any outlier among an entry's claims, or else a remark on one that dominates, or ""."""
    used = read.amounts >= keys.get("threshold", 0)
    if read.lines and "line" in keys:
        used &= read.lines.rows_of(keys["line"])
    amounts = np.minimum(read.amounts[used], keys.get("limit", math.inf))
    warning = outlier_warning(amounts, read.rows[used], keys.get("skip_rows", []), stacked=read.stacked)
    return warning or dominance_remark(amounts, read.rows[used])


@contextmanager
def naming_outliers(read: Claims, keys: Mapping[str, Any]) -> Iterator[None]:
    """A refusal from within also names any outlier, which is often its cause."""
    try:
        yield
    except InputError as error:
        if (outliers := outlier_remark(read, keys)) not in str(error):
            error.args = (f"{error} {outliers}",)
        raise


def _shared_threshold(amounts: np.ndarray, chosen: np.ndarray) -> float:
    """The whole file's, for a line with too few claims to show it, unless they reach below it."""
    start = 0.0 if chosen.all() else evident_threshold(amounts)
    return start if start <= amounts[chosen].min() else 0.0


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


def _check(model: SeverityModel, history: np.ndarray, amounts: np.ndarray) -> None:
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

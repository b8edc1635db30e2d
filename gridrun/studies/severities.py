"""The severities that a sweep can name (the built-in families, and its own entries), and its lines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gridrun.decimals import as_typed
from gridrun.declarations import Inputs, Parameter
from gridrun.errors import InputError
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import BUILT_IN, FAMILIES
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.studies.inflation import Rates, fitted_for_each, standing_for
from gridrun.studies.lines import NamedLine, definitions_of, read_lines

if TYPE_CHECKING:
    from gridrun.claims.entries import SeverityEntry

TABLES = ("severities", "lines")  # the keys of a sweep that describe its claims
MAX_SEVERITIES = 10_000  # each is resolved before the run, recorded in the store and sent to every worker
_INDEX_DECIMALS = 9  # so that a tail index of 4, given by a mean and an sd, leaves no fourth moment


class _SeverityName(Parameter):
    """The parameter that names a severity. It tells a family that needs an entry from an unknown word."""

    def parse(self, value: object) -> float | str:
        try:
            return super().parse(value)
        except InputError:
            name = value.strip().lower().replace("-", "_") if isinstance(value, str) else ""
            if name not in FAMILIES:
                raise
        raise InputError(
            f"{self.name} = {name!r} cannot be given by severity_mean and severity_sd. Fit it to claims with "
            f"--claims FILE --family {name}, or name an entry of [severities] that has "
            f'family = "{name}" and {FAMILIES[name].what_it_takes()}.'
        )


@dataclass(frozen=True)
class Severities:
    entries: Mapping[str, "SeverityEntry"] = field(default_factory=dict)
    lines: tuple[NamedLine, ...] = ()
    # For the entries that follow the parameter inflation, each as it is at each value.
    by_inflation: Mapping[str, Mapping[float, "SeverityEntry"]] = field(default_factory=dict)

    @classmethod
    def read(cls, tables: Mapping[str, Mapping[str, Any]], folder: Path) -> Self:
        """From all the tables of a sweep."""
        lines = read_lines(tables.get("lines", {}), folder)
        if not (written := tables.get("severities")):
            return cls({}, lines)
        if len(written) > MAX_SEVERITIES:
            raise InputError(
                f"There are {len(written):,} [severities], and the limit is {MAX_SEVERITIES:,}. To vary a "
                "family's parameters, use axes of severity_mean and severity_sd."
            )
        from gridrun.claims.entries import resolve_severity  # brings in the file readers

        entries, by_inflation = {}, {}
        for name, table in written.items():
            typed = {key: as_typed(value) for key, value in table.items()}
            if isinstance(typed.get("inflation"), Rates):
                by_inflation[name] = fitted_for_each(name, typed, folder)
                entries[name] = standing_for(name, by_inflation[name])
            else:
                entries[name] = resolve_severity(name, typed, folder)
        return cls(entries, lines, by_inflation)

    @property
    def definitions(self) -> dict[str, dict[str, Any]]:
        records = {label: entry.record for label, entry in self.entries.items()}
        return {"severity": records, "line": definitions_of(self.lines)}

    def each_portfolio(self, inputs: Inputs) -> dict[str, Inputs]:
        """The inputs of each line that names a severity, as if it were alone. Without lines, under ""."""
        if not self.lines:
            return {"": inputs}
        return {line.name: line.alone(inputs) for line in self.lines if line.kind == "severity"}

    def is_built_in(self, labels: np.ndarray) -> np.ndarray:
        return np.isin(labels, list(self.entries), invert=True)

    def as_choices_of(self, parameter: Parameter) -> Parameter:
        declared = {each.name: getattr(parameter, each.name) for each in fields(parameter)}
        return replace(_SeverityName(**declared), choices=tuple(dict.fromkeys([*self.entries, *BUILT_IN])))

    def named_in(self, labels: np.ndarray) -> dict[str, "SeverityEntry"]:
        named = set(labels.ravel().tolist()) if self.entries else ()  # there may be a million cases
        return {name: entry for name, entry in self.entries.items() if name in named}

    def entry(self, name: str, inflation: float | None = None) -> "SeverityEntry | None":
        """Without an inflation, one that follows it is taken at the highest, which serves only for checks."""
        if inflation is not None and name in self.by_inflation:
            return self.by_inflation[name][inflation]
        return self.entries.get(name)

    def get(self, name: str, mean: float, sd: float, inflation: float | None = None) -> Severity:
        """An entry brings its own moments, and takes the place of a built-in family of the same name."""
        entry = self.entry(name, inflation)
        return entry.severity if entry else _built_in(name, mean, sd)

    def observed(self, name: str, inflation: float | None = None) -> tuple[float, str]:
        """The claims a year in a severity's file, and a remark on how they were counted."""
        entry = self.entry(name, inflation)
        if entry is None or entry.claims is None:
            raise InputError(
                f'claims_a_year = "observed" counts the claims in a file, but the severity {name!r} is '
                f"{'a built-in family' if entry is None else 'given by its parameters'} and has none. Give a "
                "number, or a file with dates: --claims FILE (in a sweep file, under [severities])."
            )
        if entry.claims_a_year is None:
            raise InputError(
                f'claims_a_year = "observed" needs the dates of the claims, and none could be used from '
                f"{entry.record['file']!r}, the file of the severity {name!r}. Name their column with "
                "--date-column NAME (in a sweep file, date_column), or give a number. "
                "`gridrun fit` shows how the dates are read."
            )
        rate = entry.claims_a_year
        number = "follows inflation" if len(self.by_inflation.get(name, ())) > 1 else f"= {rate:.6g}"
        return rate, f"For the severity {name!r}, claims_a_year {number}, as observed ({entry.period})."


@lru_cache(maxsize=4096)  # more than a block has; each keeps what it has worked out
def _built_in(family: str, mean: float, sd: float) -> Severity:
    return BUILT_IN[family].from_moments(mean, sd)


def built_in_tail_index(name: str, mean: Any, sd: Any) -> np.ndarray:
    """The order from which a built-in severity's moments are infinite, for arrays of its mean and sd.

    It is NaN for an unknown name, and where a tail that depends on the moments has none that fit.
    """
    cv = np.asarray(np.divide(sd, mean), dtype=float)
    if name not in BUILT_IN:
        return np.full(cv.shape, np.nan)
    family = BUILT_IN[name]
    if family.tail_index is Severity.tail_index:  # no member has a power tail, so none need be built
        return np.full(cv.shape, np.inf)
    distinct, places = np.unique(cv, return_inverse=True)  # the unit of money does not matter
    indices = [
        family.from_moments(1.0, each).tail_index if family.has_moments(1.0, each) else math.nan
        for each in distinct.tolist()
    ]
    return np.round(indices, _INDEX_DECIMALS)[places].reshape(cv.shape)


def recorded_tail_index(record: Mapping[str, Any], *, capped: bool = True) -> float:
    """The same for an entry, from its record in a store. With `capped` false, as if it had no cap."""
    if record.get("family") == "empirical" or (capped and "cap" in record):
        return math.inf
    tail = _recorded_tail(record)
    return math.nan if tail is None else round(tail.tail_index, _INDEX_DECIMALS)


def recorded_share_at_cap(record: Mapping[str, Any]) -> float:
    """The chance that a claim reaches the entry's cap: 0 without one, NaN if the record does not tell."""
    if "cap" not in record:
        return 0.0
    tail = _recorded_tail(record)
    share = record.get("fit", {}).get("tail_share", 1.0)
    return math.nan if tail is None else share * float(tail.sf(float(record["cap"])))


def _recorded_tail(record: Mapping[str, Any]) -> Severity | None:
    """The parametric part of a recorded entry, before its cap; None if it has none that is known here."""
    from gridrun.claims.fitting.severity_model import SeverityModel  # a built-in severity never waits for it

    family, fitted = record.get("family"), record.get("fit")
    if family == "spliced" and fitted:
        return GeneralisedPareto.from_fit(fitted, fitted["tail_from"])
    if family not in FAMILIES or "follows" in record:  # then each cell has its own fit
        return None
    model = SeverityModel(family, record.get("threshold", 0.0))
    if fitted:
        return model.truncated(FAMILIES[family].from_fit(fitted, model.threshold))
    return model.build(record)

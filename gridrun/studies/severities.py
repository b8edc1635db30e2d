"""The severities that a sweep can name: the built-in families, and its own entries."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gridrun.decimals import as_typed
from gridrun.errors import InputError
from gridrun.model.severity.base import Severity
from gridrun.model.severity.families import FROM_MOMENTS

if TYPE_CHECKING:
    from gridrun.claims.entries import SeverityEntry

MAX_SEVERITIES = 10_000  # each is resolved before the run, recorded in the store and sent to every worker


@dataclass(frozen=True)
class Severities:
    entries: Mapping[str, "SeverityEntry"] = field(default_factory=dict)

    @classmethod
    def read(cls, tables: Mapping[str, Mapping[str, Any]], folder: Path) -> Self:
        if not tables:
            return cls()
        if len(tables) > MAX_SEVERITIES:
            raise InputError(
                f"There are {len(tables):,} [severities], and the limit is {MAX_SEVERITIES:,}. To vary a "
                "family's parameters, use axes of severity_mean and severity_sd."
            )
        from gridrun.claims.entries import resolve_severity  # brings in the file readers

        typed = {name: {key: as_typed(v) for key, v in table.items()} for name, table in tables.items()}
        return cls({name: resolve_severity(name, table, folder) for name, table in typed.items()})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.entries, *FROM_MOMENTS]))

    def named_in(self, labels: np.ndarray) -> dict[str, "SeverityEntry"]:
        named = set(labels.ravel().tolist())
        return {name: entry for name, entry in self.entries.items() if name in named}

    def get(self, name: str, mean: float, sd: float) -> Severity:
        """An entry brings its own moments, and takes the place of a built-in family of the same name."""
        return self.entries[name].severity if name in self.entries else _built_in(name, mean, sd)

    def observed(self, name: str) -> tuple[float, str]:
        """The claims a year in a severity's file, and a remark on how they were counted."""
        entry = self.entries.get(name)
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
        return rate, f"For the severity {name!r}, claims_a_year = {rate:.6g}, as observed ({entry.period})."


@lru_cache(maxsize=4096)
def _built_in(family: str, mean: float, sd: float) -> Severity:
    return FROM_MOMENTS[family](mean, sd)

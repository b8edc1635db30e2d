"""The severities that a sweep can name: the built-in families, and its own entries."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gridrun.reinsurance.families import FROM_MOMENTS
from gridrun.reinsurance.severity import Severity

if TYPE_CHECKING:
    from gridrun.claims.entries import SeverityEntry


@dataclass(frozen=True)
class Severities:
    entries: Mapping[str, "SeverityEntry"] = field(default_factory=dict)

    @classmethod
    def read(cls, tables: Mapping[str, Mapping[str, Any]], folder: Path) -> Self:
        if not tables:
            return cls()
        from gridrun.claims.entries import resolve_severity  # brings in the file readers

        return cls({name: resolve_severity(name, table, folder) for name, table in tables.items()})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.entries, *FROM_MOMENTS]))

    def get(self, name: str, mean: float, sd: float) -> Severity:
        """An entry brings its own moments, and takes the place of a built-in family of the same name."""
        return self.entries[name].severity if name in self.entries else _built_in(name, mean, sd)


@lru_cache(maxsize=4096)
def _built_in(family: str, mean: float, sd: float) -> Severity:
    return FROM_MOMENTS[family](mean, sd)

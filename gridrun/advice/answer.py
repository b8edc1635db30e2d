"""What `advise` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridrun.advice.notebook import as_html
from gridrun.advice.options import Row
from gridrun.advice.renewal.result import Renewal
from gridrun.claims.burning.tables import BurningCosts
from gridrun.reporting.front import Front


@dataclass(frozen=True, repr=False)
class Advice:
    """What `advise` returns. It prints as the advice."""

    choice: str | None
    cover: str | None
    retention: float | None
    limit: float | None
    options: list[Row]
    assumptions: list[Row]
    resamples: dict[str, Any]
    warnings: list[str]
    sweep_text: str
    sweep_file: Path | None
    _text: str = field(compare=False)
    page: Path | None = None
    workbook: Path | None = None
    renewal: Renewal | None = None
    burning_cost: BurningCosts | None = field(default=None, compare=False)
    _front: Front | None = field(default=None, compare=False)  # what a notebook shows of one layer

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str | None:
        shown = self.renewal or self._front
        return None if shown is None else as_html(shown)

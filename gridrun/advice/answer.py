"""What `advise` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridrun.advice.options import Row
from gridrun.advice.renewal.result import Renewal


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

    def __repr__(self) -> str:
        return self._text

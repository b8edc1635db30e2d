"""What is said of all the fitted curves together."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridrun.analysis.convergence.settling import Status
from gridrun.analysis.tables.rows import ResultTable, Rows

AT_A_GLANCE = ("slope", "stderr", "theory", "status")  # the columns of a table for reading
LEFT_OUT = {"zero": "zero or lost to rounding", "infinite": "infinite", "undefined": "NaN"}


@dataclass
class Summary:
    counts: Counter[str] = field(default_factory=Counter)  # curves by status, and values left out
    slopes: dict[str, tuple[float, float]] = field(default_factory=dict)  # the settled extremes, by label

    @classmethod
    def of(cls, labelled: Sequence[str], table: ResultTable, rows: Rows) -> "Summary":
        codes = rows.outputs["status"]
        counts = {status.name.lower(): int(np.count_nonzero(codes == status.value)) for status in Status}
        found = cls(Counter(counts | {name: int(rows.outputs[name].sum()) for name in LEFT_OUT}))
        settled = codes == Status.SETTLED.value
        for labels in table.values(rows, labelled):
            assert isinstance(labels, pd.Categorical)
            for code, label in enumerate(labels.categories):
                if len(slopes := rows.outputs["slope"][np.flatnonzero(settled & (labels.codes == code))]):
                    found._widen(label, slopes.min(), slopes.max())
        return found

    @classmethod
    def joined(cls, parts: Iterable["Summary"]) -> "Summary":
        whole = cls()
        for part in parts:
            whole.counts.update(part.counts)
            for label, (low, high) in part.slopes.items():
                whole._widen(label, low, high)
        return whole

    def _widen(self, label: str, low: float, high: float) -> None:
        known = self.slopes.get(label, (low, high))
        self.slopes[label] = min(known[0], low), max(known[1], high)

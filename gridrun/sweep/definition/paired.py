"""An axis along which several parameters move together: scenarios, cases or samples."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

SCENARIO, CASE, SAMPLE = "scenario", "case", "sample"
MAX_VALUES = 100_000_000  # of all its parameters together: 800 MB, which every worker gets
MOVING = "parameters"  # the attribute of `case` and `sample` that lists those parameters


@dataclass(frozen=True, eq=False)
class PairedAxis:
    names: np.ndarray  # of its rows: words, or whole numbers
    columns: Mapping[str, np.ndarray]  # by parameter
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)  # columns that have no effect
    attributes: Mapping[str, Any] = field(default_factory=dict)  # of its coordinate
    # What determines the columns, as JSON data. Without it, they are recorded by their hashes.
    record: Mapping[str, Any] | None = None
    remarks: tuple[str, ...] = ()

    @cached_property
    def hashes(self) -> dict[str, Any]:
        return {
            "names": _hash(self.names),
            "parameters": {name: _hash(values) for name, values in self.columns.items()},
            "labels": {name: _hash(values) for name, values in self.labels.items()},
        }


def _hash(values: np.ndarray) -> str:
    if values.dtype.kind in "UO":
        return hashlib.sha256("\0".join(values.tolist()).encode(errors="replace")).hexdigest()[:16]
    return hashlib.sha256(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data).hexdigest()[:16]


def row_codes(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Number the different rows of some columns from 0, in the order in which they first occur."""
    import pandas as pd  # a sweep without such an axis never waits for it

    codes = pd.factorize(columns[0], use_na_sentinel=False)[0]
    for column in columns[1:]:
        if codes[-1] == len(codes) - 1:  # all rows differ already
            break
        own, values = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes

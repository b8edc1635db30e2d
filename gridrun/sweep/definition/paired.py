"""An axis along which several parameters move together: scenarios, cases or samples."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.sweep.definition.columns import CodedColumn, Column, pieces

SCENARIO, CASE, SAMPLE = "scenario", "case", "sample"
MAX_VALUES = 100_000_000  # of all its parameters together: 800 MB, which every worker gets
MOVING = "parameters"  # the attribute of `case` and `sample` that lists those parameters


@dataclass(frozen=True, eq=False)
class PairedAxis:
    names: np.ndarray  # of its rows: words, or whole numbers
    columns: Mapping[str, Column]  # by parameter
    labels: Mapping[str, Column] = field(default_factory=dict)  # columns that have no effect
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


def _hash(values: Column) -> str:
    """Return the hash of the numbers' bytes, or of the words with a zero byte between them."""
    digest = hashlib.sha256()
    for piece in pieces(len(values)):
        part = values[piece]
        if values.dtype.kind not in "UO":
            digest.update(np.ascontiguousarray(part, values.dtype.newbyteorder("<")).data)
            continue
        digest.update(b"\0" if piece.start else b"")
        if isinstance(part, CodedColumn):
            digest.update(part.joined(lambda word: _encoded(word + "\0"))[:-1])
        else:
            digest.update(_encoded("\0".join(part.tolist())))
    return digest.hexdigest()[:16]


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")

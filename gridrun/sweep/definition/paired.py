"""An axis along which several parameters move together: scenarios, cases or samples."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

SCENARIO, CASE, SAMPLE = "scenario", "case", "sample"
MAX_VALUES = 100_000_000  # of all its parameters together: 800 MB, which every worker gets
MOVING = "parameters"  # the attribute of `case` and `sample` that lists those parameters
ROWS_AT_A_TIME = 2**17  # long columns are worked on in pieces, so that no temporary grows with the table
_FEW_WORDS = 6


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


def pieces(rows: int, length: int = ROWS_AT_A_TIME) -> Iterator[slice]:
    return (slice(start, start + length) for start in range(0, rows, length))


def _hash(values: np.ndarray) -> str:
    digest = hashlib.sha256()
    for piece in pieces(len(values)):
        if values.dtype.kind in "UO":
            digest.update(b"\0" if piece.start else b"")
            words = shared_words(values[piece]) if values.dtype.kind == "U" else values[piece]
            digest.update("\0".join(words.tolist()).encode(errors="replace"))
        else:
            digest.update(np.ascontiguousarray(values[piece], values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()[:16]


def shared_words(words: np.ndarray) -> np.ndarray:
    """Return words as Python's strings. One that many rows have is kept once, and takes 8 bytes a row."""
    found, flat = np.empty(words.size, object), words.ravel()
    for piece in pieces(words.size):
        part, into = flat[piece], found[piece]
        common = set(part[:100].tolist())
        # Comparing with a few words is much quicker than making a string for each row.
        few = sorted(common) if len(common) <= _FEW_WORDS else []
        which = np.zeros(len(part), np.int8)
        for number, word in enumerate(few, start=1):
            which += np.int8(number) * (part == word)
        into[:] = np.array([None, *few], object)[which]
        is_left = which == 0
        texts, known = part[is_left].tolist(), dict[str, str]()
        into[is_left] = np.fromiter(map(known.setdefault, texts, texts), object, len(texts))
    return found.reshape(words.shape)


def row_codes(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Number the different rows of some columns from 0, in the order in which they first occur."""
    import pandas as pd  # a sweep without such an axis never waits for it

    def numbered(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        column = shared_words(column) if column.dtype.kind == "U" else column
        codes, values = pd.factorize(column)
        # Among words, looking for missing ones takes longer than the numbering.
        return pd.factorize(column, use_na_sentinel=False) if (codes < 0).any() else (codes, values)

    codes = numbered(columns[0])[0]
    for column in columns[1:]:
        if codes[-1] == len(codes) - 1:  # all rows differ already
            break
        own, values = numbered(column)
        codes = numbered(codes * len(values) + own)[0]
    return codes

"""The columns of a long table of cases or samples, held in little room and compared quickly."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

ROWS_AT_A_TIME = 2**17  # long columns are worked on in pieces, so that no temporary grows with the table
_FEW_WORDS = 6


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """A column whose values repeat, as words do. Each value is held once, and a row has only its code.

    It can be cut and reshaped as an array can, and `np.asarray` writes it out.
    """

    codes: np.ndarray  # each row's place in `distinct`
    distinct: np.ndarray

    @classmethod
    def of(cls, values: Any) -> Self:
        """Code an array or a pandas column, in the order in which its values first occur.

        Whatever is missing in it becomes the one value None.
        """
        import pandas as pd  # a sweep without a table never waits for it

        dtype = values.dtype if isinstance(values, np.ndarray) else np.dtype(object)
        codes, distinct = pd.factorize(shared_words(values) if dtype.kind == "U" else values)
        if (codes < 0).any():
            codes, order = pd.factorize(codes)
            distinct, dtype = np.append(np.asarray(distinct, object), np.array(None))[order], np.dtype(object)
        return cls(codes.astype(np.min_scalar_type(len(distinct))), np.asarray(distinct, dtype))

    @property
    def dtype(self) -> np.dtype:
        return self.distinct.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    def __len__(self) -> int:
        return len(self.codes)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.distinct, dtype).take(self.codes)

    def __getitem__(self, rows: Any) -> Any:
        codes = self.codes[rows]
        return replace(self, codes=codes) if codes.ndim else self.distinct[codes]

    def take(self, rows: np.ndarray, axis: int) -> Self:
        return replace(self, codes=self.codes.take(rows, axis))

    def reshape(self, shape: Sequence[int]) -> Self:
        return replace(self, codes=self.codes.reshape(shape))

    def first_rows(self) -> np.ndarray:
        """Return the row in which each value first occurs, for a column as `of` made it."""
        return np.maximum.accumulate(self.codes).searchsorted(
            np.arange(len(self.distinct), dtype=self.codes.dtype)
        )

    def with_values(self, values: np.ndarray) -> "CodedColumn":
        """Return the column with these values in place of its distinct ones. Some may be the same."""
        if values.dtype == self.dtype and np.array_equal(values, self.distinct):
            return self
        merged = CodedColumn.of(values)
        return merged[self.codes] if len(merged.distinct) < len(values) else CodedColumn(self.codes, values)

    def joined(self, spell: Callable[[str], bytes]) -> bytes:
        """Return the rows' words one after another. Each word is spelt once, however many rows have it."""
        import pyarrow as pa  # slow to import

        used = self if len(self.distinct) <= len(self) else CodedColumn.of(np.asarray(self))
        words = pa.array(map(spell, used.distinct.tolist()), pa.large_binary()).take(used.codes)
        *_, letters = words.buffers()
        return letters[: words.total_values_length].to_pybytes()


Column = np.ndarray | CodedColumn


def coded(column: Column) -> CodedColumn:
    return column if isinstance(column, CodedColumn) else CodedColumn.of(column)


def with_shared_words(column: Column) -> Column:
    """Return a coded column of words so that it is written out in 8 bytes a row, and any other as it is."""
    if isinstance(column, CodedColumn) and column.dtype.kind == "U":
        return replace(column, distinct=column.distinct.astype(object))
    return column


def pieces(rows: int, length: int = ROWS_AT_A_TIME) -> Iterator[slice]:
    return (slice(start, start + length) for start in range(0, rows, length))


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


def row_codes(columns: Sequence[Column]) -> np.ndarray:
    """Number the different rows of some columns from 0, in the order in which they first occur."""
    return small_row_codes(columns).astype(np.intp)


def small_row_codes(columns: Sequence[Column]) -> np.ndarray:
    """Return the same as `row_codes`, in the smallest type that also holds their count."""
    first, *others = columns
    rows = CodedColumn.of(first.codes if isinstance(first, CodedColumn) else first)
    for column in others:
        if len(rows.distinct) == len(rows):  # all rows differ already
            break
        own = coded(column)
        wide_enough = np.min_scalar_type(len(rows.distinct) * len(own.distinct))
        rows = CodedColumn.of(rows.codes.astype(wide_enough) * len(own.distinct) + own.codes)
    return rows.codes

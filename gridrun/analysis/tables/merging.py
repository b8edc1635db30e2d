"""Merging more sorted rows than fit in memory, through a temporary file."""

import math
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import pandas as pd

from gridrun.analysis.results import workers
from gridrun.analysis.tables.rows import Rows
from gridrun.errors import RunError

_OVERLAP = 8  # about one row in so many is read for two stretches

Stretch = tuple[np.ndarray, int, int | None]  # records, the cell that it starts at, and where the next does


def merged(runs: Iterable[Rows], sort: Callable[[Rows], Rows], room: int, most_rows: int) -> Iterator[Rows]:
    """The rows of sorted runs, in stretches of about `room` rows.

    Each run is cut into pages. The first rows of all pages, in order, show where each stretch starts and
    which pages reach into it. So a stretch has a bounded size whatever the ties, and is sorted by itself.
    """
    most_runs = math.ceil(most_rows / room)
    page = max(room // (_OVERLAP * most_runs), math.isqrt(room))  # shorter ones would have too many heads
    with _spill_file() as file:
        spill, heads, edges = _Spill(file), [], [0]
        for run in runs:
            heads.append(run[np.arange(0, len(run), page)])  # a slice would keep the whole run alive
            edges.append(edges[-1] + len(run))
            spill.append(run)
        if not heads:
            return
        starts, ends = np.array(edges[:-1]), np.array(edges[1:])
        run_of = np.repeat(np.arange(len(heads)), [len(part) for part in heads])
        all_heads = Rows.joined(heads)
        first_cells = sort(all_heads).cells
        run_of = run_of[pd.Index(all_heads.cells).get_indexer(first_cells)]

        def stretches() -> Iterator[Stretch]:
            step, begun = max(room // page, len(starts)), np.zeros_like(starts)  # pages, of each run
            for at in range(0, len(first_cells), step):
                low = starts + np.maximum(begun - 1, 0) * page
                begun += np.bincount(run_of[at : at + step], minlength=len(starts))
                high = np.minimum(starts + begun * page + 1, ends)  # with the head of the next page
                following = first_cells[at + step] if at + step < len(first_cells) else None
                yield spill.read(low, high), first_cells[at], following

        def in_order(stretch: Stretch) -> Rows:
            records, first, following = stretch
            rows = sort(spill.rows(records))
            stop = None if following is None else (rows.cells == following).argmax()
            return rows[(rows.cells == first).argmax() : stop]

        yield from workers.in_threads(in_order, stretches())


class _Spill:
    """Rows as records of a fixed size. Words stay in memory, and the records hold their numbers."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file: Any = file
        self._words: dict[str, list[Any]] = defaultdict(list)

    def append(self, rows: Rows) -> None:
        columns = [rows.cells, *(self._fixed(name, values) for name, values in rows.outputs.items())]
        self._names, self._type = list(rows.outputs), np.dtype([("", column.dtype) for column in columns])
        self._file.write(np.rec.fromarrays(columns, self._type).view(np.uint8, np.ndarray))

    def _fixed(self, name: str, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind not in "OT":
            return values
        codes, words = pd.factorize(values.astype(object), use_na_sentinel=False)
        self._words[name] += list(words)
        return codes + len(self._words[name]) - len(words)

    def read(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        size = self._type.itemsize
        data, at = np.empty((stops - starts).sum() * size, np.uint8), 0
        for start, stop in zip((starts * size).tolist(), (stops * size).tolist(), strict=True):
            self._file.seek(start)
            if self._file.readinto(data[at : at + stop - start]) != stop - start:
                raise OSError("the temporary file is shorter than what was written")
            at += stop - start
        return data.view(self._type)

    def rows(self, records: np.ndarray) -> Rows:
        cells, *columns = (np.ascontiguousarray(records[field]) for field in self._type.names or ())
        outputs = dict(zip(self._names, columns, strict=True))
        words = {name: np.array(known, object)[outputs[name]] for name, known in self._words.items()}
        return Rows(cells, outputs | words)


@contextmanager
def _spill_file() -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile() as spill:
            yield spill
    except OSError as error:
        raise RunError(
            f"Sorting so many rows through {tempfile.gettempdir()} failed: {error}. Give --limit or fewer "
            "--vars, or point TMPDIR at a folder with room for the rows."
        ) from error

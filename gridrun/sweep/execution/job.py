"""What a task does: compute one block, write its chunks, and then mark it done."""

import traceback
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import msgspec
import numpy as np

from gridrun.declarations import Output
from gridrun.spreading import on_threads
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.store import chunks
from gridrun.sweep.store.reuse import EarlierStore
from gridrun.sweep.store.state import DONE, FAILED, Failure, Marker, Store

Outcome = Marker | Failure  # all that goes back to the client
Report = Callable[[int, Outcome], None]  # hears of each block as it ends
FIRST_BLOCKS = 8  # these go ahead of the rest, and end the run if they all fail


@dataclass(frozen=True, eq=False)
class Job:
    spec: Spec
    store: Store
    source: EarlierStore | None  # of cells to reuse
    run_key: str  # the run's entry in the store's log
    threads: int = 1  # for each block. There are more only where threads outnumber the blocks

    def work(self, block: int) -> Outcome:
        """A fault of the study fails the block. A fault of the store raises RunError, and ends the run."""
        selection = self.store.blocks.selection(block)
        copied = self.source.copy(self.spec, selection) if self.source else None
        try:
            results = copied.completed(self.spec) if copied else self.spec.evaluate(selection, self.threads)
        except (Exception, SystemExit) as error:
            return self.fail(block, error)
        self.store.check_unchanged(self.run_key)
        checksums = self._write_all(block, results)
        marker = Marker(
            checksums, self._count(results), copied.cells if copied else 0, self.store.fingerprint
        )
        self.store.files.write(f"{DONE}/{block}", msgspec.json.encode(marker))
        return marker

    def fail(self, block: int, error: BaseException) -> Failure:
        selection = self.store.blocks.selection(block)
        failure = Failure(
            self.spec.grid.describe(selection),
            f"{type(error).__name__}: {error}",
            "".join(traceback.format_exception(error)),
            self.store.fingerprint,
        )
        self.store.check_unchanged(self.run_key)
        self.store.files.write(f"{FAILED}/{block}", msgspec.json.encode(failure))
        flag = self.spec.study.flag
        if flag is not None and flag in self.spec.outputs and not any(self.store.markers([block])):
            self._write(
                flag, block, np.full(self.spec.grid.shape_of(selection), len(flag.flags) - 1, np.int8)
            )
        return failure

    def _write_all(self, block: int, results: Mapping[str, np.ndarray]) -> dict[str, int]:
        """Return the checksums. The flag goes last, so that a half-written block still reads as pending."""

        def written(output: Output) -> tuple[str, int]:
            return output.name, self._write(output, block, results[output.name])

        outputs = sorted(self.spec.outputs, key=lambda output: output.name)
        checksums = dict(
            on_threads(written, [output for output in outputs if not output.flags], self.threads)
        )
        return checksums | dict(written(output) for output in outputs if output.flags)

    def _write(self, output: Output, block: int, values: np.ndarray) -> int:
        body, checksum = chunks.encode(output, values, self.store.blocks.size + self.spec.inner_shape(output))
        self.store.files.write(
            self.store.chunk_of(output.name, self.store.blocks.position(block)), body, checksum
        )
        return chunks.stated_checksum(checksum)

    def _count(self, results: Mapping[str, np.ndarray]) -> dict[str, int]:
        flag = self.spec.study.flag
        if flag is None:
            return {}
        codes = results[flag.name]
        distinct = codes[tuple(slice(None) if stride else slice(1) for stride in codes.strides)]
        counts: Counter[str] = Counter()
        for code in range(int(distinct.min()), int(distinct.max()) + 1):
            # Code 0 is left only in cells reused from a store that did not keep the flag.
            word = flag.flags[code] if code else "unknown"
            counts[word] = int(np.count_nonzero(distinct == code)) * (codes.size // distinct.size)
        return dict(+counts)

"""Running blocks on a dask.distributed cluster. Workers write to the store; only markers come back."""

import itertools
import math
import time
from array import array
from collections import Counter
from collections.abc import Sequence

import cloudpickle
from distributed import KilledWorker

from gridrun.errors import InputError, RunError
from gridrun.sweep.definition.blocks import Blocks
from gridrun.sweep.execution import worker
from gridrun.sweep.execution.batches import TASKS_PER_THREAD, Batches
from gridrun.sweep.execution.job import Job, Report
from gridrun.sweep.execution.link import Link
from gridrun.text.numbers import counted

_FRUITLESS_TRIES = 10  # of one block while no block ends: then something else is killing the workers
_IDLE_SECONDS = 60  # a run that lasts this long is told that it has too few blocks for its cluster


class Cluster(Link):
    def run(self, job: Job, blocks: Sequence[int], report: Report) -> None:
        key = f"sweep-{job.run_key[-32:]}"
        with self.sharing(key, _pickled(job)):
            self.on_workers("worker.check_reach", worker.places_of(job))
            self._feed(key, job, Batches(blocks), report)

    def _feed(self, key: str, job: Job, batches: Batches, report: Report) -> None:
        deaths: dict[int, KilledWorker] = {}
        fruitless: Counter[int] = Counter()
        blocks, advise_at = job.store.blocks, time.monotonic() + _IDLE_SECONDS
        while batches.unfinished:
            threads = self.look()
            if time.monotonic() > advise_at and len(blocks) < min(threads, blocks.all_cells):
                advise_at = math.inf
                self._waiting.say(_too_few(blocks, threads))
            for priority, alike in itertools.groupby(batches.take(threads), lambda batch: batch.priority):
                # In an array, since dask would search a list for futures.
                calls = [
                    (batch, (key, array("l", batch.blocks), batch.seconds, batch.suspect)) for batch in alike
                ]
                self.submit("worker.work", calls, priority)
            for batch, worked in self.collect():
                if isinstance(worked, KilledWorker):
                    deaths |= dict.fromkeys(batch.blocks, worked)
                    fruitless.update(batch.blocks)
                    if fruitless[batch.blocks[0]] > _FRUITLESS_TRIES:
                        raise RunError("The workers keep dying before they begin a block. See their logs.")
                    batches.lost(batch)
                    continue
                fruitless.clear()
                batches.ended(batch, len(worked.outcomes), worked.timings)
                for block, outcome in zip(batch.blocks, worked.outcomes, strict=False):
                    report(block, job.fail(block, deaths[block]) if outcome is None else outcome)


def _too_few(blocks: Blocks, threads: int) -> str:
    cells = max(1, blocks.all_cells // (TASKS_PER_THREAD * threads))
    return (
        f"The store has {counted(len(blocks), 'block')} for {threads:,} threads, so some of them are idle. "
        f"A new store with --block-cells {cells} would use them all, and --reuse keeps what is done."
    )


def _pickled(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to the workers: {error}. Keep open files and locks out of it."
        ) from error

"""Running blocks on a dask.distributed cluster. Workers write to the store; only markers come back."""

import itertools
from array import array
from collections import Counter
from collections.abc import Sequence

import cloudpickle
from distributed import KilledWorker

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution import worker
from gridrun.sweep.execution.batches import Batches
from gridrun.sweep.execution.job import Job, Report
from gridrun.sweep.execution.link import Link

_FRUITLESS_TRIES = 10  # of one block while no block ends: then something else is killing the workers


class Cluster(Link):
    def run(self, job: Job, blocks: Sequence[int], report: Report) -> None:
        key = f"sweep-{job.run_key[-32:]}"
        with self.sharing(key, _pickled(job)):
            self.on_workers("worker.check_reach", worker.places_of(job))
            self._feed(key, job, Batches(blocks), report)

    def _feed(self, key: str, job: Job, batches: Batches, report: Report) -> None:
        deaths: dict[int, KilledWorker] = {}
        fruitless: Counter[int] = Counter()
        while batches.unfinished:
            for priority, alike in itertools.groupby(batches.take(self.look()), lambda batch: batch.priority):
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


def _pickled(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to the workers: {error}. Keep open files and locks out of it."
        ) from error

"""Running blocks on dask's threads, which need no set-up."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import dask.config
import dask.threaded
from dask.system import CPU_COUNT

from gridrun.sweep.execution.job import Job, Outcome, Report
from gridrun.text.numbers import counted

_GRAPH_TASKS = 4096  # the graph at any one time, however large the grid


class Threads:
    def __init__(self) -> None:
        self._threads = dask.config.get("num_workers", None) or CPU_COUNT

    def describe(self) -> str:
        return counted(self._threads, "thread")

    def run(self, job: Job, blocks: Sequence[int], report: Report) -> None:
        def finished(key: str, outcome: Outcome, *_: object) -> None:
            report(by_key[key], outcome)

        job = replace(job, threads=max(1, self._threads // max(1, len(blocks))))
        pool, wait = ThreadPoolExecutor(self._threads, "gridrun"), True
        try:
            for start in range(0, len(blocks), _GRAPH_TASKS):
                # Dask starts independent tasks from the highest key down.
                batch = blocks[start : start + _GRAPH_TASKS]
                by_key = {f"block-{len(batch) - rank:04}": block for rank, block in enumerate(batch)}
                graph = {key: (partial(job.work, block),) for key, block in by_key.items()}
                callbacks = [(None, None, None, finished, None)]
                dask.threaded.get(graph, list(graph), pool=pool, callbacks=callbacks, chunksize=1)
        except KeyboardInterrupt:
            wait = False  # blocks under way do no harm, finished or not
            raise
        finally:
            pool.shutdown(wait=wait, cancel_futures=True)

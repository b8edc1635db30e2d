"""Which blocks go into each task of a cluster. This bears on time alone, never on what is stored.

A task costs client and scheduler the same whatever it holds, so quick blocks share one. Tasks shrink
towards the end of the run, so that the workers finish together (guided self-scheduling).
"""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from gridrun.sweep.execution.job import FIRST_BLOCKS

MIN_IN_FLIGHT = 256  # blocks that the scheduler holds at least, so that an adaptive cluster sees work
TASKS_PER_THREAD = 4  # with the scheduler, so that no thread idles while the next ones are sent
_AT_ONCE = 256  # tasks: about a second's sending, after which there may be timings to go by
_TASK_COST = 0.005  # seconds in client and scheduler
_TASK_SECONDS = 4  # on a small cluster: the cost is then negligible, and progress still moves
_SCHEDULER_LOAD = 0.2  # on a large one, tasks are long enough to take only this share of its time
_SHARES = 3  # a task takes a third of a thread's share of what is left: a worker holds two, and some are slow
_OVERRUN = 2  # a task hands back the rest of its blocks after this many times the expected seconds
_PATIENCE = 1  # seconds: for a first timing before many tasks are sent, and the least time a task is given
_MEMORY = 0.8  # the weight of earlier timings at each new one: neighbouring blocks cost much the same
_REST, _FIRST, _SUSPECT = range(3)  # dask's priorities


@dataclass(frozen=True)
class Batch:
    blocks: Sequence[int]
    seconds: float  # after which no further block is begun
    priority: int

    @property
    def suspect(self) -> bool:
        """Whether one of the blocks may have killed a worker."""
        return self.priority == _SUSPECT


class Batches:
    def __init__(self, blocks: Sequence[int]) -> None:
        self._waiting: dict[int, deque[int]] = {
            _SUSPECT: deque(),
            _FIRST: deque(blocks[:FIRST_BLOCKS]),
            _REST: deque(blocks[FIRST_BLOCKS:]),
        }
        self._tasks = self._blocks = 0  # in flight
        self._timed_seconds = self._timed_blocks = 0.0
        self._started = time.monotonic()

    @property
    def unfinished(self) -> bool:
        return bool(self._tasks) or any(self._waiting.values())

    def take(self, threads: int) -> list[Batch]:
        """The tasks to send now, in their order."""
        threads = max(threads, 1)
        batches: list[Batch] = []
        each = self._timed_blocks and self._timed_seconds / self._timed_blocks
        tasks, blocks = TASKS_PER_THREAD * threads, MIN_IN_FLIGHT
        if not each and time.monotonic() - self._started < _PATIENCE:
            tasks, blocks = 2 * threads, FIRST_BLOCKS
        for priority, waiting in self._waiting.items():
            while waiting and len(batches) < _AT_ONCE and (self._tasks < tasks or self._blocks < blocks):
                size = _size(len(waiting), threads, each) if each and priority != _FIRST else 1
                seconds = max(_OVERRUN * size * each, _PATIENCE)
                batches.append(Batch([waiting.popleft() for _ in range(size)], seconds, priority))
                self._tasks, self._blocks = self._tasks + 1, self._blocks + size
        return batches

    def ended(self, batch: Batch, reached: int, timings: Sequence[float]) -> None:
        """The task got through its first `reached` blocks. `timings` are of those that it computed."""
        self._land(batch)
        self._waiting[batch.priority].extendleft(reversed(batch.blocks[reached:]))
        if timings:
            self._timed_seconds = _MEMORY * self._timed_seconds + sum(timings)
            self._timed_blocks = _MEMORY * self._timed_blocks + len(timings)

    def lost(self, batch: Batch) -> None:
        """Dask gave up on the task. It blames every task that the dead workers held, begun or not."""
        self._land(batch)
        self._waiting[_SUSPECT].extend(batch.blocks)

    def _land(self, batch: Batch) -> None:
        self._tasks, self._blocks = self._tasks - 1, self._blocks - len(batch.blocks)


def _size(left: int, threads: int, each: float) -> int:
    shortest = threads * _TASK_COST  # any shorter, and the threads would wait for the scheduler
    longest = max(_TASK_SECONDS, shortest / _SCHEDULER_LOAD)
    seconds = min(max(each * left / (_SHARES * threads), shortest), longest)
    return min(max(round(seconds / each), 1), left)

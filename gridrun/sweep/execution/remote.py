"""`map` on the workers of a cluster, for work that reads results and sends back what it makes of them."""

import heapq
import math
import os
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
from distributed import KilledWorker

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution import worker
from gridrun.sweep.execution.link import Link
from gridrun.sweep.execution.tuning import tune_process

HELD_BYTES = 400e6  # of answers that are on their way or wait for their turn, however many workers there are
_TASK_SECONDS = 0.5  # a hundred times what a task costs the scheduler
_TASKS_A_THREAD = 2  # one at work, and one waiting
# An adaptive cluster asks for a thread for every 5 s of work that its scheduler holds. Sixteen tasks a thread
# are more than that, so it goes on growing for as long as there is work.
_BACKLOG_A_THREAD = 16
_LEAST_BACKLOG = 256
_HEADROOM = 4  # a task of the backlog has room for an answer this many times the largest so far
_LEAST_TASKS = 2  # which may each bring an answer of any size
_DEATHS = 3  # of one item. Each time, dask has already tried it on several workers


@dataclass
class Answers:
    """To a task's first items: as many as it had room for."""

    pickled: list[bytes] = field(default_factory=list)
    largest: int = 1  # in bytes, counting one that found no room
    seconds: float = 0.0  # for one item
    error: RunError | None = None  # of the next item


def remote_map(
    link: Link, work: Callable[[Any], Any], items: Iterable[Any], path: str | None
) -> Iterator[Any]:
    """The answers in order. `path` is a local file or folder that the work reads."""
    try:
        payload = cloudpickle.dumps((path, cloudpickle.dumps(work)))
    except Exception as error:
        raise InputError(
            f"The results cannot be sent to the workers: {error}. Load them into memory, or close the client."
        ) from error
    tasks = _Tasks(f"analysis-{uuid.uuid4().hex}", list(items))
    with link.sharing(tasks.key, payload):
        while tasks.turn < len(tasks.items):
            if calls := list(tasks.take(link.look(), may_grow=link.may_grow)):
                first_span, _ = calls[0]
                # Items that were handed back go before the backlog, since later answers wait for them.
                link.submit("remote.work_on", calls, priority=-first_span.start)
            for span, answers in link.collect():
                tasks.ended(span, answers)
            yield from tasks.in_turn()


class _Tasks:
    """Shares out the items. The larger their answers prove, the fewer tasks are under way."""

    def __init__(self, key: str, items: list[Any]) -> None:
        self.key, self.items, self.turn = key, items, 0
        self._waiting = [(0, len(items))]  # a heap of (start, stop)
        self._answered: dict[int, Answers] = {}  # by first item
        self._flying, self._largest, self._seconds = 0, 1, _TASK_SECONDS
        self._has_seen_answer = False
        self._deaths: Counter[int] = Counter()

    def take(self, threads: int, *, may_grow: bool = False) -> Iterator[tuple[range, tuple[Any, ...]]]:
        """Yield the items and the arguments of each task that is to be sent now."""
        to_keep_busy = max(_LEAST_TASKS, min(_TASKS_A_THREAD * threads, int(HELD_BYTES / self._largest)))
        tasks = max(to_keep_busy, self._backlog(threads)) if may_grow else to_keep_busy
        room = max(HELD_BYTES / tasks, self._largest)
        fair_share = len(self.items) / to_keep_busy / 2  # so that every worker gets some
        count = int(min(_TASK_SECONDS / self._seconds, room / self._largest, fair_share)) or 1
        while self._waiting and (
            self._flying + len(self._answered) < tasks or self._waiting[0][0] == self.turn
        ):
            start, stop = heapq.heappop(self._waiting)
            span = range(start, min(start + count, stop))
            self._put_back(span.stop, stop)
            self._flying += 1
            first_room = math.inf if start == self.turn else room
            yield span, (self.key, pickle.dumps(self.items[start : span.stop]), first_room, room)

    def _backlog(self, threads: int) -> int:
        """Return how many tasks show an adaptive cluster that there is work for more workers.

        More tasks leave less room for each answer, and one that does not fit is computed again. So there is
        no backlog until the size of an answer is known.
        """
        if not self._has_seen_answer:
            return 0
        wanted = max(_LEAST_BACKLOG, _BACKLOG_A_THREAD * threads)
        return min(wanted, int(HELD_BYTES / (_HEADROOM * self._largest)))

    def ended(self, span: range, answers: Answers | KilledWorker) -> None:
        self._flying -= 1
        if isinstance(answers, KilledWorker):
            self._deaths[span.start] += 1
            if self._deaths[span.start] >= _DEATHS:
                raise RunError("The workers keep dying, perhaps for want of memory. See their logs.")
            self._put_back(span.start, span.stop)
            return
        self._has_seen_answer = True
        self._largest, self._seconds = max(self._largest, answers.largest), answers.seconds or self._seconds
        if answers.pickled or answers.error:
            self._answered[span.start] = answers
        if not answers.error:
            self._put_back(span.start + len(answers.pickled), span.stop)

    def in_turn(self) -> Iterator[Any]:
        while answers := self._answered.pop(self.turn, None):
            self.turn += len(answers.pickled)
            while answers.pickled:
                yield pickle.loads(answers.pickled.pop(0))
            if answers.error:
                raise type(answers.error)(f"A worker cannot go on. {answers.error}")

    def _put_back(self, start: int, stop: int) -> None:
        if start < stop:
            heapq.heappush(self._waiting, (start, stop))


def work_on(key: str, items: bytes, first_room: float, room: float) -> Answers:
    """On a worker. The answers may take `room` bytes together, or the first alone `first_room`."""
    work, answers = worker.shared(key, _load), Answers()
    for item in pickle.loads(items):
        started = time.perf_counter()
        try:
            answer = pickle.dumps(work(item), pickle.HIGHEST_PROTOCOL)
        except (RunError, OSError) as error:  # the client would take an OSError for its own
            answers.error = error if isinstance(error, RunError) else RunError(f"It cannot read: {error}.")
            break
        answers.largest, answers.seconds = max(answers.largest, len(answer)), time.perf_counter() - started
        if len(answer) > (room if answers.pickled else first_room):
            break
        answers.pickled.append(answer)
        room -= len(answer)
    return answers


def _load(payload: bytes) -> Callable[[Any], Any]:
    path, work = pickle.loads(payload)
    if path and not os.path.exists(path):  # zarr would read NaN there
        raise RunError(f"It cannot see {path}. Use a path that every worker shares.")
    tune_process()
    try:
        return pickle.loads(work)
    except Exception as error:
        raise RunError(
            f"It cannot load the results ({type(error).__name__}: {error}). "
            "Install what they need on every worker."
        ) from error


def checked(identity: str, work: Callable[..., Any], *arguments: Any) -> Any:
    """For a lazy result, whose tasks go to the workers without the handshake."""
    if worker.identity() != identity:
        raise RunError(
            f"A worker has gridrun {worker.identity()}, and the client {identity}. "
            "Install the same gridrun on every worker."
        )
    return work(*arguments)

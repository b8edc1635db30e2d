"""Further processes on this machine, which take pieces of work off this one as soon as they are ready.

This process never waits for one to start: it works through the pieces itself, and they join in. So a small
job is no slower for them. It also does any piece that one of them fails at, so an error is raised here as it
would be without them.

The library loky starts them. It needs no fork, and does not run the user's script again.
"""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import queue
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

import cloudpickle
import psutil

from gridrun.spreading import Piece
from gridrun.sweep.execution.relayed import WarnedAnswer, relayed, with_its_warnings
from gridrun.sweep.execution.signals import deaf_to_the_terminal
from gridrun.sweep.execution.tuning import tune_process

START_SECONDS = 0.5  # a job that is over sooner starts no process
_ENVIRONMENT = {
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take a large table for a leak, and replace the process
    "OPENBLAS_NUM_THREADS": "1",  # also for a library that is loaded after `tune_process`
}


class _Pile:
    """The pieces of one work. Each is taken once, and ends with its answer, or with None if it failed."""

    def __init__(self, piece: Piece, count: int) -> None:
        self.pickled = cloudpickle.dumps(piece)
        self.waiting = deque(range(count))
        self.ends: list[Future[WarnedAnswer | None]] = [Future() for _ in range(count)]

    def take(self) -> int | None:
        with contextlib.suppress(IndexError):
            return self.waiting.popleft()
        return None


class Assistants:
    """So many processes beside this one, until they are closed."""

    def __init__(self, count: int, imports: Sequence[str] = ()) -> None:
        self._assistants = [_Assistant(imports) for _ in range(count)]

    def share(self, piece: Piece, count: int) -> Iterator[Any]:
        """Yield the answers to so many pieces, in order."""
        pile = _Pile(piece, count)
        for assistant in self._assistants[: count - 1]:
            assistant.piles.put(pile)
        try:
            for turn, end in enumerate(pile.ends):
                while not end.done() and (number := pile.take()) is not None:
                    pile.ends[number].set_result(WarnedAnswer(piece(number)))
                found = end.result()
                yield piece(turn) if found is None else relayed(found)
        finally:
            pile.waiting.clear()

    def close(self) -> None:
        for assistant in self._assistants:
            assistant.close()


class _Assistant:
    """One process, and the thread of this one that hands it a piece at a time."""

    def __init__(self, imports: Sequence[str]) -> None:
        self.piles: queue.SimpleQueue[_Pile | None] = queue.SimpleQueue()
        self._executor: Any = None
        self._is_closed, self._starting = threading.Event(), threading.Lock()
        threading.Thread(target=self._serve, args=(imports,), name="gridrun", daemon=True).start()

    def close(self) -> None:
        """End the process at once, whatever it is doing."""
        self._is_closed.set()
        self.piles.put(None)
        with self._starting:
            if self._executor:
                self._executor.shutdown(kill_workers=True)

    def _serve(self, imports: Sequence[str]) -> None:
        self._is_closed.wait(START_SECONDS)
        # A process that cannot start, as in some sandboxes, or that dies, leaves the work to the others.
        with contextlib.suppress(Exception):
            with self._starting:
                if self._is_closed.is_set():
                    return
                from loky import ProcessPoolExecutor

                self._executor = ProcessPoolExecutor(1, env=_ENVIRONMENT)
                ready = deaf_to_the_terminal(partial(self._executor.submit, _get_ready, os.getpid(), imports))
            ready.result()
            while pile := self.piles.get():
                self._work_through(pile)

    def _work_through(self, pile: _Pile) -> None:
        if pile.waiting:
            self._executor.submit(_load, pile.pickled).result()
        while (number := pile.take()) is not None:
            found = None
            try:
                found = self._executor.submit(_do, number).result()
            finally:
                pile.ends[number].set_result(found)


# The rest runs in the further process.

_loaded: Piece


def _get_ready(parent: int, imports: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # for Windows, which has no masks for `deaf_to_the_terminal`
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Nothing forks here. But under any other method the lock that zarr's codec makes has a name in the
    # system, and is reported as leaked when this process is ended.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
    for name in imports:
        importlib.import_module(name)
    tune_process()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end this process."""
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(parent).wait()
    os._exit(1)


def _load(pickled: bytes) -> None:
    global _loaded
    _loaded = pickle.loads(pickled)


def _do(number: int) -> WarnedAnswer:
    return with_its_warnings(_loaded, number)

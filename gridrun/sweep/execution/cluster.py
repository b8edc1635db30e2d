"""Running blocks on a dask.distributed cluster. Workers write to the store; only markers come back."""

import asyncio
import concurrent.futures
import contextlib
import inspect
import itertools
import queue
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution import handshake, worker
from gridrun.sweep.execution.job import FIRST_BLOCKS, Job, Outcome, Report
from gridrun.sweep.execution.waiting import Waiting
from gridrun.wording import counted

MIN_IN_FLIGHT = 256  # tasks that the scheduler holds, however large the grid
IN_FLIGHT_PER_THREAD = 4  # so that no thread of a large cluster idles while the next blocks are sent
_LOOK_SECONDS = 1  # between counts of the workers
_FRUITLESS_TRIES = 10  # of one block while no block ends: then something else is killing the workers
# For eval, which every Python can unpickle, with the globals that `_calling` gives.
_HANDSHAKE = (
    f"(lambda scope: exec({inspect.getsource(handshake)!r}, scope) or scope['call'](*arguments))({{}})"
)

Answer = tuple[Outcome | None, str | None] | KilledWorker


def _calling(function: str, *arguments: Any) -> dict[str, Any]:
    return {"arguments": (handshake.PYTHON, worker.identity(), function, *arguments)}


class Cluster:
    def __init__(self, client: Client, waiting: Waiting) -> None:
        if not isinstance(client, Client) or client.asynchronous:
            raise InputError(
                f"client = {client!r} is not a synchronous distributed.Client. Give Client(cluster)."
            )
        self._client, self._waiting = client, waiting
        self._room, self._looked = 0, -float("inf")
        self._check_pythons()
        self._on_workers(None, "identity")

    def describe(self) -> str:
        workers = len(self._threads())
        return counted(workers, "worker") if workers else "a cluster"

    def run(self, job: Job, blocks: Sequence[int], report: Report) -> None:
        try:
            pickled = cloudpickle.dumps(job)
        except Exception as error:
            raise InputError(
                f"The study cannot be sent to the workers: {error}. Keep open files and locks out of it."
            ) from error
        self._on_workers(self._on_workers(None, "identity"), "admit", pickled)
        flying: dict[Future, int] = {}
        with self._connected():
            # No task holds the study: a worker that joins late fetches it once it has passed the handshake.
            # The scheduler drops metadata with the task of the same key, even if this process is killed.
            keeper = self._client.submit(bool, key=worker.notes_key(job.run_key))
        try:
            with self._connected():
                self._client.set_metadata([keeper.key, "job"], pickled)
            self._feed(job, blocks, flying, report)
        finally:
            if self._client.status == "running":
                for future in [*flying, keeper]:
                    future.release()

    def _feed(self, job: Job, blocks: Sequence[int], flying: dict[Future, int], report: Report) -> None:
        left, rounds = iter(blocks), itertools.count()
        landed: queue.SimpleQueue[Future] = queue.SimpleQueue()
        deaths: dict[int, KilledWorker] = {}
        fruitless: Counter[int] = Counter()

        def submit(function: str, batch: Sequence[int], priority: int) -> None:
            if not batch:
                return
            calls, turn = [_calling(function, job.run_key, block) for block in batch], next(rounds)
            keys = [f"block-{job.run_key[-32:]}-{block}-{turn}" for block in batch]
            with self._connected():
                futures = self._client.map(
                    eval, [_HANDSHAKE] * len(batch), calls, key=keys, priority=priority
                )
            for block, future in zip(batch, futures, strict=True):
                flying[future] = block
                future.add_done_callback(landed.put)

        submit("work", list(itertools.islice(left, FIRST_BLOCKS)), priority=1)
        while True:
            self._look()
            submit("work", list(itertools.islice(left, max(self._room - len(flying), 0))), priority=0)
            if not flying:
                return
            for future, answer in self._collect(landed):
                block = flying.pop(future)
                future.release()
                if isinstance(answer, KilledWorker):
                    # Dask blames every task that the dead workers held, begun or not.
                    deaths[block] = answer
                    fruitless[block] += 1
                    if fruitless[block] > _FRUITLESS_TRIES:
                        raise RunError("The workers keep dying before they begin a block. See their logs.")
                    submit("work_alone", [block], priority=2)
                    continue
                outcome, problem = answer
                if problem:
                    raise RunError(f"A worker cannot go on. {problem}")
                fruitless.clear()
                report(block, job.fail(block, deaths[block]) if outcome is None else outcome)

    def _look(self) -> None:
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            threads = self._threads()
            self._waiting.check(self._client.cluster, len(threads))
            self._room = max(MIN_IN_FLIGHT, IN_FLIGHT_PER_THREAD * sum(threads.values()))
            self._looked = time.monotonic()

    def _collect(self, landed: "queue.SimpleQueue[Future]") -> list[tuple[Future, Answer]]:
        """The tasks that have ended, fetched together."""
        futures = []
        with contextlib.suppress(queue.Empty):
            futures.append(landed.get(timeout=_LOOK_SECONDS / 2))
            while True:
                futures.append(landed.get_nowait())
        if not futures:
            return []
        with self._connected():
            loop: Any = self._client.loop
            fetch = asyncio.run_coroutine_threadsafe(self._gather(futures), loop.asyncio_loop)
            try:
                # An answer that was lost with its worker has to wait for another, which may never come.
                while not concurrent.futures.wait([fetch], _LOOK_SECONDS).done:
                    self._look()
                return list(zip(futures, fetch.result(), strict=True))
            finally:
                fetch.cancel()

    async def _gather(self, futures: list[Future]) -> list[Answer]:
        try:
            return await self._client.gather(futures, asynchronous=True)
        except KilledWorker as error:
            if len(futures) == 1:
                return [error]
        return [(await self._gather([future]))[0] for future in futures]

    def _threads(self) -> dict[str, int]:
        with self._connected():
            return self._client.nthreads()

    def _check_pythons(self) -> None:
        with self._connected():
            versions: Any = self._client.get_versions()
        workers = {f"worker {address}": found for address, found in versions["workers"].items()}
        for who, found in {"scheduler": versions["scheduler"], **workers}.items():
            python = ".".join(found["host"]["python"].split(".")[:2])
            if python != handshake.PYTHON:
                raise RunError(
                    f"The {who} cannot take part. {handshake.other_python(python, handshake.PYTHON)}"
                )

    def _on_workers(self, addresses: list[str] | None, function: str, *arguments: Any) -> list[str]:
        """On all workers if `addresses` is None. Gives those that answered."""
        with self._connected():
            # A worker that dies just now is no fault: whichever takes a block checks itself then.
            answers = self._client.run(
                eval, _HANDSHAKE, _calling(function, *arguments), workers=addresses, on_error="ignore"
            )
        for address, (_, problem) in answers.items():
            if problem:
                raise RunError(f"The worker {address} cannot take part. {problem}")
        return list(answers)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        lost = "The connection to the scheduler is lost."
        if self._client.status != "running":
            raise RunError(lost)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise RunError(lost) from error
            if isinstance(error, concurrent.futures.CancelledError):
                raise RunError("The scheduler cancelled the run's tasks.") from error
            raise

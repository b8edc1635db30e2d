"""Running blocks on a dask.distributed cluster. Workers write to the store; only markers come back."""

import contextlib
import itertools
import queue
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker

from gridrun.errors import InputError, RunError
from gridrun.sweep import worker
from gridrun.sweep.job import FIRST_BLOCKS, Job, Outcome

MIN_IN_FLIGHT = 256  # tasks that the scheduler holds, however large the grid
IN_FLIGHT_PER_THREAD = 4
MAX_CARRIED_BYTES = 2**27
_LOOK_SECONDS = 5


def _remote(expected: str) -> Callable[..., Any]:
    """A caller of worker.py that pickles by value: it also runs where gridrun is absent, and says so."""

    def call(function: str, *arguments: Any) -> tuple[Any, str | None]:
        remedy = "Install the same gridrun on every worker."
        try:
            from gridrun.errors import RunError
            from gridrun.sweep import worker
        except ImportError as error:
            return None, f"It cannot import gridrun ({error}). {remedy}"
        if worker.identity() != expected:
            return None, f"It has gridrun {worker.identity()}, and this process has {expected}. {remedy}"
        try:
            return getattr(worker, function)(*arguments), None
        except RunError as error:
            return None, str(error)

    return call


class Cluster:
    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        if not isinstance(client, Client) or client.asynchronous:
            raise InputError(
                f"client = {client!r} is not a synchronous distributed.Client. Give Client(cluster)."
            )
        self._client, self._say = client, say
        self._call = _remote(worker.identity())
        self._idle = False
        self._on_every_worker("identity")

    def describe(self) -> str:
        workers = len(self._threads())
        return f"{workers} worker{'s' * (workers != 1)}" if workers else "a cluster"

    def run(
        self, job: Job, run_key: str, blocks: Sequence[int], report: Callable[[int, Outcome], None]
    ) -> None:
        try:
            pickled = cloudpickle.dumps(job)
        except Exception as error:
            raise InputError(
                f"The study cannot be sent to the workers: {error}. Keep open files and locks out of it."
            ) from error
        self._on_every_worker("admit", pickled, run_key)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Sending large graph")  # a million claims are large
            self._feed(job, self._payload(pickled, run_key, len(blocks)), run_key, blocks, report)

    def _payload(self, pickled: bytes, run_key: str, tasks: int) -> bytes | Future:
        """A few tasks each carry the job: dask would crowd them on the worker that holds a shared one."""
        if tasks * len(pickled) <= MAX_CARRIED_BYTES:
            return pickled
        with self._connected():
            # A task rather than scattered data: it needs no worker yet, and outlives the loss of any.
            return self._client.submit(bytes, pickled, key=f"sweep-{run_key[-32:]}")

    def _feed(
        self,
        job: Job,
        payload: bytes | Future,
        run_key: str,
        blocks: Sequence[int],
        report: Callable[[int, Outcome], None],
    ) -> None:
        waiting, flying = iter(blocks), dict[Future, int]()
        landed: queue.SimpleQueue[Future] = queue.SimpleQueue()

        def submit(count: int, priority: int = 0) -> None:
            if batch := list(itertools.islice(waiting, max(count, 0))):
                arguments = [[same] * len(batch) for same in ("work", payload, run_key)]
                keys = [f"block-{run_key[-32:]}-{block}" for block in batch]
                with self._connected():
                    futures = self._client.map(self._call, *arguments, batch, key=keys, priority=priority)
                for block, future in zip(batch, futures, strict=True):
                    flying[future] = block
                    future.add_done_callback(landed.put)

        room, looked = 0, -float("inf")
        try:
            submit(FIRST_BLOCKS, priority=1)
            while True:
                if time.monotonic() - looked > _LOOK_SECONDS:
                    room, looked = self._room(), time.monotonic()
                submit(room - len(flying))
                if not flying:
                    return
                for future, outcome in self._collect(job, landed, flying):
                    report(flying.pop(future), outcome)
        finally:
            if self._client.status == "running":
                for future in [*flying, *([payload] if isinstance(payload, Future) else [])]:
                    future.release()

    def _room(self) -> int:
        threads = sum(self._threads().values())
        if not threads and not self._idle:
            self._say("The cluster has no workers. Waiting for some to join; Ctrl-C stops.")
        self._idle = not threads
        return max(MIN_IN_FLIGHT, IN_FLIGHT_PER_THREAD * threads)

    def _collect(
        self, job: Job, landed: "queue.SimpleQueue[Future]", flying: dict[Future, int]
    ) -> Iterator[tuple[Future, Outcome]]:
        """The tasks that have ended, fetched together."""
        futures = []
        with contextlib.suppress(queue.Empty):
            futures.append(landed.get(timeout=0.5))
            while True:
                futures.append(landed.get_nowait())
        with self._connected():
            try:
                answers = self._client.gather(futures) if futures else []
            except KilledWorker:
                answers = [self._answer(job, future, flying[future]) for future in futures]
        for future, (outcome, problem) in zip(futures, answers, strict=True):
            if problem:
                raise RunError(f"A worker cannot go on. {problem}")
            yield future, outcome

    def _answer(self, job: Job, future: Future, block: int) -> tuple[Outcome, str | None]:
        try:
            return future.result()
        except KilledWorker as error:  # this block took down one worker after another
            return job.fail(block, error), None

    def _threads(self) -> dict[str, int]:
        with self._connected():
            return self._client.nthreads()

    def _on_every_worker(self, function: str, *arguments: Any) -> None:
        with self._connected():
            # A worker that dies just now is no fault: whichever takes a block checks itself then.
            answers = self._client.run(self._call, function, *arguments, on_error="ignore")
        for address, (_, problem) in answers.items():
            if problem:
                raise RunError(f"The worker {address} cannot take part. {problem}")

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
            if isinstance(error, CancelledError):
                raise RunError("The scheduler cancelled the run's tasks.") from error
            raise

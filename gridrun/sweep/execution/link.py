"""The link to a dask.distributed cluster: its workers pass a handshake, are waited for, and may die."""

import asyncio
import concurrent.futures
import contextlib
import inspect
import queue
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.protocol import to_serialize

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution import handshake, worker
from gridrun.sweep.execution.waiting import Waiting, is_fixed
from gridrun.text.numbers import counted

_LOOK_SECONDS = 1  # between counts of the workers
# For eval, which every Python can unpickle, with the globals that `_calling` gives.
_HANDSHAKE = (
    f"(lambda scope: exec({inspect.getsource(handshake)!r}, scope) or scope['call'](*arguments))({{}})"
)

Answer = tuple[Any, str | None]  # a result, or why the worker cannot take part
Fetch = concurrent.futures.Future[list[Answer]]


def _calling(function: str, *arguments: Any) -> dict[str, Any]:
    return {"arguments": (handshake.PYTHON, worker.identity(), function, *arguments)}


class Link:
    """A function is named as in "worker.work": by its module in this folder, and its own name."""

    def __init__(self, client: Client, waiting: Waiting) -> None:
        if not isinstance(client, Client) or client.asynchronous:
            raise InputError(
                f"client = {client!r} is not a synchronous distributed.Client. Give Client(cluster)."
            )
        self.client, self._waiting = client, waiting
        self._thread_count, self._looked = 0, -float("inf")
        self._flying: dict[Future, Any] = {}
        self._fetching: dict[Fetch, list[Future]] = {}
        self._landed: queue.SimpleQueue[Future | Fetch] = queue.SimpleQueue()
        self._check_pythons()
        self.on_workers("worker.identity")

    def describe(self) -> str:
        workers = len(self._threads())
        return counted(workers, "worker") if workers else "a cluster"

    @property
    def may_grow(self) -> bool:
        """Whether the cluster may add workers when it sees work. One that was joined by address may."""
        return not is_fixed(self.client.cluster)

    @contextlib.contextmanager
    def sharing(self, key: str, payload: bytes) -> Iterator[None]:
        """Meanwhile a worker that has passed the handshake can fetch the payload: see `worker.shared`."""
        with self.connected():
            # The scheduler drops metadata with the task of the same key, even if this process is killed.
            keeper = self.client.submit(bool, key=key)
        try:
            with self.connected():
                self.client.set_metadata([key, "in use"], True)
                # Wrapped, it is passed on as it came. Plain bytes would be copied for each worker that asks.
                self.client.set_metadata([key, "payload"], to_serialize(payload))
            yield
        finally:
            # This also ends the fetches. Cancelling one would orphan dask's tasks, which then log tracebacks.
            if self.client.status == "running":
                for future in [*self._flying, keeper]:
                    future.release()
            self._flying, self._fetching, self._landed = {}, {}, queue.SimpleQueue()

    def submit(self, function: str, calls: Sequence[tuple[Any, tuple[Any, ...]]], priority: int = 0) -> None:
        """Start a task for each (label, arguments), in this order. Those left end with `sharing`."""
        keys = [f"{function.rpartition('.')[2]}-{uuid.uuid4().hex}" for _ in calls]
        scopes = [_calling(function, *arguments) for _, arguments in calls]
        with self.connected():
            futures = self.client.map(
                eval,
                [_HANDSHAKE] * len(calls),
                scopes,
                key=keys,
                priority=priority,
                pure=False,
                fifo_timeout="0s",
            )
        for future, (label, _) in zip(futures, calls, strict=True):
            self._flying[future] = label
            future.add_done_callback(self._landed.put)

    def collect(self) -> Iterator[tuple[Any, Any]]:
        """(label, result) of the tasks that have ended, if any do soon. A result may be a KilledWorker."""
        landed = []
        with contextlib.suppress(queue.Empty):
            landed.append(self._landed.get(timeout=_LOOK_SECONDS / 2))
            while True:
                landed.append(self._landed.get_nowait())
        if futures := [each for each in landed if isinstance(each, Future)]:
            self._fetch(futures)
        for fetch in (each for each in landed if not isinstance(each, Future)):
            with self.connected():
                answers = fetch.result()
            for future, (result, problem) in zip(self._fetching.pop(fetch), answers, strict=True):
                if problem:
                    raise RunError(f"A worker cannot go on. {problem}")
                future.release()
                yield self._flying.pop(future), result

    def look(self) -> int:
        """The number of threads that the workers have. Call it often: it also ends a wait for workers."""
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            threads = self._threads()
            self._waiting.check(self.client.cluster, len(threads))
            self._thread_count, self._looked = sum(threads.values()), time.monotonic()
        return self._thread_count

    def on_workers(self, function: str, *arguments: Any) -> None:
        with self.connected():
            # A worker that dies just now is no fault: whichever takes a block checks itself then.
            answers = self.client.run(eval, _HANDSHAKE, _calling(function, *arguments), on_error="ignore")
        for address, (_, problem) in answers.items():
            if problem:
                raise RunError(f"The worker {address} cannot take part. {problem}")

    @contextlib.contextmanager
    def connected(self) -> Iterator[None]:
        lost = "The connection to the scheduler is lost."
        if self.client.status != "running":
            raise RunError(lost)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self.client.status != "running":
                raise RunError(lost) from error
            if isinstance(error, concurrent.futures.CancelledError):
                raise RunError("The scheduler cancelled the run's tasks.") from error
            raise

    def _fetch(self, futures: list[Future]) -> None:
        """In the background: an answer that was lost with its worker must not keep the others from work."""
        with self.connected():
            loop: Any = self.client.loop
            fetch = asyncio.run_coroutine_threadsafe(self._gather(futures), loop.asyncio_loop)
        self._fetching[fetch] = futures
        fetch.add_done_callback(self._landed.put)

    async def _gather(self, futures: list[Future]) -> list[Answer]:
        try:
            return await self.client.gather(futures, asynchronous=True)
        except KilledWorker as error:
            if len(futures) == 1:
                return [(error, None)]
        return [(await self._gather([future]))[0] for future in futures]

    def _threads(self) -> dict[str, int]:
        with self.connected():
            return self.client.nthreads()

    def _check_pythons(self) -> None:
        with self.connected():
            versions: Any = self.client.get_versions()
        workers = {f"worker {address}": found for address, found in versions["workers"].items()}
        for who, found in {"scheduler": versions["scheduler"], **workers}.items():
            python = ".".join(found["host"]["python"].split(".")[:2])
            if python != handshake.PYTHON:
                raise RunError(
                    f"The {who} cannot take part. {handshake.other_python(python, handshake.PYTHON)}"
                )

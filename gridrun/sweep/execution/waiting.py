"""Waiting for workers: saying why there are none, and giving up in time."""

import contextlib
import logging
import math
import time
import traceback
from collections.abc import Iterator
from typing import Any

import dask.config
from distributed import SpecCluster
from distributed.core import Status

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution.progress import Say
from gridrun.text.labels import plain
from gridrun.text.numbers import counted, duration

WAIT_SECONDS = 1800  # outlasts the start of cloud machines, and a short queue
UNASKED_SECONDS = 30  # where no worker was asked for, only one started by hand can come
_SUBMISSION_SECONDS = 5  # a queue that refuses a job does so at once
_SUBMITTERS = ("_correct_state_internal", "_wrap_awaitable")  # where distributed.SpecCluster starts jobs


class Waiting:
    def __init__(self, seconds: float | None, say: Say) -> None:
        self._seconds, self.say = _configured() if seconds is None else seconds, say
        self._started_here: Any = None
        self._since: float | None = None
        self._had_workers = False
        self._refusal, self._refusal_said = "", False

    @contextlib.contextmanager
    def noting_refusals(self) -> Iterator[None]:
        """Dask submits jobs in the background, and a refusal reaches nothing but its event loop's log."""

        def note(record: logging.LogRecord) -> bool:
            _, error, trace = record.exc_info or (None, None, None)
            if not any(frame.f_code.co_name in _SUBMITTERS for frame, _ in traceback.walk_tb(trace)):
                return True
            self._refusal = plain(" ".join(str(error).split()).rstrip(".") or repr(error))
            return False

        with contextlib.ExitStack() as stack:
            for log in map(logging.getLogger, ("tornado.application", "asyncio")):
                log.addFilter(note)
                stack.callback(log.removeFilter, note)
            yield

    def started(self, cluster: Any) -> None:
        """Hear the queue's answer before the store is touched."""
        self._started_here = cluster
        deadline = time.monotonic() + _SUBMISSION_SECONDS
        while isinstance(cluster, SpecCluster) and time.monotonic() < deadline:
            answered = len(cluster.workers) >= len(cluster.worker_spec)
            if answered and (self._refusal or not _refused(cluster)):
                break
            time.sleep(0.02)
        self._check_refusals(cluster, workers=0)

    def check(self, cluster: Any, workers: int) -> None:
        """Call now and then. `cluster` is None for a scheduler that was joined by its address."""
        self._check_refusals(cluster, workers)
        if workers:
            self._since, self._had_workers = None, True
            return
        unasked = cluster is self._started_here and is_fixed(cluster) and not cluster.worker_spec
        limit = self._seconds
        if limit is None:
            limit = UNASKED_SECONDS if unasked and not self._had_workers else WAIT_SECONDS
        if self._had_workers:
            why = "All that it had have left or died."
        elif unasked:
            why = "None was asked for: give --workers N."
        elif jobs := len(getattr(cluster, "worker_spec", ())) - _refused(cluster):
            why = f"It has asked for {counted(jobs, 'job')}, which may be queued or failing to start."
        else:
            why = "None has joined its scheduler."
        if self._since is None:
            self._since = time.monotonic()
            how_long = "without limit" if math.isinf(limit) else f"up to {duration(limit)}"
            self.say(f"The cluster has no workers. {why} Waiting {how_long} (--wait-seconds); Ctrl-C stops.")
        elif time.monotonic() - self._since > limit:
            refusal = f" A job was refused: {self._refusal}." if self._refusal else ""
            raise RunError(
                f"The cluster had no workers for {duration(limit)}. {why}{refusal} To wait longer, raise "
                "--wait-seconds, or gridrun.wait-seconds in dask's configuration."
            )

    def _check_refusals(self, cluster: Any, workers: int) -> None:
        if not self._refusal or not (refused := _refused(cluster)):
            return
        jobs = len(cluster.worker_spec)
        if cluster is self._started_here and is_fixed(cluster) and refused >= jobs and not workers:
            raise RunError(f"The cluster could not start any job: {self._refusal}.")
        if not self._refusal_said:  # a limit on a user's jobs lets the first ones through
            self._refusal_said = True
            self.say(f"The cluster could not start {refused:,} of {counted(jobs, 'job')}: {self._refusal}.")


def _configured() -> float | None:
    seconds = dask.config.get("gridrun.wait-seconds", None)
    if seconds is None:
        return None
    with contextlib.suppress(TypeError, ValueError):
        if float(seconds) > 0:
            return float(seconds)
    raise InputError(f"gridrun.wait-seconds = {seconds!r} in dask's configuration is not a positive number.")


def is_fixed(cluster: Any) -> bool:
    """Whether the cluster's jobs are known, and it will ask for no others."""
    return isinstance(cluster, SpecCluster) and getattr(cluster, "_adaptive", None) is None


def _refused(cluster: Any) -> int:
    """Dask lists a job once it has tried to start it."""
    jobs = list(cluster.workers.values()) if isinstance(cluster, SpecCluster) else []
    return sum(job.status in (Status.created, Status.failed) for job in jobs)

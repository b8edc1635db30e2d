"""What runs on a worker of a cluster. However late it joins, it checks itself before its first block."""

import contextlib
import hashlib
import pickle
import threading
import uuid
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from distributed import get_worker
from distributed.utils import sync

import gridrun
from gridrun.errors import RunError
from gridrun.sweep.execution.job import Job, Outcome
from gridrun.sweep.execution.tuning import tune_process
from gridrun.sweep.store.files import SCRATCH, Files
from gridrun.sweep.store.local_files import LocalFiles

_admitted: dict[str, Job] = {}  # by run
_KEPT_RUNS = 4  # several may share a cluster; one that was dropped is fetched again


@cache
def identity() -> str:
    """The version and a hash of the source, since two checkouts can share a version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(gridrun.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{gridrun.__version__} (source {digest.hexdigest()[:10]})"


def notes_key(run_key: str) -> str:
    """Of the run's metadata on the scheduler: its "job", and under a block's number whether it runs alone."""
    return f"sweep-{run_key[-32:]}"


class _Turns:
    """Blocks run side by side, but one that may have killed a worker runs alone."""

    def __init__(self) -> None:
        self._door, self._changed, self._running = threading.Lock(), threading.Condition(), 0

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        with self._door, self._changed:
            self._running += 1
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._changed:
                self._changed.wait_for(lambda: not self._running)
            yield


_turns = _Turns()
_fetching = threading.Lock()  # one thread fetches the job for all


def admit(payload: bytes) -> None:
    _load(payload)


def work(run_key: str, block: int) -> Outcome:
    with _turns.shared():
        return _job(run_key).work(block)


def work_alone(run_key: str, block: int) -> Outcome | None:
    """None if the block has begun alone before and never ended: it killed that worker."""
    note = [notes_key(run_key), str(block)]
    with _turns.alone():
        if _ask_scheduler("get_metadata", keys=note, default=False):
            return None
        _ask_scheduler("set_metadata", keys=note, value=True)
        outcome = _job(run_key).work(block)
        _ask_scheduler("set_metadata", keys=note, value=False)
        return outcome


def _ask_scheduler(operation: str, **arguments: Any) -> Any:
    here = get_worker()
    return sync(here.loop, getattr(here.scheduler, operation), **arguments)


def _job(run_key: str) -> Job:
    with _fetching:
        if known := _admitted.get(run_key):
            return known
        payload = _ask_scheduler("get_metadata", keys=[notes_key(run_key), "job"], default=None)
        if payload is None:
            raise RunError("The scheduler no longer holds the study.")
        return _load(payload)


def _load(payload: bytes) -> Job:
    try:
        job = pickle.loads(payload)
    except Exception as error:
        raise RunError(
            f"It cannot load the study ({type(error).__name__}: {error}). Install what the study imports on "
            "every worker, or define the function in the script or notebook itself."
        ) from error
    _check_reach(job.store.files, seen=job.store.files.read(job.run_key) is not None)
    if job.source:
        _check_reach(job.source.store.files, seen=bool(job.source.store.files.names()))
    probe = f"{SCRATCH}/{uuid.uuid4().hex}"
    job.store.files.write(probe, b"")
    job.store.files.remove(probe)
    tune_process()
    for old in list(_admitted)[:-_KEPT_RUNS]:
        _admitted.pop(old, None)
    _admitted[job.run_key] = job
    return job


def _check_reach(files: Files, *, seen: bool) -> None:
    if not seen:
        remedy = (
            "Use a path that every worker shares, or an object store such as s3://bucket/name."
            if isinstance(files, LocalFiles)
            else "Give the workers the same endpoint and credentials as this process."
        )
        raise RunError(f"It cannot see the store {files.name}. {remedy}")

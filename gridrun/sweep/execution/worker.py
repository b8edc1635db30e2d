"""What runs on a worker of a cluster. However late it joins, it checks itself before its first block."""

import contextlib
import hashlib
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
from distributed import get_worker
from distributed.utils import sync

from gridrun import version
from gridrun.errors import RunError
from gridrun.sweep.execution.job import Job, Outcome
from gridrun.sweep.execution.tuning import tune_process
from gridrun.sweep.store.files import SCRATCH, Files
from gridrun.sweep.store.local_files import LocalFiles
from gridrun.sweep.store.state import Marker
from gridrun.sweep.store.verify import sound_marker

T = TypeVar("T")

_shared: dict[str, Any] = {}  # by key: several runs may share a cluster


@cache
def identity() -> str:
    """The version and a hash of the source, since two checkouts can share a version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(version.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version.__version__} (source {digest.hexdigest()[:10]})"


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
_fetching = threading.Lock()  # one thread fetches for all


@dataclass
class Worked:
    # Of a task's first blocks. None is for one that killed a worker.
    outcomes: list[Outcome | None] = field(default_factory=list)
    timings: list[float] = field(default_factory=list)  # seconds, of those that were computed


def work(key: str, blocks: Sequence[int], seconds: float, suspect: bool) -> Worked:
    """Ends early, so that the client soon hears of a failure, and can share out blocks that prove slow."""
    job, worked, here = shared(key, _load), Worked(), get_worker()
    task = here.state.tasks[here.get_current_task()]
    for block in blocks:
        # Dask starts a dead worker's task afresh, and the blocks that it finished come first.
        if (suspect or not worked.timings) and (marker := sound_marker(job.store, block)):
            worked.outcomes.append(marker)
            continue
        with _turns.alone() if suspect else _turns.shared():
            started = time.perf_counter()
            outcome = _work_on_record(key, job, block) if suspect else job.work(block)
            worked.timings.append(time.perf_counter() - started)
        worked.outcomes.append(outcome)
        seconds -= worked.timings[-1]
        if not isinstance(outcome, Marker) or seconds < 0 or task.state == "cancelled":
            break
    return worked


def _work_on_record(key: str, job: Job, block: int) -> Outcome | None:
    """None if the block has begun alone before and never ended: it killed that worker."""
    note = [key, str(block)]
    if _ask_scheduler("get_metadata", keys=note, default=False):
        return None
    _ask_scheduler("set_metadata", keys=note, value=True)
    outcome = job.work(block)
    _ask_scheduler("set_metadata", keys=note, value=False)
    return outcome


def _ask_scheduler(operation: str, **arguments: Any) -> Any:
    here = get_worker()
    return sync(here.loop, getattr(here.scheduler, operation), **arguments)


def shared(key: str, load: Callable[[bytes], T]) -> T:
    """What the client shares under a key (see `Link.sharing`). Each process fetches and loads it once."""
    with _fetching:
        if key not in _shared:
            for other in list(_shared):  # a study may hold large tables
                if not _ask_scheduler("get_metadata", keys=[other, "in use"], default=False):
                    del _shared[other]
            payload = _ask_scheduler("get_metadata", keys=[key, "payload"], default=None)
            if payload is None:
                raise RunError("The scheduler no longer holds the study.")
            _shared[key] = load(payload)
        return _shared[key]


def _load(payload: bytes) -> Job:
    try:
        job = pickle.loads(payload)
    except Exception as error:
        raise RunError(
            f"It cannot load the study ({type(error).__name__}: {error}). Install what the study imports on "
            "every worker, or define the function in the script or notebook itself."
        ) from error
    check_reach(places_of(job))
    tune_process()
    return job


def places_of(job: Job) -> bytes:
    """For `check_reach`. Pickled, since a worker may open nothing of gridrun's before the handshake."""
    return cloudpickle.dumps((job.store.files, job.run_key, job.source and job.source.store.files))


def check_reach(places: bytes) -> None:
    store, run_key, reused = pickle.loads(places)
    if store.read(run_key) is None:
        raise _out_of_reach(store)
    if reused and not reused.names():
        raise _out_of_reach(reused)
    probe = f"{SCRATCH}/{uuid.uuid4().hex}"
    store.write(probe, b"")
    store.remove(probe)


def _out_of_reach(files: Files) -> RunError:
    remedy = (
        "Use a path that every worker shares, or an object store such as s3://bucket/name."
        if isinstance(files, LocalFiles)
        else "Give the workers the same endpoint and credentials as this process."
    )
    return RunError(f"It cannot see the store {files.name}. {remedy}")

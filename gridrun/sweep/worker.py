"""What runs on a worker of a cluster. However late it joins, it checks itself before its first block."""

import hashlib
import pickle
import uuid
from functools import cache
from pathlib import Path

from threadpoolctl import threadpool_limits

import gridrun
from gridrun.errors import RunError
from gridrun.sweep.files import SCRATCH, Files, LocalFiles
from gridrun.sweep.job import Job, Outcome

_admitted: dict[str, Job] = {}  # by run
_KEPT_RUNS = 4


@cache
def identity() -> str:
    """The version and a hash of the source, since two checkouts can share a version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(gridrun.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{gridrun.__version__} (source {digest.hexdigest()[:10]})"


def admit(payload: bytes, run_key: str) -> None:
    if run_key in _admitted:
        return
    try:
        job = pickle.loads(payload)
    except Exception as error:
        raise RunError(
            f"It cannot load the study ({type(error).__name__}: {error}). Install what the study imports on "
            "every worker, or define the function in the script or notebook itself."
        ) from error
    _check_reach(job.store.files, seen=job.store.files.read(run_key) is not None)
    if job.source:
        _check_reach(job.source.store.files, seen=bool(job.source.store.files.names()))
    probe = f"{SCRATCH}/{uuid.uuid4().hex}"
    job.store.files.write(probe, b"")
    job.store.files.remove(probe)
    threadpool_limits(1)  # the worker's own threads already fill its cores
    for old in list(_admitted)[:-_KEPT_RUNS]:
        _admitted.pop(old, None)
    _admitted[run_key] = job


def _check_reach(files: Files, *, seen: bool) -> None:
    if not seen:
        remedy = (
            "Use a path that every worker shares, or an object store such as s3://bucket/name."
            if isinstance(files, LocalFiles)
            else "Give the workers the same endpoint and credentials as this process."
        )
        raise RunError(f"It cannot see the store {files.name}. {remedy}")


def work(payload: bytes, run_key: str, block: int) -> Outcome:
    admit(payload, run_key)
    return _admitted[run_key].work(block)

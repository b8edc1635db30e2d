"""What runs on a worker of a cluster. However late it joins, it checks itself before its first block."""

import hashlib
import pickle
import uuid
from functools import cache
from pathlib import Path

import gridrun
from gridrun.errors import RunError
from gridrun.sweep.files import SCRATCH, Files, LocalFiles
from gridrun.sweep.job import Job, Outcome
from gridrun.sweep.tuning import tune_process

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
    _job(payload, run_key)


def work(payload: bytes, run_key: str, block: int) -> Outcome:
    return _job(payload, run_key).work(block)


def _job(payload: bytes, run_key: str) -> Job:
    if known := _admitted.get(run_key):
        return known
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
    tune_process()
    for old in list(_admitted)[:-_KEPT_RUNS]:
        _admitted.pop(old, None)
    _admitted[run_key] = job
    return job


def _check_reach(files: Files, *, seen: bool) -> None:
    if not seen:
        remedy = (
            "Use a path that every worker shares, or an object store such as s3://bucket/name."
            if isinstance(files, LocalFiles)
            else "Give the workers the same endpoint and credentials as this process."
        )
        raise RunError(f"It cannot see the store {files.name}. {remedy}")

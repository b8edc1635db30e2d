"""Making a store ready for a run. After a kill between any two steps, the same command goes on."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import asdict, replace

import msgspec

from gridrun.errors import InputError, RunError
from gridrun.sweep.definition import labels
from gridrun.sweep.definition.blocks import Blocks
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.store.chunks import checksum
from gridrun.sweep.store.differences import bullets, differences
from gridrun.sweep.store.earlier_method import as_recorded_then, change_since
from gridrun.sweep.store.faults import is_disk_full, is_lasting
from gridrun.sweep.store.files import OWN, SCRATCH, Files
from gridrun.sweep.store.local_files import LocalFiles
from gridrun.sweep.store.older_markers import name_markers
from gridrun.sweep.store.runs import SILENT_SECONDS, read_runs
from gridrun.sweep.store.skeleton import skeleton
from gridrun.sweep.store.state import (
    DONE,
    FAILED,
    OWN_GROUP,
    ROOT,
    RUNS,
    SEAL,
    Seal,
    Store,
    find_store,
    open_store,
)

_GROUP = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": {}}).encode()


def inspect(files: Files, spec: Spec, *, overwrite: bool) -> Store | None:
    """The store that is there already, or a refusal if the run must not touch it. Writes nothing."""
    occupied = files.is_file() or set(files.names()) - {OWN}  # first: another run may be creating it now
    store = find_store(files)
    if store is None:
        if occupied:
            raise InputError(
                f"{files.name} exists and is not a gridrun store, so it is left alone, even by --overwrite. "
                "Choose another store."
            )
    elif not overwrite:
        _refuse_another_sweep(store, spec)
    elif any(run.alive for run in read_runs(files)):
        raise InputError(
            f"Another run is writing to {files.name}, so it is not overwritten. Stop that run first. "
            f"One that died on another machine counts as running for {SILENT_SECONDS} s."
        )
    return store


def _refuse_another_sweep(store: Store, spec: Spec) -> None:
    spec = as_recorded_then(spec, store.record)
    record = labels.record(spec, list_scenarios=bool(store.record.get("scenarios")))
    if lines := differences(store.record, record):
        lines = change_since(spec, store.record) + lines
        alike = all(store.record.get(key) == record.get(key) for key in ("study", "method_version"))
        reuse = f" (--reuse {store.files.name} copies the cells that still hold)" if alike else ""
        vouch = "A function with an attribute `version` from its first run on is judged by that alone. "
        raise InputError(
            f"The store {store.files.name} holds a different sweep:{bullets(lines)}"
            f"{vouch if any('the function' in line for line in lines) else ''}"
            f"Choose a new store{reuse}, or replace this one with --overwrite."
        )


def prepare(files: Files, spec: Spec, blocks: Blocks, *, overwrite: bool, resuming: Store | None) -> Store:
    """Create the store, or restore the metadata and coordinates of one that is to be resumed."""
    attributes = labels.attributes(spec) | {"blocks": json.dumps(asdict(blocks)), "status": "incomplete"}
    if resuming:  # an earlier release may have begun it, and its arrays keep their codecs
        attributes["gridrun_format"] = resuming.attributes["gridrun_format"]
    parts = skeleton(spec, blocks, attributes, resuming)
    _, root = next(parts)
    # Anew, since the store may have changed while a cluster was starting.
    replacing = inspect(files, spec, overwrite=True) if overwrite else None
    if replacing is not None:
        _empty(replacing)
        files.write(ROOT, root, durable=True)
    else:
        _claim(files)
        if files.read(ROOT) is None:
            files.create(ROOT, root)

    store = open_store(files)
    _refuse_another_sweep(store, spec)  # another run may have created the store just now
    if store.blocks != blocks:
        raise InputError(f"Another run has just created {files.name} with other blocks. Run this one again.")
    if resuming and resuming.trusts_unnamed and store.trusts_unnamed:
        name_markers(store)
    store.set_status("incomplete")
    checksums = {}
    for key, data in parts:
        files.write(key, data)
        checksums[key] = checksum(data)
    seal = Seal(store.fingerprint, dict(sorted(checksums.items())), named_markers=True)
    files.write(SEAL, msgspec.json.encode(seal))
    return replace(store, trusts_unnamed=False)


def _claim(files: Files) -> None:
    """The first write, which shows whether a store can be here at all."""
    try:
        files.write(OWN_GROUP, _GROUP)
    except RunError as error:
        if is_lasting(error):
            raise InputError(
                f"{error} Choose a folder or an existing bucket that you may write to."
            ) from error
        raise


def replaced_keys(store: Store) -> list[str]:
    """What --overwrite removes: markers before the chunks that they vouch for, and nothing of the user's."""
    return [SEAL, DONE, FAILED, SCRATCH, *(name for name in store.files.names() if name in store.arrays)]


def _empty(store: Store) -> None:
    files = store.files
    # On a full disk, waiting is of no use: the room comes from what is removed below.
    writer = replace(store, files=files.impatient()) if isinstance(files, LocalFiles) else store
    with _unless_the_disk_is_full():
        _claim(writer.files)
    try:
        files.remove(RUNS)  # first, so that without the right to delete the old results stay whole
        with _unless_the_disk_is_full():
            writer.set_status("incomplete")
        for key in replaced_keys(store):
            files.remove(key)
    except RunError as error:
        raise RunError(
            f"{error} The store is not replaced. --overwrite needs the right to delete: run it again with "
            "that right, or choose a new store."
        ) from error


@contextlib.contextmanager
def _unless_the_disk_is_full() -> Iterator[None]:
    try:
        yield
    except RunError as error:
        if not is_disk_full(error):
            raise

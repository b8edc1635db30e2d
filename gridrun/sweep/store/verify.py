"""Finding a store's missing and damaged files, and making their blocks pending again."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from dask.system import CPU_COUNT

from gridrun.errors import RunError
from gridrun.sweep.store.chunks import checksum
from gridrun.sweep.store.files import BATCH
from gridrun.sweep.store.state import DONE, SEAL, Marker, Store, find_store, read_seal

_READERS = min(2 * CPU_COUNT, 16)  # two a core overlap reading and checking; each holds a chunk in memory
_FOREIGN = "left by another sweep"


def damaged_metadata(store: Store) -> dict[str, str]:
    """The metadata and coordinates that are faulty, and how, by key."""
    seal = read_seal(store.files)
    if seal is None:
        return {SEAL: "missing"} if store.complete else {}
    if seal.fingerprint != store.fingerprint:
        return {SEAL: _FOREIGN}
    found = zip(seal.checksums.items(), store.files.read_many(list(seal.checksums)), strict=True)
    return {key: _fault(data) for (key, expected), data in found if checksum(data) != expected}


def damaged_blocks(
    store: Store, blocks: Sequence[int], on_checked: Callable[[int], None] = lambda _: None
) -> dict[int, dict[str, str]]:
    """Read every chunk of blocks that should be done. Gives their faulty files, by block."""
    faults = {}
    with ThreadPoolExecutor(_READERS) as pool:
        for start in range(0, len(blocks), BATCH):
            batch = blocks[start : start + BATCH]
            for block, found in zip(batch, pool.map(partial(_check_block, store), batch), strict=True):
                on_checked(block)
                if found:
                    faults[block] = found
    return faults


def sound_marker(store: Store, block: int) -> Marker | None:
    """The block's marker, if it is done and all its chunks are whole."""
    marker = dict(store.markers([block])).get(block)
    return marker if marker and not _check_block(store, block) else None


def _check_block(store: Store, block: int) -> dict[str, str]:
    marker = dict(store.notes(DONE, Marker, [block])).get(block)
    if marker is None:
        return {f"{DONE}/{block}": _fault(store.files.read(f"{DONE}/{block}"))}
    if not store.owns(block, marker):
        return {f"{DONE}/{block}": _FOREIGN}
    faults, position = {}, store.blocks.position(block)
    for variable in store.record["outputs"]:
        key = store.chunk_of(variable, position)
        chunk = store.files.read(key)
        if chunk is None or not store.is_sound(variable, chunk, marker.checksums[variable]):
            faults[key] = _fault(chunk)
    return faults


def _fault(data: bytes | None) -> str:
    return "missing" if data is None else "damaged"


def reopen(store: Store, blocks: Sequence[int]) -> None:
    """Make blocks pending again, so that the next run computes them and restores the metadata."""
    now = find_store(store.files)
    if now is None or now.fingerprint != store.fingerprint:
        raise RunError(f"The store {store.files.name} was removed or replaced meanwhile.")
    store.set_status("incomplete")
    for block in blocks:
        store.files.remove(f"{DONE}/{block}")
    for block in blocks:
        for variable in store.record["outputs"]:
            store.files.remove(store.chunk_of(variable, store.blocks.position(block)))

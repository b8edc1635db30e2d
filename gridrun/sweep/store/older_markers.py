"""Markers that name no sweep, as the oldest stores of format 1 have them.

That release missed the deletes that an object store refused. If its --overwrite was then cut short and
resumed, it took the replaced sweep's markers for its own. Where the two sweeps have the same outputs and
blocks, no file tells such a store from one that was merely resumed.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import msgspec

from gridrun.errors import GridrunWarning
from gridrun.sweep.store.local_files import LocalFiles
from gridrun.sweep.store.state import DONE, FAILED, RUNS, Marker, Store

_WRITERS = 16  # an object store answers each small write slowly, and many at once


def _mixing_notice(store: Store) -> str | None:
    """A sentence for the user, if some blocks may be those of a replaced sweep."""
    if not store.trusts_unnamed or len(store.files.names(RUNS)) < 2:  # a failed delete leaves the old log too
        return None
    if isinstance(store.files, LocalFiles) and not _shows_leftovers(store):
        return None
    return (
        f"An older gridrun wrote {store.files.name} in several runs. If one was an --overwrite without the "
        "right to delete, some cells may be the replaced sweep's."
    )


def _shows_leftovers(store: Store) -> bool:
    """A disk reports a failed delete, but the store may have been copied there."""
    done = set(store.files.names(DONE))
    return (
        any(name.isdecimal() and int(name) >= len(store.blocks) for name in done)
        or (store.complete and not done.isdisjoint(store.files.names(FAILED)))
        or any(not store.owns(block, marker) for block, marker in store.notes(DONE, Marker))
    )


def warn_if_mixed(store: Store, stacklevel: int) -> None:
    if notice := _mixing_notice(store):
        warnings.warn(f"{notice} Run the sweep again to be sure.", GridrunWarning, stacklevel=stacklevel + 1)


def without_mixed_blocks(store: Store) -> tuple[Store, list[str]]:
    """The store as a run may build on it, and what to tell the user."""
    if notice := _mixing_notice(store):
        return replace(store, trusts_unnamed=False), [f"{notice} Its cells are therefore computed again."]
    return store, []


def name_markers(store: Store) -> None:
    """Write the sweep's fingerprint into the markers that count without it."""

    def rewrite(block: int, marker: Marker) -> None:
        if marker.fingerprint is None:
            marker.fingerprint = store.fingerprint
            store.files.write(f"{DONE}/{block}", msgspec.json.encode(marker))

    markers = dict(store.markers())
    with ThreadPoolExecutor(_WRITERS) as pool:
        list(pool.map(rewrite, markers, markers.values()))

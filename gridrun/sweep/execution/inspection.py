"""A look at a store, also during a run: how far it has come, and whether it is sound."""

from typing import NamedTuple

from gridrun.errors import RunError
from gridrun.sweep.execution.progress import progress, to_stderr
from gridrun.sweep.store.files import Files
from gridrun.sweep.store.older_markers import warn_if_mixed
from gridrun.sweep.store.runs import Run, read_runs
from gridrun.sweep.store.state import DONE, Store, open_store
from gridrun.sweep.store.tally import BlockTally, take_tally
from gridrun.sweep.store.verify import damaged_blocks, damaged_metadata, reopen

COMPLETE, RUNNING = "complete", "incomplete, running"


class Inspection(NamedTuple):
    store: Store
    state: str
    tally: BlockTally
    runs: list[Run]
    faults: dict[str, str] | None  # None unless it was verified


def inspected(files: Files, *, verify: bool) -> Inspection:
    store = open_store(files)
    warn_if_mixed(store, stacklevel=3)
    faults = _verify(store) if verify else None
    tally, runs = take_tally(store), read_runs(store.files)
    is_whole = store.complete and not faults and len(tally.done) == len(store.blocks) and store.is_sealed()
    state = COMPLETE if is_whole else RUNNING if any(run.alive for run in runs) else "incomplete"
    return Inspection(store, state, tally, runs, faults)


def _verify(store: Store) -> dict[str, str]:
    blocks = store.blocks
    expected = range(len(blocks)) if store.complete else store.listed(DONE)
    with progress("Verifying", sum(map(blocks.cells, expected))) as advance:
        by_block = damaged_blocks(store, expected, lambda block: advance(blocks.cells(block)))
    faults = damaged_metadata(store) | {
        key: fault for found in by_block.values() for key, fault in found.items()
    }
    if faults:
        try:
            reopen(store, list(by_block))
        except RunError as error:
            to_stderr(f"The damage could not be marked for repair. {error}")
    return faults

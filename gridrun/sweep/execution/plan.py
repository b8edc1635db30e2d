"""What a run will do, worked out before anything is written. Every refusal is made here."""

import math
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from dask.utils import format_bytes

from gridrun.errors import InputError
from gridrun.sweep.definition.blocks import CELL_SECONDS, LONG_SECONDS, Blocks, plan_blocks
from gridrun.sweep.definition.spec import Spec
from gridrun.sweep.store.creation import inspect, replaced_keys
from gridrun.sweep.store.earlier_method import as_recorded_then
from gridrun.sweep.store.files import Files
from gridrun.sweep.store.older_markers import without_mixed_blocks
from gridrun.sweep.store.reuse import EarlierStore, match
from gridrun.sweep.store.state import Store, open_store
from gridrun.sweep.store.tally import BlockTally, take_tally
from gridrun.text.numbers import duration


@dataclass(frozen=True)
class Plan:
    spec: Spec
    blocks: Blocks
    tally: BlockTally  # of the work that earlier runs did
    resuming: Store | None = None
    replacing: Store | None = None
    source: EarlierStore | None = None
    notices: tuple[str, ...] = ()  # why cells that a store has are computed again

    @property
    def cells_left(self) -> int:
        return self.spec.grid.cells - self.tally.cells

    @property
    def reusable(self) -> int:
        return math.prod(int(points.sum()) for points in self.source.shared) if self.source else 0

    @property
    def core_seconds(self) -> float:
        cells = self.spec.grid.cells
        whole = self.spec.setups * self.spec.setup_seconds + cells * (
            CELL_SECONDS + self.spec.study.cell_seconds
        )
        return whole * self.cells_left / cells * (1 - self.reusable / cells)

    def notice_of_length(self) -> list[str]:
        if self.core_seconds < LONG_SECONDS:
            return []
        return [
            f"This is a long run: roughly {duration(self.core_seconds)} on one core. "
            "More workers share that, and a run that is stopped can be resumed."
        ]


def plan_run(
    spec: Spec,
    files: Files | None,
    *,
    overwrite: bool = False,
    reuse: Files | None = None,
    block_cells: int | None = None,
) -> Plan:
    """Without `files`, the plan for a new store anywhere."""
    if files and reuse and PurePosixPath(files.resolved()).is_relative_to(reuse.resolved()):
        raise InputError(f"--reuse {reuse.name} is never written to. Give --store a new place outside it.")
    blocks = plan_blocks(spec, block_cells)
    found = inspect(files, spec, overwrite=overwrite) if files else None
    if found and not overwrite:
        found, notices = without_mixed_blocks(found)
        then = as_recorded_then(spec, found.record)
        plan = Plan(then, found.blocks, take_tally(found), resuming=found, notices=tuple(notices))
    else:
        plan = Plan(spec, blocks, BlockTally(), replacing=found)
    if files:
        _check_room(plan, files)
    if reuse:  # last, since it reads the old store's axes and markers
        old, notices = without_mixed_blocks(open_store(reuse))
        plan = replace(plan, source=match(old, spec), notices=(*plan.notices, *notices))
    return plan


def _check_room(plan: Plan, files: Files) -> None:
    needed, free = plan.cells_left * plan.spec.cell_bytes, files.free_bytes()
    if needed <= free:
        return
    freed = sum(map(files.used_bytes, replaced_keys(plan.replacing))) if plan.replacing else 0
    if needed > free + freed:
        counting = f", counting the {format_bytes(freed)} that --overwrite frees" if freed else ""
        raise InputError(
            f"{plan.cells_left:,} cells need up to {format_bytes(needed)}, and the disk of {files.name} "
            f"has {format_bytes(int(free + freed))} free{counting}. Use fewer points or outputs, free some "
            "space, or choose another store."
        )

"""What a run will do, worked out before anything is written. Every refusal is made here."""

import math
from dataclasses import dataclass
from pathlib import PurePosixPath

from dask.utils import format_bytes

from gridrun.errors import InputError
from gridrun.sweep.blocks import CELL_SECONDS, LONG_SECONDS, Blocks, plan_blocks
from gridrun.sweep.creation import inspect
from gridrun.sweep.files import Files
from gridrun.sweep.reuse import Source, match
from gridrun.sweep.spec import Spec
from gridrun.sweep.status import Tally, take_tally
from gridrun.sweep.store import Store, open_store
from gridrun.wording import duration


@dataclass(frozen=True)
class Plan:
    spec: Spec
    blocks: Blocks
    tally: Tally  # of the work that earlier runs did
    resuming: Store | None = None
    replacing: Store | None = None
    source: Source | None = None

    @property
    def cells_left(self) -> int:
        return self.spec.grid.cells - self.tally.cells

    @property
    def reusable(self) -> int:
        return math.prod(int(points.sum()) for points in self.source.shared) if self.source else 0

    @property
    def core_seconds(self) -> float:
        cells = self.spec.grid.cells
        whole = self.spec.setups * self.spec.setup_seconds + cells * CELL_SECONDS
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
    source = match(open_store(reuse), spec) if reuse else None
    if found and not overwrite:
        plan = Plan(spec, found.blocks, take_tally(found), resuming=found, source=source)
    else:
        plan = Plan(spec, blocks, Tally(), replacing=found, source=source)

    needed = plan.cells_left * spec.cell_bytes
    if files and needed > (free := files.free_bytes()):
        free += files.used_bytes() if plan.replacing else 0
        if needed > free:
            raise InputError(
                f"{plan.cells_left:,} cells need up to {format_bytes(needed)}, and the disk of {files.name} "
                f"has {format_bytes(int(free))} free. Use fewer points or outputs, free some space, or "
                "choose another store."
            )
    return plan

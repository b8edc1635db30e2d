"""Working in several processes on this machine. In a long search, threads would wait for each other."""

import contextlib
import multiprocessing
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import dask.config
import psutil
from dask.system import CPU_COUNT

from gridrun.spreading import shared_by, spread
from gridrun.sweep.execution.assistants import Assistants
from gridrun.sweep.execution.progress import to_stderr
from gridrun.sweep.execution.signals import StopSignals
from gridrun.sweep.execution.tuning import tune_process
from gridrun.text.numbers import counted

if TYPE_CHECKING:
    from gridrun.sweep.execution.job import Job, Report  # brings in zarr

DEAR_SECONDS = 1.0  # a run whose cells each take as long is worth starting processes for
_MOST_PROCESSES = 8  # unless more are asked for. Each takes memory, and the steps between leave them idle
_BYTES_A_PROCESS = 1e9  # of free memory. One takes a fifth of that, or more with a long year table


@contextlib.contextmanager
def on_the_cores(processes: int | None = None, imports: Sequence[str] = ()) -> Iterator[None]:
    """Within this, work is spread over so many processes. The further ones begin by loading the `imports`."""
    further = (processes or usual_processes()) - 1
    with tune_process(), contextlib.ExitStack() as stack:
        if further:
            stack.enter_context(StopSignals(to_stderr)).take_over()  # so that SIGTERM closes them too
            assistants = stack.enter_context(contextlib.closing(Assistants(further, imports)))
            stack.enter_context(shared_by(assistants.share))
        yield


def usual_processes() -> int:
    """Return how many processes work, unless the user says. Dask's setting `num_workers` counts as said."""
    # A frozen program has no Python to start, and would start itself again.
    if _is_a_worker() or getattr(sys, "frozen", False):
        return 1
    affordable = 1 + int(psutil.virtual_memory().available / _BYTES_A_PROCESS)
    return dask.config.get("num_workers", None) or min(CPU_COUNT, _MOST_PROCESSES, affordable)


def _is_a_worker() -> bool:
    """Return whether this is a task on a cluster, or a process of a pool, whose fellows fill the cores."""
    with contextlib.suppress(KeyError, ValueError):  # there is no worker unless distributed has been imported
        sys.modules["distributed"].get_worker()
        return True
    return multiprocessing.parent_process() is not None


class Cores:
    """Computes the blocks of a run."""

    def __init__(self) -> None:
        self._processes = usual_processes()

    def describe(self) -> str:
        return counted(self._processes, "core")

    def run(self, job: "Job", blocks: Sequence[int], report: "Report") -> None:
        with on_the_cores(min(self._processes, job.spec.grid.cells)):
            # Too few blocks are taken in turn, so that the study can spread the cells of each.
            are_enough = len(blocks) >= self._processes or max(job.store.blocks.size, default=1) == 1
            for block, outcome in zip(blocks, (spread if are_enough else map)(job.work, blocks), strict=True):
                report(block, outcome)

"""Who does the work that `gridrun.spreading.spread` is given: this machine's cores, or a cluster."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

from gridrun.spreading import Piece, shared_by
from gridrun.sweep.execution.cores import on_the_cores
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.progress import Say
from gridrun.sweep.execution.relayed import relayed, with_its_warnings
from gridrun.sweep.execution.tuning import tune_process


@contextlib.contextmanager
def sharing(where: Where, say: Say, imports: Sequence[str] = ()) -> Iterator[None]:
    """Within this, work is spread over the cluster that was asked for, or else over the cores.

    `where.workers` alone is the number of processes on this machine, this one included.
    """
    if where.client is None and not (where.scheduler or where.cluster or where.cluster_options):
        with on_the_cores(where.workers, imports):
            yield
        return
    from gridrun.sweep.execution.connect import connect
    from gridrun.sweep.execution.remote import remote_map

    @cache
    def link() -> Any:
        """The cluster is started or joined on first use, so that bad input is refused before that."""
        return stack.enter_context(connect(where, say))

    def on_the_cluster(piece: Piece, count: int) -> Iterator[Any]:
        return map(relayed, remote_map(link(), partial(with_its_warnings, piece), range(count), path=None))

    with tune_process(), contextlib.ExitStack() as stack, shared_by(on_the_cluster):
        yield

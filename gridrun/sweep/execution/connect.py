"""The threads or the cluster that a run computes on."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridrun.sweep.execution.cores import DEAR_SECONDS, Cores
from gridrun.sweep.execution.placement import Where, configured
from gridrun.sweep.execution.progress import Say
from gridrun.sweep.execution.signals import StopSignals, ctrl_c_is_no_success
from gridrun.sweep.execution.threads import Threads

if TYPE_CHECKING:
    from gridrun.sweep.execution.cluster import Cluster


@contextlib.contextmanager
def connect(where: Where, say: Say, cell_seconds: float = 0.0) -> Iterator["Threads | Cores | Cluster"]:
    """Whatever is started here is also stopped. distributed is imported only if it is used."""
    with ctrl_c_is_no_success(), StopSignals(say) as signals, contextlib.ExitStack() as stack:
        where = configured(where)
        if where.client is None and not (where.scheduler or where.cluster or where.workers):
            yield Cores() if cell_seconds >= DEAR_SECONDS else Threads()
            return
        from gridrun.sweep.execution import clients
        from gridrun.sweep.execution.cluster import Cluster
        from gridrun.sweep.execution.waiting import Waiting

        waiting = Waiting(where.wait_seconds, say)
        stack.enter_context(waiting.noting_refusals())
        try:
            client = where.client
            if client is None:
                if where.scheduler:
                    say(f"Joining the scheduler {where.scheduler}.")
                    client = clients.join(where.scheduler, where.tls)
                    stack.callback(clients.close, client)
                else:
                    client = clients.start(where, say, stack, signals, waiting)
                if client.dashboard_link:
                    say(f"Dashboard: {client.dashboard_link}")
            yield Cluster(client, waiting)
        finally:
            signals.hold("the cluster is closed")

"""Deciding where a run's blocks are computed, and starting or joining that cluster."""

import asyncio
import contextlib
import logging
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import dask.config

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution.signals import StopSignals, ctrl_c_is_no_success, shield_commands
from gridrun.sweep.execution.threads import Threads

if TYPE_CHECKING:
    from distributed import Client

    from gridrun.sweep.execution.cluster import Cluster
    from gridrun.sweep.execution.waiting import Waiting

_CLOSE_SECONDS = 2
# A terminal sends Ctrl-C to the workers too. They leave it to the client, or each would print a traceback.
_IGNORE_CTRL_C = """
import signal

def dask_setup(worker):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
"""


@dataclass(frozen=True)
class Where:
    """What the user asked for. Dask's configuration settles the rest, and failing that its threads serve."""

    client: "Client | None" = None
    workers: int | None = None
    scheduler: str | None = None
    tls: Mapping[str, str] = field(default_factory=dict)  # arguments of distributed.Security
    cluster: str | None = None
    cluster_options: Mapping[str, Any] = field(default_factory=dict)
    wait_seconds: float | None = None  # for a worker, while there is none


@contextlib.contextmanager
def connect(where: Where, say: Callable[[str], None]) -> Iterator["Threads | Cluster"]:
    """Whatever is started here is also stopped. distributed is imported only if it is used."""
    with ctrl_c_is_no_success(), StopSignals(say) as signals, contextlib.ExitStack() as stack:
        where = _settled(where)
        if where.client is None and not (where.scheduler or where.cluster or where.workers):
            yield Threads()
            return
        from gridrun.sweep.execution.cluster import Cluster
        from gridrun.sweep.execution.waiting import Waiting

        waiting = Waiting(where.wait_seconds, say)
        stack.enter_context(waiting.noting_refusals())
        try:
            client = where.client
            if client is None:
                if where.scheduler:
                    say(f"Joining the scheduler {where.scheduler}.")
                    client = _join(where.scheduler, where.tls)
                    stack.callback(_close, client)
                else:
                    client = _start(where, say, stack, signals, waiting)
                if client.dashboard_link:
                    say(f"Dashboard: {client.dashboard_link}")
            yield Cluster(client, waiting)
        finally:
            signals.hold("the cluster is closed")


def _settled(where: Where) -> Where:
    """With what dask's current client and its configuration add."""
    if where.client is not None:
        return where
    asked = where.scheduler or where.cluster or where.workers
    if not asked and "distributed" in sys.modules:
        with contextlib.suppress(ValueError):  # a notebook's own client serves, as everywhere in dask
            return replace(where, client=sys.modules["distributed"].default_client())
    configured = dask.config.get("gridrun.cluster.class", None)
    named = where.cluster or configured
    if not named:
        if where.cluster_options:
            raise InputError("--cluster-option needs a cluster. Name its class with --cluster.")
        return where if asked else replace(where, scheduler=dask.config.get("scheduler-address", None))
    defaults = dask.config.get("gridrun.cluster.options", {}) if named == configured else {}
    return replace(
        where,
        cluster=named,
        cluster_options={**defaults, **where.cluster_options},
        workers=where.workers or dask.config.get("gridrun.cluster.workers", None),
    )


def _start(
    where: Where,
    say: Callable[[str], None],
    stack: contextlib.ExitStack,
    signals: StopSignals,
    waiting: "Waiting",
) -> "Client":
    from distributed import Client

    signals.take_over()
    cluster_class = _cluster_class(where.cluster) if where.cluster else None
    signals.take_over()  # again: importing dask_jobqueue replaces the handler of Ctrl-C
    signals.hold("the cluster has started and can be closed")
    cluster = _start_named(cluster_class, where) if cluster_class else _start_local(where.workers or 1)
    stack.callback(_close_cluster, cluster, say)
    if not cluster_class:
        stack.callback(cluster.sync, _stop_workers, cluster)
        # Dask drops a dead worker for good unless it is back in 15 s, which a busy machine cannot manage.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}))
    signals.take_over()  # a class may import it only now
    signals.release()
    # Before scaling: a new client waits for every submission, and repeats those that were refused.
    client = Client(cluster, set_as_default=False)
    stack.callback(_close, client)
    if cluster_class and where.workers:
        cluster.scale(where.workers)
    waiting.started(cluster)
    return client


def _close_cluster(cluster: Any, say: Callable[[str], None]) -> None:
    """A fault here must not hide the run's own outcome."""
    from distributed import SpecCluster

    try:
        if isinstance(cluster, SpecCluster):
            cluster.sync(shield_commands)
            # Dask asserts that these jobs say "closed". Those of dask_jobqueue never do, and pass only by
            # being garbage, which a refusal's traceback prevents.
            getattr(cluster, "_created", set()).clear()
        cluster.close()
    except Exception as error:
        if isinstance(cluster, SpecCluster):
            cluster.shutdown_on_close = False  # or dask would wait for it again at exit
        say(f"The cluster did not close cleanly ({error!r}). Check that none of its jobs is left.")


def _close(client: "Client") -> None:
    with contextlib.suppress(OSError):  # a scheduler that is gone cannot be told
        client.close(timeout=_CLOSE_SECONDS)


async def _stop_workers(cluster: Any) -> None:
    """After Ctrl-C, closing the cluster alone would wait five seconds for the blocks under way."""
    await asyncio.gather(
        *(nanny.close(timeout=1) for nanny in cluster.workers.values()), return_exceptions=True
    )


def _join(address: str, tls: Mapping[str, str]) -> "Client":
    from distributed import Client, Security

    if tls and "://" not in address:
        address = f"tls://{address}"
    try:
        security = Security(require_encryption=True, **tls) if tls else Security()
        has_certificate = security.get_connection_args("client")["ssl_context"] is not None
    except OSError as error:
        raise InputError(
            f"Cannot load the TLS files: {error}. Give them in PEM, with the certificate's key."
        ) from error
    if address.startswith("tls://") and not has_certificate:  # dask would retry for a minute to find that out
        raise InputError(f"The scheduler {address} needs TLS. Give --tls-ca-file, --tls-cert and --tls-key.")
    try:
        return Client(address, security=security, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot use the scheduler {address}: {error}. Give an address such as tcp://127.0.0.1:8786."
        ) from error
    except OSError as error:
        raise RunError(f"Cannot reach the scheduler {address}: {error}. Check that it is running.") from error


def _start_local(workers: int) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # any free port, so that runs do not clash
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        preload=[_IGNORE_CTRL_C],
    )


def _cluster_class(name: str) -> Any:
    try:
        cluster_class = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"Cannot import the cluster class {name!r}: {error}. Install its package, and name it in full, "
            "as in dask_jobqueue.SLURMCluster."
        ) from error
    if not hasattr(cluster_class, "scale"):
        raise InputError(
            f"{name!r} is not a dask cluster class. Name one such as dask_jobqueue.SLURMCluster."
        )
    return cluster_class


def _start_named(cluster_class: Any, where: Where) -> Any:
    name, options = where.cluster, where.cluster_options
    try:
        return cluster_class(**options)
    except (TypeError, ValueError) as error:
        raise InputError(f"The cluster {name} refuses its options ({', '.join(options)}): {error}") from error
    except Exception as error:
        raise RunError(f"The cluster {name} did not start: {error}") from error

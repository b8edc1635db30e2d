"""Deciding where a run's blocks are computed, and starting or joining that cluster."""

import asyncio
import contextlib
import logging
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import dask.config

from gridrun.errors import InputError, RunError
from gridrun.sweep.threads import Threads

if TYPE_CHECKING:
    from distributed import Client

    from gridrun.sweep.cluster import Cluster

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


@contextlib.contextmanager
def connect(where: Where, say: Callable[[str], None]) -> Iterator["Threads | Cluster"]:
    """Whatever is started here is also stopped. distributed is imported only if it is used."""
    with contextlib.ExitStack() as stack:
        client = where.client if where.client is not None else _find_client(where, say, stack)
        if client is None:
            yield Threads()
        else:
            from gridrun.sweep.cluster import Cluster

            yield Cluster(client, say)


def _find_client(where: Where, say: Callable[[str], None], stack: contextlib.ExitStack) -> "Client | None":
    asked = where.scheduler or where.cluster or where.workers
    if not asked and "distributed" in sys.modules:
        with contextlib.suppress(ValueError):  # a notebook's own client serves, as everywhere in dask
            return sys.modules["distributed"].default_client()
    configured = dask.config.get("gridrun.cluster.class", None)
    named = where.cluster or configured
    address = where.scheduler or (None if asked or named else dask.config.get("scheduler-address", None))
    if where.cluster_options and not named:
        raise InputError("--cluster-option needs a cluster. Name its class with --cluster.")
    if address:
        say(f"Joining the scheduler {address}.")
        client = _join(address, where.tls)
    elif named or where.workers:
        from distributed import Client

        if named:
            defaults = dask.config.get("gridrun.cluster.options", {}) if named == configured else {}
            cluster = _start_named(named, {**defaults, **where.cluster_options})
        else:
            cluster = _start_local(where.workers or 1)
        stack.callback(cluster.close)
        if not named:
            stack.callback(cluster.sync, _stop_workers, cluster)
        workers = where.workers or dask.config.get("gridrun.cluster.workers", None)
        if named and workers:
            cluster.scale(workers)
        client = Client(cluster, set_as_default=False)
    else:
        return None
    stack.callback(_close, client)
    if client.dashboard_link:
        say(f"Dashboard: {client.dashboard_link}")
    return client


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


def _start_named(name: str, options: Mapping[str, Any]) -> Any:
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
    try:
        return cluster_class(**options)
    except (TypeError, ValueError) as error:
        raise InputError(f"The cluster {name} refuses its options ({', '.join(options)}): {error}") from error
    except Exception as error:
        raise RunError(f"The cluster {name} did not start: {error}") from error

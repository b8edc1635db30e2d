"""Getting a dask client by starting a cluster or joining one, and closing both again."""

import asyncio
import contextlib
import logging
import pkgutil
from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.config
from distributed import Client, LocalCluster, Security, SpecCluster

from gridrun.errors import InputError, RunError
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.progress import Say
from gridrun.sweep.execution.signals import StopSignals, deaf_to_the_terminal, shield_commands
from gridrun.sweep.execution.waiting import Waiting

_CLOSE_SECONDS = 2  # a live scheduler answers at once, and one that is gone never does
# For Windows, which has no masks for `deaf_to_the_terminal`.
_IGNORE_CTRL_C = """
import signal

def dask_setup(worker):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
"""


def start(
    where: Where,
    say: Say,
    stack: contextlib.ExitStack,
    signals: StopSignals,
    waiting: Waiting,
) -> Client:
    signals.take_over()
    cluster_class = _cluster_class(where.cluster) if where.cluster else None
    signals.take_over()  # again: importing dask_jobqueue replaces the handler of Ctrl-C
    signals.hold("the cluster has started and can be closed")
    cluster = (
        _start_named(cluster_class, where)
        if cluster_class
        else deaf_to_the_terminal(partial(_start_local, where.workers or 1))
    )
    stack.callback(_close_cluster, cluster, say)
    if not cluster_class:
        stack.callback(cluster.sync, _stop_workers, cluster)
        # Dask drops a dead worker for good unless it is back in 15 s, which a busy machine cannot manage.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}))
    signals.take_over()  # a class may import it only now
    signals.release()
    # Before scaling: a new client waits for every submission, and repeats those that were refused.
    client = Client(cluster, set_as_default=False)
    stack.callback(close, client)
    if cluster_class and where.workers:
        cluster.scale(where.workers)
    waiting.started(cluster)
    return client


def _close_cluster(cluster: Any, say: Say) -> None:
    """A fault here must not hide the run's own outcome."""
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


def close(client: Client) -> None:
    def is_news(record: logging.LogRecord) -> bool:
        """Closing cancels dask's attempts to reach a lost scheduler, and it logs that with a traceback."""
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))

    log = logging.getLogger("distributed.client")
    log.addFilter(is_news)
    try:
        with contextlib.suppress(OSError):  # a scheduler that is gone cannot be told
            client.close(timeout=_CLOSE_SECONDS)
    finally:
        log.removeFilter(is_news)


async def _stop_workers(cluster: Any) -> None:
    """After Ctrl-C, closing the cluster alone would wait five seconds for the blocks under way."""
    await asyncio.gather(
        *(nanny.close(timeout=1) for nanny in cluster.workers.values()), return_exceptions=True
    )


def join(address: str, tls: Mapping[str, str]) -> Client:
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

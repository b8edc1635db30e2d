"""The flags that say on which threads or cluster a command does its work."""

import inspect
import tomllib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from gridrun.errors import InputError

if TYPE_CHECKING:
    from gridrun.sweep.execution.placement import Where

_FILE = click.Path(exists=True, dir_okay=False)
_OPTIONS = (
    click.option(
        "--workers",
        type=click.IntRange(min=1),
        metavar="N",
        help="Start N worker processes: here, or on --cluster.",
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Join a running dask scheduler, at tcp:// or tls://."
    ),
    click.option("--tls-ca-file", type=_FILE, help="For tls://: the certificate authority, in PEM."),
    click.option("--tls-cert", type=_FILE, help="For tls://: this client's certificate."),
    click.option(
        "--tls-key", type=_FILE, help="For tls://: its key, unless the certificate's file holds it."
    ),
    click.option(
        "--cluster", metavar="CLASS", help="Start a dask cluster, such as dask_jobqueue.SLURMCluster."
    ),
    click.option(
        "--cluster-option", metavar="KEY=VALUE", multiple=True, help="An argument of that class. Repeatable."
    ),
    click.option(
        "--wait-seconds",
        type=float,
        metavar="S",
        help="Give up when a cluster has had no worker for this long. inf waits for ever.",
    ),
)


def cluster_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags. The command hands them to `placement_of`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def placement_of(options: dict[str, Any]) -> "Where":
    """Take the flags out of a command's options, and check them."""
    return _where(**{name: options.pop(name) for name in inspect.signature(_where).parameters})


def _where(
    workers: int | None,
    scheduler: str | None,
    cluster: str | None,
    cluster_option: tuple[str, ...],
    tls_ca_file: str | None,
    tls_cert: str | None,
    tls_key: str | None,
    wait_seconds: float | None,
) -> "Where":
    from gridrun.sweep.execution.placement import Where

    if scheduler and (workers or cluster or cluster_option):
        raise InputError(
            "--scheduler joins a running cluster. Leave out --workers and --cluster, which start one."
        )
    given = {"tls_ca_file": tls_ca_file, "tls_client_cert": tls_cert, "tls_client_key": tls_key}
    tls = {name: path for name, path in given.items() if path}
    if tls and not scheduler:
        raise InputError("The --tls options belong to --scheduler. Give its address as well.")
    if wait_seconds is not None and not wait_seconds > 0:
        raise InputError(f"--wait-seconds {wait_seconds:g} is not a positive number. inf waits for ever.")
    options = dict(map(_cluster_option, cluster_option))
    return Where(None, workers, scheduler, tls, cluster, options, wait_seconds)


CLUSTER_SECTION = {"Where it runs": tuple(inspect.signature(_where).parameters)}


def _cluster_option(text: str) -> tuple[str, Any]:
    """A value is read as TOML where it is TOML (4, true, ["a"], {host = "x"}), and otherwise as text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--cluster-option {text} has no value. Write KEY=VALUE, as in cores=8.")
    try:
        value = tomllib.loads(f"value = {written.lower() if written in ('True', 'False') else written}")[
            "value"
        ]
    except (ValueError, RecursionError):
        value = written
    # TOML would take walltime=01:00:00 for a time of day.
    return key.replace("-", "_"), value if isinstance(value, str | int | float | list | dict) else written

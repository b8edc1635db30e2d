"""`gridrun run`: compute a sweep file into a store."""

import os
import sys
import threading
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.tables import format_option
from gridrun.errors import InputError
from gridrun.sweep.execution.signals import Terminated, ctrl_c_is_no_success

if TYPE_CHECKING:
    from gridrun.sweep.execution.placement import Where

_FILE = click.Path(exists=True, dir_okay=False)


@click.command("run")
@click.argument("sweep", type=click.Path(path_type=Path))
@click.option(
    "--store", metavar="PATH_OR_URL", help="Where the results go, such as results.zarr or s3://bucket/name."
)
@click.option("--dry-run", is_flag=True, help="Check the sweep and give its size. Compute and write nothing.")
@click.option(
    "--overwrite", is_flag=True, help="Replace a gridrun store that is there. Nothing else is deleted."
)
@click.option("--reuse", metavar="OLD", help="Copy the cells that an older store has, and compute the rest.")
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Start N worker processes: here, or on --cluster.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Join a running dask scheduler, at tcp:// or tls://.")
@click.option("--tls-ca-file", type=_FILE, help="For tls://: the certificate authority, in PEM.")
@click.option("--tls-cert", type=_FILE, help="For tls://: this client's certificate.")
@click.option("--tls-key", type=_FILE, help="For tls://: its key, unless the certificate's file holds it.")
@click.option("--cluster", metavar="CLASS", help="Start a dask cluster, such as dask_jobqueue.SLURMCluster.")
@click.option(
    "--cluster-option", metavar="KEY=VALUE", multiple=True, help="An argument of that class. Repeatable."
)
@click.option(
    "--wait-seconds",
    type=float,
    metavar="S",
    help="Give up when a cluster has had no worker for this long. inf waits for ever.",
)
@click.option(
    "--block-cells",
    type=click.IntRange(min=1),
    metavar="N",
    help="The most cells in a block. Automatic by default.",
)
@format_option
@ctrl_c_is_no_success()
def command(
    sweep: Path,
    store: str | None,
    dry_run: bool,
    overwrite: bool,
    reuse: str | None,
    block_cells: int | None,
    output_format: str,
    **placement: Any,
) -> None:
    """Compute the sweep file SWEEP into a zarr store, or resume it there.

    Dask's threads do the work unless a cluster is asked for. A small grid is printed as a table.
    """
    from gridrun.api import resolve_file

    spec = resolve_file(sweep)
    if store is None and not dry_run:
        raise InputError(f"--store is missing. Say where the results go, as in --store {sweep.stem}.zarr.")

    from gridrun.cli.run_output import print_plan, print_results
    from gridrun.sweep.execution.plan import plan_run
    from gridrun.sweep.execution.run import run
    from gridrun.sweep.store.address import locate

    where = _where(**placement)
    files, old = (None if place is None else locate(place).patient() for place in (store, reuse))
    plan = plan_run(spec, files, overwrite=overwrite, reuse=old, block_cells=block_cells)
    if dry_run or files is None:
        print_plan(plan, output_format)
        return
    try:
        finished = run(plan, files, where)
    except Terminated as stop:
        sys.exit(stop.code)
    except KeyboardInterrupt:
        if _has_busy_threads():
            os._exit(1)  # Python would wait for the blocks under way, which may take minutes
        sys.exit(1)
    print_results(plan, finished, output_format)


def _has_busy_threads() -> bool:
    return any(thread.name.startswith("gridrun") for thread in threading.enumerate())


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

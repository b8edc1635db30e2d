"""`gridrun run`: compute a sweep file into a store."""

import os
import sys
import threading
from pathlib import Path
from typing import Any

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION, cluster_options, placement_of
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import format_option
from gridrun.errors import InputError
from gridrun.sweep.execution.signals import Terminated, ctrl_c_is_no_success


@click.command("run", cls=SectionedCommand, sections=CLUSTER_SECTION)
@click.argument("sweep", type=click.Path(path_type=Path))
@click.option(
    "--store", metavar="PATH_OR_URL", help="Where the results go, such as results.zarr or s3://bucket/name."
)
@click.option("--dry-run", is_flag=True, help="Check the sweep and give its size. Compute and write nothing.")
@click.option(
    "--overwrite", is_flag=True, help="Replace a gridrun store that is there. Nothing else is deleted."
)
@click.option("--reuse", metavar="OLD", help="Copy the cells that an older store has, and compute the rest.")
@cluster_options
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

    where = placement_of(placement)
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

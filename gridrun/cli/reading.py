"""What the commands that read a store have in common."""

import functools
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridrun.analysis.tables.typesetting import MARKUPS
from gridrun.cli.cluster_options import cluster_options, placement_of
from gridrun.cli.tables import print_rows, printing
from gridrun.errors import InputError
from gridrun.sweep.execution.signals import Terminated, ctrl_c_is_no_success
from gridrun.text.numbers import show

if TYPE_CHECKING:
    import pandas as pd

    from gridrun.analysis.tables.query import Query
    from gridrun.sweep.execution.placement import Where

TERMINAL_ROWS = 200

base_option = click.option(
    "--base",
    multiple=True,
    metavar="AXIS=VALUE",
    help="The base cell; repeat for each axis. Other axes are at their middle value or first label.",
)


def export_options(command: Callable[..., None]) -> Callable[..., None]:
    file = click.option(
        "-o", "--output", metavar="FILE", help="Write a .csv, .json, .xlsx, .parquet, .nc, .tex or .md file."
    )
    return file(click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")(command))


def reads_store(command: Callable[..., None]) -> Callable[..., None]:
    """Add STORE, --where and the cluster flags. The command gets the opened `results` and `where`."""

    @click.argument("store")
    @click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help="Such as 'J>=1e4' or severity=gamma,pareto. Repeat it for more; all must hold.",
    )
    @click.option("--allow-incomplete", is_flag=True, help="Go on, with a warning, if cells are missing.")
    @cluster_options
    @functools.wraps(command)
    @ctrl_c_is_no_success()
    def opened(store: str, allow_incomplete: bool, **options: Any) -> None:
        from gridrun.analysing import dataset_of
        from gridrun.analysis.results import grid, workers

        cluster = _asked_for(placement_of(options))
        results = dataset_of(grid.open_named(store, allow_incomplete=allow_incomplete))
        try:
            with workers.placed(results, cluster):
                command(results=results, **options)
        except Terminated as stop:
            sys.exit(stop.code)

    return opened


def _asked_for(where: "Where") -> "Where | None":
    """Unlike a run, a look at a store never starts the cluster of dask's configuration by itself."""
    import dask.config

    if where.workers or where.scheduler or where.cluster or where.cluster_options:
        return where
    address = dask.config.get("scheduler-address", None)
    return replace(where, scheduler=address) if address else None


def terminal_limit(rows: int | None) -> int | None:
    """The rows to fetch: on a terminal one more than it will show, unless the user has said how many."""
    return TERMINAL_ROWS + 1 if rows is None and sys.stdout.isatty() else rows


def print_frames(query: "Query", frames: Iterable["pd.DataFrame"], output_format: str, *, cut: bool) -> None:
    """Stream the rows of a query. With `cut`, a terminal gets the first of them and a notice."""
    from gridrun.analysis.tables.export import plain_rows, stream_csv

    rows = 0

    def first_rows() -> Iterator["pd.DataFrame"]:
        nonlocal rows
        for frame in frames:
            yield frame.iloc[: max(0, TERMINAL_ROWS - rows)]
            rows += len(frame)

    shown = first_rows() if cut and sys.stdout.isatty() else frames
    if output_format == "csv":
        with printing():
            stream_csv(query.columns, shown, sys.stdout)
    else:
        print_rows(query.columns, plain_rows(shown), output_format, keys=len(query.keys))
    if rows > TERMINAL_ROWS:
        most = "up to " if query.table.conditions else ""
        note(
            f"Cut at {TERMINAL_ROWS} of {most}{query.table.size:,} rows. "
            "Narrow it with --where, or redirect the output to a file to get them all."
        )


def destination(output: str | None, output_format: str, *, overwrite: bool) -> Path | None:
    """The file of -o, if one is asked for."""
    from gridrun.analysis.tables.export import export_destination

    if output is None:
        return None
    ending = MARKUPS[output_format].ending if output_format in MARKUPS else f".{output_format}"
    if output_format != "table" and not output.lower().endswith(ending):
        raise InputError(
            f"--format {output_format} does not fit -o {output!r}, whose ending sets the format."
        )
    return export_destination(output, overwrite=overwrite)


def write_file(query: "Query", path: Path) -> None:
    from gridrun.analysis.tables.export import export

    export(query, path)
    note(f"Wrote {show(str(path))}.")


def is_for_reading(output_format: str, file: Path | None) -> bool:
    """Whether people will read the table, who want its main columns rounded, or else programs."""
    if file:
        return file.suffix.lower() in (markup.ending for markup in MARKUPS.values())
    return output_format in ("table", *MARKUPS)


def deliver(frame: "pd.DataFrame", output_format: str, file: Path | None, *, keys: int = 0) -> None:
    """Print a small table, or write it to the file. Its first `keys` columns name a row."""
    import xarray as xr

    from gridrun.analysis.results.netcdf_reading import ROW
    from gridrun.analysis.tables.export import plain_rows
    from gridrun.analysis.tables.query import plan_query

    if file is None:
        print_rows(list(frame.columns), plain_rows([frame]), output_format, keys=keys)
        return
    columns = {name: (ROW, column.to_numpy()) for name, column in frame.items()}
    write_file(plan_query(xr.Dataset(columns, attrs={"sweep": "{}"})), file)


def note(text: str) -> None:
    """A remark for the reader, kept out of the results."""
    sys.stdout.flush()
    click.echo(textwrap.fill(text, 100, break_on_hyphens=False) if sys.stderr.isatty() else text, err=True)

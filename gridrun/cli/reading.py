"""What the commands that read a store have in common."""

import functools
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from gridrun.analysis.results.text import show
from gridrun.cli.tables import print_rows, printing
from gridrun.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from gridrun.analysis.tables.query import Query

TERMINAL_ROWS = 200

base_option = click.option(
    "--base",
    multiple=True,
    metavar="AXIS=VALUE",
    help="The base cell; repeat for each axis. Other axes are at their middle value or first label.",
)


def export_options(command: Callable[..., None]) -> Callable[..., None]:
    file = click.option(
        "-o", "--output", metavar="FILE", help="Write a .csv, .json, .xlsx, .parquet or .nc file."
    )
    return file(click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")(command))


def reads_store(command: Callable[..., None]) -> Callable[..., None]:
    """Add STORE and --where. The command gets the opened `results` and `where`."""

    @click.argument("store")
    @click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help="Such as 'J>=1e4' or severity=gamma,pareto. Repeat it for more; all must hold.",
    )
    @click.option("--allow-incomplete", is_flag=True, help="Go on, with a warning, if cells are missing.")
    @functools.wraps(command)
    def opened(store: str, allow_incomplete: bool, **options: Any) -> None:
        from gridrun.analysing import dataset_of
        from gridrun.analysis.results.grid import open_named

        command(results=dataset_of(open_named(store, allow_incomplete=allow_incomplete)), **options)

    return opened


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


def write_file(query: "Query", output: str, output_format: str, *, overwrite: bool) -> None:
    from gridrun.analysis.tables.export import export

    if output_format != "table" and not output.lower().endswith(f".{output_format}"):
        raise InputError(
            f"--format {output_format} does not fit -o {output!r}, whose ending sets the format."
        )
    export(query, output, overwrite=overwrite)
    note(f"Wrote {show(output)}.")


def note(text: str) -> None:
    """A remark for the reader, kept out of the results."""
    sys.stdout.flush()
    click.echo(textwrap.fill(text, 100, break_on_hyphens=False) if sys.stderr.isatty() else text, err=True)

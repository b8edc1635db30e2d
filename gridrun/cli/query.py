"""gridrun query"""

from typing import TYPE_CHECKING

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION
from gridrun.cli.reading import (
    destination,
    export_options,
    print_frames,
    reads_store,
    terminal_limit,
    write_file,
)
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import analysis_format_option

if TYPE_CHECKING:
    import xarray as xr


@click.command("query", cls=SectionedCommand, sections=CLUSTER_SECTION)
@reads_store
@click.option("--vars", "variables", multiple=True, metavar="A,B", help="The outputs to show. [default: all]")
@click.option("--sort", multiple=True, metavar="A,-B", help="Smallest first; with a minus, largest first.")
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Keep the first N rows.")
@click.option(
    "--spread", is_flag=True, help="Give means, quantiles and shares of regimes over the samples or cases."
)
@click.option(
    "--histogram", type=click.IntRange(min=1), metavar="BINS", help="Give counts over them instead."
)
@analysis_format_option
@export_options
def command(
    results: "xr.Dataset",
    where: tuple[str, ...],
    variables: tuple[str, ...],
    sort: tuple[str, ...],
    limit: int | None,
    spread: bool,
    histogram: int | None,
    output_format: str,
    output: str | None,
    overwrite: bool,
) -> None:
    """Filter, sort and export the cells of a store.

    Conditions may be on parameters or on outputs. For example:

    \b
      gridrun query out.zarr --where 'J>=1e4' --where regime=two_layer
      gridrun query out.zarr --vars ratio,attachment --sort ratio --limit 10
      gridrun query out.zarr --where severity=gamma -o gamma.xlsx
    """
    from gridrun.analysing import query_of

    file = destination(output, output_format, overwrite=overwrite)
    rows = limit if file else terminal_limit(limit)
    plan = query_of(results, where, variables, sort, rows, spread=spread, histogram=histogram)
    if file:
        write_file(plan, file)
    else:
        print_frames(plan, plan.frames(), output_format, cut=limit is None)

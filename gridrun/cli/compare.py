"""gridrun compare"""

from typing import TYPE_CHECKING

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION
from gridrun.cli.reading import note, reads_store
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import analysis_format_option, print_rows
from gridrun.text.labels import plain

if TYPE_CHECKING:
    import xarray as xr


@click.command("compare", cls=SectionedCommand, sections=CLUSTER_SECTION)
@reads_store
@click.argument("other")
@click.option(
    "--tolerance",
    type=float,
    default=1e-9,
    show_default=True,
    help="Two values differ if they are further apart than this share of the larger one.",
)
@analysis_format_option
def command(
    results: "xr.Dataset", other: str, where: tuple[str, ...], tolerance: float, output_format: str
) -> None:
    """Say what differs in the sweeps of two stores, and where and by how much their common cells differ."""
    from gridrun.analysis.results import grid
    from gridrun.contrasting import compare

    allow_incomplete = click.get_current_context().params["allow_incomplete"]
    second = grid.open_named(other, allow_incomplete=allow_incomplete)
    found = compare(results, second, where=where, tolerance=tolerance)
    is_for_reading = output_format == "table"
    click.echo(plain(found.summary), err=not is_for_reading)
    if is_for_reading and found.differing.empty:
        return
    table = (found.differing if is_for_reading else found.outputs).reset_index()
    if is_for_reading:
        click.echo()
    print_rows(list(table.columns), table.astype(object).to_numpy().tolist(), output_format, keys=1)
    note("The last three columns show the value that differs most, relative to its size.")

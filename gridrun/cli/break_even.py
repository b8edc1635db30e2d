"""gridrun break-even"""

from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION
from gridrun.cli.reading import destination, export_options, note, print_frames, reads_store, write_file
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import analysis_format_option

if TYPE_CHECKING:
    import xarray as xr


@click.command("break-even", cls=SectionedCommand, sections=CLUSTER_SECTION)
@reads_store
@click.option(
    "--of", metavar="OUTPUT", help="The output, or regime to find where that changes. [default: surplus]"
)
@click.option("--at", metavar="VALUE", help="The value to cross, another output, or a regime. [default: 0]")
@click.option("--along", metavar="AXIS", help="The axis to go along. [default: the only one of numbers]")
@analysis_format_option
@export_options
def command(
    results: "xr.Dataset", output_format: str, output: str | None, overwrite: bool, **options: Any
) -> None:
    """Find where an output crosses a value, for every combination of the other axes."""
    from gridrun.analysis.tables.query import plan_query
    from gridrun.contrasting import break_even

    path = destination(output, output_format, overwrite=overwrite)
    found = break_even(results, **options)
    query = plan_query(found, where=None, variables=None, sort=None, limit=None)
    if path:
        write_file(query, path)
    else:
        print_frames(query, query.frames(), output_format, cut=True)
    along = found.attrs["along"]
    note(
        f"{along} is the first crossing from its lowest value up, or NaN if there is none on the grid. It is "
        f"interpolated between the grid values {along}_low and {along}_high."
    )

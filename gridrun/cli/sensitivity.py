"""gridrun sensitivity"""

from itertools import combinations
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.reading import base_option, note, reads_store
from gridrun.cli.tables import format_option, print_rows, print_table
from gridrun.text.numbers import counted, show

if TYPE_CHECKING:
    import xarray as xr


@click.command("sensitivity")
@reads_store
@click.option("--of", metavar="OUTPUT", help="The output to analyse. [default: the study's main one]")
@base_option
@click.option("--pairs", is_flag=True, help="Print the indices of the pairs of parameters instead.")
@format_option
def command(results: "xr.Dataset", pairs: bool, output_format: str, **options: Any) -> None:
    """Show which parameters move an output.

    The Sobol indices are exact for the grid, with every point weighted equally. The elasticities and
    swings move one parameter at a time from a base cell.
    """
    from gridrun.analysing import sensitivity

    found = sensitivity(results, **options)
    about = f"the variance of {show(found.attrs['of'])} over {counted(found.attrs['cells'], 'cell')}"
    if pairs:
        second, names = found["second_order"].values, found["parameter"].values
        rows = [(names[i], names[j], float(second[i, j])) for i, j in combinations(range(len(names)), 2)]
        print_rows(["parameter", "other", "second_order"], sorted(rows, key=lambda r: -r[2]), output_format)
        note(f"second_order is the share of {about} that the pair explains beyond each one alone.")
        return
    table = found.drop_dims("other").to_dataframe().sort_values("total", ascending=False, kind="stable")
    print_table(table.reset_index().to_dict("records"), output_format, keys=1)
    note(
        f"first_order and total are shares of {about}: alone, and with interactions (--pairs shows them). "
        "The other columns move one parameter at a time from the base cell, "
        f"where {show(found.attrs['of'])} is {show(found.attrs['base_value'])}."
    )

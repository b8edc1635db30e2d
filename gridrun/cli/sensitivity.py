"""gridrun sensitivity"""

import math
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION
from gridrun.cli.reading import (
    base_option,
    deliver,
    destination,
    export_options,
    is_for_reading,
    note,
    print_frames,
    reads_store,
    terminal_limit,
    write_file,
)
from gridrun.cli.sections import SectionedCommand
from gridrun.cli.tables import analysis_format_option
from gridrun.errors import InputError
from gridrun.text.numbers import counted, show

if TYPE_CHECKING:
    import xarray as xr

_DECIMALS = 4  # of an estimate in a table


@click.command("sensitivity", cls=SectionedCommand, sections=CLUSTER_SECTION)
@reads_store
@click.option("--of", metavar="OUTPUT", help="The output to analyse. [default: the study's main one]")
@base_option
@click.option("--pairs", is_flag=True, help="Print the indices of the pairs of parameters instead.")
@analysis_format_option
@export_options
def command(
    results: "xr.Dataset",
    pairs: bool,
    output_format: str,
    output: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Show which parameters move an output.

    The Sobol indices are exact for the grid, with every point weighted equally. The elasticities and
    swings move one parameter at a time from a base cell. For sampled parameters the indices are estimates
    with 95% intervals, for each combination of the other axes.
    """
    import pandas as pd

    from gridrun.analysing import sensitivity

    file = destination(output, output_format, overwrite=overwrite)
    found = sensitivity(results, **options)
    if "design" in found.attrs:
        _print_sampled(found, pairs, output_format, file)
        return
    about = f"the variance of {show(found.attrs['of'])} over {counted(found.attrs['cells'], 'cell')}"
    if pairs:
        second, names = found["second_order"].values, found["parameter"].values
        rows = [(names[i], names[j], float(second[i, j])) for i, j in combinations(range(len(names)), 2)]
        rows = [row for row in rows if not math.isnan(row[2])]
        rows.sort(key=lambda row: -row[2])
        deliver(pd.DataFrame(rows, columns=["parameter", "other", "second_order"]), output_format, file)
        note(f"second_order is the share of {about} that the pair explains beyond each one alone.")
        return
    table = found.drop_dims("other").to_dataframe()
    by = ["total", "first_order"] if "along" in found else ["total"]
    table = table.sort_values(by, ascending=False, kind="stable")
    deliver(table.reset_index(), output_format, file, keys=1)
    note(
        f"first_order and total are shares of {about}: alone, and with interactions (--pairs shows them). "
        "The other columns move one parameter at a time from the base cell, "
        f"where {show(found.attrs['of'])} is {show(found.attrs['base_value'])}."
    )
    if "along" in found:
        note(
            "A parameter that moves along cases or scenarios also gets the credit of those that move with "
            "it. It has a total only if they hold every combination once, and a swing only if some differ "
            "from the base in it alone."
        )


def _print_sampled(found: "xr.Dataset", pairs: bool, output_format: str, file: Path | None) -> None:
    from gridrun.analysis.drivers.sampled import ranked_by
    from gridrun.analysis.tables.query import plan_query

    if pairs:
        raise InputError("--pairs needs a full grid. In samples, total less first_order shows interactions.")
    index = ranked_by(found)
    if not found.chunks:
        _deliver_ranked(found, index, output_format, file)
    elif file:
        write_file(plan_query(found), file)
    else:
        plan = plan_query(found, limit=terminal_limit(None))
        print_frames(plan, plan.frames(), output_format, cut=True)
    shares = (
        "first_order and total are shares of {}: alone, and with interactions."
        if index == "total"
        else "first_order is the share of {} due to a parameter alone. The design saltelli gives totals too."
    )
    about = f"the variance of {show(found.attrs['of'])} over {counted(found.attrs['samples'], 'sample')}"
    note(f"{shares.format(about)} _low and _high are the ends of their 95% intervals.")


def _deliver_ranked(found: "xr.Dataset", index: str, output_format: str, file: Path | None) -> None:
    """Give each combination's parameters in the order of their index."""
    from gridrun.analysis.tables.query import plan_query

    is_table = is_for_reading(output_format, file)
    if is_table and not found["left_out"].any():
        found = found.drop_vars(["samples", "left_out"])
    plan = plan_query(found)
    table, count = plan.frame(), found.sizes["parameter"]
    table = table.assign(_cell=table.index // count).sort_values(["_cell", index], ascending=[True, False])
    if is_table:
        table = table.round(dict.fromkeys(found.data_vars, _DECIMALS))
    deliver(table[plan.columns], output_format, file, keys=len(plan.keys))

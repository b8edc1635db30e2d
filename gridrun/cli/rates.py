"""gridrun rates"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from gridrun.cli.cluster_options import CLUSTER_SECTION
from gridrun.cli.reading import (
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
from gridrun.text.numbers import counted, percent, show

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from gridrun.analysis.tables.query import Query

_ROWS_AT_A_GLANCE = 12
_DECIMALS = 3  # no slope of the model is surer than that
_STATUSES = {
    "bending": "whose slope is no rate to rely on, since it may still change. Larger {x} may settle it.",
    "levels_off": "levelling off: {of} tends to a constant, so the slope is no rate of decay. {cause}",
    "too_few_points": "with fewer than three usable points, and so with no slope.",
}


@click.command("rates", cls=SectionedCommand, sections=CLUSTER_SECTION)
@reads_store
@click.option("--of", metavar="OUTPUT", help="The output to regress. [default: degradation]")
@click.option("--against", metavar="AXIS", help="The axis to regress on. [default: n, J or claims_a_year]")
@click.option(
    "--within",
    type=float,
    default=0.01,
    show_default=True,
    help="The share of the optimum that counts as close enough.",
)
@click.option("--all-points", is_flag=True, help="Fit all usable points, and not just the straight tail.")
@click.option("--local", is_flag=True, help="Print the slopes between neighbouring points instead.")
@analysis_format_option
@export_options
def command(
    results: "xr.Dataset",
    local: bool,
    output_format: str,
    output: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Regress log degradation on log J, for every combination of the other axes.

    Small portfolios bend the line, so only its straight tail is fitted. The table, LaTeX and
    Markdown show the main columns, and the other formats have all.
    """
    from gridrun.analysing import regression_of
    from gridrun.analysis.convergence.summary import AT_A_GLANCE, LEFT_OUT, Summary
    from gridrun.analysis.results import grid
    from gridrun.analysis.tables.query import plan_query

    file = destination(output, output_format, overwrite=overwrite)
    regression = regression_of(results, **options)
    x = regression.x
    if local:
        slopes = regression.local_slopes().to_dataset(name="local_slope").transpose(..., x)
        slopes = slopes.assign_coords({f"{x}_before": slopes[x].shift({x: 1})}).isel({x: slice(1, None)})
        plan = plan_query(slopes, limit=None if file else terminal_limit(None))
        if file:
            write_file(plan, file)
        else:
            print_frames(plan, plan.frames(), output_format, cut=True)
        return

    found, is_brief = regression.fits().drop_dims(x), is_for_reading(output_format, file)
    brief = [name for name in (*AT_A_GLANCE, f"{x}_within") if name in found]
    plan = plan_query(found, variables=[*brief, *LEFT_OUT] if is_brief else None)
    table, axes = plan.table, [key for key in plan.keys if key in found.dims]
    labelled = [
        dim for dim in grid.inner_dimensions(results) if dim in axes and not grid.is_numeric(found[dim])
    ]
    table.digest = partial(Summary.of, labelled)
    if file and is_brief:
        deliver(_rounded(plan.frame()[[*axes, *brief]]), output_format, file)
    elif file:
        write_file(plan, file)
    elif is_brief:
        shown = replace(plan, table=replace(table, columns=[*axes, *brief]), keys=axes)
        frames = (_rounded(frame[shown.columns]) for frame in _frames(plan))
        print_frames(shown, frames, output_format, cut=True)
    else:
        print_frames(plan, _frames(plan), output_format, cut=True)

    summary = Summary.joined(table.all_digests())
    if summary.slopes and table.size > _ROWS_AT_A_GLANCE:
        ranges = [
            f"{show(label)} {low:.3f} to {high:.3f}" for label, (low, high) in sorted(summary.slopes.items())
        ]
        note(f"Slopes of the {counted(summary.counts['settled'], 'settled curve')}: {', '.join(ranges)}.")
    for remark in _remarks(results, found, summary.counts, options["within"], options["all_points"]):
        note(remark)
    if is_brief:
        note("--format csv or json adds the coefficients, the range fitted and the counts of points.")


def _frames(plan: "Query") -> Iterable["pd.DataFrame"]:
    """A terminal shows only the first rows, but the notes are about all."""
    from gridrun.analysis.tables.ordering import first_of_all

    rows = terminal_limit(None)
    return plan.frames() if rows is None else [first_of_all(plan.table, rows)]


def _rounded(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Only a settled slope has an error to show. It is rounded up, and covers the slope's own rounding."""
    import numpy as np

    slope = frame["slope"].round(_DECIMALS) + 0.0  # adding 0.0 turns -0.0 into 0.0
    error = np.ceil((frame["stderr"] + abs(slope - frame["slope"])) * 10**_DECIMALS) / 10**_DECIMALS
    return frame.assign(slope=slope, stderr=error.astype(object).where(error.notna(), None))


def _remarks(
    results: "xr.Dataset", found: "xr.Dataset", seen: Counter[str], within: float, all_points: bool
) -> Iterator[str]:
    from gridrun.analysing import declared_outputs
    from gridrun.analysis.convergence.summary import LEFT_OUT
    from gridrun.declarations import REPLICATE
    from gridrun.studies.common.decay import decay_of

    of, x, decay = found.attrs["of"], found.attrs["against"], decay_of(results)
    part = "all usable points" if all_points else "the straight tail of its curve"
    yield f"Each slope is fitted to {part}. --local shows the slopes step by step."
    if REPLICATE in results[of].dims:
        yield "The curves are means of the finite replicates, and stderr includes their sampling error."
    elif noise := decay.noise(results, of, x):
        yield noise
    elif seen["settled"]:
        yield "A longer grid gives a settled slope to within stderr, which measures curvature, not sampling."
    if f"{x}_within" in found:
        yield f"From {x}_within on, {of} is within {percent(within)} of the optimum (nan: not on this grid)."
    elif of == decay.output:
        yield f"Store the optimal ratio too, to see from what {x} on {of} is within {percent(within)} of it."
    declared = next((each for each in declared_outputs(results) if each.name == of), None)
    causes = {"undefined": declared.if_nan, "infinite": declared.if_infinite} if declared else {}
    left_out = [
        f"{seen[column]:,} {word}" + (f" ({causes[column]})" if causes.get(column) else "")
        for column, word in LEFT_OUT.items()
        if seen[column]
    ]
    if left_out:
        yield f"Values left out: {', '.join(left_out)}."
    for status, template in _STATUSES.items():
        if seen[status]:
            meaning = template.format(x=x, of=of, cause=decay.plateau(results, of, x)).rstrip()
            yield f"{status}: {counted(seen[status], 'curve')} {meaning}"

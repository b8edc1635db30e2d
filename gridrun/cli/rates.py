"""gridrun rates"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from gridrun.analysis.results.text import percent, show
from gridrun.cli.reading import note, print_frames, reads_store, terminal_limit
from gridrun.cli.tables import format_option
from gridrun.wording import counted

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ROWS_AT_A_GLANCE = 12
_AT_A_GLANCE = ("slope", "stderr", "theory", "status")
_DECIMALS = 3  # no slope of the model is surer than that
_LEFT_OUT = {"zero": "zero or lost to rounding", "infinite": "infinite", "undefined": "NaN"}
_STATUSES = {
    "bending": "whose slope may still change beyond the largest {x}, so it is no rate to rely on.",
    "levels_off": "levelling off, as under a common factor: the slope is no rate of decay.",
    "too_few_points": "with fewer than three usable points, and so with no slope.",
}


@click.command("rates")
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
@format_option
def command(results: "xr.Dataset", local: bool, output_format: str, **options: Any) -> None:
    """Regress log degradation on log J, for every combination of the other axes.

    Small portfolios bend the line, so only its straight tail is fitted. The table shows the main
    columns, and CSV and JSON have all.
    """
    from gridrun.analysing import rates
    from gridrun.analysis.results import grid
    from gridrun.analysis.tables.query import plan_query

    found = rates(results, **options)
    x = found.attrs["against"]
    if local:
        slopes = found[["local_slope"]].transpose(..., x)
        slopes = slopes.assign_coords({f"{x}_before": slopes[x].shift({x: 1})}).isel({x: slice(1, None)})
        plan = plan_query(slopes, limit=terminal_limit(None))
        print_frames(plan, plan.frames(), output_format, cut=True)
        return

    plan = plan_query(found.drop_dims(x))
    axes = [key for key in plan.keys if key in found.dims]
    brief = [*axes, *(name for name in (*_AT_A_GLANCE, f"{x}_within") if name in found)]
    seen: Counter[str] = Counter()
    labelled = [
        dim for dim in grid.inner_dimensions(results) if dim in axes and not grid.is_numeric(found[dim])
    ]
    settled: dict[str, list[float]] = defaultdict(list)  # the extreme slopes under each of their labels

    def counting() -> Iterator["pd.DataFrame"]:
        for frame in plan.frames():
            seen.update(frame["status"].value_counts().to_dict() | frame[list(_LEFT_OUT)].sum().to_dict())
            for dim in labelled:
                for label, slopes in frame[frame["status"] == "settled"].groupby(dim, observed=True)["slope"]:
                    settled[label] += [slopes.min(), slopes.max()]
            yield _rounded(frame[brief]) if output_format == "table" else frame

    shown = replace(plan, table=replace(plan.table, columns=brief), keys=axes)
    print_frames(shown if output_format == "table" else plan, counting(), output_format, cut=True)
    if settled and plan.table.size > _ROWS_AT_A_GLANCE:
        ranges = [f"{show(label)} {min(ends):.3f} to {max(ends):.3f}" for label, ends in settled.items()]
        note(f"Slopes of the {counted(seen['settled'], 'settled curve')}: {', '.join(ranges)}.")
    for remark in _remarks(results, found, seen, options["within"], options["all_points"]):
        note(remark)
    if output_format == "table":
        note("--format csv or json adds the coefficients, the range fitted and the counts of points.")


def _rounded(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Only a settled slope has an error to show. It is rounded up, and covers the slope's own rounding."""
    import numpy as np

    slope = frame["slope"].round(_DECIMALS) + 0.0  # adding 0.0 turns -0.0 into 0.0
    error = np.ceil((frame["stderr"] + abs(slope - frame["slope"])) * 10**_DECIMALS) / 10**_DECIMALS
    return frame.assign(slope=slope, stderr=error.astype(object).where(frame["status"] == "settled", None))


def _remarks(
    results: "xr.Dataset", found: "xr.Dataset", seen: Counter[str], within: float, all_points: bool
) -> Iterator[str]:
    from gridrun.declarations import REPLICATE
    from gridrun.studies.common.decay import decay_of

    of, x, decay = found.attrs["of"], found.attrs["against"], decay_of(results)
    part = "all usable points" if all_points else "the straight tail of its curve"
    yield f"Each slope is fitted to {part}. --local shows the slopes step by step."
    if REPLICATE in results[of].dims:
        yield "The curves are means of the finite replicates, and stderr includes their sampling error."
    elif noise := decay.noise(results):
        yield noise
    elif seen["settled"]:
        yield "A longer grid gives a settled slope to within stderr, which measures curvature, not sampling."
    if f"{x}_within" in found:
        yield f"From {x}_within on, {of} is within {percent(within)} of the optimum (nan: not on this grid)."
    elif of == decay.output:
        yield f"Store the optimal ratio too, to see from what {x} on {of} is within {percent(within)} of it."
    if left_out := [f"{seen[column]:,} {word}" for column, word in _LEFT_OUT.items() if seen[column]]:
        yield f"Values left out: {', '.join(left_out)}."
    for status, meaning in _STATUSES.items():
        if seen[status]:
            yield f"{status}: {counted(seen[status], 'curve')} {meaning.format(x=x)}"

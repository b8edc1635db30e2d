"""gridrun rates"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from gridrun.analysis.text import percent, show
from gridrun.cli.reading import note, print_frames, reads_store, terminal_limit
from gridrun.cli.tables import format_option
from gridrun.wording import counted

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ROWS_AT_A_GLANCE = 12
_LEFT_OUT = {"zero": "zero", "infinite": "infinite", "undefined": "NaN"}
_STATUSES = {
    "bending": "still bending at the largest {x}, so the slope is not yet the limit. Sweep to larger {x}.",
    "levels_off": "levelling off, as under a common factor: the slope is no rate of decay.",
    "too_few_points": "with fewer than three usable points, and so with no slope.",
}


@click.command("rates")
@reads_store
@click.option("--of", metavar="OUTPUT", help="The output to regress. [default: degradation]")
@click.option("--against", metavar="AXIS", help="The axis to regress on. [default: n if there is one, or J]")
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

    Small portfolios bend the line, so only its straight tail is fitted: from J_min to J_max.
    """
    from gridrun.analysis.query import plan_query
    from gridrun.analysis.rates import rates

    found = rates(results, **options)
    x = found.attrs["against"]
    if local:
        slopes = found[["local_slope"]].transpose(..., x)
        slopes = slopes.assign_coords({f"{x}_before": slopes[x].shift({x: 1})}).isel({x: slice(1, None)})
        plan = plan_query(slopes, limit=terminal_limit(None))
        print_frames(plan, plan.frames(), output_format, cut=True)
        return

    plan = plan_query(found.drop_dims(x))
    seen: Counter[str] = Counter()
    settled: dict[str, list[float]] = defaultdict(list)  # the extreme slopes of each rule

    def counting() -> Iterator["pd.DataFrame"]:
        for frame in plan.frames():
            seen.update(frame["status"].value_counts().to_dict() | frame[list(_LEFT_OUT)].sum().to_dict())
            if "approximation" in frame:
                by_rule = frame[frame["status"] == "settled"].groupby("approximation", observed=True)
                for rule, slopes in by_rule["slope"]:
                    settled[rule] += [slopes.min(), slopes.max()]
            yield frame

    print_frames(plan, counting(), output_format, cut=True)
    if settled and plan.table.size > _ROWS_AT_A_GLANCE:
        ranges = [f"{show(rule)} {min(ends):.3f} to {max(ends):.3f}" for rule, ends in settled.items()]
        note(f"Slopes of the {counted(seen['settled'], 'settled curve')}: {', '.join(ranges)}.")
    for remark in _remarks(results, found, seen, options["within"], options["all_points"]):
        note(remark)


def _remarks(
    results: "xr.Dataset", found: "xr.Dataset", seen: Counter[str], within: float, all_points: bool
) -> Iterator[str]:
    from gridrun.analysis.rates import REPLICATE

    of, x = found.attrs["of"], found.attrs["against"]
    part = "all usable points" if all_points else "the straight tail of its curve"
    yield f"Each slope is fitted to {part}, from {x}_min to {x}_max. --local shows the slopes step by step."
    if REPLICATE in results[of].dims:
        yield "The curves are means of the finite replicates, and stderr includes their sampling error."
    elif "method" in results.coords and (results["method"] == "monte_carlo").any():
        yield "Under monte_carlo, noise swamps a small degradation, and stderr mixes it with curvature."
    else:
        yield "For exact values stderr measures curvature, not sampling: it gives no confidence interval."
    if f"{x}_within" in found:
        yield f"From {x}_within on, {of} is within {percent(within)} of the optimum (nan: not on this grid)."
    elif of == "degradation":
        yield f"Store the optimal ratio too, to see from what {x} on {of} is within {percent(within)} of it."
    if left_out := [f"{seen[column]:,} {word}" for column, word in _LEFT_OUT.items() if seen[column]]:
        yield f"Values left out: {', '.join(left_out)}."
    for status, meaning in _STATUSES.items():
        if seen[status]:
            yield f"{status}: {counted(seen[status], 'curve')} {meaning.format(x=x)}"

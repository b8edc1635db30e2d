"""The size of a grid, found and refused before the grid is built."""

import math
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

from gridrun.declarations import Parameter
from gridrun.errors import InputError
from gridrun.sweep.definition.axes import MAX_POINTS, count_points, is_axis
from gridrun.sweep.definition.cases import CaseTable
from gridrun.sweep.definition.distributions import is_distribution
from gridrun.sweep.definition.paired import CASE, SAMPLE, SCENARIO
from gridrun.sweep.definition.sampling import read_design

MAX_CELLS = 10**11  # 800 GB for each output, in about 100,000 blocks: more is probably a slip
MAX_AXES = 24  # broadcasting in NumPy takes 32 dimensions, and outputs and studies add their own


def within_limits(
    written: Mapping[str, Any],
    scenarios: Mapping[str, Any],
    parameter: Callable[[str], Parameter],
    cases: CaseTable | None = None,
    sampling: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """What was written, with iterators read into lists. A grid that is too large is refused unbuilt."""
    design = read_design(written, sampling or {})
    rows = {SCENARIO: len(scenarios), CASE: len(cases or ()), SAMPLE: design.rows if design else 0}
    lengths = {axis: count for axis, count in rows.items() if count}
    axes = {
        name: parameter(name)
        for name, value in written.items()
        if is_axis(value) and not is_distribution(value)
    }
    if (count := len(lengths) + len(axes)) > MAX_AXES:
        raise InputError(f"The grid has {count} axes, and the limit is {MAX_AXES}. Fix some parameters.")
    counted = {name: count_points(axis, written[name]) for name, axis in axes.items()}
    lengths |= {name: points for name, points in counted.items() if points}
    read = dict(written)
    iterators = [name for name in axes if name not in lengths]
    for name in iterators:
        if (room := MAX_CELLS // math.prod(lengths.values())) > 0:
            read[name] = list(islice(written[name], min(room, MAX_POINTS) + 1))  # it may have no end
            lengths[name] = count_points(axes[name], read[name]) or 0
    if (cells := math.prod(lengths.values())) > MAX_CELLS:
        sizes = " x ".join(f"{points:,} {name}" for name, points in lengths.items())
        raise InputError(
            f"The grid has {'at least ' * bool(iterators)}{cells:,} cells ({sizes}), and the limit is "
            f"{MAX_CELLS:,}. Use fewer points."
        )
    return read

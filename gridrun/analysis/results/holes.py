"""NaN and infinite cells: how many there are, why, and which conditions leave them out."""

import shlex
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid, workers
from gridrun.analysis.results.conditions import subgrid
from gridrun.declarations import Output
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, show

_MOST_PASSES = 8  # each reads the output again, and adds a condition for the user to type


@dataclass
class Holes:
    kinds: Counter[str] = field(default_factory=Counter)
    regimes: Counter[str] = field(default_factory=Counter)
    by_value: dict[str, np.ndarray] = field(default_factory=dict)  # for each value of each axis


def find_holes(results: xr.Dataset, of: str) -> Holes:
    values = results[of]
    dims = grid.names(values.dims)
    holes = Holes(by_value={dim: np.zeros(values.sizes[dim], np.int64) for dim in dims})
    blocks = list(grid.blocks(grid.cut(values, dims, grid.BLOCK_VALUES / workers.THREADS)))
    for block, found in zip(
        blocks, workers.each(partial(_in_block, results, of), blocks, results), strict=True
    ):
        holes.kinds += found.kinds
        holes.regimes += found.regimes
        for dim, counts in found.by_value.items():
            holes.by_value[dim][block[dim]] += counts
    return holes


def _in_block(results: xr.Dataset, of: str, block: grid.Block) -> Holes:
    data, words = grid.read(results, [of], block)[of], grid.regime_words(results)
    bad = ~np.isfinite(data.values)
    if not bad.any():
        return Holes()
    undefined = int(np.isnan(data.values).sum())
    holes = Holes(Counter({"NaN": undefined, "infinite": int(bad.sum()) - undefined}))
    for axis, dim in enumerate(block):
        holes.by_value[dim] = bad.sum(tuple(a for a in range(bad.ndim) if a != axis))
    if words and set(results["regime"].dims) <= set(block):
        regime = grid.read(results, ["regime"], block)["regime"].set_dims(dict(data.sizes))
        holes.regimes = grid.count_regimes(regime.values[bad], words)
    return holes


def describe(results: xr.Dataset, of: str, holes: Holes, declared: Output | None) -> str:
    """The count and the cause."""
    causes = {"NaN": declared.if_nan, "infinite": declared.if_infinite} if declared else {}
    kinds = [
        f"{kind} in {count:,}" + (f" ({causes[kind]})" if causes.get(kind) else "")
        for kind, count in holes.kinds.items()
    ]
    regimes = listed([f"{word} ({count:,})" for word, count in holes.regimes.most_common()])
    return f"Of {counted(results[of].size, 'cell')}, {show(of)} is {listed(kinds)}." + (
        f" Their regime is {regimes}." if regimes else ""
    )


def conditions_without(results: xr.Dataset, of: str, holes: Holes) -> list[str] | None:
    """Conditions on the axes that leave a large full grid without holes, if some can be found."""
    part = results
    for _ in range(_MOST_PASSES):
        options = []
        for dim, counts in holes.by_value.items():
            # Keep the clean values. Where none is, keep the better half and look again.
            keep = counts == 0 if counts.min() == 0 else counts < max(np.median(counts), counts.min() + 1)
            if not keep.all():
                left = keep.mean() * (1 - 2 * counts[keep].sum() / (keep.mean() * part[of].size))
                options.append((left, counts.min() == 0, dim, keep))
        if not options:
            return None
        _, clean, dim, keep = max(options, key=lambda option: option[:2])
        part = subgrid(part, _condition(part[dim], keep))
        if clean or not (holes := find_holes(part, of)).kinds.total():
            kept = {dim: results.indexes[dim].isin(part.indexes[dim]) for dim in holes.by_value}
            return [text for dim, keep in kept.items() for text in _condition(results[dim], keep)]
    return None


def _condition(axis: xr.DataArray, keep: np.ndarray) -> list[str]:
    """The shortest conditions that keep just these values of an axis."""
    values, kept = axis.values, axis.values[keep]
    conditions = []
    if grid.is_numeric(axis):
        conditions += [f"{axis.name}>={show(kept.min(), 12)}"] if kept.min() > values.min() else []
        conditions += [f"{axis.name}<={show(kept.max(), 12)}"] if kept.max() < values.max() else []
        keep = keep | (values < kept.min()) | (values > kept.max())
    dropped = [show(value, 12) if grid.is_numeric(axis) else str(value) for value in values[~keep]]
    return conditions + [f"{axis.name}!={value}" for value in dropped]


def refusal(results: xr.Dataset, of: str, declared: Output | None) -> str:
    """Why there are no indices, and what to do about it."""
    holes = find_holes(results, of)
    if not holes.kinds.total():
        return f"The values of {show(of)} are too large to square. Rescale them, or take their log."
    conditions = conditions_without(results, of, holes)
    remedy = (
        f"Leave them out with {' '.join(f'--where {shlex.quote(show(text))}' for text in conditions)} "
        f"(in Python, where={conditions})."
        if conditions
        else "No narrower grid was found without them: choose another output, or other axes."
    )
    described = describe(results, of, holes, declared)
    return f"{described} Sobol indices need a number in every cell. {remedy}"

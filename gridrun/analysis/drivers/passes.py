"""In which order, and in which tasks, the blocks of a grid are summed over the axes outside some sets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridrun.analysis.results import grid

Axes = frozenset[str]
Cuts = Mapping[str, Sequence[slice]]

OPEN_SUMS = 50_000_000  # unfinished sums held at a time: 400 MB. Past that the grid is read again.
RUN_BLOCKS = 128  # seconds of work for a worker, and its sums are under 1% of what it has read
_SENT_SHARE = 0.01  # sums that are fewer than this share of the cells are not worth another reading
ALWAYS_SENT = 2000  # sums of one block: so few cost less than a task does, and the block can be one


class Reading(NamedTuple):
    """One reading of the grid by the workers of a cluster."""

    runs: list[list[grid.Block]]  # the blocks of each task
    kept: list[Axes]  # the sets whose sums a task adds up
    sent: list[Axes]  # those whose sums come back block by block


def passes(cuts: Cuts, wanted: set[Axes]) -> Iterator[tuple[Cuts, list[Axes]]]:
    """Orders in which to visit the blocks, each with the sets whose unfinished sums then fit in memory."""
    sizes = {dim: parts[-1].stop for dim, parts in cuts.items()}

    def open_sums(u: Axes, order: list[str]) -> int:
        # Sums stay open for as long as the outermost dimension that they run over is being visited.
        waiting = [place for place, dim in enumerate(order) if dim not in u and len(cuts[dim]) > 1]
        if not waiting:
            return 0
        outer = order[: waiting[0]]
        return math.prod(max(p.stop - p.start for p in cuts[d]) if d in outer else sizes[d] for d in u)

    order = sorted(cuts, key=lambda dim: -sizes[dim])
    left = sorted(wanted, key=sorted)
    while left:
        left.sort(key=lambda u: open_sums(u, order))
        held = np.cumsum([open_sums(u, order) for u in left])
        count = max(1, int(np.searchsorted(held, OPEN_SUMS, side="right")))
        yield {dim: cuts[dim] for dim in order}, left[:count]
        left = left[count:]
        order = sorted(order, key=lambda dim: not left or dim not in left[0])


def readings(cuts: Cuts, sets: list[Axes]) -> Iterator[Reading]:
    """One pass on a cluster, where sums as large as the grid must be finished by the task that begins them.

    Tasks split along axes of a set finish its sums. No split suits every set, so there are several.
    """

    def blocks(dims: Axes) -> int:
        return math.prod(len(cuts[dim]) for dim in dims)

    def values(u: Axes) -> int:
        return math.prod(parts[-1].stop if dim in u else len(parts) for dim, parts in cuts.items())

    divided = frozenset(dim for dim in cuts if len(cuts[dim]) > 1)
    cheap = max(_SENT_SHARE * values(frozenset(cuts)), ALWAYS_SENT * blocks(divided))
    few = min(cheap, OPEN_SUMS / len(sets))
    sent = [u for u in sets if values(u) <= few]
    left = sorted((u for u in sets if u not in sent), key=blocks)
    while left or sent:
        split: Axes = frozenset()
        allowed = divided & left[0] if left else divided
        for dim in sorted(allowed, key=lambda dim: (-sum(dim in u for u in left), -len(cuts[dim]), dim)):
            if blocks(split) ** 2 < blocks(divided) or all(dim in u for u in left if split <= u):
                split |= {dim}
        kept, step = [u for u in left if split <= u], blocks(divided - split)
        if step > max(RUN_BLOCKS, blocks(split)):  # too few tasks, so several share each sum
            kept, step = [u for u in left if u & divided == split], RUN_BLOCKS
        if not kept:  # no sum is carried from one block to the next
            step = 1
        runs = []
        for corner in grid.blocks({dim: cuts[dim] for dim in cuts if dim in split}):
            region = list(grid.blocks({**cuts, **{dim: [part] for dim, part in corner.items()}}))
            runs += [region[start : start + step] for start in range(0, len(region), step)]
        yield Reading(runs, kept, sent)
        left, sent = [u for u in left if u not in kept], []

"""The answer of an analysis as dask arrays, where it is too large to compute unasked."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from gridrun.analysis.results import grid, workers


def lazy_fields(
    of_block: Callable[[grid.Block], Mapping[str, np.ndarray]],
    cuts: Mapping[str, Sequence[slice]],
    of_one_cell: Mapping[str, np.ndarray],
    data: Any,
) -> dict[str, Any]:
    """Return each field that `of_block` makes of a block of `data`, with a chunk for each block.

    `of_one_cell` gives each field's type, and the shape of any dimensions of its own, which come last.
    Each task reads its own block. Were the reading in the graph, dask would hold on to every chunk that two
    blocks share, and memory would grow with the grid.
    """
    import dask.array  # slow to import

    work = workers.for_later(of_block, data)

    def at(block_id: tuple[int, ...]) -> Mapping[str, np.ndarray]:
        return work({dim: cuts[dim][place] for dim, place in zip(cuts, block_id, strict=True)})

    name, chunks = f"analysis-{uuid.uuid4().hex}", grid.lengths(cuts)
    together = dask.array.map_blocks(at, chunks=chunks, meta=np.empty((0,) * len(cuts)), name=name)
    return {
        field: together.map_blocks(
            itemgetter(field),
            chunks=(*chunks, *((size,) for size in cell.shape)),
            new_axis=list(range(len(cuts), len(cuts) + cell.ndim)),
            meta=np.empty((0,) * (len(cuts) + cell.ndim), cell.dtype),
        )
        for field, cell in of_one_cell.items()
    }

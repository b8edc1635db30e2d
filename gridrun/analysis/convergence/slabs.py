"""The curves of a block in memory. They cross many chunks, which are joined only for a few at a time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from gridrun.analysis.results import grid

_PIECES = 16  # of a block's values, read one after another: few reads, and little to copy in each


class Slab:
    """One variable, in pieces along the size."""

    def __init__(
        self, pieces: Sequence[xr.Variable], along: Sequence[Mapping[str, int]], shape: Mapping[str, int]
    ):
        own = {dim: size for dim, size in shape.items() if dim in pieces[0].dims}
        self._pieces = [
            piece.set_dims({**sizes, **own}).values.reshape(*sizes.values(), -1)
            for piece, sizes in zip(pieces, along, strict=True)
        ]
        places = xr.Variable(list(own), np.arange(math.prod(own.values())).reshape(tuple(own.values())))
        self._shared = None if own == shape else places.set_dims(dict(shape)).values.reshape(-1)

    def curves(self, which: slice) -> np.ndarray:
        """A new array, with the curves along its last dimension."""
        if self._shared is None:
            return np.concatenate([piece[..., which] for piece in self._pieces], dtype=float)
        places = self._shared[which]  # several curves have the same values of this variable
        first = places.min()
        near = np.concatenate([piece[..., first : places.max() + 1] for piece in self._pieces], dtype=float)
        return near.take(places - first, -1)


def slabs(
    part: xr.Dataset, names: Sequence[str], along: Sequence[str], shape: Mapping[str, int]
) -> list[Slab]:
    """`along` are the dimensions of one curve, the size first, and `shape` has the others."""
    x, values = along[0], part[names[0]]
    cuts = grid.cut(values, [x], grid.BLOCK_VALUES / _PIECES / (values.size / part.sizes[x]))[x]
    pieces = [grid.read(part, names, {x: cut}) for cut in cuts]
    sizes = [{dim: part.sizes[dim] for dim in along} | {x: cut.stop - cut.start} for cut in cuts]
    return [Slab([piece[name] for piece in pieces], sizes, shape) for name in names]

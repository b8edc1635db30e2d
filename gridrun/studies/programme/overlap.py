"""Finding a cell of a grid in which two layers overlap, without building the grid.

One layer lies clear below another if a sum of parameters, the gap, is not negative. The least gap on a box of
cells is quick to find. A box on which neither order is sure is halved, until it is small enough to look at.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridrun.contracts.layer import TOUCHING
from gridrun.declarations import Inputs
from gridrun.studies.programme.structure import NamedLayer, Structure

_SMALL_BOX = 2**14  # cells: about as quick to look at as to halve
Box = Mapping[str, np.ndarray]  # an open mesh, like the inputs


def overlapping_cell(
    structure: Structure, pair: Sequence[NamedLayer], inputs: Inputs, premium: Sequence[np.ndarray]
) -> dict[str, float] | None:
    """The terms that place the two in one such cell. `premium` has the factors of the gross premium.

    A searched term counts at whichever bound suits, so an overlap is one that no search can avoid.
    """
    gaps = [_gap(structure, below, above) for below, above in (pair, pair[::-1])]
    sizes = [layer.key(term) for layer in pair for term in ("limit", "share")]
    placing = list(dict.fromkeys(name for gap in gaps for name in gap))
    if any(structure.searched.get(name, (1,))[0] == 0 for name in sizes):
        return None
    mixed = 0 < len(structure.of_premium.intersection(placing)) < len(placing)
    factors = {f"factor {k}": factor for k, factor in enumerate(premium)} if mixed else {}
    sizes = [name for name in sizes if name not in structure.searched]

    def parts(gap: Mapping[str, float], box: Box, *, of_premium: bool) -> list[np.ndarray]:
        return [
            weight
            * np.asarray(structure.searched[name][weight > 0] if name in structure.searched else box[name])
            for name, weight in gap.items()
            if (name in structure.of_premium) == of_premium
        ]

    def least(gap: Mapping[str, float], box: Box) -> float:
        money, shares = (_least_sum(parts(gap, box, of_premium=each)) for each in (False, True))
        return money + shares * math.prod((np.max if shares < 0 else np.min)(box[name]) for name in factors)

    def exact(gap: Mapping[str, float], box: Box) -> Any:
        money, shares = (sum(parts(gap, box, of_premium=each)) for each in (False, True))
        return money + shares * math.prod(box[name] for name in factors)

    given = [name for name in placing if name not in structure.searched]
    boxes: list[Box] = [{name: inputs[name] for name in (*given, *sizes)} | factors]
    while boxes:
        box = boxes.pop()
        if not all(box[name].any() for name in sizes) or any(least(gap, box) >= 0 for gap in gaps):
            continue
        if math.prod(np.broadcast_shapes(*(array.shape for array in box.values()))) > _SMALL_BOX:
            boxes += _halves(box, [*given, *factors])
            continue
        conditions = [*(exact(gap, box) < 0 for gap in gaps), *(box[name] > 0 for name in sizes)]
        hit, *columns = np.broadcast_arrays(math.prod(conditions), *(box[name] for name in given))
        if hit.any():
            return {name: float(each.flat[hit.argmax()]) for name, each in zip(given, columns, strict=True)}
    return None


def _gap(structure: Structure, below: NamedLayer, above: NamedLayer) -> dict[str, float]:
    """The weight of each parameter in the distance from the top of one layer to the start of the other."""
    weights = Counter(structure.retentions[above.name])
    weights.subtract([*structure.retentions[below.name], below.key("limit")])
    return {name: weight + TOUCHING * (weight > 0) for name, weight in weights.items() if weight}


def _least_sum(arrays: Sequence[np.ndarray]) -> float:
    """Those on one axis move together, and each axis has its least by itself."""
    by_axis: dict[tuple[int, ...], Any] = defaultdict(float)
    for array in arrays:
        by_axis[array.shape] = by_axis[array.shape] + array
    return sum(float(np.min(each)) for each in by_axis.values())


def _halves(box: Box, placing: Sequence[str]) -> list[Box]:
    """Along an axis that ties terms together, or else the one that moves the layers most."""

    def claim(name: str) -> tuple[bool, bool, float]:
        array = box[name]
        tied = sum(each.shape == array.shape for each in box.values()) > 1
        spread = float(np.ptp(np.minimum(array, np.finfo(float).max))) if name in placing else 0.0
        return array.size > 1, tied, spread

    shape = box[max(box, key=claim)].shape
    axis = int(np.argmax(shape))
    cut = {
        name: np.array_split(each, 2, axis) if each.shape[axis] > 1 else [each] * 2
        for name, each in box.items()
    }
    return [{name: halves[side] for name, halves in cut.items()} for side in (1, 0)]

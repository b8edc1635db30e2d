"""The greatest value of a jagged function on the unit cube, by cutting up the boxes that promise most.

Value at Risk on a year loss table is the net loss of one year, and which year that is changes with every
small move of the terms. The objective then has hundreds of peaks, so climbing from a few starts fails.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import count, product
from typing import NamedTuple

import numpy as np

# A box may hide slopes that are steeper than those seen in it. Each round allows for a larger factor, so the
# first finds a high peak quickly, and the later ones look further afield with the trials that are left.
_SAFETY_FACTORS = (0.75, 1.5, 3.0, 6.0)
# A part keeps at least this share of its parent's slope, so one flat stretch does not close a whole region.
_INHERITED = 0.9

Point = tuple[float, ...]


class _Box(NamedTuple):
    centre: Point
    value: float  # of the function at the centre
    widths: np.ndarray
    slopes: np.ndarray  # the steepest change along each axis that was seen in and around the box

    def hoped_for(self, safety_factor: float) -> float:
        """Return the most that the function is expected to reach in the box.

        That is f(c) + k sum_i L_i w_i / 2, for the centre c, the widths w, the slopes L and the safety
        factor k. It would be a bound if k L were Lipschitz constants. They are estimated, so it is no proof.
        """
        return self.value + safety_factor * float(self.slopes @ self.widths) / 2


def subdivided(
    function: Callable[[Point], float], term_count: int, side: int, trials: int, tolerance: float
) -> dict[Point, float]:
    """Return the allowed points that were tried, with the function's value at each.

    The boxes start around the points of a grid. The box in which the most is hoped for is cut in three, again
    and again. There is a round of such cuts for each safety factor.

    Parameters
    ----------
    function
        It is -inf where the terms are not allowed.
    side
        The number of the grid's points along each term.
    trials
        The most values that all rounds together may take. A cut takes two.
    tolerance
        A round ends when no box is hoped to beat the best value by this share of it.
    """
    boxes = list(_first_boxes(function, term_count, side))
    if not boxes:
        return {}
    best = max(box.value for box in boxes)
    cuts_left = trials // 2
    arrival = count()  # the order of arrival breaks ties
    for safety_factor in _SAFETY_FACTORS:
        # A heap gives its least entry first, so the hopes are negated.
        queue = [(-box.hoped_for(safety_factor), next(arrival), box) for box in boxes]
        heapq.heapify(queue)
        # A round leaves half of the cuts to those after it.
        is_last_round = safety_factor == _SAFETY_FACTORS[-1]
        for _ in range(cuts_left if is_last_round else cuts_left // 2):
            negated_hope, _, box = queue[0]
            if -negated_hope <= best + tolerance * abs(best):
                break
            heapq.heappop(queue)
            cuts_left -= 1
            for part in _thirds(function, box):
                best = max(best, part.value)
                heapq.heappush(queue, (-part.hoped_for(safety_factor), next(arrival), part))
        boxes = [box for *_, box in queue]
    return {box.centre: box.value for box in boxes}


def _first_boxes(function: Callable[[Point], float], term_count: int, side: int) -> Iterator[_Box]:
    """Yield a box around each allowed point of an even grid, with the steepest slopes among its neighbours.

    The grid includes the bounds, where the best terms often lie, so the outer boxes overhang the cube.
    """
    from scipy.ndimage import maximum_filter  # slow to import

    width = 1 / (side - 1)
    centres = list(product(np.linspace(0, 1, side).tolist(), repeat=term_count))
    values = np.reshape([function(centre) for centre in centres], (side,) * term_count)
    allowed = np.where(values > -math.inf, values, math.nan)
    slopes = []
    for axis in range(term_count):
        steps = np.nan_to_num(np.abs(np.diff(allowed, axis=axis, append=math.nan)))
        slopes.append(maximum_filter(steps, size=3, mode="nearest").ravel() / width)
    for centre, value, its_slopes in zip(centres, values.ravel().tolist(), np.transpose(slopes), strict=True):
        if value > -math.inf:
            yield _Box(centre, value, np.full(term_count, width), its_slopes)


def _thirds(function: Callable[[Point], float], box: _Box) -> Iterator[_Box]:
    """Yield the allowed thirds of a box, cut across the axis along which the function may change most.

    The middle third has the box's own centre, and so costs no new value.
    """
    axis = int(np.argmax(box.slopes * box.widths))
    widths, slopes = box.widths.copy(), box.slopes.copy()
    widths[axis] /= 3
    values = {box.centre: box.value}
    for move in (-widths[axis], widths[axis]):
        moved = float(box.centre[axis] + move)
        centre = (*box.centre[:axis], moved, *box.centre[axis + 1 :])
        value = function(centre) if 0 <= moved <= 1 else -math.inf
        if value > -math.inf:
            values[centre] = value
    slope_seen = max(abs(value - box.value) for value in values.values()) / widths[axis]
    slopes[axis] = max(slope_seen, _INHERITED * slopes[axis])
    for centre, value in values.items():
        yield _Box(centre, value, widths, slopes)

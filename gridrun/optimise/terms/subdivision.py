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
_CAUTIONS = (0.75, 1.5, 3.0, 6.0)
# A part keeps at least this share of its parent's slope, so one flat stretch does not close a whole region.
_INHERITED = 0.9

Place = tuple[float, ...]


class _Box(NamedTuple):
    centre: Place
    height: float  # of the function at the centre
    widths: np.ndarray
    slopes: np.ndarray  # the steepest change along each axis that was seen in and around the box

    def promise(self, caution: float) -> float:
        """Return the most that the function is expected to reach in the box.

        That is f(c) + k sum_i L_i w_i / 2, for the centre c, the widths w, the slopes L and the caution k.
        It would be a bound if k L were Lipschitz constants. They are estimated, so it is no proof.
        """
        return self.height + caution * float(self.slopes @ self.widths) / 2


def subdivided(
    function: Callable[[Place], float], terms: int, side: int, trials: int, tolerance: float
) -> dict[Place, float]:
    """Return the allowed places that were tried, with the function's value at each.

    The boxes start around a grid with `side` points along each of the `terms` axes. The box with the greatest
    promise is cut in three, across the axis that adds most to that promise. A round ends when no box promises
    more than the best value by the relative `tolerance`. All rounds together take at most `trials` more
    values. The function is -inf where the terms are not allowed.
    """
    boxes = list(_first_boxes(function, terms, side))
    if not boxes:
        return {}
    best, cuts_left = max(box.height for box in boxes), trials // 2
    arrival = count()  # the order of arrival breaks ties
    for done, caution in enumerate(_CAUTIONS):
        queue = [(-box.promise(caution), next(arrival), box) for box in boxes]
        heapq.heapify(queue)
        # A round leaves half of the cuts to those after it.
        for _ in range(cuts_left if done == len(_CAUTIONS) - 1 else cuts_left // 2):
            if -queue[0][0] <= best + tolerance * abs(best):
                break
            cuts_left -= 1
            for part in _thirds(function, heapq.heappop(queue)[-1]):
                best = max(best, part.height)
                heapq.heappush(queue, (-part.promise(caution), next(arrival), part))
        boxes = [box for *_, box in queue]
    return {box.centre: box.height for box in boxes}


def _first_boxes(function: Callable[[Place], float], terms: int, side: int) -> Iterator[_Box]:
    """Yield a box around each allowed point of an even grid, with the steepest slopes among its neighbours.

    The grid includes the bounds, where the best terms often lie, so the outer boxes overhang the cube.
    """
    from scipy.ndimage import maximum_filter  # slow to import

    width = 1 / (side - 1)
    centres = list(product(np.linspace(0, 1, side).tolist(), repeat=terms))
    heights = np.reshape([function(centre) for centre in centres], (side,) * terms)
    allowed = np.where(heights > -math.inf, heights, math.nan)
    slopes = []
    for axis in range(terms):
        steps = np.nan_to_num(np.abs(np.diff(allowed, axis=axis, append=math.nan)))
        slopes.append(maximum_filter(steps, size=3, mode="nearest").ravel() / width)
    for centre, height, own in zip(centres, heights.ravel().tolist(), np.transpose(slopes), strict=True):
        if height > -math.inf:
            yield _Box(centre, height, np.full(terms, width), own)


def _thirds(function: Callable[[Place], float], box: _Box) -> Iterator[_Box]:
    """Yield the allowed thirds of a box. The middle one keeps the centre, and so costs no new value."""
    axis = int(np.argmax(box.slopes * box.widths))
    widths, slopes = box.widths.copy(), box.slopes.copy()
    widths[axis] /= 3
    heights = {box.centre: box.height}
    for move in (-widths[axis], widths[axis]):
        moved = float(box.centre[axis] + move)
        centre = (*box.centre[:axis], moved, *box.centre[axis + 1 :])
        if 0 <= moved <= 1 and (height := function(centre)) > -math.inf:
            heights[centre] = height
    seen = max(abs(height - box.height) for height in heights.values()) / widths[axis]
    slopes[axis] = max(seen, _INHERITED * slopes[axis])
    for centre, height in heights.items():
        yield _Box(centre, height, widths, slopes)

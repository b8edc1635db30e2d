"""The sum U of the parts in a band of n claims that end within it, and the net loss that each U leads to.

The descent in `tower` needs this for the years in which a band's yearly terms act. U has points of its own,
apart from the lattice of the net loss. Their step divides the band's width, so that the m claims which fill
the band move U by a whole number of points.
"""

import math

import numpy as np
from scipy import fft

from gridrun.engines.tower.budget import check_budget, rows_a_batch
from gridrun.engines.tower.lattice import Lattice, consecutive_powers, linear_masses
from gridrun.engines.tower.pool import Band
from gridrun.model.severity.base import Severity
from gridrun.model.severity.empirical import common_span

_DAMPING = 20.0  # more than a lattice's, since U may lie mostly past its points, and would wrap around
_WORKING_VALUES = 8  # are held for each point, while a sum is made and shared between the lattice's points
_WORTH_OF_EXACT_POINTS = 4  # it is worth so many times the steps to have a point on every observed claim
_COARSEST_STEP = 64  # a band has at least one step for so many points of the net loss's lattice
_MOST_POINTS = 4  # U has at most about so many points for each of that lattice


class BandSums:
    """The points 0, `step`, 2 `step`, ... on which U is tabulated, `point_count` in all.

    `lattice` is that of the net loss. Any U past `greatest_total` is put on the last point.
    """

    def __init__(self, severity: Severity, band: Band, lattice: Lattice, greatest_total: float) -> None:
        self._severity, self._band = severity, band
        read_points = lattice.period // 2
        # Mapped through net(T), the points must be as close as the lattice's, or they would show as a comb.
        wanted_step = min(lattice.step / max(band.net.slopes), band.width * _COARSEST_STEP / read_points)
        steps = math.ceil(band.width / max(wanted_step, greatest_total / (_MOST_POINTS * read_points)))
        # Totals of rounded claims can lie right on a knot. Shared between points, they would straddle it.
        units = _rounding_units_in(band, severity)
        if 0 < units <= _WORTH_OF_EXACT_POINTS * steps:
            steps = units * math.ceil(steps / units)
        self._steps_in_band = steps
        self._has_every_total_on_a_point = severity.atomic and units > 0 and steps % units == 0
        self.step = band.width / steps
        self.point_count = math.ceil(greatest_total * steps / band.width) + 2

    def masses(self, every_n: np.ndarray, values_held: int) -> np.ndarray:
        """Return the probability of U on each point, with a row for each of the consecutive counts n.

        The transform of U is f g^(n - 1), for the two versions f and g of one claim that `_one_claim` gives.
        `values_held` is how much of the memory budget the caller has taken.
        """
        count = self.point_count
        check_budget(values=values_held + (len(every_n) / 2 + _WORKING_VALUES) * count)
        both_versions = np.stack(self._one_claim())
        period = fft.next_fast_len(2 * count, real=True)
        damping = np.exp(-_DAMPING / period * np.arange(count + 1))
        first_claim, further_claim = fft.rfft(both_versions * damping[: both_versions.shape[1]], period)

        masses = np.zeros((len(every_n), count))
        first_row = 0
        if every_n[0] == 0:  # the sum of no claims is zero
            masses[0, 0], first_row = 1, 1
        batch = rows_a_batch(period)
        for start in range(first_row, len(every_n), batch):
            rows = slice(start, start + batch)
            transforms = consecutive_powers(further_claim, every_n[rows] - 1, first_claim)
            masses[rows] = fft.irfft(transforms, period)[:, :count] / damping[:-1]
        masses[:, -1] += 1 - masses.sum(axis=1)
        return masses

    def _one_claim(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the masses of one claim's part in the band: shared between two points, and then sharpened.

        Sharing between two points adds variance. In one claim of a sum that is wanted, because it makes the
        mean of a function with a kink on a point exact. In the others it is undone: a second difference
        [1, -2, 1] has no mass and no mean, and a second moment of 2. The two end points are left alone.
        """
        band = self._band
        steps = min(self._steps_in_band, self.point_count)
        cuts = band.start + self.step * np.arange(steps + 1)
        sizes, weights = self._severity.nodes_between(band.start, band.top, cuts)
        weights = weights / (weights.sum() or 1)
        positions = np.minimum((sizes - band.start) / self.step, steps)
        shared = linear_masses(positions, weights, steps + 1)
        inner_mass = shared[1:-1].sum()
        if not inner_mass > 0:
            return shared, shared
        added_variance = (shared @ np.arange(steps + 1.0) ** 2 - weights @ positions**2) / inner_mass
        return shared, shared - min(added_variance, 1) / 2 * np.convolve(shared[1:-1], [1, -2, 1])

    def net_amounts(self, m: int) -> np.ndarray:
        """Return net(m l + U) at each point, for m claims above the band of width l.

        Between two points the function is in effect replaced by its chord. If its slope changes by d at the
        share u of a step, the chord's mean over the step is too high by d step u (1 - u) / 2. The two points
        are each lowered by half of that, which takes the same area off over the steps that they touch.
        """
        net, step, count = self._band.net, self.step, self.point_count
        from_claims_above = m * self._band.width
        amounts = net(from_claims_above + step * np.arange(count))
        if self._has_every_total_on_a_point:  # then no total lies between two points
            return amounts
        for knot, slope_change in zip(net.knots[1:], np.diff(net.slopes).tolist(), strict=True):
            below, u = divmod((knot - from_claims_above) / step, 1)
            # A multiple of the width is an atom of the total, and must stay where it is.
            is_clear_of_atoms = 0 < below % self._steps_in_band < self._steps_in_band - 1
            if 0 < below < count - 2 and is_clear_of_atoms:
                amounts[int(below) : int(below) + 2] -= slope_change * step * u * (1 - u) / 4
        return np.maximum(amounts, 0)


def _rounding_units_in(band: Band, severity: Severity) -> int:
    """Return the least number of steps in the band that has a point on every observed claim, or else 0."""
    if not (severity.observed and severity.span):
        return 0
    unit = common_span(np.array([severity.span, band.top, band.width]))
    return round(band.width / unit) if unit else 0

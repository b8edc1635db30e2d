"""The distribution of the net loss N as a Fourier series, and what is read off it.

If N has the transform G, its distribution function F has the transform G / s. On a period L, that gives

    F(x) = (1 / L) times the sum over all whole k of exp(s_k x) G(s_k) / s_k,

but for what wraps around, which is exp(-DAMPING) F(x + L). Dividing by s once more gives the integral of F,
and not dividing gives the density. See Abate and Whitt (1992), The Fourier-series method for inverting
transforms of probability distributions.

The sum is faded out smoothly. Then an atom or a kink disturbs it only nearby, and there the terms of the
highest frequencies no longer cancel. So the modulus of their sum, which is called the swing, tells the error.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from gridrun.engines.tower.lattice import DAMPING, NOISE
from gridrun.engines.tower.smooth.frequencies import Frequencies

READ_UP_TO = 0.47  # of the period

_WRAPPED = 1 / math.expm1(DAMPING)  # what wraps around from all later periods, where F is about 1
_HALF_FADED = 0.65  # the share of the highest frequency at which a term has half its weight
_STEEPNESS, _STEEPNESS_OF_THE_SWING = 12, 14  # of the fading, and of the start of the swing an octave lower
_ERROR_A_SWING = 4  # at an atom, where it is greatest, the error is 2.3 times the swing
_POINTS_A_FREQUENCY = 4  # on the grid from which the search for a quantile starts
_MOST_STEPS = 6  # of Newton's method
_SETTLED, _SETTLED_IN_A_FIGURE = 1e-8, 1e-4  # of the grid's step: what a last move may leave
_NEARBY = np.array([-1.0, 0.0, 1.0])  # the swing is taken at these places, in shortest waves from x


class NetSeries:
    """The series of N less the `floor`, from its transform. `error` is that of the transform's chances."""

    def __init__(self, frequencies: Frequencies, floor: float, transform: np.ndarray, error: float) -> None:
        self._floor, self._s, self._period, self._error = floor, frequencies.s, frequencies.period, error
        self.end = floor + READ_UP_TO * frequencies.period
        fading, highest = _weights(frequencies.count)
        of_density = transform / frequencies.period
        of_chance = of_density / self._s
        # The terms of F, of the density, of its slope, and of the swing at each place nearby.
        self._terms = np.vstack(
            [np.array([of_chance, of_density, of_density * self._s]) * fading, highest * of_chance]
        )
        self._shortest_wave = frequencies.period / frequencies.count

        points = _POINTS_A_FREQUENCY * frequencies.count
        self._step = frequencies.period / points
        damped = np.fft.irfft(self._terms[0] * _one_sided(frequencies.count), points, norm="forward")
        self._on_grid = np.maximum.accumulate(damped[: points // 2] * _undamping(points)) - _WRAPPED

    def _at(self, x: float) -> tuple[float, float, float, float]:
        """Return P(N > x), the density and its slope, and the swing."""
        below, density, slope, *swings = (self._terms @ np.exp(self._s * (x - self._floor))).tolist()
        return 1 + _WRAPPED - below.real, density.real, slope.real, max(map(abs, swings))

    def _error_of_chance(self, above: float, swing: float) -> float:
        """F is not quite 1 in the later periods. It falls short by no more than it does here."""
        return _ERROR_A_SWING * swing + self._error + NOISE + _WRAPPED * abs(above)

    def survival(self, x: float) -> tuple[float, float, float]:
        """Return P(N > x), and then its error and the density at x."""
        above, density, _, swing = self._at(x)
        return above, self._error_of_chance(above, swing), density

    def limited_mean(self, x: float) -> tuple[float, float, float]:
        """Return E min(N, x), which is x less the integral of F, and then its error and P(N > x)."""
        wrapped_too = float((self._terms[0] / self._s @ np.exp(self._s * (x - self._floor))).real)
        integral = (wrapped_too - _WRAPPED * (1 + _WRAPPED) * self._period) / (1 + _WRAPPED)
        above, _, _, swing = self._at(x)
        error = _ERROR_A_SWING * swing * self._shortest_wave / 2 + (self._error + NOISE) * (x - self._floor)
        return x - integral, error + _WRAPPED * abs(above) * self._period, above

    def quantile(self, epsilon: float, *, for_a_figure: bool = False) -> tuple[float, float]:
        """Return the x with P(N > x) = epsilon, and its error. Both are infinite if it lies past the end."""
        point = int(self._on_grid.searchsorted(1 - epsilon))
        if self._floor + point * self._step > self.end:
            return math.inf, math.inf
        if point == 0:
            return self._floor, math.inf
        before, after = self._on_grid[point - 1 : point + 1].tolist()
        x = self._floor + self._step * (point - (after - 1 + epsilon) / (after - before))
        settled = (_SETTLED_IN_A_FIGURE if for_a_figure else _SETTLED) * self._step
        for _ in range(_MOST_STEPS):
            above, density, slope, swing = self._at(x)
            if not abs(above - epsilon) < density * self._step:
                break
            move = (above - epsilon) / density
            bend = slope / density * move / 2  # the share of the move by which the curve of F alters it
            x += move * (1 - bend)
            if abs(move) * (bend**2 + (move / self._step) ** 2) < settled:
                return x, self._error_of_chance(above, swing) / density
        return x, math.inf


@cache
def _weights(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the terms in the series, and those in the swing at each place nearby.

    The terms of k and -k are conjugate, so the sums take the real part of twice the first.
    """
    share = np.arange(count) / count
    fading = special.erfc((share - _HALF_FADED) * _STEEPNESS) / 2
    highest = fading - special.erfc((share - _HALF_FADED / 2) * _STEEPNESS_OF_THE_SWING) / 2
    return fading / _one_sided(count), 2 * highest * np.exp(2j * np.pi * np.outer(_NEARBY, share))


@cache
def _one_sided(count: int) -> np.ndarray:
    return np.append(1.0, np.full(count - 1, 0.5))


@cache
def _undamping(points: int) -> np.ndarray:
    return np.exp(DAMPING / points * np.arange(points // 2))

"""Polynomials on the panel from 0 to 1, each given by its values at the Gauss points.

Whatever is done to a polynomial here is linear in those values. So it is a matrix that depends only on the
number of points, and is made once.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from gridrun.engines.tower.pool import SAME_AMOUNT
from gridrun.model.severity.base import gauss_rule

_LAST_COEFFICIENTS = 2  # one of them may be zero by symmetry


class GaussPanel:
    """The polynomials of a degree under `size`. The mean of one over the panel is `weights @ values`."""

    def __init__(self, size: int) -> None:
        points, weights = gauss_rule(size)
        self.size, self.points, self.weights = size, (points + 1) / 2, weights / 2
        # Legendre's polynomials are orthogonal under the Gauss rule, so the rule gives their coefficients.
        degrees = np.arange(size)[:, None]
        self.to_coefficients = (2 * degrees + 1) * legendre.legvander(points, size - 1).T * self.weights
        self._to_last_coefficients = self.to_coefficients[-_LAST_COEFFICIENTS:].T.copy()
        self._barycentric = (-1.0) ** np.arange(size) * np.sqrt((1 - points**2) * weights)

    def interpolation(self, places: np.ndarray) -> np.ndarray:
        """Return the matrix that takes a polynomial to its values at these places, with a row for each.

        This is the barycentric formula of Berrut and Trefethen (2004), Barycentric Lagrange interpolation.
        """
        distances = places[..., None] - self.points
        distances += 1e-100  # which moves only a zero
        terms = np.divide(self._barycentric, distances, out=distances)
        terms /= terms.sum(axis=-1, keepdims=True)
        return terms

    def roughness(self, values: np.ndarray) -> np.ndarray:
        """Return for each row the size of its last coefficients: how far it may be from its function."""
        return np.abs(values @ self._to_last_coefficients).sum(axis=-1)

    # A survival function is sampled at the extremes of a Chebyshev polynomial. They include both ends of the
    # panel, so no atom can hide beside an end. There is one more of them, since the derivative is wanted too.

    @cached_property
    def samples(self) -> np.ndarray:
        return (1 - np.cos(np.pi / self.size * np.arange(self.size + 1))) / 2

    def through_samples(self, sampled: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the polynomial through a function's values at `samples`, its derivative, and its error."""
        found, size = self._from_samples @ sampled, self.size
        return found[:size], found[size : 2 * size], float(np.abs(found[2 * size :]).sum())

    @cached_property
    def _from_samples(self) -> np.ndarray:
        coefficients = np.linalg.inv(chebyshev.chebvander(2 * self.samples - 1, self.size))
        at_points = chebyshev.chebvander(2 * self.points - 1, self.size)
        derivative = at_points[:, :-1] @ chebyshev.chebder(coefficients, scl=2)
        return np.vstack([at_points @ coefficients, derivative, coefficients[-_LAST_COEFFICIENTS:]])

    def convolution_with(self, g: np.ndarray) -> np.ndarray:
        """Return the matrix that takes a row h to the convolution of g and h, which covers two panels.

        On the first, it is the integral of g(v) h(u - v) for v from 0 to u. The second is the mirror image of
        the same for the mirror images of g and h. Mirroring only changes the sign of the odd part of g, so
        its even and its odd part serve for both.
        """
        (for_even, for_odd), (even, odd) = self._convolutions_by_symmetry, by_symmetry(g)
        of_even, of_odd = (even @ for_even).reshape(self.size, -1), (odd @ for_odd).reshape(self.size, -1)
        return np.concatenate([of_even + of_odd, (of_even - of_odd)[::-1, ::-1]], axis=1)

    @cached_property
    def _convolutions_by_symmetry(self) -> tuple[np.ndarray, np.ndarray]:
        return by_symmetry(self._convolutions() / 2)

    def _convolutions(self) -> np.ndarray:
        """The first panel of the convolution, for each g and each h that is 1 at one point and else 0.

        Its degree is too high, so it is found at more points u, and replaced by the nearest polynomial.
        The integral over v from u / 2 to u is that from 0 to u / 2, with g and h changed over.
        """
        finer, half = panel_of(3 * self.size // 2), self.size // 2
        v = np.outer(finer.points, self.points)  # from 0 to u, in a row for each u
        g_at_v, h_at_u_less_v = self.interpolation(v[:, :half]), self.interpolation(v[:, : half - 1 : -1])
        g_at_v *= np.outer(finer.points, self.weights[:half])[:, :, None]
        by_u_g_and_h = g_at_v.transpose(0, 2, 1) @ h_at_u_less_v
        to_nearest = self.interpolation(finer.points) * finer.weights[:, None] / self.weights
        first_half = (by_u_g_and_h.reshape(finer.size, -1).T @ to_nearest).reshape(self.size, self.size, -1)
        return (first_half + first_half.transpose(1, 0, 2)).reshape(self.size, -1)

    def density_like(self, places: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """Return the polynomial that gives every polynomial the same integral as these masses do."""
        return masses @ self.interpolation(places) / self.weights


panel_of = cache(GaussPanel)


def by_symmetry(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows for the first half of a panel's points, plus and minus their mirror images.

    Those are twice the even and twice the odd part of a function on the panel.
    """
    half = len(rows) // 2
    first, mirrored = rows[:half], rows[: half - 1 : -1]
    return first + mirrored, first - mirrored


@lru_cache(maxsize=64)
def restriction(panel: GaussPanel, start: float, end: float) -> np.ndarray:
    """Return the matrix that turns weights for a whole panel into weights for its part from start to end.

    So the integral of a polynomial f over that part is f @ restriction @ panel.weights.
    """
    return (end - start) * panel.interpolation(start + (end - start) * panel.points).T


@cache
def integration(panel: GaussPanel, count: int = 0) -> np.ndarray:
    """Return the matrix that integrates a polynomial from 0 to each point, or to so many even midpoints."""
    places = (np.arange(count) + 0.5) / count if count else panel.points
    integrals = legendre.legint(panel.to_coefficients, lbnd=-1, scl=0.5)
    return legendre.legvander(2 * places - 1, panel.size) @ integrals


def panels_up_to(end: float) -> int:
    """Return how many panels reach to this end, which is in panel widths and may be off by rounding."""
    return math.ceil(end * (1 - SAME_AMOUNT))


def are_whole(amounts: Iterable[float]) -> bool:
    """Return whether all these amounts in panel widths lie at the ends of panels."""
    return all(abs(amount - round(amount)) <= SAME_AMOUNT * amount for amount in amounts)


def parts_of_panels(start: float, end: float) -> Iterator[tuple[int, float, float]]:
    """Yield each panel between two amounts in panel widths, with the places in it that they lie between."""
    for number in range(math.floor(start * (1 + SAME_AMOUNT)), panels_up_to(end)):
        yield number, round(max(start - number, 0.0), 14), round(min(end - number, 1.0), 14)

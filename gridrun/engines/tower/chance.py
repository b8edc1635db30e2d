"""The chance that a layer is hit or used up, with its error estimate and its tolerance."""

import math
from collections.abc import Iterable

# A chance is held to the tighter of the first two tolerances, but never to less than the third.
_ABSOLUTE_TOLERANCE = 1e-4
_RELATIVE_TOLERANCE = 1e-3
_LEAST_TOLERANCE = 1e-7
_AIM = 0.5  # refine until the error estimate is this share of the tolerance


class Chance(float):
    """A probability that carries its error estimate. A plain float in its place is exact."""

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> "Chance":
        chance = super().__new__(cls, min(max(value, 0.0), 1.0))
        # A value outside 0 to 1 is off by at least that much.
        chance.error = math.inf if math.isnan(value + error) else max(float(error), abs(value - chance))
        return chance

    @property
    def scaled_error(self) -> float:
        """The error estimate over the tolerance."""
        return self.error / min(max(_LEAST_TOLERANCE, _RELATIVE_TOLERANCE * self), _ABSOLUTE_TOLERANCE)

    @property
    def is_refined(self) -> bool:
        return self.scaled_error < _AIM


UNKNOWN = Chance(math.nan)


def best_of(attempts: Iterable[Chance]) -> Chance:
    """Return the first attempt that needs no more refinement, or else the one with the least error.

    The attempts come from a generator, ever dearer, so that the later ones are made only if they are needed.
    """
    best = UNKNOWN
    for attempt in attempts:
        if attempt.error <= best.error:
            best = attempt
        if best.is_refined:
            break
    return best


def worst_scaled_error(chances: Iterable[Iterable[float]]) -> float:
    """Return the greatest error estimate over its tolerance, among the chances of all layers."""
    return max(
        (chance.scaled_error for of_layer in chances for chance in of_layer if isinstance(chance, Chance)),
        default=0.0,
    )

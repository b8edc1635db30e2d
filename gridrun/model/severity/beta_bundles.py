"""Bundles of events whose beta distributions are so alike that they can share their panels.

This is the fast path of `betas`, for large tables. A bundle is fitted, tested and filed as one, so that each
event costs little more than the values of its density.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from gridrun.model.severity.beta_events import LN2, BetaEvents, sum_of_shapes
from gridrun.model.severity.dyadic import NODES

BUNDLE = 64  # events. More would save little, and leave more of a table's events without their like
# The density falls to zero at the exposure like the power b - 1. From this b up, polynomials can follow it
# through the exposure, and no end panel is needed.
SMOOTH_END = 7
_MOST_SHAPES = 1e7  # a + b. `density_on_panels` errs by about that times the rounding unit
_END_CLASSES = 8  # by b, of which the lower half are below SMOOTH_END
_NO_CLASS = np.iinfo(np.int16).max
_EVENTS_A_STEP = 2**16  # which bounds the memory
_PAIRS_A_STEP = 256  # of a bundle and a panel, so that the temporaries stay in the cache

# log(1 - x) is -x + x^2 p(x) to within _SERIES_ERROR x^2, for x up to _SERIES_END, where p interpolates at
# Chebyshev's points. _SERIES has the coefficients of x, x^2 and so on.
_SERIES_END, _SERIES_ERROR = 0.5, 3e-11
_P = Chebyshev.interpolate(lambda x: (np.log1p(-x) + x) / x**2, 12, domain=[0, _SERIES_END])
_SERIES = np.append(-1, _P.convert(kind=Polynomial).coef)
_EXPONENT_ERROR = 1e-8  # the most that the series may cause
# Most panels lie so far below the exposure that the first terms of Taylor's series do as well.
_TAYLOR = -1 / np.arange(1, 6)


class Bundling(NamedTuple):
    """Indices of events."""

    bundles: np.ndarray  # with a row for each bundle. The heaviest tails come first
    singles: np.ndarray  # those in no bundle
    rough: np.ndarray  # those in a bundle whose b is below SMOOTH_END


def bundled(means: np.ndarray, sds: np.ndarray, exposures: np.ndarray, chosen: np.ndarray) -> Bundling:
    """Put the events of the mask `chosen` into bundles, as far as they have their like.

    The events are classed by their shapes, and those of one class are lined up by their means. A run of
    neighbours is a bundle if their means are close beside their sds.
    """
    shape_class = np.full(len(means), _NO_CLASS, np.int16)
    for start in range(0, len(means), _EVENTS_A_STEP):
        step = start + np.flatnonzero(chosen[start : start + _EVENTS_A_STEP])
        shape_class[step] = _shape_class(means[step], sds[step], exposures[step])

    runs = _runs(shape_class, means)
    least, greatest = runs[:, 0], runs[:, -1]
    alike = means[greatest] - means[least] <= np.minimum(means[least], 2 * sds[least])
    tail_scale = means[greatest] + 10 * sds[greatest] ** 2 / means[greatest]
    bundles = runs[np.flatnonzero(alike)[np.argsort(-tail_scale[alike], kind="stable")]]
    is_single = chosen.copy()
    is_single[bundles] = False
    is_rough = shape_class[bundles[:, 0]] % _END_CLASSES < _END_CLASSES // 2
    return Bundling(bundles, np.flatnonzero(is_single), bundles[is_rough].ravel())


def _runs(shape_class: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return rows of BUNDLE events that have one class, and are neighbours by their means."""
    classed = np.count_nonzero(shape_class != _NO_CLASS)
    by_class = np.argsort(shape_class, kind="stable")[:classed].astype(np.int32)
    classes = np.split(by_class, np.flatnonzero(np.diff(shape_class[by_class])) + 1)
    lined_up = (each.take(np.argsort(means.take(each))) for each in classes)
    return np.concatenate([each[len(each) % BUNDLE :].reshape(-1, BUNDLE) for each in lined_up])


def _shape_class(means: np.ndarray, sds: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """Within a class, a and b each vary by a factor of about 2. Only b far from SMOOTH_END may vary more."""
    shapes, half = sum_of_shapes(means, sds, exposures), _END_CLASSES // 2
    b = shapes * (1 - means / exposures)
    end_class = np.clip(np.floor(np.log2(b / SMOOTH_END)), -half, half - 1) + half
    shape_class = _END_CLASSES * np.floor(2 * np.log2(sds / means)) + end_class
    return np.where(shapes < _MOST_SHAPES, shape_class, _NO_CLASS)


class BetaBundles:
    """Events whose arrays have a row for each bundle.

    With the bundle's middle mean m and u = y / m, an event with the exposure E adds

        factor u^a (1 - u m / E)^(b - 1)

    to the density of t. Up to half the exposure, a series for the logarithm makes its exponent linear in
    1, log u, u, u^2 and so on. One small matrix product then gives it for all events and nodes of a panel.
    Exponents are to the base 2, whose powers NumPy takes faster.
    """

    def __init__(self, events: BetaEvents) -> None:
        self.rate = events.rate.sum(axis=1)
        self.middle = events.take((slice(None), BUNDLE // 2))
        # From this t up, some event's density may be no polynomial.
        self.t_of_rough_end = np.where(events.b < SMOOTH_END, events.t_of_exposure, np.inf).min(axis=1)

        t_of_middle = self.middle.t_of_mean[:, None]
        self._power = (events.b - 1) / LN2
        self._middle_over_exposure = np.exp2(t_of_middle - events.t_of_exposure)
        log_factor = (
            np.log(events.rate / self.rate[:, None])
            + events.log_density_at_mean
            + events.a * (t_of_middle - events.t_of_mean) * LN2
            - (events.b - 1) * np.log1p(-events.a / (events.a + events.b))
        )
        self._linear = np.stack([log_factor, events.a], axis=1) / LN2  # the coefficients of 1 and log u
        self._short_series, self._long_series = self._coefficients(_TAYLOR), self._coefficients(_SERIES)

        # The series reach this far in log u. Up to x = 1/2, Taylor's errs by under twice its next term.
        greatest_b, next_power = events.b.max(axis=1, initial=1), len(_TAYLOR) + 1
        greatest_x = (_EXPONENT_ERROR * next_power / (2 * greatest_b)) ** (1 / next_power)
        self._short_reach = np.log(greatest_x / self._middle_over_exposure.max(axis=1))
        greatest_x = np.minimum(np.sqrt(_EXPONENT_ERROR / _SERIES_ERROR / events.b), _SERIES_END)
        self._long_reach = np.log((greatest_x / self._middle_over_exposure).min(axis=1))

    def _coefficients(self, series: np.ndarray) -> np.ndarray:
        """Return those of 1, log u, u, u^2 and so on, by bundle, term and event."""
        coefficients = np.empty((len(self.rate), 2 + len(series), BUNDLE))
        coefficients[:, :2] = self._linear
        term = self._power.copy()
        for k, coefficient in enumerate(series):
            term *= self._middle_over_exposure
            np.multiply(term, coefficient, out=coefficients[:, 2 + k])
        return coefficients

    def density_on_panels(self, bundle: np.ndarray, left: np.ndarray, width: float) -> np.ndarray:
        """Return the density of t at the NODES of each bundle's panel, which starts at t = left.

        The exponentials are taken in single precision, which is four times as fast. Each then errs by about
        2e-7, to either side. That is a fiftieth of what the fit of a polynomial is allowed.
        """
        log_u = ((left - self.middle.t_of_mean[bundle])[:, None] + NODES * width) * LN2
        by_short = log_u[:, -1] <= self._short_reach[bundle]
        by_long = ~by_short & (log_u[:, -1] <= self._long_reach[bundle])
        density = np.empty_like(log_u)
        for chosen, exponents_of in (
            (by_short, partial(_by_series, self._short_series)),
            (by_long, partial(_by_series, self._long_series)),
            (~(by_short | by_long), self._by_logarithm),
        ):
            pairs = np.flatnonzero(chosen)
            for start in range(0, len(pairs), _PAIRS_A_STEP):
                step = pairs[start : start + _PAIRS_A_STEP]
                exponents = exponents_of(bundle[step], log_u[step]).astype(np.float32)
                exponents.clip(-115, np.inf, out=exponents)  # sums are slow next to an underflow
                density[step] = np.einsum("ijk->ij", np.exp2(exponents, out=exponents))
        return density.T

    def _by_logarithm(self, bundle: np.ndarray, log_u: np.ndarray) -> np.ndarray:
        """Return the exponents by pair, node and event, without a series.

        The steps work in place, for speed. A matrix product is quicker than broadcasting for 1 - u m / E.
        """
        share, ones = self._middle_over_exposure[bundle], np.ones_like(log_u)
        exponents = np.stack([ones, -np.exp(log_u)], axis=2) @ np.stack([np.ones_like(share), share], axis=1)
        exponents.clip(1e-30, np.inf, out=exponents)  # beyond a smooth end, where the density is zero
        np.log(exponents, out=exponents)
        exponents *= self._power[bundle, None]
        exponents += np.stack([ones, log_u], axis=2) @ self._linear[bundle]
        return exponents


def _by_series(coefficients: np.ndarray, bundle: np.ndarray, log_u: np.ndarray) -> np.ndarray:
    """Return the exponents by pair, node and event. Products so small always take one thread."""
    basis = np.empty((coefficients.shape[1], *log_u.shape))
    basis[0], basis[1], basis[2] = 1, log_u, np.exp(log_u)
    for k in range(3, len(basis)):
        np.multiply(basis[k - 1], basis[2], out=basis[k])
    return basis.transpose(1, 2, 0) @ coefficients.take(bundle, axis=0)

"""Exposure curves fitted to damage ratios, by maximum likelihood."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridrun.model.severity.mbbefd import ExposureCurve

_STARTS = (0.5, 1.5, 3.0, 5.0, 8.0)  # the Swiss Re curves, of which the likeliest starts a search
_STEP = 1e-3  # of the differences that give the likelihood's curvature


class DamageRatios(NamedTuple):
    ratios: np.ndarray  # in (0, 1], where 1 is a total loss
    reported_above: np.ndarray  # for each claim, the ratio under which it would not be in the file

    def log_likelihood(self, curve: ExposureCurve) -> float:
        """Return the sum of log f(x) over partial losses and of -log g over total ones.

        Each claim is known to exceed its reporting level t, which takes log P(X > t) off.
        """
        partial = self.ratios[self.ratios < 1]
        of_totals = -(len(self.ratios) - len(partial)) * math.log(curve.g)
        return float(
            curve.log_density(partial).sum() + of_totals + np.log1p(curve.odds(self.reported_above)).sum()
        )


class FittedCurve(NamedTuple):
    curve: ExposureCurve
    parameters: dict[str, float]
    standard_errors: dict[str, float]  # NaN where the likelihood has no peak
    log_likelihood: float
    is_at_a_bound: bool


def fit_swiss_re(sample: DamageRatios, highest: float) -> FittedCurve:
    """Return the likeliest of the one-parameter curves with c up to `highest`."""
    start = max(_STARTS, key=lambda c: sample.log_likelihood(ExposureCurve.swiss_re(c)))
    (c,), (error,), value, is_at_a_bound = _peak(
        lambda x: sample.log_likelihood(ExposureCurve.swiss_re(x[0])), [start], [(10 * _STEP, highest)]
    )
    return FittedCurve(ExposureCurve.swiss_re(c), {"curve": c}, {"curve": error}, value, is_at_a_bound)


def fit_mbbefd(
    sample: DamageRatios, start: ExposureCurve, range_of_b: tuple[float, float], highest_g: float
) -> FittedCurve:
    """Return the likeliest b and g. The search runs over log b and log(g - 1)."""

    def curve_at(x: np.ndarray) -> ExposureCurve:
        return ExposureCurve(math.exp(x[0]), 1 + math.exp(x[1]))

    bounds = [(math.log(range_of_b[0]), math.log(range_of_b[1])), (math.log(_STEP), math.log(highest_g / 2))]
    x, errors, value, is_at_a_bound = _peak(
        lambda x: sample.log_likelihood(curve_at(x)), [math.log(start.b), math.log(start.g - 1)], bounds
    )
    curve = curve_at(np.array(x))
    standard_errors = {"b": curve.b * errors[0], "g": (curve.g - 1) * errors[1]}
    return FittedCurve(curve, {"b": curve.b, "g": curve.g}, standard_errors, value, is_at_a_bound)


def _peak(
    log_likelihood: Callable[[np.ndarray], float], start: list[float], bounds: list[tuple[float, float]]
) -> tuple[list[float], list[float], float, bool]:
    """Return where the maximum lies, its standard errors, its height, and whether a bound holds it back."""
    from scipy.optimize import minimize  # slow to import

    low, high = np.transpose(bounds)
    first = np.clip(start, low, high - 1)
    options = {"xatol": 1e-7, "fatol": 1e-7, "initial_simplex": [first, *(first + np.eye(len(first)))]}
    found = minimize(
        lambda x: -log_likelihood(x), first, method="Nelder-Mead", bounds=bounds, options=options
    )
    x, steps = found.x, _STEP * np.eye(len(first))
    is_at_a_bound = bool(np.any(np.minimum(x - low, high - x) < _STEP))

    def curvature(one: np.ndarray, other: np.ndarray) -> float:
        along = log_likelihood(x + one + other) + log_likelihood(x - one - other)
        across = log_likelihood(x + one - other) + log_likelihood(x - one + other)
        return (across - along) / (4 * _STEP**2)

    information = np.array([[curvature(one, other) for other in steps] for one in steps])
    has_a_peak = not is_at_a_bound and bool(np.all(np.linalg.eigvalsh(information) > 0))
    errors = np.sqrt(np.diag(np.linalg.inv(information))) if has_a_peak else np.full(len(x), math.nan)
    return x.tolist(), errors.tolist(), -float(found.fun), is_at_a_bound

"""Maximum likelihood for any family with a smooth density, from its `logpdf` and `logsf` alone.

It climbs the log likelihood by Newton's method, in the logarithms of positive parameters. Near a peak the
steps shrink at once. On a ridge that rises for ever they stay long while the gain dies away, and that marks a
boundary. The log likelihood itself is written out in `likelihood`.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gridrun.declarations import Parameter
from gridrun.model.severity.likelihood import Boundary, Estimate, NoFit, Sample
from gridrun.text.numbers import show

_BINS = 1000  # by rank, and as many by size: then the log likelihood of a million claims is off by under 1e-4
# Differences are taken along axes that are scaled to a curvature of 1 a claim. These steps balance rounding
# against the next derivative.
_SLOPE_STEP, _CURVATURE_STEP = 1e-4, 1e-3
_LONGEST_AXIS = 3.0  # so that differences stay local where the likelihood is nearly flat
_FLAT = 1e4  # an axis so long means a standard error above a factor of 20, even from ten million claims
_LONGEST_STEP = 1.0  # along each axis: a factor of e in a parameter
_SHORT_STEP = 1e-3  # steps along an endless ridge are longer, and those next to a peak far shorter
_NO_GAIN = 1e-13  # in the log likelihood of one claim: little more than its rounding
_FAR = 25.0  # a parameter that has moved by exp(25), or 7e10, is on its way to an edge
_MOST_STEPS = 200  # a peak takes about 10, and a ridge 30 to 100
_HALVINGS = 20  # of a step that overshoots, down to a millionth

Objective = Callable[[np.ndarray], float]  # the function to maximise, of a point in the coordinates


class Member(Protocol):
    """What the fit needs of one distribution. It also reads each parameter as an attribute."""

    def logpdf(self, y: Any) -> np.ndarray: ...

    def logsf(self, y: Any) -> np.ndarray: ...


class Fittable(Protocol):
    """What the fit needs of a family. Every subclass of `Family` provides it, and describes it."""

    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    def from_parameters(self, *values: float) -> Member: ...

    def first_guesses(self, claims: np.ndarray) -> Sequence[Member]: ...


class _Climb(NamedTuple):
    """Where one run of Newton's method started and ended."""

    start: np.ndarray
    end: np.ndarray
    axes: np.ndarray  # as columns: the principal directions at the end, scaled to a curvature of 1
    at_peak: bool


def general_fit(family: Fittable, sample: Sample) -> Estimate:
    """Return the highest peak of the likelihood that can be reached from the family's first guesses.

    Raises NoFit if a climb that finds no peak gets higher than all that do.
    """
    declared = family.parameters
    if len(np.unique(sample.exact)) < len(declared):
        raise NoFit(f"its {len(declared)} parameters need uncensored claims of as many sizes")
    objective = _MeanLogLikelihood(family, sample)
    with np.errstate(all="ignore"):  # a trial may overflow, and then counts as a fall
        climbs = [_climb(objective, _point_of(declared, sample.near))] if sample.near else []
        if not any(climb.at_peak for climb in climbs):
            guesses = family.first_guesses(sample.exact)
            climbs = [_climb(objective, _point_of(declared, guess)) for guess in guesses]
        # Within rounding, a peak wins over a climb that found none.
        best = max(climbs, key=lambda climb: objective(climb.end) + (_NO_GAIN if climb.at_peak else 0))
    if not best.at_peak:
        raise _why_no_peak(declared, best.end - best.start)

    # The estimate's coordinates are distances from the peak along its axes, which are well scaled.
    def log_likelihood_at(*along: float) -> float:
        return objective.log_likelihood(best.end + best.axes @ along)

    def parameters_at(*along: float) -> dict[str, float]:
        values = _values_at(declared, best.end + best.axes @ along)
        return {parameter.name: value for parameter, value in zip(declared, values, strict=True)}

    return Estimate((0.0,) * len(declared), log_likelihood_at, parameters_at)


def _is_logged(parameter: Parameter) -> bool:
    """Return whether its coordinate is log(value - low), as when it has only a lower bound, or its value."""
    return parameter.low > -math.inf and parameter.high == math.inf


def _point_of(declared: tuple[Parameter, ...], member: object) -> np.ndarray:
    """Return the coordinates of a member of the family."""
    point = []
    for parameter in declared:
        value = getattr(member, parameter.name)
        point.append(math.log(value - parameter.low) if _is_logged(parameter) else value)
    return np.array(point)


def _values_at(declared: tuple[Parameter, ...], point: np.ndarray) -> list[float]:
    """Return the values of the parameters at these coordinates."""
    return [
        parameter.low + math.exp(coordinate) if _is_logged(parameter) else coordinate
        for parameter, coordinate in zip(declared, point.tolist(), strict=True)
    ]


class _MeanLogLikelihood:
    """The log likelihood of the claims' logarithms, divided by the number of claims.

    It has the same peak as that of the claims. But it has no unit of money, so its values are near 1 and
    their rounding is the same for any claims.
    """

    def __init__(self, family: Fittable, sample: Sample) -> None:
        self._family = family
        self._size = sample.size
        self._claims, self._counts = condensed(*np.unique(sample.exact, return_counts=True))
        self._log_claims = np.log(self._claims)
        sizes, counts = condensed(sample.limits, sample.at_limit)
        if sample.threshold:  # truncation divides by what censoring multiplies by
            sizes = np.concatenate([sizes, sample.higher_thresholds, [sample.threshold]])
            counts = np.concatenate([counts, -sample.at_higher_threshold, [-sample.at_threshold]])
        self._tail_sizes, self._tail_counts = sizes, counts

    def __call__(self, point: np.ndarray) -> float:
        """Return its value at these coordinates, which is minus infinity outside the family."""
        declared = self._family.parameters
        values = _values_at(declared, point)
        if not all(parameter.admits(value) for parameter, value in zip(declared, values, strict=True)):
            return -math.inf
        member = self._family.from_parameters(*values)
        total = (self._counts * (member.logpdf(self._claims) + self._log_claims)).sum()
        if self._tail_sizes.size:
            total += (self._tail_counts * member.logsf(self._tail_sizes)).sum()
        return float(total) / self._size if math.isfinite(total) else -math.inf

    def log_likelihood(self, point: np.ndarray) -> float:
        """Return the ordinary log likelihood of the whole sample."""
        return self._size * self(point) - float((self._counts * self._log_claims).sum())


def condensed(sizes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a few thousand weighted sizes, over which a smooth function sums as it does over these.

    `sizes` must be sorted. They are put into narrow bins, and each bin becomes the two points of its Gauss
    rule, which keep three moments of the log size. With the bin's mean m, variance v and third central moment
    k, the points are m + d - r and m + d + r, where d = k / (2 v) and r = sqrt(v + d^2). The upper one gets
    the share (1 - d / r) / 2 of the bin's weight.
    """
    if len(sizes) <= 4 * _BINS:
        return sizes, counts
    logs = np.log(sizes)
    starts_by_size = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
    starts_by_rank = np.arange(_BINS) * len(sizes) // _BINS
    starts = np.union1d(starts_by_size, starts_by_rank)

    weight = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * logs, starts) / weight
    deviations = logs - np.repeat(mean, np.diff(starts, append=len(sizes)))
    variance = np.maximum(np.add.reduceat(counts * deviations**2, starts) / weight, np.finfo(float).tiny)
    third_moment = np.add.reduceat(counts * deviations**2 * deviations, starts) / weight

    d = third_moment / (2 * variance)
    r = np.sqrt(variance + d**2)
    upper_weight = weight * (1 - d / r) / 2
    return np.exp(np.append(mean + d - r, mean + d + r)), np.append(weight - upper_weight, upper_weight)


def _climb(objective: Objective, start: np.ndarray) -> _Climb:
    """Take Newton steps from `start`, until none gains anything or the point has run far away."""
    here, axes = start, np.eye(len(start))
    for _ in range(_MOST_STEPS):
        value = objective(here)
        slopes, curvature = _derivatives(objective, here, value, axes)
        if not np.isfinite(curvature).all():
            axes = axes / 10  # the differences left the family
            continue
        step, axes, is_curved_like_a_peak = _newton_step(slopes, curvature, axes)
        trials = (here + step / 2**halving for halving in range(_HALVINGS))
        higher = next((trial for trial in trials if objective(trial) > value + _NO_GAIN), None)
        if higher is None:
            if is_curved_like_a_peak and np.abs(step).max() < _SHORT_STEP:
                return _Climb(start, here + step, axes, at_peak=True)
            break
        here = higher
        if np.abs(here - start).max() > _FAR:
            break
    return _Climb(start, here, axes, at_peak=False)


def _newton_step(
    slopes: np.ndarray, curvature: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return Newton's step, the next axes, and whether the objective curves clearly down in all directions.

    The derivatives are along `axes`. Along an axis on which the curvature is 1, Newton's step is just the
    slope. So the axes are scaled to that curvature, and then turned until they are at right angles in the
    coordinates, where the step along each can be limited.
    """
    curvatures, principal = np.linalg.eigh(curvature)  # the least comes first
    # With each curvature taken as downward, a step leads uphill even from a saddle.
    to_unit_curvature = principal / np.sqrt(np.maximum(np.abs(curvatures), np.finfo(float).eps))
    directions, lengths, turn = np.linalg.svd(axes @ to_unit_curvature)  # the longest comes first
    new_slopes = turn @ to_unit_curvature.T @ slopes
    step = directions @ np.clip(lengths * new_slopes, -_LONGEST_STEP, _LONGEST_STEP)
    new_axes = directions * np.minimum(lengths, _LONGEST_AXIS)
    return step, new_axes, bool(curvatures[0] > 0 and lengths[0] < _FLAT)


def _derivatives(
    objective: Objective, here: np.ndarray, value: float, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slopes along the axes, and minus the matrix of second derivatives, by central differences.

    `value` is the objective at `here`. A mixed derivative follows from the curvature along the sum of two
    axes, which is c_ii + 2 c_ij + c_jj.
    """

    def slope_along(direction: np.ndarray) -> float:
        step = _SLOPE_STEP * direction
        return (objective(here + step) - objective(here - step)) / (2 * _SLOPE_STEP)

    def curvature_along(direction: np.ndarray) -> float:
        step = _CURVATURE_STEP * direction
        return (2 * value - objective(here + step) - objective(here - step)) / _CURVATURE_STEP**2

    slopes = np.array([slope_along(axis) for axis in axes.T])
    curvature = np.diag([curvature_along(axis) for axis in axes.T])
    for i, j in itertools.combinations(range(len(here)), 2):
        along_both = curvature_along(axes[:, i] + axes[:, j])
        curvature[i, j] = curvature[j, i] = (along_both - curvature[i, i] - curvature[j, j]) / 2
    return slopes, curvature


def _why_no_peak(declared: tuple[Parameter, ...], moved: np.ndarray) -> NoFit:
    """Return an error that names the parameters that ran away, which moved at least half as far as any."""
    if not moved.any():
        return NoFit("its likelihood is flat or cannot be computed near these claims")
    edges = []
    for parameter, change in zip(declared, moved, strict=True):
        if abs(change) >= np.abs(moved).max() / 2:
            end = parameter.high if change > 0 else parameter.low
            edges.append(f"{parameter.name} is {'infinite' if math.isinf(end) else show(end)}")
    return Boundary(" and ".join(edges))

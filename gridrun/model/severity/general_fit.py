"""Maximum likelihood for any family with a smooth density, from its `logpdf` and `logsf` alone.

It climbs by Newton's method, in the logarithms of positive parameters. Near a peak the steps shrink at once.
On a ridge that rises for ever they stay long while the gain dies away, and that marks a boundary.
"""

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridrun.declarations import Parameter
from gridrun.model.severity.base import Continuous
from gridrun.model.severity.likelihood import Boundary, Estimate, NoFit, Sample

if TYPE_CHECKING:
    from gridrun.model.severity.family import Family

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

Height = Callable[[np.ndarray], float]


class _Climb(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    axes: np.ndarray  # as columns
    at_peak: bool


def general_fit(family: "type[Family]", sample: Sample) -> Estimate:
    """The highest peak above the family's first guesses, or NoFit if the likelihood rises past them all."""
    declared = family.parameters
    if len(np.unique(sample.exact)) < len(declared):
        raise NoFit(f"its {len(declared)} parameters need uncensored claims of as many sizes")
    exact, counts = condensed(*np.unique(sample.exact, return_counts=True))
    limits, at_limit = condensed(sample.limits, sample.at_limit)
    if sample.threshold:  # truncation divides by what censoring multiplies by
        limits = np.concatenate([limits, sample.starts, [sample.threshold]])
        at_limit = np.concatenate([at_limit, -sample.at_start, [-sample.at_threshold]])
    # Without the unit of money, the heights are near 1 and their rounding is the same for any claims.
    log_claims = np.log(exact)

    def values(point: np.ndarray) -> list[float]:
        return [
            p.low + math.exp(x) if _is_logged(p) else x for p, x in zip(declared, point.tolist(), strict=True)
        ]

    def height(point: np.ndarray) -> float:
        own = values(point)
        if not all(p.admits(value) for p, value in zip(declared, own, strict=True)):
            return -math.inf
        member = family.from_parameters(*own)
        total = (counts * (member.logpdf(exact) + log_claims)).sum()
        total += (at_limit * member.logsf(limits)).sum() if limits.size else 0
        return float(total) / sample.size if math.isfinite(total) else -math.inf

    def point_of(member: Continuous) -> np.ndarray:
        own = ((p, getattr(member, p.name)) for p in declared)
        return np.array([math.log(value - p.low) if _is_logged(p) else value for p, value in own])

    with np.errstate(all="ignore"):  # a trial may overflow, and then counts as a fall
        climbs = [_climb(height, point_of(sample.near))] if sample.near else []
        if not any(climb.at_peak for climb in climbs):
            climbs = [_climb(height, point_of(guess)) for guess in family.first_guesses(sample.exact)]
        best = max(climbs, key=lambda climb: height(climb.end) + _NO_GAIN * climb.at_peak)
    if not best.at_peak:
        raise _why_no_peak(declared, best.end - best.start)
    unit = float((counts * log_claims).sum())
    return Estimate(
        (0.0,) * len(declared),
        lambda *along: sample.size * height(best.end + best.axes @ along) - unit,
        lambda *along: dict(zip(family.parameter_names(), values(best.end + best.axes @ along), strict=True)),
    )


def _is_logged(parameter: Parameter) -> bool:
    return parameter.low > -math.inf and parameter.high == math.inf


def condensed(sizes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few thousand weighted sizes, over which any smooth function sums as it does over these sorted ones.

    Each narrow bin becomes the two points of its Gauss rule, which keep three moments of the log size.
    """
    if len(sizes) <= 4 * _BINS:
        return sizes, counts
    logs = np.log(sizes)
    by_size = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
    starts = np.union1d(by_size, np.arange(_BINS) * len(sizes) // _BINS)
    weight = np.add.reduceat(counts, starts)
    centre = np.add.reduceat(counts * logs, starts) / weight
    offsets = logs - np.repeat(centre, np.diff(starts, append=len(sizes)))
    variance = np.maximum(np.add.reduceat(counts * offsets**2, starts) / weight, np.finfo(float).tiny)
    lean = np.add.reduceat(counts * offsets**2 * offsets, starts) / weight / (2 * variance)
    reach = np.sqrt(variance + lean**2)
    upper = weight * (1 - lean / reach) / 2
    return np.exp(np.append(centre + lean - reach, centre + lean + reach)), np.append(weight - upper, upper)


def _climb(height: Height, start: np.ndarray) -> _Climb:
    here, axes = start, np.eye(len(start))
    for _ in range(_MOST_STEPS):
        level = height(here)
        slopes, curvature = _derivatives(height, here, level, axes)
        if not np.isfinite(curvature).all():
            axes = axes / 10  # the differences left the family
            continue
        # With each curvature taken as downward, a step leads uphill even from a saddle.
        bends, turn = np.linalg.eigh(curvature)
        scaled = turn / np.sqrt(np.maximum(np.abs(bends), np.finfo(float).eps))
        directions, lengths, mixing = np.linalg.svd(axes @ scaled)
        rises = mixing @ scaled.T @ slopes
        along = np.clip(lengths * rises, -_LONGEST_STEP, _LONGEST_STEP)
        step, axes = directions @ along, directions * np.minimum(lengths, _LONGEST_AXIS)
        trials = (here + step / 2**halving for halving in range(_HALVINGS))
        higher = next((trial for trial in trials if height(trial) > level + _NO_GAIN), None)
        if higher is None:
            at_peak = bends[0] > 0 and lengths[0] < _FLAT and np.abs(step).max() < _SHORT_STEP
            return _Climb(start, here + step if at_peak else here, axes, bool(at_peak))
        here = higher
        if np.abs(here - start).max() > _FAR:
            break
    return _Climb(start, here, axes, at_peak=False)


def _derivatives(
    height: Height, here: np.ndarray, level: float, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes along the axes, and the matrix of downward curvatures."""

    def bend(direction: np.ndarray) -> float:
        step = _CURVATURE_STEP * direction
        return (2 * level - height(here + step) - height(here - step)) / _CURVATURE_STEP**2

    slopes = [
        (height(here + step) - height(here - step)) / (2 * _SLOPE_STEP) for step in _SLOPE_STEP * axes.T
    ]
    curvature = np.diag([bend(axis) for axis in axes.T])
    for i, j in itertools.combinations(range(len(here)), 2):
        curvature[i, j] = curvature[j, i] = (
            bend(axes[:, i] + axes[:, j]) - curvature[i, i] - curvature[j, j]
        ) / 2
    return np.array(slopes), curvature


def _why_no_peak(declared: tuple[Parameter, ...], moved: np.ndarray) -> NoFit:
    """Name the parameters that ran away: those that moved at least half as far as any."""
    if not moved.any():
        return NoFit("its likelihood is flat or cannot be computed near these claims")
    ends = [
        (parameter.name, parameter.high if change > 0 else parameter.low)
        for parameter, change in zip(declared, moved, strict=True)
        if abs(change) >= np.abs(moved).max() / 2
    ]
    return Boundary(
        " and ".join(f"{name} is {'infinite' if math.isinf(end) else f'{end:g}'}" for name, end in ends)
    )

"""Whether a fitted slope is the curve's last, and how far from it a longer grid could lead.

Arrays have a row for each size and a column for each curve.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gridrun.analysis.convergence.points import Points, at_rows
from gridrun.analysis.convergence.theory import Theory


class Status(IntEnum):
    SETTLED = 0
    BENDING = 1
    LEVELS_OFF = 2
    TOO_FEW_POINTS = 3


STANDARD_ERRORS = 2.5  # what a sampled slope may be off by
LARGEST_ERROR = 0.05  # of a settled slope: it still tells the rates -1.5, -1.4 and -1.3 apart
LARGEST_SAMPLED_ERROR = 0.2  # it still tells -0.5 from -1
_STEP = np.log(3) - 1e-9  # over shorter steps, noise would hide the drift of the slopes
# The next term of an expansion usually fades as size^-0.5, and a slope's drift with it. We trust half.
_FADING = 0.25
_REFITTING = 0.004  # what a fit moves by when another grid starts its straight tail elsewhere
_UNSEEN_TURN = 0.03  # three points may straddle a turn of the slope, and look straight
_NO_DRIFT = 1e-9  # what a few lost digits leave in the slopes of a pure power
_FLAT = 0.25  # a slope that has lost most of any rate of the model


class StraightFit(NamedTuple):
    slope: np.ndarray
    stderr: np.ndarray
    straight: np.ndarray  # whether the local slopes agree over the shortest tail


class Ending(NamedTuple):
    """The slopes over a curve's last three steps, the last first; NaN where it is too short."""

    slopes: np.ndarray
    middles: np.ndarray  # the log size at the middle of each step
    drifts: np.ndarray  # how fast the slope changes with log size
    last_x: np.ndarray
    last_y: np.ndarray

    @classmethod
    def of(cls, curves: Points) -> "Ending":
        rows = [curves.last]
        for _ in range(3):
            rows.append(curves.before(rows[-1], _STEP))
        xs, ys = np.append(curves.x, np.nan).take(rows), np.array([at_rows(curves.y, row) for row in rows])
        slopes, middles = np.diff(ys, axis=0) / np.diff(xs, axis=0), (xs[1:] + xs[:-1]) / 2
        return cls(slopes, middles, np.diff(slopes, axis=0) / np.diff(middles, axis=0), xs[0], ys[0])

    @property
    def drift_to_come(self) -> np.ndarray:
        """Twice what the slope has yet to move if its drift goes on fading; inf if it does not fade."""
        last, before = self.drifts
        fading = np.log(before / last) / ((self.middles[0] - self.middles[2]) / 2)
        rest = np.where(fading > 0, np.abs(last) / np.minimum(fading / 2, _FADING), np.inf)
        return np.where(np.abs(self.drifts).max(0) < _NO_DRIFT, _NO_DRIFT / _FADING, rest)

    @property
    def detour(self) -> np.ndarray:
        """How far the slope may stray on the way to a known limit.

        Where it turns, its last drift is nil. So the one before counts too, faded at the usual pace.
        """
        last, before = np.abs(self.drifts)
        before = before * np.exp(-_FADING * (self.middles[0] - self.middles[2]))
        return np.where(np.isnan(before), last / _FADING + _UNSEEN_TURN, np.maximum(last, before) / _FADING)

    @property
    def vanishes(self) -> np.ndarray:
        """Whether the slope itself fades, and no slower than before, as it does on the way to a constant."""
        last, before = np.diff(np.log(np.abs(self.slopes)), axis=0) / -np.diff(self.middles, axis=0)
        fades = (last > _FADING) & (last > 0.9 * before) & (self.slopes[0] * self.slopes[1] > 0)
        return (fades & (np.abs(self.slopes[0]) < _FLAT)) | (np.abs(self.slopes[0]) < _NO_DRIFT)


def judge_exact(line: StraightFit, ending: Ending, theory: Theory) -> tuple[np.ndarray, np.ndarray]:
    """The status of curves without sampling error, and the error of a settled slope."""
    if theory.modelled.all():
        ahead, levels_off = _by_model(line, ending, theory)
    elif not theory.modelled.any():
        ahead, levels_off = _by_curve(line, ending)
    else:
        both = zip(_by_model(line, ending, theory), _by_curve(line, ending), strict=True)
        ahead, levels_off = (np.where(theory.modelled, *pair) for pair in both)
    error = line.stderr + ahead
    return _status(line.straight & (error <= LARGEST_ERROR), levels_off), error


def _by_model(line: StraightFit, ending: Ending, theory: Theory) -> tuple[np.ndarray, np.ndarray]:
    """How far the slope may yet move, and whether the curve levels off."""
    # A curve can be straight for a while at another slope than its last. Only the model can tell.
    to_limit = np.maximum(np.abs(line.slope - ending.slopes[0]), np.abs(line.slope - theory.limit))
    # If it lies off the theory's line, its slope has yet to make up for that.
    off_line = np.abs(ending.last_y - np.log(theory.coefficient) - theory.slope * ending.last_x)
    detour = np.fmax(ending.detour, _FADING * off_line)
    return to_limit + detour + _REFITTING, theory.plateau & (np.abs(ending.slopes[0]) < _FLAT)


def _by_curve(line: StraightFit, ending: Ending) -> tuple[np.ndarray, np.ndarray]:
    return np.abs(line.slope - ending.slopes[0]) + ending.drift_to_come, ending.vanishes


def judge_sampled(line: StraightFit, theory: Theory) -> tuple[np.ndarray, np.ndarray]:
    """The same for means of replicates, whose noise hides any drift that a straight tail leaves."""
    gap, noise = np.abs(line.slope - theory.limit), STANDARD_ERRORS * line.stderr
    error = np.where(theory.modelled, gap + noise, line.stderr)
    agrees = ~theory.modelled | (gap <= noise + LARGEST_ERROR)
    precise = line.straight & (np.maximum(error, noise) <= LARGEST_SAMPLED_ERROR)
    return _status(precise & agrees, precise & ~theory.modelled & (np.abs(line.slope) <= noise)), error


def _status(settled: np.ndarray, levels_off: np.ndarray) -> np.ndarray:
    status = np.full(len(settled), Status.BENDING, np.int8)
    status[settled], status[levels_off] = Status.SETTLED, Status.LEVELS_OFF
    return status

"""The least ratio and the regime without the treaty: quickly where that is sure, and else the plain way."""

import numpy as np

from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import UNKNOWN_ERROR, Answer
from gridrun.engines.stop_loss.tolerances import REFINED, amount_tolerance, ratio_tolerance
from gridrun.optimise.regimes import CODES, NO_SURPLUS
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_least_ratio
from gridrun.optimise.stop_loss.best_return import BestReturn
from gridrun.optimise.stop_loss.optimum import Optimum, ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio

_FEW = 0.25  # up to this share of the cells, picking them out is quicker than solving all


def plain_answer(assumptions: Assumptions, best: Optimum, beta: np.ndarray) -> Answer:
    return Answer(
        ratio_outputs(assumptions, best, beta), scaled_error_of_least_ratio(assumptions, best, beta)
    )


def ratio_alone(
    assumptions: Assumptions, known: BestReturn, beta: np.ndarray, plain: Answer | None = None
) -> Answer:
    """`plain` is the plain answer for all cells, if the caller has it. The result is the same without."""
    shape = np.broadcast_shapes(known.value.shape, beta.shape, assumptions.var.x.shape)
    excess = np.subtract(known.value, beta, out=np.empty(shape))
    no_surplus = excess <= 0
    with np.errstate(divide="ignore"):
        ratio = 1 / excess
    regime = known.regime
    if no_surplus.any():
        ratio[no_surplus] = np.nan
        regime = np.where(no_surplus, CODES[NO_SURPLUS], regime)
        np.abs(excess, out=excess)
    sure = excess > known.error / (REFINED * ratio_tolerance(assumptions))
    # A gross quantile that is in doubt puts that estimate of the error in doubt too.
    if not (placed := assumptions.var_error <= REFINED * amount_tolerance(assumptions)).all():
        sure = sure & placed
    if sure.all():
        return Answer({"ratio": ratio, "regime": regime}, np.zeros(()))
    if plain is None and sure.size - np.count_nonzero(sure) < _FEW * known.error.size:
        return _with_the_rest(assumptions, known, beta, ratio, regime, np.flatnonzero(~sure))
    values, error = plain or plain_answer(assumptions, least_ratio(assumptions, known), beta)
    quick = {"ratio": ratio, "regime": regime}
    return Answer(
        {name: np.where(sure, quick[name], values[name]) for name in quick}, np.where(sure, 0, error)
    )


def _with_the_rest(
    assumptions: Assumptions,
    known: BestReturn,
    beta: np.ndarray,
    ratio: np.ndarray,
    regime: np.ndarray,
    rest: np.ndarray,
) -> Answer:
    index = np.unravel_index(rest, ratio.shape)

    def picked(array: np.ndarray) -> np.ndarray:
        return np.broadcast_to(array, ratio.shape)[index]

    cells = assumptions.map(picked)
    values, error = plain_answer(cells, least_ratio(cells, BestReturn(*map(picked, known))), picked(beta))
    regime, errors = np.array(np.broadcast_to(regime, ratio.shape)), np.zeros(ratio.shape, np.float32)
    ratio[index], regime[index], errors[index] = (
        values["ratio"],
        values["regime"],
        np.fmin(error, UNKNOWN_ERROR),
    )
    return Answer({"ratio": ratio, "regime": regime}, errors)

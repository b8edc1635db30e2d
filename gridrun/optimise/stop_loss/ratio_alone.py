"""The least ratio and the regime, for when the treaty itself is not wanted.

A cell takes the quick answer of `best_return` if that is surely accurate. The other cells are solved the
plain way, by `least_ratio`. See "The ratio alone" in the manual's page "Method".
"""

import numpy as np

from gridrun.engines.stop_loss.answers import UNKNOWN_ERROR, Answer
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.tolerances import REFINED, amount_tolerance, ratio_tolerance
from gridrun.optimise.regimes import CODES, NO_SURPLUS
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_least_ratio
from gridrun.optimise.stop_loss.best_return import BestReturn
from gridrun.optimise.stop_loss.optimum import Optimum, ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio

_FEW = 0.25  # up to this share of the cells, picking them out is quicker than solving all


def plain_answer(assumptions: Assumptions, best: Optimum, beta: np.ndarray) -> Answer:
    """Return all the outputs of the treaty with the least ratio, and their scaled error."""
    return Answer(
        ratio_outputs(assumptions, best, beta), scaled_error_of_least_ratio(assumptions, best, beta)
    )


def ratio_alone(
    assumptions: Assumptions, known: BestReturn, beta: np.ndarray, plain: Answer | None = None
) -> Answer:
    """Return the least ratio and the regime, with their scaled error.

    `known` is the result of `best_return`. `plain` is the result of `plain_answer` for all cells, if the
    caller already has it. That saves work, and does not change the result.
    """
    ratio, regime, sure = _quick_answer(assumptions, known, beta)
    if sure.all():
        return Answer({"ratio": ratio, "regime": regime}, np.zeros(()))
    if plain is None:
        if sure.size - np.count_nonzero(sure) < _FEW * known.error.size:
            return _with_some_solved_plainly(assumptions, known, beta, ratio, regime, np.flatnonzero(~sure))
        plain = plain_answer(assumptions, least_ratio(assumptions, known), beta)
    values = {
        "ratio": np.where(sure, ratio, plain.values["ratio"]),
        "regime": np.where(sure, regime, plain.values["regime"]),
    }
    return Answer(values, np.where(sure, 0, plain.scaled_error))


def _quick_answer(
    assumptions: Assumptions, known: BestReturn, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the ratio 1 / (t - beta) for the known return t, the regime, and where these are sure.

    They are sure where the ratio's relative error, t_error / |t - beta|, is well within its tolerance.
    """
    shape = np.broadcast_shapes(known.value.shape, beta.shape, assumptions.var.x.shape)
    excess_return = np.subtract(known.value, beta, out=np.empty(shape))
    no_surplus = excess_return <= 0
    with np.errstate(divide="ignore"):
        ratio = 1 / excess_return
    regime = known.regime
    if no_surplus.any():
        ratio[no_surplus] = np.nan
        regime = np.where(no_surplus, CODES[NO_SURPLUS], regime)
        np.abs(excess_return, out=excess_return)
    sure = excess_return > known.error / (REFINED * ratio_tolerance(assumptions))
    # A gross quantile that is in doubt puts that estimate of the error in doubt too.
    var_is_sure = assumptions.var_error <= REFINED * amount_tolerance(assumptions)
    if not var_is_sure.all():
        sure = sure & var_is_sure
    return ratio, regime, sure


def _with_some_solved_plainly(
    assumptions: Assumptions,
    known: BestReturn,
    beta: np.ndarray,
    ratio: np.ndarray,
    regime: np.ndarray,
    unsure: np.ndarray,
) -> Answer:
    """Return the quick `ratio` and `regime`, with the plain answer at the flat indices `unsure`."""
    index = np.unravel_index(unsure, ratio.shape)

    def pick(array: np.ndarray) -> np.ndarray:
        return np.broadcast_to(array, ratio.shape)[index]

    cells = assumptions.map(pick)
    plain = plain_answer(cells, least_ratio(cells, BestReturn(*map(pick, known))), pick(beta))
    ratio[index] = plain.values["ratio"]
    regime = np.array(np.broadcast_to(regime, ratio.shape))
    regime[index] = plain.values["regime"]
    scaled_error = np.zeros(ratio.shape, np.float32)
    scaled_error[index] = np.fmin(plain.scaled_error, UNKNOWN_ERROR)
    return Answer({"ratio": ratio, "regime": regime}, scaled_error)

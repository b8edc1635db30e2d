"""What a programme is compared with: no cover, and the paper's best stop-loss, for a whole block at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.declarations import Inputs
from gridrun.engines.gross.gross_loss import ORIGIN
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.refinement import Answer, solve_cells
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_account, scaled_error_of_least_ratio
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio
from gridrun.studies.common.compute import cases_of
from gridrun.studies.programme.outputs import RETURN_PERIODS
from gridrun.studies.severities import Severities

_FOR_A_FIGURE = 1e-3  # the relative tolerance of a loss by return period
_OF_NO_COVER = {"var_gross", "ratio_no_cover", "no_cover_is_best"}
_OF_OPTIMUM = {"optimal_ratio", "excess_ratio"}


def gross_outputs(
    severities: Severities, inputs: Inputs, wanted: Sequence[str]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Those that are needed for the wanted ones, and which cells are inaccurate."""
    unexpected = inputs["capital"] == "unexpected"
    parts = [(_no_cover, _OF_NO_COVER), (_optimum, _OF_OPTIMUM), (_return_periods, {"gross_loss"})]
    needed = [part for part, names in parts if not names.isdisjoint(wanted)]
    if not needed:
        return {}, np.array(False)
    numbers = {name: inputs[name] for name in ("gamma", "gamma_re", "beta", "epsilon")}
    return solve_cells(
        *cases_of(severities, inputs),
        numbers | {"unexpected": np.asarray(unexpected)},
        lambda assumptions, cells: [part(assumptions, cells) for part in needed],
    )


def _no_cover(assumptions: Assumptions, cells: Mapping[str, np.ndarray]) -> Answer:
    nothing, beta = StopLossTreaty(ORIGIN, ORIGIN), cells["beta"]
    account = evaluate(nothing, assumptions)
    error = scaled_error_of_account(assumptions, nothing, account, beta)
    account = account.beyond(cells["unexpected"] * assumptions.gross.mean)
    values = {
        "var_gross": assumptions.var.x,
        "ratio_no_cover": account.ratio(beta),
        "risk_no_cover": account.risk,
        "surplus_no_cover": account.surplus(beta),
    }
    return Answer(values, error)


def _optimum(assumptions: Assumptions, cells: Mapping[str, np.ndarray]) -> Answer:
    best, beta, unexpected = least_ratio(assumptions), cells["beta"], cells["unexpected"]
    return Answer(
        {"optimal_ratio": np.where(unexpected, np.nan, ratio_outputs(assumptions, best, beta)["ratio"])},
        np.where(unexpected, 0, scaled_error_of_least_ratio(assumptions, best, beta)),
    )


def _return_periods(assumptions: Assumptions, _: Mapping[str, np.ndarray]) -> Answer:
    gross = assumptions.gross
    levels = [np.full(gross.row.shape, 1 / years) for years in RETURN_PERIODS]
    losses = [gross.quantile(level).x for level in levels]
    errors = [
        gross.quantile_error(level) / (_FOR_A_FIGURE * np.maximum(loss, gross.mean))
        for level, loss in zip(levels, losses, strict=True)
    ]
    return Answer({"gross_loss": losses}, np.max(errors, axis=0))

"""What a programme is compared with: no cover, and the paper's best stop-loss, for a whole block at once."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gridrun.declarations import Inputs
from gridrun.engines.gross.gross_loss import ORIGIN
from gridrun.engines.interface import FOR_A_FIGURE
from gridrun.engines.simulation.sampling import has_too_many_claims
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.refinement import Answer, Case, solve_cells
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.model.account import LOSS, UNDERWRITING_LOSS, UNEXPECTED
from gridrun.model.lines import Lines
from gridrun.model.pricing.quote import QUOTED
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_account, scaled_error_of_least_ratio
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio
from gridrun.studies.common.compute import at_no_loss, cases_of, loadings_of
from gridrun.studies.programme.outputs import RETURN_PERIODS
from gridrun.studies.severities import Severities

_OF_NO_COVER = {"var_gross", "ratio_no_cover", "no_cover_is_best"}
_OF_OPTIMUM = {"optimal_ratio", "excess_ratio"}

_Part = Callable[[Assumptions, Mapping[str, np.ndarray]], Answer]


def gross_outputs(
    severities: Severities, inputs: Inputs, wanted: Sequence[str]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Those that are needed for the wanted ones, and which cells are inaccurate."""
    parts = [
        (_no_cover, _OF_NO_COVER),
        (_optimum, _OF_OPTIMUM),
        (_return_periods, {"gross_loss", "gross_underwriting_loss"}),
        (_chance_of_loss, {"gross_chance_of_loss"}),
    ]
    needed = tuple(part for part, names in parts if not names.isdisjoint(wanted))
    if not needed:
        return {}, np.array(False)
    cases, case = cases_of(severities, inputs)
    cases = [_exact_if_large(each) for each in cases]
    numbers = {name: inputs[name] for name in ("gamma_re", "beta", "epsilon")} | {
        "gamma": loadings_of(severities, inputs, cases, case),
        "unexpected": np.asarray(inputs["capital"] == UNEXPECTED),
        "underwriting": np.asarray(inputs["capital"] == UNDERWRITING_LOSS),
        # The paper's optimum is for capital on the whole net loss, and quotes price no cover on the year.
        "has_optimum": np.asarray((inputs["capital"] == LOSS) & (inputs["pricing"] != QUOTED)),
    }
    if all(array.size == 1 for array in (case, *numbers.values())):
        one_cell = tuple((name, array.item()) for name, array in numbers.items())
        return _of_one_cell(cases[case.item()], one_cell, case.ndim, needed)
    return _solved(cases, case, numbers, needed)


def _exact_if_large(case: Case) -> Case:
    """Where the programme's small claims are not drawn one by one, those of the gross loss are not either."""
    if case.sampling is not None and has_too_many_claims(Lines.of(case.portfolio)):
        return case._replace(sampling=None)
    return case


def _solved(
    cases: Sequence[Case], case: np.ndarray, numbers: Mapping[str, np.ndarray], parts: Sequence[_Part]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    return solve_cells(
        cases, case, numbers, lambda assumptions, cells: [part(assumptions, cells) for part in parts]
    )


@lru_cache(maxsize=16)
def _of_one_cell(
    case: Case, numbers: tuple[tuple[str, Any], ...], axes: int, parts: tuple[_Part, ...]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """In a sweep over the terms of treaties, every block asks for this one cell."""
    arrays = {name: np.array(value) for name, value in numbers}
    return _solved([case], np.zeros((1,) * axes, np.intp), arrays, parts)


def _income_after_expenses(assumptions: Assumptions) -> np.ndarray:
    return assumptions.gross.mean + assumptions.gross_margin


def _no_cover(assumptions: Assumptions, cells: Mapping[str, np.ndarray]) -> Answer:
    nothing, beta = StopLossTreaty(ORIGIN, ORIGIN), cells["beta"]
    account = evaluate(nothing, assumptions)
    error = scaled_error_of_account(assumptions, nothing, account, beta)
    without_capital = cells["unexpected"] * assumptions.gross.mean
    account = account.beyond(without_capital + cells["underwriting"] * _income_after_expenses(assumptions))
    values = {
        "var_gross": assumptions.var.x,
        "ratio_no_cover": account.ratio(beta),
        "risk_no_cover": account.risk,
        "surplus_no_cover": account.surplus(beta),
    }
    return Answer(values, error)


def _optimum(assumptions: Assumptions, cells: Mapping[str, np.ndarray]) -> Answer:
    assumptions, beta, exists = at_no_loss(assumptions), cells["beta"], cells["has_optimum"]
    best = least_ratio(assumptions)
    return Answer(
        {"optimal_ratio": np.where(exists, ratio_outputs(assumptions, best, beta)["ratio"], np.nan)},
        np.where(exists, scaled_error_of_least_ratio(assumptions, best, beta), 0),
    )


def _return_periods(assumptions: Assumptions, _: Mapping[str, np.ndarray]) -> Answer:
    gross = assumptions.gross
    levels = [np.full(gross.row.shape, 1 / years) for years in RETURN_PERIODS]
    losses = [gross.quantile(level).x for level in levels]
    errors = [
        gross.quantile_error(level) / (FOR_A_FIGURE * np.maximum(loss, gross.mean))
        for level, loss in zip(levels, losses, strict=True)
    ]
    results = [loss - _income_after_expenses(assumptions) for loss in losses]
    return Answer({"gross_loss": losses, "gross_underwriting_loss": results}, np.max(errors, axis=0))


def _chance_of_loss(assumptions: Assumptions, _: Mapping[str, np.ndarray]) -> Answer:
    chance, error = assumptions.gross.survival(_income_after_expenses(assumptions))
    return Answer({"gross_chance_of_loss": chance}, np.minimum(error / FOR_A_FIGURE, 1))

"""The study "psi": what ceding each slice of the loss gains, as a curve (the paper's Section 3.2)."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gridrun.declarations import Inputs, Output, Parameter, Study
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import Answer
from gridrun.engines.stop_loss.tolerances import AMOUNT_OVER_RATIO, amount_tolerance, ratio_tolerance
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_amounts
from gridrun.optimise.stop_loss.frontier import best_adjusted_surplus
from gridrun.studies.common.checks import check_model, find, refuse
from gridrun.studies.common.compute import model_study
from gridrun.studies.common.outputs import TERMS, VAR_GROSS
from gridrun.studies.common.parameters import RISK_PRICE
from gridrun.studies.interface import StudyDeclaration, Tables, deferred
from gridrun.studies.severities import TABLES, Severities

_POINTS = 201  # a smooth curve in a figure. Stores have this size, so it never changes
_RANGE = (
    Parameter(
        "x_min",
        None,
        "where the curve starts; by default 0, or near the bulk of a large loss",
        low=0,
        bounds="[)",
        units="money",
        meaning="The smallest total loss on the curve.",
    ),
    Parameter(
        "x_max",
        None,
        "where the curve ends; by default a little past the gross VaR",
        low=0,
        units="money",
        meaning="The largest total loss on the curve.",
    ),
)
_OUTPUTS = (
    Output(
        "x",
        "the year's loss",
        "money",
        inner="point",
        meaning="The year's total loss at each point of the curve.",
    ),
    Output(
        "psi",
        "gain from ceding the slice at x; cede where it is positive",
        inner="point",
        meaning="What one more unit of cover at this loss saves in capital, less what it costs.",
    ),
    Output(
        "K",
        "the reinsurer's margin on the slice at x",
        inner="point",
        meaning="What the reinsurer expects to earn on one more unit of cover at this loss.",
    ),
    VAR_GROSS,
)


def _make(tables: Tables, folder: Path) -> Study:
    severities = Severities.read(tables, folder)
    inner = {"point": tuple(range(_POINTS))}
    return model_study(
        "psi",
        severities,
        _evaluate,
        outputs=_OUTPUTS,
        parameters=(RISK_PRICE, *_RANGE),
        inner=inner,
        check=_check,
    )


def _evaluate(
    assumptions: Assumptions, cells: Mapping[str, np.ndarray], wanted: Sequence[str]
) -> list[Answer]:
    gross, reinsurer, var, epsilon = (
        assumptions.gross,
        assumptions.reinsurer,
        assumptions.var.x,
        assumptions.epsilon,
    )
    t = cells["beta"] + cells["risk_price"]
    spread = np.maximum(var - gross.mean, gross.table.scale[gross.row])
    stop = cells.get("x_max", np.maximum(np.maximum(var, gross.mean), cells.get("x_min", 0)) + spread / 2)
    start = cells.get("x_min", np.maximum(np.minimum(gross.mean, stop) - 4 * spread, 0))
    x = start + (stop - start) * np.linspace(0, 1, _POINTS).reshape(-1, *[1] * var.ndim)

    survival, error = gross.survival(x)
    margin, sees_tail = reinsurer.margin_rate(survival), assumptions.risk_measure.sees_tail
    weight = np.minimum(1, survival / epsilon) if sees_tail else x < var
    distorted_error = reinsurer.distort(np.minimum(survival + error, 1)) - reinsurer.distort(survival)
    weight_error = t * error * (x >= var) / epsilon if sees_tail else 0
    error = (np.maximum(reinsurer.markup * distorted_error, error) + weight_error).max(axis=0)

    best = best_adjusted_surplus(assumptions, t)
    values = {"x": list(x), "psi": list(t * weight - margin), "K": list(margin), "var_gross": var}
    of_curve = error / (AMOUNT_OVER_RATIO * ratio_tolerance(assumptions))
    if gross.table.observed.any():
        # A step may be misplaced only by what is allowed in an amount, unless it is too low to matter.
        moved, before, after = gross.steps_near(x)
        fall, in_price = before - after, reinsurer.distort(before) - reinsurer.distort(after)
        effect = reinsurer.markup * np.maximum(fall, in_price) + fall * t * (x >= var) * sees_tail / epsilon
        of_steps = np.minimum(
            moved / amount_tolerance(assumptions), effect / (AMOUNT_OVER_RATIO * ratio_tolerance(assumptions))
        )
        of_curve = np.maximum(of_curve, of_steps.max(axis=0))
    return [
        Answer(
            values | {"regime": best.regime}, np.maximum(scaled_error_of_amounts(assumptions, best), of_curve)
        )
    ]


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    if {"x_min", "x_max"} <= inputs.keys():
        refuse(
            find(np.greater_equal, inputs, "x_min", "x_max"), "the curve would run backwards. Raise x_max."
        )
    return check_model(severities, inputs, given, outputs)


STUDY = StudyDeclaration(
    name="psi",
    title="Which losses are worth reinsuring",
    question="For which sizes of loss does cover gain more than it costs?",
    make=_make,
    place=3,
    tables=TABLES,
    terms=TERMS,
    main_outputs=("var_gross",),
    presentation=deferred(f"{__name__}.report", "presentation"),
)

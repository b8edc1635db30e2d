"""The study "frontier": the best risk-adjusted surplus at each price of risk (Proposition 3.1)."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gridrun.declarations import Output, Study
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import Answer
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_amounts
from gridrun.optimise.stop_loss.frontier import best_adjusted_surplus
from gridrun.studies.common.compute import model_study
from gridrun.studies.common.explanation import cover_in_words, explanation
from gridrun.studies.common.outputs import ACCOUNT, LIMITS, TERMS, VAR_GROSS, standard_error
from gridrun.studies.common.parameters import RISK_PRICE
from gridrun.studies.interface import Solution, StudyDeclaration, Tables, deferred
from gridrun.studies.severities import TABLES, Severities

_ADJUSTED = Output(
    "adjusted_surplus",
    "expected surplus less risk_price times risk",
    "money",
    noun="risk-adjusted surplus",
    meaning="The expected profit that is left when each unit of capital is charged the price of risk.",
)


def _make(tables: Tables, folder: Path) -> Study:
    severities = Severities.read(tables, folder)
    outputs = (_ADJUSTED, standard_error(_ADJUSTED), *ACCOUNT, *LIMITS, VAR_GROSS)
    return model_study("frontier", severities, _evaluate, outputs=outputs, parameters=(RISK_PRICE,))


def _evaluate(
    assumptions: Assumptions, cells: Mapping[str, np.ndarray], wanted: Sequence[str]
) -> list[Answer]:
    best = best_adjusted_surplus(assumptions, cells["beta"] + cells["risk_price"])
    values = best.outputs(cells["beta"]) | {"var_gross": assumptions.var.x, "regime": best.regime}
    values["adjusted_surplus"] = values["surplus"] - cells["risk_price"] * values["risk"]
    return [Answer(values, scaled_error_of_amounts(assumptions, best))]


def _explain(solution: Solution) -> str:
    row = solution.record()
    return explanation(
        solution, f"Best when a unit of risk costs {row['risk_price']:g}: {cover_in_words(row)}."
    )


STUDY = StudyDeclaration(
    name="frontier",
    title="Trading profit against risk",
    question="How much expected profit must be given up to cut the capital at risk?",
    make=_make,
    place=2,
    tables=TABLES,
    terms=TERMS,
    explain=_explain,
    main_outputs=("adjusted_surplus", "surplus", "risk"),
    presentation=deferred(f"{__name__}.report", "presentation"),
)

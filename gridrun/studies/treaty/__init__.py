"""The study "treaty": how good a given contract is, at the model's price or at a quoted one."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gridrun.declarations import Inputs, Output, Parameter, Study
from gridrun.engines.stop_loss.evaluate import Assumptions, evaluate
from gridrun.engines.stop_loss.refinement import Answer
from gridrun.engines.stop_loss.treaty import StopLossTreaty
from gridrun.errors import InputError
from gridrun.optimise.regimes import CODES, NO_SURPLUS, regime_of
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_account, scaled_error_of_least_ratio
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio
from gridrun.studies.common.checks import check_conditions, check_model, find, infinite_prices, refuse
from gridrun.studies.common.compute import at_no_loss, model_study
from gridrun.studies.common.outputs import (
    ACCOUNT,
    LIMITS,
    OPTIMAL_RATIO,
    RATIO,
    TERMS,
    VAR_GROSS,
    standard_error,
)
from gridrun.studies.interface import StudyDeclaration, Tables, deferred
from gridrun.studies.severities import TABLES, Severities
from gridrun.studies.treaty.explanation import explain


def _given(limit: Output, default: float | None, described: str = "", bounds: str = "[)") -> Parameter:
    """A limit of the layer, which is an output of the other studies, as a parameter."""
    return Parameter(
        limit.name,
        default,
        described or limit.long_name,
        low=0,
        bounds=bounds,
        units=limit.units,
        noun=limit.noun,
        meaning=limit.meaning,
    )


_ATTACHMENT, _EXHAUSTION, _GROUND_LAYER = LIMITS
_CONTRACT = (
    _given(_ATTACHMENT, None),
    _given(_EXHAUSTION, math.inf, bounds="[]"),
    _given(_GROUND_LAYER, 0, "upper limit of a further layer from zero"),
    Parameter(
        "quoted_premium",
        None,
        "premium asked for the contract; by default the model's",
        low=0,
        bounds="[)",
        units="money",
        noun="quoted premium",
        meaning="The price that a reinsurer asks for the contract, which then takes the place of the "
        "model's.",
    ),
)
_OUTPUTS = (
    RATIO,
    standard_error(RATIO),
    *ACCOUNT,
    OPTIMAL_RATIO,
    Output(
        "excess_ratio",
        "the contract's ratio less the optimum",
        noun="excess over the best ratio",
        meaning="How much higher the given contract's ratio is than the best one's.",
    ),
    *(
        Output(
            f"optimal_{limit.name}",
            f"best {limit.long_name}",
            "money",
            meaning=f"The {limit.noun} of the best contract.",
        )
        for limit in LIMITS
    ),
    VAR_GROSS,
)


def _make(tables: Tables, folder: Path) -> Study:
    severities = Severities.read(tables, folder)
    return model_study("treaty", severities, judge, outputs=_OUTPUTS, parameters=_CONTRACT, check=_check)


def judge(assumptions: Assumptions, cells: Mapping[str, np.ndarray], wanted: Sequence[str]) -> list[Answer]:
    """The given treaty beside the optimum. `regime` describes the given one."""
    beta, quote = cells["beta"], cells.get("quoted_premium")
    treaty = StopLossTreaty(*(assumptions.gross.point_at(cells[limit.name]) for limit in LIMITS))
    account = evaluate(treaty, assumptions)
    # Rounding can leave a remote layer a little below nothing.
    account = account._replace(recovery=np.maximum(account.recovery, 0), margin=np.maximum(account.margin, 0))
    account = account if quote is None else account.at_quote(quote)
    surplus, ratio = account.surplus(beta), account.ratio(beta)

    for_the_optimum = at_no_loss(assumptions)
    best = least_ratio(for_the_optimum)
    optimum = ratio_outputs(for_the_optimum, best, beta)
    with np.errstate(invalid="ignore"):
        excess = ratio - optimum["ratio"]
    values = {
        "ratio": ratio,
        "risk": account.risk,
        "surplus": surplus,
        "premium": account.premium,
        "excess_ratio": np.maximum(excess, 0) if quote is None else excess,
        **{f"optimal_{output.name}": optimum[output.name] for output in (RATIO, *LIMITS)},
        "var_gross": assumptions.var.x,
        "regime": np.where(surplus > 0, regime_of(treaty, account.risk > 0), CODES[NO_SURPLUS]),
    }
    errors = (
        scaled_error_of_account(assumptions, treaty, account, beta),
        scaled_error_of_least_ratio(for_the_optimum, best, beta),
    )
    return [Answer(values, np.maximum(*errors))]


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    if "attachment" not in inputs:
        raise InputError(
            "The study 'treaty' needs the contract. Give attachment, and exhaustion if the layer has a top."
        )
    refuse(
        find(np.greater, inputs, "attachment", "exhaustion"),
        "the layer is upside down. exhaustion is the loss at which cover ends, not the layer's width. "
        "To move both limits together, use [scenarios].",
    )
    refuse(
        find(np.greater, inputs, "ground_layer", "attachment"),
        "the layers overlap. Keep ground_layer at or below attachment.",
    )
    remarks = check_model(severities, inputs, given, outputs) + check_conditions(inputs)
    if "quoted_premium" in inputs:
        return remarks
    return remarks + infinite_prices(
        severities, inputs, inputs["exhaustion"] == math.inf, "Give an exhaustion."
    )


STUDY = StudyDeclaration(
    name="treaty",
    title="How good is this treaty?",
    question="How does the given contract compare with the best one available?",
    make=_make,
    place=4,
    tables=TABLES,
    terms=TERMS,
    explain=explain,
    main_outputs=("ratio", "excess_ratio"),
    presentation=deferred(f"{__name__}.report", "presentation"),
)

"""The study "estimation_error": what it costs to pick the contract from a fit to n claims."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridrun.declarations import REPLICATE, Inputs, Output, Parameter, Study
from gridrun.engines.stop_loss.evaluate import Assumptions
from gridrun.engines.stop_loss.refinement import Answer
from gridrun.errors import InputError
from gridrun.optimise.stop_loss.accuracy import scaled_error_of_least_ratio
from gridrun.optimise.stop_loss.optimum import ratio_outputs
from gridrun.optimise.stop_loss.ratio import least_ratio
from gridrun.studies import treaty
from gridrun.studies.common.checks import check_conditions, check_model
from gridrun.studies.common.compute import INACCURATE_CODE, cases_of, model_study, setup_seconds, solve_block
from gridrun.studies.common.money import income_names
from gridrun.studies.common.outputs import LIMITS, OPTIMAL_RATIO, RATIO, REGIME, TERMS
from gridrun.studies.common.parameters import METHOD, SEED, costly_of
from gridrun.studies.estimation_error.regimes import INFINITE_MEAN, NO_FIT
from gridrun.studies.interface import StudyDeclaration, Tables, deferred
from gridrun.studies.severities import TABLES, Severities

if TYPE_CHECKING:
    from gridrun.claims.entries import SeverityEntry

_HISTORY = (
    Parameter(
        "n",
        1000,
        "claims in the history",
        low=3,
        high=1e7,
        bounds="[]",
        whole=True,
        noun="number of claims in the history",
        meaning="The number of past claims to which the claim size distribution is fitted.",
    ),
    Parameter(
        REPLICATE,
        1,
        "number of the history drawn",
        low=0,
        high=2**53,
        bounds="[]",
        whole=True,
        noun="simulated history",
        meaning="Each number draws another history of claims.",
    ),
    SEED,
)
_DRAW = ("severity", "severity_mean", "severity_sd", *(parameter.name for parameter in _HISTORY))
_REGIME = REGIME.with_regimes(*REGIME.regimes[:-1], NO_FIT, INFINITE_MEAN, REGIME.regimes[-1])
_OUTPUTS = (
    Output(
        "degradation",
        "true ratio of the contract picked from the fit, less the optimum",
        meaning="How much higher the ratio is when the contract is chosen from a fit, in place of the truth.",
        if_nan="the history leads to no contract",
        if_infinite="the layer leaves no surplus",
    ),
    replace(RATIO, long_name="true ratio of the contract picked from the fit"),
    *(replace(limit, long_name=f"{limit.long_name}, picked from the fit") for limit in LIMITS),
    replace(OPTIMAL_RATIO, long_name="the least ratio under the true severity"),
    Output(
        "optimal_attachment",
        "best lower limit of the layer under the true severity",
        "money",
        meaning="The attachment point of the contract that would be best if the truth were known.",
    ),
    _REGIME,
)


def _make(tables: Tables, folder: Path) -> Study:
    severities = Severities.read(tables, folder)
    study = model_study("estimation_error", severities, treaty.judge, outputs=(), check=_check)
    return replace(
        study,
        parameters=(*(parameter for parameter in study.parameters if parameter not in METHOD), *_HISTORY),
        outputs=_OUTPUTS,
        compute=partial(_compute, severities),
        costly=(*study.costly, "n", REPLICATE),
        setup_seconds=partial(_setup_seconds, severities),
    )


def _compute(severities: Severities, inputs: Inputs, wanted: Sequence[str]) -> dict[str, np.ndarray]:
    fitted, labels, trouble = _refitted(severities, inputs)
    of_loss = (*costly_of(severities), *_DRAW)
    terms = {name: np.asarray(array, float) for name, array in inputs.items() if name not in of_loss}
    picked = solve_block(*cases_of(fitted, {**inputs, **labels}), terms, _pick)
    # A fit under which no contract earns anything picks none, and there is nothing to score.
    none = (trouble > 0) | np.isnan(picked["attachment"])
    contract = {limit.name: np.where(none, 0, picked[limit.name]) for limit in LIMITS}
    true = solve_block(*cases_of(severities, inputs), terms | contract, partial(treaty.judge, wanted=()))

    regime = np.where(none | (picked["regime"] == INACCURATE_CODE), picked["regime"], true["regime"])
    regime = np.where(trouble > 0, trouble, regime)
    # A history without a fit still reports the true optimum, so the flag goes before its label too.
    regime = np.where(true["regime"] == INACCURATE_CODE, true["regime"], regime)
    scored = {"degradation": true["excess_ratio"], "ratio": true["ratio"], **contract}
    return {
        **{name: np.where(none, np.nan, values) for name, values in scored.items()},
        "optimal_ratio": true["optimal_ratio"],
        "optimal_attachment": true["optimal_attachment"],
        "regime": regime.astype(np.int8),
    }


def _refitted(severities: Severities, inputs: Inputs) -> tuple[Severities, Inputs, np.ndarray]:
    """A fit for each history of each line, the parameters that name them, and the code of any trouble."""
    from gridrun.studies.estimation_error.history import refit  # brings in the file readers

    entries: dict[str, SeverityEntry] = {}
    labels, trouble = {}, np.zeros((), int)
    for place, (line, own) in enumerate(severities.each_portfolio(inputs).items()):
        draws = np.broadcast_arrays(*(own[name] for name in (*_DRAW, *own.keys() & {"inflation"})))
        rows = zip(*(each.ravel().tolist() for each in draws), strict=True)
        fits, causes = zip(*(refit(severities, *row, line=place) for row in rows), strict=True)
        names = [f"{place}.{number}" for number in range(len(fits))]
        entries.update(zip(names, fits, strict=True))
        labels[f"{line}_severity" if line else "severity"] = np.reshape(names, draws[0].shape)
        codes = [_REGIME.regimes.index(cause) if cause else 0 for cause in causes]
        trouble = np.maximum(trouble, np.reshape(codes, draws[0].shape))
    return replace(severities, entries=entries, by_inflation={}), labels, trouble


def _pick(assumptions: Assumptions, cells: Inputs) -> list[Answer]:
    best = least_ratio(assumptions)
    return [
        Answer(
            ratio_outputs(assumptions, best, cells["beta"]),
            scaled_error_of_least_ratio(assumptions, best, cells["beta"]),
        )
    ]


def _setup_seconds(severities: Severities, inputs: Inputs) -> float:
    return 0.003 + 5e-7 * float(np.mean(inputs["n"])) + setup_seconds(severities, inputs)


def _check(
    severities: Severities, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    for name in income_names(severities.lines, inputs):
        raise InputError(
            f"The study 'estimation_error' takes no {name}: it holds the insurer's loading fixed, so that "
            "only the choice of the contract depends on the history. Give gamma in its place."
        )
    remarks = check_model(severities, inputs, given, outputs) + check_conditions(inputs)
    remarks.append("Only the severity is estimated: the claim rate and the family are taken as known.")
    if severities.lines:
        if not severities.each_portfolio(inputs):
            raise InputError(
                "The study 'estimation_error' refits a severity, but every line is a loss table or a profile."
            )
        remarks.append("Each line with a severity has a history of n claims. Loss tables are taken as known.")
    if inputs[REPLICATE].size == 1:
        remarks.append("One history shows little. Give replicate = { from = 1, to = 200, points = 200 }.")
    return remarks


STUDY = StudyDeclaration(
    name="estimation_error",
    title="How far can the answer be trusted?",
    question="How much does the chosen contract depend on the luck of the claims history?",
    make=_make,
    place=5,
    tables=TABLES,
    terms=TERMS,
    main_outputs=("attachment", "ratio"),
    presentation=deferred(f"{__name__}.report", "presentation"),
    theory=deferred(f"{__name__}.theory", "theory_of"),
)

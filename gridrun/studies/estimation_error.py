"""The study "estimation_error": what it costs to pick the contract from a fit to n claims."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gridrun.claims.entries import SeverityEntry
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.declarations import Inputs, Output, Parameter, Study
from gridrun.model.accuracy import scaled_error_of_least_ratio
from gridrun.model.evaluate import Assumptions
from gridrun.model.optimise.optimum import ratio_outputs
from gridrun.model.optimise.ratio import least_ratio
from gridrun.model.refinement import Answer
from gridrun.model.regimes import Regime
from gridrun.model.severity.likelihood import NoFit
from gridrun.studies import treaty
from gridrun.studies.checks import check_conditions, check_model
from gridrun.studies.model import cases_of, model_study, setup_seconds, solve_block
from gridrun.studies.outputs import LIMITS, REGIME
from gridrun.studies.parameters import COSTLY, METHOD, SEED
from gridrun.studies.severities import Severities

_HISTORY = (
    Parameter("n", 1000, "claims in the history", low=3, high=1e7, bounds="[]", whole=True),
    Parameter("replicate", 1, "number of the history drawn", low=0, high=2**53, bounds="[]", whole=True),
    SEED,
)
_DRAW = ("severity", "severity_mean", "severity_sd", *(parameter.name for parameter in _HISTORY))
_REGIME = replace(REGIME, flags=(*REGIME.flags[:-1], "no_fit", "infinite_mean", REGIME.flags[-1]))
_OUTPUTS = (
    Output("degradation", "true ratio of the contract picked from the fit, less the optimum"),
    Output("ratio", "true ratio of the contract picked from the fit"),
    *(replace(limit, long_name=f"{limit.long_name}, picked from the fit") for limit in LIMITS),
    Output("optimal_ratio", "the least ratio under the true severity"),
    Output("optimal_attachment", "best lower limit of the layer under the true severity", "money"),
    _REGIME,
)


def make(severities: Severities) -> Study:
    study = model_study("estimation_error", severities, treaty.judge, outputs=(), check=_check)
    return replace(
        study,
        parameters=(*(parameter for parameter in study.parameters if parameter not in METHOD), *_HISTORY),
        outputs=_OUTPUTS,
        compute=partial(_compute, severities),
        costly=(*study.costly, "n", "replicate"),
        setup_seconds=partial(_setup_seconds, severities),
    )


def _compute(severities: Severities, inputs: Inputs, wanted: Sequence[str]) -> dict[str, np.ndarray]:
    draws = np.broadcast_arrays(*(inputs[name] for name in _DRAW))
    refits = [_refit(severities, *draw) for draw in zip(*(d.ravel().tolist() for d in draws), strict=True)]
    fitted = Severities({str(i): entry for i, (entry, _) in enumerate(refits)})
    labels = np.reshape(list(fitted.entries), draws[0].shape)
    trouble = np.reshape([_REGIME.flags.index(word) if word else 0 for _, word in refits], labels.shape)

    terms = {
        name: np.asarray(array, float) for name, array in inputs.items() if name not in (*COSTLY, *_DRAW)
    }
    picked = solve_block(*cases_of(fitted, {**inputs, "severity": labels}), terms, _pick)
    # A fit under which no contract earns anything picks none, and there is nothing to score.
    none = (trouble > 0) | np.isnan(picked["attachment"])
    contract = {limit.name: np.where(none, 0, picked[limit.name]) for limit in LIMITS}
    true = solve_block(*cases_of(severities, inputs), terms | contract, partial(treaty.judge, wanted=()))

    regime = np.where(none | (picked["regime"] == Regime.INACCURATE), picked["regime"], true["regime"])
    regime = np.where(true["regime"] == Regime.INACCURATE, true["regime"], regime)
    scored = {"degradation": true["excess_ratio"], "ratio": true["ratio"], **contract}
    return {
        **{name: np.where(none, np.nan, values) for name, values in scored.items()},
        "optimal_ratio": true["optimal_ratio"],
        "optimal_attachment": true["optimal_attachment"],
        "regime": np.where(trouble > 0, trouble, regime).astype(np.int8),
    }


def _refit(
    severities: Severities, name: str, mean: float, sd: float, n: float, replicate: float, seed: float
) -> tuple[SeverityEntry, str]:
    """The fit to one history. If there is none to use, the truth stands in, with the word for the cause."""
    truth = severities.entries.get(name) or SeverityEntry(
        severities.get(name, mean, sd), {}, (), SeverityModel(name)
    )
    # Two words for each number, as NumPy would otherwise split only the large ones, and keys could collide.
    rng = np.random.default_rng(np.array([seed, n, replicate], dtype="<u8").view("<u4"))
    if truth.claims is None:
        # Claims drawn under a cap are censored at it.
        model, history = replace(truth.model, limit=truth.model.cap), truth.severity.sample(rng, int(n))
    else:
        model, history = truth.model, rng.choice(truth.claims, int(n))
    try:
        severity = model.fit(history[model.uses(history)]).severity
    except NoFit:
        return truth, "no_fit"
    if model.has_infinite_mean(severity):
        return truth, "infinite_mean"
    return replace(truth, severity=model.capped(severity)), ""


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
    remarks = check_model(severities, inputs, given, outputs) + check_conditions(inputs)
    remarks.append("Only the severity is estimated: the claim rate and the family are taken as known.")
    if inputs["replicate"].size == 1:
        remarks.append("One history shows little. Give replicate = { from = 1, to = 200, points = 200 }.")
    return remarks

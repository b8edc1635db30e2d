"""How a degradation falls with size: what `rates` regresses, and what the studies' theories share."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.convergence.theory import Decay, Theory
from gridrun.analysis.results import grid
from gridrun.declarations import REPLICATE
from gridrun.studies import all_studies, study_of
from gridrun.studies.common.parameters import POLICIES, PORTFOLIO_SIZES
from gridrun.studies.interface import StudyDeclaration

# The outputs, besides the degradation, that show whether a theory holds.
EVIDENCE = ("degradation_theory", "attachment", "exhaustion")

_ROUNDING = 1e-15  # of a ratio, relative: a few units in the last place
_MODEL = ("severity", "frequency_cv", "gamma", "gamma_re", "beta", "epsilon", "risk_measure", "pricing")


def decay_of(results: xr.Dataset) -> Decay:
    """A DataArray has lost the name of its study, so every study's theory is asked if it fits."""
    study = study_of(results)
    candidates = [study] if study else [] if "study" in results.attrs else all_studies()
    return Decay(
        output=study.decaying_output if study else "degradation",
        sizes=("n", *PORTFOLIO_SIZES),
        usual_size=POLICIES.name,
        source="the study 'ratio' or 'estimation_error'",
        or_only_output=study is None,
        optimum=_optimum,
        noise=_noise,
        plateau=_plateau,
        theory=partial(_first_theory, candidates),
    )


def _optimum(results: xr.Dataset) -> str | None:
    # Where histories are drawn, `ratio` is that of the contract picked from one.
    names = ["optimal_ratio"] + (
        ["ratio"] if "degradation" in results and REPLICATE not in results["degradation"].dims else []
    )
    return next((name for name in names if name in results.data_vars), None)


def is_about_rules(results: xr.Dataset, of: str, x: str) -> bool:
    """Whether the curves are those of the paper: a simple rule's degradation against the portfolio's size."""
    return of == "degradation" and x in PORTFOLIO_SIZES and "approximation" in results.coords


def _noise(results: xr.Dataset, of: str, x: str) -> str:
    if "method" not in results.coords or not (results["method"] == "monte_carlo").any():
        return ""
    if is_about_rules(results, of, x) and has_model(results):
        return "Under monte_carlo, noise swamps a small degradation, so no slope counts as settled."
    return f"Under monte_carlo, {of} has a sampling error, which stderr does not include."


def _plateau(results: xr.Dataset, of: str, x: str) -> str:
    """Only the model can tell the cause. Other outputs, such as the ratio, level off without any factor."""
    if is_about_rules(results, of, x) and has_model(results) and (results["frequency_cv"] > 0).any():
        return "The cause is the common factor on the claim rate (frequency_cv), which does not diversify."
    return ""


def _first_theory(studies: Sequence[StudyDeclaration], results: xr.Dataset, of: str, x: str) -> Theory:
    return next(filter(None, (study.theory(results, of, x) for study in studies)), Theory())


def has_model(results: xr.Dataset) -> bool:
    """Whether the parameters on which the theories depend are all there."""
    return all(name in results.coords for name in _MODEL)


def severity_records(results: xr.Dataset) -> Mapping[str, Mapping[str, Any]]:
    """The records of the sweep's [severities], by label."""
    return grid.definitions(results).get("severity", {})


def rounding_of(results: xr.Dataset) -> xr.DataArray:
    """A large portfolio's ratio is 1 / (gamma - beta), and its surplus a difference of the margins."""
    ratio = 1 / (results["gamma"] - results["beta"]).where(results["gamma"] > results["beta"])
    return (_ROUNDING * ratio * (1 + ratio * (results["gamma"] + results["gamma_re"]))).fillna(0)


def looked_up(labels: xr.DataArray, numbers: Mapping[str, float]) -> xr.DataArray:
    found = [numbers.get(label, np.nan) for label in labels.values.flat]
    return labels.copy(data=np.reshape(found, labels.shape))

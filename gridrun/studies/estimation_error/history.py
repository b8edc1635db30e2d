"""Drawing a history of claims, and fitting the severity to it."""

from dataclasses import replace

import numpy as np

from gridrun.claims.entries import SeverityEntry
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.declarations import Regime
from gridrun.model.severity.likelihood import NoFit
from gridrun.studies.estimation_error.regimes import INFINITE_MEAN, NO_FIT
from gridrun.studies.severities import Severities


def refit(
    severities: Severities,
    name: str,
    mean: float,
    sd: float,
    n: float,
    replicate: float,
    seed: float,
    inflation: float | None = None,
    *,
    line: int = 0,
) -> tuple[SeverityEntry, Regime | None]:
    """The fit to one history. If there is none to use, the truth stands in, with the cause."""
    truth = severities.entry(name, inflation) or SeverityEntry(
        severities.get(name, mean, sd), {}, (), SeverityModel(name)
    )
    # Two words for each number, as NumPy would otherwise split only the large ones, and keys could collide.
    rng = np.random.default_rng(
        np.array([seed, n, replicate, *([line] if line else [])], dtype="<u8").view("<u4")
    )
    if truth.claims is None:
        # Claims drawn under a cap are censored at it.
        model, history = replace(truth.model, limit=truth.model.cap), truth.severity.sample(rng, int(n))
    else:
        model, history = truth.model, rng.choice(truth.claims, int(n))
    try:
        severity = model.fit(history[model.uses(history)]).severity
    except NoFit:
        return truth, NO_FIT
    if model.has_infinite_mean(severity):
        return truth, INFINITE_MEAN
    return replace(truth, severity=model.capped(severity)), None

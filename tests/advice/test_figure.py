"""The figure's curves and dots, against the claims and an FFT."""

import numpy as np
import pytest
from scipy.stats import lognorm

from gridrun.advice.advising import _evidence
from gridrun.advice.figure import figure
from gridrun.advice.question import question_of
from tests.advice.support import YEARS, compound_ratio, fitted_lognormal, lognormal_amounts


def test_the_panels_show_the_rates_of_large_claims_and_the_gain_at_each_retention(claims, varied):
    evidence = _evidence(question_of({None: [claims]}, None, {"resamples": 0}), lambda _: None)
    losses, gains = figure(evidence).panels
    (model, past, *_), (curve, *_) = losses.marks, gains.marks
    amounts = lognormal_amounts()
    fitted = lognorm(np.log(amounts).std(), scale=np.exp(np.log(amounts).mean()))
    assert model.y == pytest.approx(len(amounts) / YEARS * fitted.sf(model.x), rel=1e-5)
    assert past.y == pytest.approx([(amounts >= amount).sum() / YEARS for amount in past.x])

    portfolio, retention = fitted_lognormal(amounts), curve.x[10]
    ratio = compound_ratio(*portfolio, retention, evidence.cover.top - retention)
    assert curve.y[10] == pytest.approx(1 - ratio / compound_ratio(*portfolio, 0, 0), abs=1e-3)

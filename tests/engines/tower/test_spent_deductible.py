"""A net loss that is nearly a multiple of the retention, where inverting a joint transform goes astray."""

import numpy as np
import pytest
from scipy import stats

import gridrun


def test_a_deductible_that_every_bad_year_spends_only_shifts_a_compound_sum():
    retention, limit, deductible, threshold = 26.25, 65.4, 196.0, 24.15
    claims, factor_variance, epsilon = 32.1, 0.06**2, 0.043
    law = stats.lognorm(0.911, scale=np.exp(2))

    # What is kept of one claim, on a lattice that has a point on the retention.
    size = 2**19
    edges = (np.arange(size) + 0.5) * retention / 2000
    above = np.minimum(law.sf(np.where(edges < retention, edges, edges + limit)) / law.sf(threshold), 1)
    damping = np.exp(-12 * np.arange(size) / size)
    one_claim = np.fft.rfft(np.diff(1 - above, prepend=0) * damping)
    of_year = (1 - factor_variance * claims * (one_claim - 1)) ** (-1 / factor_variance)
    survival = 1 - np.cumsum(np.fft.irfft(of_year, size) / damping)
    around = np.argmax(survival <= epsilon) - np.arange(2)
    expected = np.interp(epsilon, survival[around], edges[around]) + deductible

    found = gridrun.solve(
        severities={"own": {"family": "lognormal", "log_mean": 2, "log_sd": 0.911, "threshold": threshold}},
        severity="own",
        claims_a_year=claims,
        frequency_cv=0.06,
        epsilon=epsilon,
        layers=gridrun.ExcessOfLoss(limit, retention, aggregate_deductible=deductible),
    )
    assert float(found["risk"]) == pytest.approx(expected, rel=1e-5)

"""The families of the general fit, from a user's words to the year's loss."""

import numpy as np
import pytest
from scipy import optimize, stats

import gridrun
from tests.scan.check import scan_portfolio

ENTRIES = {
    "loglogistic": {"family": "loglogistic", "shape": 3.5, "scale": 8},
    "burr": {"family": "burr", "mean": 10, "sd": 8, "shape1": 2},
    "inverse_gaussian": {"family": "inverse_gaussian", "mean": 10, "shape": 6},
}


def test_the_quantile_of_a_sum_of_inverse_gaussians():
    """Of n claims, the sum is inverse Gaussian with n times the mean and n² times the shape."""
    n, mean, shape = np.arange(1, 120), 10, 10**3 / 15**2

    def sf(x):
        return stats.poisson.pmf(n, 20) @ stats.invgauss.sf(x, mean / (n * shape), scale=n**2 * shape)

    cell = gridrun.solve(
        claims_a_year=20, severity="inverse_gaussian", severity_mean=10, severity_sd=15, epsilon=0.01
    )
    assert float(cell["var_gross"]) == pytest.approx(
        optimize.brentq(lambda x: sf(x) - 0.01, 200, 2000), rel=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["burr", "loglogistic"])
def test_a_portfolio_against_the_oracle(kind):
    findings = scan_portfolio(kind, 0, 1)
    assert [(each.cell, each.misses) for each in findings if each.wrong] == []
    assert sum(each.flagged for each in findings) <= 1


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=list(ENTRIES))
def test_with_threshold_and_cap(entry):
    own = {"severity": "own", "severities": {"own": entry | {"threshold": 2, "cap": 60}}, "claims_a_year": 40}
    exact, simulated = gridrun.solve(**own), gridrun.solve(**own, method="monte_carlo", simulations=5000)
    assert float(simulated["var_gross"]) == pytest.approx(float(exact["var_gross"]), rel=0.03)
    refitted = gridrun.solve(**own, study="estimation_error", n=20_000)
    assert 0 < float(refitted["degradation"]) < 0.05 * float(exact["ratio"])


def test_a_burr_needs_more_than_two_moments():
    with pytest.raises(gridrun.InputError, match=r"shape1.*shape2.*scale.*mean.*sd.*shape1"):
        gridrun.solve(severity="burr")

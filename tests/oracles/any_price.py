"""Prices from their definitions, and the best of all feasible contracts by linear programming."""

import numpy as np
from scipy import integrate, optimize, sparse, stats


def market_margin(u, gamma_re, omega, theta, market_sd):
    """K(u) = E[(M(Z) - 1) 1{U > u}], by adaptive quadrature over Z."""
    z = stats.gamma(market_sd**-2, scale=market_sd**2)
    log_mean = -np.log1p(-omega * market_sd**2) / market_sd**2
    log_odds = np.log(-np.expm1(theta * np.log(u)) + 1e-300) - theta * np.log(u)

    def integrand(log_value):
        value = np.exp(log_value)
        above = -np.expm1(
            -(1 + 1 / theta) * np.logaddexp(0, theta * np.log(z.cdf(value) + 1e-300) + log_odds)
        )
        return np.exp(log_value + z.logpdf(value) + omega * value - log_mean) * above

    low, high = np.log(z.ppf(1e-16)), np.log(z.isf(1e-18)) - np.log1p(-omega * market_sd**2)
    return (1 + gamma_re) * integrate.quad_vec(integrand, low, high, epsabs=1e-13, epsrel=1e-11)[0] - (1 - u)


def margin(
    s,
    pricing="fixed",
    gamma_re=0.2,
    omega=0.1,
    theta=10,
    market_sd=0.3,
    wang_shift=0.25,
    hazard_power=0.8,
    **_,
):
    """K at survival probabilities s."""
    if pricing == "market":
        return market_margin(np.clip(1 - s, 1e-12, 1), gamma_re, omega, theta, market_sd)
    h = {
        "fixed": s,
        "wang": stats.norm.cdf(stats.norm.ppf(s) + wang_shift),
        "proportional_hazard": s**hazard_power,
    }
    return (1 + gamma_re) * h[pricing] - s


def slices(loss, edges, epsilon, risk_measure, **price):
    """The margin and the risk of each slice of the loss, by Gauss quadrature."""
    points, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(edges)[:, None] / 2
    s = np.minimum(np.vectorize(loss.sf)(edges[:-1, None] + half * (points + 1)), 1)
    weight = np.minimum(1, s / epsilon) if risk_measure == "cvar" else s > epsilon
    return (margin(s, **price) * half) @ weights, (weight * half) @ weights


def best_ratio(margins, risks, gross_margin, beta):
    """The least risk over surplus when any share of each slice may be ceded (after Charnes and Cooper)."""
    count = len(margins)
    # Variables: each ceded share times tau, then tau = gross_margin / surplus.
    surplus = np.append(beta * risks - margins, gross_margin - beta * risks.sum()) / gross_margin
    at_most_all = sparse.hstack([sparse.eye(count), -np.ones((count, 1))])
    risk = np.append(-risks, risks.sum()) / gross_margin
    result = optimize.linprog(
        risk, at_most_all, np.zeros(count), surplus[None], [1], options={"dual_feasibility_tolerance": 1e-10}
    )
    assert result.success
    return result.fun

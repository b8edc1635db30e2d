"""The account of any contract at any price, and the best ones, by root finding on a curve."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from tests.oracles.curves import Piecewise

RULES = ("percentile", "gaussian", "normal_power")


@functools.cache
def market_loading(omega, theta, market_sd):
    """log(h(s) / s) against the logit of s, by Gauss quadrature over log Z with the weight M(Z)."""
    shape = market_sd**-2
    low = max(math.log(max(special.gammaincinv(shape, 1e-19), 1e-300)), -46 / shape - 10)
    high = math.log(special.gammainccinv(shape, 1e-19) / (1 - omega / shape))
    # Panels are short wherever log G(Z), times theta, moves fast.
    levels = special.gammaincinv(shape, np.exp(-np.arange(0.1, 44, min(1, 3 / theta))))
    even = np.append(np.linspace(low, high, 200), np.linspace(max(low, high - 20), high, 60))
    edges = np.unique(np.append(even, np.log(levels[levels > math.exp(low)])))
    points, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    log_z = (edges[:-1, None] + half * (points + 1)).ravel()
    log_weight = shape * log_z - (1 - omega / shape) * np.exp(log_z)
    weight = np.exp(log_weight - log_weight.max()) * (half * weights).ravel()
    log_v = np.log(np.maximum(special.gammainc(shape, np.exp(log_z)), 1e-300))

    def function(logit):
        power = theta * np.logaddexp(0, logit)[:, None]
        log_odds = power + np.log(-np.expm1(-power)) + theta * log_v
        above = -np.expm1(-(1 + 1 / theta) * np.logaddexp(0, log_odds))
        return np.log(above @ weight / weight.sum()) + np.logaddexp(0, -logit)

    pieces = Piecewise()
    for start in range(-50, 40, 5):
        pieces.extend(function, start, start + 5, lambda _: 1e-13, halvings=3)
    return pieces.finish()


def distortion(pricing="fixed", omega=0.1, theta=10, market_sd=0.3, wang_shift=0.25, hazard_power=0.8, **_):
    if pricing == "market":
        return lambda s: s * np.exp(market_loading(omega, theta, market_sd)(special.logit(s)))
    if pricing == "wang":
        return lambda s: special.ndtr(special.ndtri(s) + wang_shift)
    return lambda s: s ** (hazard_power if pricing == "proportional_hazard" else 1)


def solved(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500)


class Limits(NamedTuple):
    ground_layer: float
    attachment: float
    exhaustion: float


class Market:
    """A loss with a price and a risk measure: all that the best contract at a price of risk depends on."""

    def __init__(self, curve, gamma_re=0.2, epsilon=0.01, risk_measure="var", **price):
        self.curve, self.gamma_re, self.epsilon = curve, gamma_re, epsilon
        self.cvar, self.h = risk_measure == "cvar", distortion(**price)
        self.fixed = price.get("pricing", "fixed") == "fixed"
        # Whether the loading on ever remoter slices grows without end, however slowly.
        self.is_unbounded = price.get("pricing") in ("wang", "proportional_hazard") and self.h(0.5) > 0.5
        self.var = curve.quantile(epsilon)
        # The survival probability, from epsilon up to P(X > 0), at which cover is dearest.
        ends = epsilon, max(curve.chance, epsilon)
        inner = optimize.minimize_scalar(
            lambda s: -self.margin(s), bounds=ends, method="bounded", options={"xatol": 1e-12}
        )
        self.dearest = max(*ends, inner.x, key=self.margin)

    def margin(self, s):
        """K."""
        return self.gamma_re * s if self.fixed else (1 + self.gamma_re) * self.h(s) - s

    def weight(self, s):
        """g."""
        return np.minimum(1, s / self.epsilon) if self.cvar else 1.0 * (s > self.epsilon)

    def top_level(self, t):
        """The survival probability under which no slice is worth ceding."""
        if not self.cvar or self.margin(self.epsilon) >= t:
            return self.epsilon

        def excess(log_s):
            return self.margin(math.exp(log_s)) / math.exp(log_s) - t / self.epsilon

        return 0.0 if excess(-600) < 0 else math.exp(solved(excess, -600, math.log(self.epsilon)))

    def limits(self, t):
        """Of the slices with K < t g."""
        curve, top = self.curve, self.curve.quantile(self.top_level(t))

        def where_price_is_t(low, high):
            return curve.quantile(solved(lambda s: self.margin(s) - t, low, high))

        if self.var == 0 or self.margin(self.dearest) < t:
            return Limits(0.0, 0.0, top)
        cheap_at_zero = self.margin(curve.chance) < t
        ground = where_price_is_t(self.dearest, curve.chance) if cheap_at_zero else 0.0
        low = self.var if self.margin(self.epsilon) >= t else where_price_is_t(self.epsilon, self.dearest)
        return Limits(0.0, 0.0, top) if ground >= low else Limits(ground, low, top)

    def account(self, limits):
        """Risk, expected recovery and the reinsurer's margin."""
        ground, low, high = limits
        curve, var = self.curve, self.var
        risk = min(low, var) - min(ground, var) + max(var - high, 0)
        if self.cvar:
            kept = (max(ground, var), max(low, var)), (max(high, var), math.inf)
            risk += sum(curve.integral(lambda s: s, *stretch) for stretch in kept) / self.epsilon
        ceded, margin = (
            curve.integral(function, 0, ground) + curve.integral(function, low, high)
            for function in (lambda s: s, self.margin)
        )
        return risk, ceded, margin

    def cost(self, t):
        """The integral of min(K, t g)."""
        risk, _, margin = self.account(self.limits(t))
        return margin + t * risk

    def scored(self, limits, gamma, beta, quoted_premium=None):
        risk, ceded, margin = self.account(limits)
        margin = margin if quoted_premium is None else quoted_premium - ceded
        # Extended precision, since a degradation is the difference of two nearly equal ratios.
        surplus = np.longdouble(gamma) * self.curve.mean - margin - np.longdouble(beta) * risk
        layers = int(limits.ground_layer > 0) + int(limits.exhaustion > limits.attachment)
        return {
            **limits._asdict(),
            "risk": risk,
            "surplus": surplus,
            "premium": ceded + margin,
            "ratio": risk / surplus if surplus > 0 else math.inf,
            "var_gross": self.var,
            "regime": ("no_cover", "one_layer", "two_layer")[layers] if risk > 0 else "zero_capital",
        }

    def frontier(self, gamma, beta, risk_price):
        answer = self.scored(self.limits(beta + risk_price), gamma, beta)
        del answer["ratio"]
        answer["top_level"] = self.top_level(beta + risk_price)
        if self.cvar and answer["top_level"] > 0 and answer["regime"] == "zero_capital":
            answer["regime"] = "one_layer"  # the top lies past the curve's end
        return answer | {"adjusted_surplus": answer["surplus"] - risk_price * answer["risk"]}

    def optimum(self, gamma, beta):
        """At the root of L."""
        income, everything = gamma * self.curve.mean, Limits(0.0, 0.0, math.inf if self.cvar else self.var)
        if self.account(everything)[2] <= income:
            top_level = 0.0 if self.cvar else self.epsilon
            return self.scored(everything, gamma, beta) | {"ratio": 0.0, "top_level": top_level}
        low = high = 0.5 * income / self.account(Limits(0.0, self.var, self.var))[0]
        while self.cost(high) < income and high < 1e200:
            low, high = high, 4 * high * max(high, 1)
        t = math.exp(solved(lambda log_t: self.cost(math.exp(log_t)) - income, math.log(low), math.log(high)))
        answer = self.scored(self.limits(t), gamma, beta) | {"top_level": self.top_level(t)}
        if t <= beta:
            return dict.fromkeys(answer, math.nan) | {"var_gross": self.var, "regime": "no_surplus"}
        return answer

    def degradations(self, gamma, beta, best_ratio):
        curve, answer = self.curve, dict.fromkeys(RULES, math.nan)
        if self.gamma_re <= gamma or math.isnan(best_ratio):
            return answer
        below = self.margin(self.epsilon) < gamma
        has_no_top = self.cvar and below
        if has_no_top and (self.is_unbounded or self.top_level(gamma) > 0):
            return answer
        delta = solved(lambda s: self.margin(s) - gamma, self.epsilon, 1) if below else self.epsilon
        layers = {"percentile": (curve.quantile(delta), self.var)}
        for name, skewness in (("gaussian", 0.0), ("normal_power", curve.skewness)):
            if math.isfinite(curve.sd) and math.isfinite(skewness):
                scores = -special.ndtri([delta, self.epsilon])
                layers[name] = np.maximum(
                    curve.mean + curve.sd * (scores + skewness * (scores**2 - 1) / 6), 0
                )
        for name, (low, high) in layers.items():
            high = math.inf if has_no_top else high
            if low <= high:
                answer[name] = (
                    self.scored(Limits(0.0, float(low), float(high)), gamma, beta)["ratio"] - best_ratio
                )
        return answer

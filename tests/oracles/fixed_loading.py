"""The optimum and the three rules at a fixed loading, one cell at a time, by bracketed root finding."""

import math

from scipy import optimize, special


def root(falling, guess):
    """The first x >= 0 at which a falling function is at or below zero. The guess only saves time."""
    if falling(0.0) <= 0:
        return 0.0
    guess, step = guess if guess > 0 else 1.0, 1e-6
    while True:
        low, high = guess / (1 + step), guess * (1 + step)
        if falling(high) <= 0:
            if falling(low) > 0:
                return optimize.brentq(falling, low, high, xtol=1e-300, rtol=1e-15, maxiter=2000)
            if low < 1e-30 * guess or low < 1e-290:
                return 0.0
        step *= 30


def solve(loss, gamma=0.1, gamma_re=0.2, beta=0.0, epsilon=0.01, risk_measure="var", guesses=None):
    guesses = guesses or {}
    mean, delta, cvar = loss.mean, gamma / gamma_re, risk_measure == "cvar"

    def quantile(level, name):
        return root(lambda x: loss.sf(x) - level, guesses.get(name) or mean)

    def ratio_of(risk, ceded):
        surplus = gamma * mean - gamma_re * ceded - beta * risk
        return risk / surplus if surplus > 0 else math.inf

    def var_ratio(low, high):
        return ratio_of(min(low, var) + max(var - high, 0), loss.limited(high) - loss.limited(low))

    var = quantile(epsilon, "var_gross")
    top = mean if cvar else loss.limited(var)
    target = top - delta * mean
    if target <= 0:
        regime, attachment, ratio = "zero_capital", 0.0, 0.0
    elif target >= loss.limited(var) - var * epsilon:
        regime, attachment = "no_cover", var
        ratio = ratio_of(var + cvar * (mean - loss.limited(var)) / epsilon, 0)
    else:
        attachment = root(
            lambda a: target - loss.limited(a) + a * loss.sf(a), guesses.get("attachment") or mean
        )
        regime = "one_layer" if cvar or attachment < var * (1 - 1e-13) else "no_cover"  # both on one atom
        ratio = ratio_of(attachment, top - loss.limited(attachment))
    if ratio == math.inf:
        regime, attachment, ratio = "no_surplus", math.nan, math.nan
    answer = {"regime": regime, "ratio": ratio, "attachment": attachment, "var_gross": var}
    answer |= dict.fromkeys(("percentile", "gaussian", "normal_power"), math.nan)
    if cvar or delta >= 1 or regime == "no_surplus":
        return answer
    lower = var if delta <= epsilon else quantile(delta, "percentile_attachment")
    answer["percentile"] = var_ratio(lower, var) - ratio
    for name, skewness in (("gaussian", 0.0), ("normal_power", loss.skewness)):
        scores = (-special.ndtri(level) for level in (max(delta, epsilon), epsilon))
        if math.isfinite(loss.sd) and math.isfinite(skewness):
            low, high = (max(0, mean + loss.sd * (z + skewness * (z * z - 1) / 6)) for z in scores)
            answer[name] = var_ratio(low, high) - ratio if low <= high else math.nan
    return answer

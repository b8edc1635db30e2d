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


def quantile(loss, level, guess):
    return root(lambda x: loss.sf(x) - level, guess or loss.mean)


def ratio_of(loss, risk, ceded, gamma, gamma_re, beta):
    surplus = gamma * loss.mean - gamma_re * ceded - beta * risk
    return risk / surplus if surplus > 0 else math.inf


def optimum(loss, gamma=0.1, gamma_re=0.2, beta=0.0, epsilon=0.01, risk_measure="var", guesses=None):
    guesses, cvar = guesses or {}, risk_measure == "cvar"
    var = quantile(loss, epsilon, guesses.get("var_gross"))
    top = loss.mean if cvar else loss.limited(var)
    target = top - gamma / gamma_re * loss.mean
    if target <= 0:
        return {"regime": "zero_capital", "ratio": 0.0, "attachment": 0.0, "var_gross": var}
    if target >= loss.limited(var) - var * epsilon:
        regime, attachment, ceded = "no_cover", var, 0
        risk = var + cvar * (loss.mean - loss.limited(var)) / epsilon
    else:
        guess = guesses.get("attachment") or loss.mean
        risk = attachment = root(lambda a: target - loss.limited(a) + a * loss.sf(a), guess)
        regime = "one_layer" if cvar or attachment < var * (1 - 1e-13) else "no_cover"  # both on one atom
        ceded = top - loss.limited(attachment)
    ratio = ratio_of(loss, risk, ceded, gamma, gamma_re, beta)
    if ratio == math.inf:
        regime, attachment, ratio = "no_surplus", math.nan, math.nan
    return {"regime": regime, "ratio": ratio, "attachment": attachment, "var_gross": var}


def solve(loss, gamma=0.1, gamma_re=0.2, beta=0.0, epsilon=0.01, risk_measure="var", guesses=None):
    """The optimum, and the degradation of each rule."""
    answer = optimum(loss, gamma, gamma_re, beta, epsilon, risk_measure, guesses)
    answer |= dict.fromkeys(("percentile", "gaussian", "normal_power"), math.nan)
    var, delta, cvar = answer["var_gross"], gamma / gamma_re, risk_measure == "cvar"
    if delta >= 1 or answer["regime"] == "no_surplus":
        return answer

    def degradation(low, high):
        up_to_high = loss.mean if high == math.inf else loss.limited(high)
        risk, ceded = min(low, var) + max(var - high, 0), up_to_high - loss.limited(low)
        if cvar:  # what is kept beyond the quantile, under the layer and over it
            above = loss.mean - (up_to_high if high > var else loss.limited(var))
            risk += (loss.limited(max(low, var)) - loss.limited(var) + above) / epsilon
        return ratio_of(loss, risk, ceded, gamma, gamma_re, beta) - answer["ratio"]

    guess = (guesses or {}).get("percentile_attachment")
    has_no_top = cvar and delta > epsilon
    low = var if delta <= epsilon else quantile(loss, delta, guess)
    answer["percentile"] = degradation(low, math.inf if has_no_top else var)
    for name, skewness in (("gaussian", 0.0), ("normal_power", loss.skewness)):
        scores = (-special.ndtri(level) for level in (max(delta, epsilon), epsilon))
        if math.isfinite(loss.sd) and math.isfinite(skewness):
            low, high = (max(0, loss.mean + loss.sd * (z + skewness * (z * z - 1) / 6)) for z in scores)
            high = math.inf if has_no_top else high
            answer[name] = degradation(low, high) if low <= high else math.nan
    return answer

"""Random portfolios: what gridrun is told of each, and the oracle's curve of its loss."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from gridrun.claims.fitting.severity_model import SeverityModel
from tests.oracles import closed_forms, high_precision
from tests.oracles.curves import Smooth, Staircase
from tests.oracles.spliced import SplicedCurve

# A kind's place seeds its draws, so new ones go last.
KINDS = (
    *("gamma", "lognormal", "pareto", "weibull", "threshold", "capped", "observed"),
    *("loglogistic", "burr", "inverse_gaussian", "unrounded", "spliced"),
)
SMOOTH = (*KINDS[:4], *KINDS[7:10])
OBSERVED = ("observed", "unrounded", "spliced")


class Portfolio(NamedTuple):
    parameters: dict
    entry: dict | None  # its [severities] table
    curve: Smooth | Staircase | SplicedCurve


def spread(rng, low, high):
    """Even in the logarithm, with a tenth of the draws on each end."""
    return low * (high / low) ** float(np.clip(rng.uniform(-0.125, 1.125), 0, 1))


def seeded(kind, seed, number):
    """The draws of the portfolio that the scan calls by this kind and number."""
    return np.random.default_rng([seed, KINDS.index(kind), number])


def draw_portfolio(kind, rng, folder):
    if kind in SMOOTH:
        return _smooth(kind, rng)
    if kind == "spliced":
        return _spliced(rng, folder)
    return _observed(kind, rng, folder) if kind in OBSERVED else _exponential(kind, rng)


def _smooth(family, rng):
    mean = spread(rng, 1e-3, 1e9)
    claims = spread(rng, 0.005, 5e7) if rng.random() < 0.5 else spread(rng, 0.005, 100)
    sd = mean * spread(rng, 1.01 if family == "pareto" else 0.2, 8)
    factor = spread(rng, 0.02, 2.5) if rng.random() < 0.3 else 0
    if family == "burr":  # two moments do not determine it
        index, inner = spread(rng, 1.5, 8), spread(rng, 0.5, 4)
        entry = {"family": family, "shape1": index / inner, "shape2": inner, "scale": mean}
        loss = high_precision.Inverted(claims, high_precision.burr(index / inner, inner, mean), factor)
        return Portfolio(
            {"J": claims, "mu": 1, "frequency_cv": factor}, entry, Smooth(loss, tail_index=index)
        )
    parameters = {"J": claims, "mu": 1, "severity": family, "severity_mean": mean, "severity_sd": sd}
    return Portfolio(
        parameters | {"frequency_cv": factor}, None, smooth_curve(family, claims, mean, sd, factor)
    )


def smooth_curve(family, claims, mean, sd, factor):
    # Past this size the closed form has too many terms, and its incomplete gamma function too few digits.
    if family == "gamma" and claims * max((mean / sd) ** 2, 1) * (1 + 100 * factor**2) < 3e3:
        return Smooth(closed_forms.CompoundGamma(claims, mean, sd, factor))
    if family == "loglogistic":
        angle = optimize.brentq(
            lambda b: math.tan(b) / b - 1 - (sd / mean) ** 2, 0.01, 1.57, xtol=1e-300, rtol=1e-15
        )
        severity = high_precision.burr(1, math.pi / angle, mean * math.sin(angle) / angle)
        return Smooth(high_precision.Inverted(claims, severity, factor), tail_index=math.pi / angle)
    if family == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        loss = high_precision.Inverted(claims, high_precision.lognormal(mean, sd), factor)
        # One large claim, beside the others at their mean.
        others, centre = loss.mean * (1 + factor**2), math.log(mean) - variance / 2
        return Smooth(
            loss, asymptote=lambda x: special.log_ndtr((centre - np.log(x - others)) / variance**0.5)
        )
    if family == "weibull":
        excess = lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - (sd / mean) ** 2  # noqa: E731
        shape = optimize.brentq(excess, 0.1, 10, xtol=1e-300, rtol=1e-15)
        severity = high_precision.weibull(shape, mean / special.gamma(1 + 1 / shape))
    else:
        severity = getattr(high_precision, family)(mean, sd)
    tail_index = 2 / (1 - (mean / sd) ** 2) if family == "pareto" else math.inf
    return Smooth(high_precision.Inverted(claims, severity, factor), tail_index=tail_index)


def _exponential(kind, rng):
    """Exponential claims above a threshold or under a cap, which give the loss kinks or atoms."""
    claims, amount = spread(rng, 0.02, 30), spread(rng, 0.4, 5)
    entry = {"family": "gamma", "shape": 1, "scale": 1, "cap" if kind == "capped" else kind: amount}
    if kind == "capped":
        loss = high_precision.CappedExponential(claims, amount)
    else:
        loss = closed_forms.CompoundGamma(claims, 1, 1, shift=amount)
    return Portfolio({"J": claims, "mu": 1}, entry, Smooth(loss, joint=amount))


def _observed(kind, rng, folder):
    claims, factor = spread(rng, 0.05, 60), spread(rng, 0.05, 0.5) if rng.random() < 0.3 else 0
    unit, count = spread(rng, 3, 2000), int(spread(rng, 2, 80))
    if kind == "unrounded":  # too many sizes to list their sums
        claims, count = spread(rng, 0.1, 10), int(spread(rng, 20, 400))
    sizes = np.rint(unit * np.minimum(1 + rng.pareto(1.5, count), 60)).astype(int).tolist()
    path = _file(rng, folder, _off_the_lattice(rng, sizes) if kind == "unrounded" else sizes)
    return Portfolio(
        {"J": claims, "mu": 1, "frequency_cv": factor},
        {"file": path, "family": "empirical"},
        Staircase(closed_forms.Panjer(claims, sizes, factor)),
    )


def _spliced(rng, folder):
    """The oracle is given the tail that gridrun fits. The fit has its own tests."""
    claims, threshold, count = spread(rng, 0.2, 200), int(spread(rng, 5, 60)), int(spread(rng, 40, 600))
    sizes = np.ceil(threshold * rng.uniform(0.4, 1, count) ** 2).astype(int).tolist()
    xi, scale = rng.uniform(0.2, 0.7), threshold * spread(rng, 0.4, 2)
    levels = np.linspace(0, 1, 2 * max(30, int(count * rng.uniform(0.05, 0.3))) + 1)[1::2]
    body = _off_the_lattice(rng, sizes) if rng.random() < 0.5 else sizes
    amounts = body + (threshold + scale * (levels**-xi - 1) / xi).tolist()
    fitted = SeverityModel("spliced", tail_from=threshold).fit(np.array(amounts)).severity
    return Portfolio(
        {"J": claims, "mu": 1},
        {"file": _file(rng, folder, amounts), "family": "spliced", "tail_from": threshold},
        SplicedCurve(claims, sizes, fitted.tail_share, threshold, fitted.tail.xi, fitted.tail.scale),
    )


def _off_the_lattice(rng, sizes):
    """Moved too little to change an answer, but enough to hide that they are whole numbers."""
    return (sizes * (1 - 1e-11 * rng.random(len(sizes)))).tolist()


def _file(rng, folder, amounts):
    path = Path(folder) / f"{rng.integers(2**62)}.csv"
    path.write_text("\n".join(["Loss", *map(str, amounts), ""]))
    return str(path)

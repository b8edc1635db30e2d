"""Random towers, each judged by the fast path for smooth claims and on a fine lattice without it."""

import math
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np

from gridrun import ExcessOfLoss, QuotaShare, StopLoss
from gridrun.contracts.programme import Programme
from gridrun.engines.tower import layer_total
from gridrun.engines.tower.account import account_of
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.net_loss import Precision
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.portfolio import Portfolio
from gridrun.model.pricing.prices import FixedLoading, ProportionalHazard, Wang
from gridrun.model.risk import RISK_MEASURES
from gridrun.model.severity.empirical import Empirical
from tests.scan.programmes import KINDS, Draw, fresh_caches

REINSTATEMENTS = [
    "none",
    "1@100%",
    "2@100%",
    "1@0%, 1@100%, 1@50%",
    "5@125%",
    "unlimited@100%",
    "unlimited@0%",
]
_ROUNDING = 1.5e-7  # relative: what wraps around a lattice, which its error estimates leave out


class Comparison(NamedTuple):
    """The fast path beside the plain one."""

    kind: str
    claims_a_year: float
    is_fast: bool  # whether the fast path found the risk
    # Each difference over the sum of the two error estimates. Over 1, one of them is too low.
    differences: dict


def draw(seed, number):
    """Return a kind of claims, a programme and an insurer."""
    choose = Draw("simulated", seed, number)
    kind = choose.one_of(*KINDS, *["many observed"] * 4)
    if kind == "many observed":
        sizes = choose.rng.lognormal(2, choose.between(0.3, 1.5), int(choose.between(200, 5000)))
        severity = Empirical(sizes)
    else:
        severity, _ = choose.severity(kind)
    claims = choose.between(*choose.one_of((2, 20), (10, 300), (10, 300), (100, 1e6)))
    retention = float(severity.isf(min(choose.between(0.05, 30) / claims, 0.6)))
    contracts = {"share": QuotaShare(0.3)} if choose.chance(0.1) else {}
    for name in "abc"[: choose.one_of(1, 1, 2, 3)]:
        limit = retention * choose.between(0.1, 8)
        terms = {"reinstatements": choose.one_of(*REINSTATEMENTS), "share": choose.one_of(1, 1, 0.7)}
        if choose.chance(0.3):
            terms["aggregate_deductible"] = limit * choose.one_of(choose.between(0.05, 3), choose.beside(1))
        if choose.chance(0.15):
            terms["aggregate_limit"] = limit * choose.between(0.5, 4)
        if choose.chance(0.1):
            terms["corridor"] = (0.4 * limit, limit * choose.between(0.5, 2))
        terms |= {"rate_on_line": choose.between(0.01, 0.9)} if choose.chance(0.2) else {"loading": 0.2}
        contracts[name] = ExcessOfLoss(limit, retention, **terms)
        retention = (retention + limit) * choose.one_of(1, 1, 1.4)
    mean = claims * severity.mean
    if choose.chance(0.1):
        contracts["year"] = StopLoss(
            mean * choose.between(0.05, 1), mean * choose.between(0.8, 2), loading=0.3
        )
    portfolio = Portfolio(severity, Frequency(claims, choose.one_of(0.0, 0.0, choose.between(0.01, 0.6))))
    price = choose.one_of(FixedLoading(), FixedLoading(), Wang(0.3), ProportionalHazard(1.5))
    measure = RISK_MEASURES[choose.one_of("var", "var", "cvar")](np.array(choose.between(1e-4, 0.3)))
    return kind, Programme(contracts), Insurer(portfolio, price, measure, gamma=0.5, beta=0.0)


@contextmanager
def without_the_fast_path():
    with fresh_caches(), mock.patch.object(layer_total, "band_claim", return_value=None):
        yield


def amounts_of(judged):
    """Return each amount and its error."""
    found = {"risk": (float(judged.account.risk), float(judged.account.risk_error))}
    for place, (cession, chances) in enumerate(
        zip(judged.priced.cessions, judged.priced.chances(), strict=True)
    ):
        found[f"premium {place}"] = cession.premium, cession.premium_error
        found[f"recovery {place}"] = cession.recovery, cession.recovery_error
        found[f"reinstated {place}"] = cession.reinstatement_premium, cession.reinstatement_error
        for name, chance in zip(("hit", "used_up"), chances, strict=True):
            found[f"{name} {place}"] = float(chance), getattr(chance, "error", 0.0) + 1e-11
    return found


def compare(seed, number, tolerance=3e-7, level=2):
    kind, programme, insurer = draw(seed, number)
    return compare_on(programme, insurer, tolerance, level, kind)


def compare_on(programme, insurer, tolerance=3e-7, level=2, kind=""):
    """Return the comparison with the lattice of this level, whose error is judged by the one before."""
    claims = insurer.portfolio.frequency.mean
    try:
        fast = account_of(programme, insurer, Precision(0, 1e-13, tolerance, by_series=True))
        if not fast.precision.by_series and insurer.portfolio.severity.observed:
            return Comparison(kind, claims, False, {})  # both paths are the same, and slow
        found = amounts_of(fast)
        with without_the_fast_path():
            plain = fast.precision._replace(by_series=False, tolerance=1e-9)
            levels = (level - 1, level) if fast.precision.by_series else (0, 0)
            coarse, fine = (
                amounts_of(account_of(programme, insurer, plain._replace(level=n))) for n in levels
            )
    except LatticeTooFine:
        return Comparison(kind, claims, False, {})
    if not fast.precision.by_series:
        del found["risk"]
    if "year" in programme.names and not fast.precision.by_series:  # its chances need more than level 0
        del found[f"hit {len(programme.layers) - 1}"], found[f"used_up {len(programme.layers) - 1}"]
    differences = {}
    for name, (value, error) in found.items():
        expected, its_error = fine[name]
        if expected != value and expected < math.inf:
            allowed = error + its_error + abs(expected - coarse[name][0]) / 3 + _ROUNDING * abs(expected)
            differences[name] = abs(value - expected) / (allowed + 1e-13 * insurer.mean_gross)
    return Comparison(kind, claims, fast.precision.by_series, differences)

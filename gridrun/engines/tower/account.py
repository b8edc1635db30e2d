"""The account of a programme, refined until it meets its tolerance."""

import math
from typing import NamedTuple

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower.net import SIZES
from gridrun.engines.tower.programme import Net, Precision, net_and_ceded
from gridrun.engines.tower.tower import LatticeTooFine
from gridrun.model.account import Account, Cession, Insurer, summed

TOLERANCE = 1e-5  # relative, of the ratio, the risk, the surplus and the sums over layers
_AIM = 0.6  # refine until the error estimate is this share of it
_GAIN = 3  # a lattice four times as fine errs by at most a third of the change, even at an atom
_FOR_A_SIGN = 0.01  # where only the sign of a surplus matters, its error may be this share of it
_NO_AMOUNT = 1e-7  # of the mean gross loss: a sum under this is held to the tolerance of one that large
_LEAST_NET = 0.01  # likewise for the mean net loss, which is a difference from the gross one
_OF_LAYERS = 3e-7  # the tolerance of a layer's own amounts
_USUAL_EPSILON = 1e-4  # the least that is tested
# Numbers of claims less likely than this are left out: 1e-8 of a usual epsilon, or else down to rounding.
_CHANCE, _CHANCE_IN_THE_FAR_TAIL = 1e-12, 1e-15


class Judged(NamedTuple):
    account: Account
    net: Net
    cessions: list[Cession]
    precision: Precision
    scaled_error: float = math.inf

    @property
    def sums(self) -> Cession:
        return summed(self.cessions)


def account_of(programme: Programme, insurer: Insurer, precision: Precision) -> Judged:
    """At one precision. Its errors are only those that one lattice can tell by itself."""
    net, cessions = net_and_ceded(programme, insurer.portfolio, insurer.price, precision)
    measure = insurer.risk_measure
    risk, risk_error = measure.of(net)
    risk_error = risk_error + net.error * (risk > 0)
    if not measure.sees_tail:
        risk_error = risk_error + net.quantile_error(measure.epsilon)
    account = insurer.account(
        cessions, kept_share=net.scale, mean_net=net.mean, risk=float(risk), risk_error=float(risk_error)
    )
    return Judged(account, net, cessions, precision)


def precisions(programme: Programme, insurer: Insurer) -> list[Precision]:
    remote = insurer.risk_measure.epsilon < _USUAL_EPSILON or bool(programme.of_kind(StopLoss))
    chance = _CHANCE_IN_THE_FAR_TAIL if remote else _CHANCE
    return [Precision(level, chance, _OF_LAYERS) for level in range(len(SIZES))]


def judge(programme: Programme, insurer: Insurer) -> Judged:
    """On the first lattice whose answer is close enough to that of the one before."""
    first, *finer = precisions(programme, insurer)
    best = before = account_of(programme, insurer, first)
    for precision in finer:
        try:
            now = account_of(programme, insurer, precision)
        except LatticeTooFine:
            break
        scaled_error, curable = _scaled_error(before, now, insurer)
        before = now._replace(scaled_error=scaled_error)
        best = (
            before
            if not scaled_error > best.scaled_error or best.precision.level < precision.level - 1
            else best
        )
        if scaled_error < _AIM or curable < _AIM * scaled_error / 4:
            break
    return best


def _scaled_error(before: Judged, now: Judged, insurer: Insurer) -> tuple[float, float]:
    """The error over the tolerance; and the same for the part of it that a finer lattice may lessen."""
    account, beta = now.account, np.array(insurer.beta)
    risk, surplus, sums = np.abs(account.risk), account.surplus(beta), np.array(now.sums[:3])
    gross = now.net.scale * insurer.portfolio.frequency.mean * insurer.portfolio.severity.mean
    floor = _NO_AMOUNT * gross

    def scaled(risk_error: float, sum_errors: np.ndarray) -> float:
        of_risk = risk_error / risk if risk_error > floor * TOLERANCE or risk > floor else 0.0
        of_surplus = (sum_errors.sum() + insurer.beta * risk_error) / abs(surplus)
        of_ratio = of_risk + (of_surplus if surplus > 0 else of_surplus * TOLERANCE / _FOR_A_SIGN)
        of_mean = sum_errors[1:].sum() / max(now.net.mean, _LEAST_NET * gross)
        worst = max(of_ratio, of_mean, (sum_errors / np.maximum(sums, floor)).max())
        return math.inf if math.isnan(worst) else float(worst) / TOLERANCE

    with np.errstate(divide="ignore", invalid="ignore"):
        risk_change = abs(float(account.risk - before.account.risk)) / _GAIN
        changes = np.where(sums < math.inf, np.abs(sums - before.sums[:3]), 0) / _GAIN
        own, earlier = (np.where(sums < math.inf, each.sums[3:], 0) for each in (now, before))
        risk_error = float(account.risk_error)
        # An error that is the same on two lattices comes from elsewhere.
        moved = min(risk_error, abs(risk_error - float(before.account.risk_error)) * _GAIN)
        if not insurer.risk_measure.sees_tail:
            moved = max(moved, min(risk_error, now.net.quantile_error(insurer.risk_measure.epsilon)))
        curable = scaled(risk_change + moved, changes + np.minimum(own, np.abs(own - earlier) * _GAIN))
        return scaled(risk_change + risk_error, changes + own), curable

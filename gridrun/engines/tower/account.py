"""The account of a programme, on finer and finer lattices until it meets its tolerance.

See "Error" in the manual's page "Method".
"""

import math
from typing import NamedTuple

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.distribution.windows import PERIODS
from gridrun.engines.tower.net_loss import Precision, ProgrammeLoss
from gridrun.engines.tower.placing import is_flat
from gridrun.engines.tower.programme import PricedProgramme
from gridrun.engines.tower.smooth import TooRough
from gridrun.model.account import UNDERWRITING_LOSS, Account, Insurer, summed

TOLERANCE = 1e-5  # relative, of the ratio, the risk, the surplus and the sums over layers
_LAYER_TOLERANCE = 3e-7  # relative, of a layer's own amounts
_AIM = 0.6  # refine until the error estimate is this share of the tolerance
_CHANGE_OVER_ERROR = 3  # a lattice four times as fine errs by at most a third of the change, even at an atom
_TOLERANCE_OF_A_SIGN = 0.01  # where only the sign of a surplus matters, its error may be this share of it

# Amounts under these shares of the mean gross loss are held to the tolerance of one that large.
_LEAST_AMOUNT = 1e-7
_LEAST_MEAN_NET = 0.01  # the mean net loss is a difference from the gross one

# Numbers of claims less likely than these are left out.
_NEGLIGIBLE = 1e-12  # 1e-8 of the least usual epsilon
_NEGLIGIBLE_IN_THE_FAR_TAIL = 1e-15  # near rounding
_LEAST_USUAL_EPSILON = 1e-4


class Judged(NamedTuple):
    """A programme's account at one precision, and what it was made from."""

    account: Account
    priced: PricedProgramme
    at_risk: ProgrammeLoss  # the loss that capital is held for
    precision: Precision
    scaled_error: float = math.inf  # the error estimate over the tolerance; it takes two lattices to know it


def judge(programme: Programme, insurer: Insurer) -> Judged:
    """Return the account on the first lattice whose answer is close enough to that of the one before.

    If none is, return the best that was found. Its `scaled_error` tells by how much it falls short.
    """
    coarsest, *finer = _precisions(programme, insurer)
    first = account_of(programme, insurer, coarsest._replace(by_series=True))
    if first.precision.by_series:
        scaled_error = _own_scaled_error(first, insurer)
        if scaled_error < _AIM:
            return first._replace(scaled_error=scaled_error, precision=finer[0]._replace(by_series=True))
        first = account_of(programme, insurer, coarsest)
    best = previous = first
    for precision in finer:
        try:
            current = account_of(programme, insurer, precision)
        except LatticeTooFine:
            break
        scaled_error, curable = _scaled_errors(previous, current, insurer)
        current = current._replace(scaled_error=scaled_error)
        # A coarse lattice may have a small error estimate by luck, so it can outdo only the next one.
        is_worse = scaled_error > best.scaled_error
        if not is_worse or best.precision.level < precision.level - 1:
            best = current
        if scaled_error < _AIM or curable < _AIM * scaled_error / 4:
            break  # it is good enough, or a finer lattice would hardly help
        previous = current
    return best


def account_of(programme: Programme, insurer: Insurer, precision: Precision) -> Judged:
    """Return the account at one precision. Its errors are only those that one lattice can tell by itself.

    Where the fast path is asked for and fails, the result and its `precision` are those without it.
    """
    try:
        return _account_of(programme, insurer, precision)
    except TooRough:
        return _account_of(programme, insurer, precision._replace(by_series=False))


def _account_of(programme: Programme, insurer: Insurer, precision: Precision) -> Judged:
    priced, measure = PricedProgramme(programme, insurer, precision), insurer.risk_measure
    at_risk = priced.underwriting if insurer.capital == UNDERWRITING_LOSS else priced.net
    risk, risk_error = measure.of(at_risk)
    if risk > 0:
        risk_error = risk_error + at_risk.premium_error
    if not measure.sees_tail:  # to first order, CVaR does not move with an error in its quantile
        risk_error = risk_error + at_risk.quantile_error(measure.epsilon)
    only_shrinks = _only_shrinks_the_business(programme)
    account = insurer.account(
        priced.cessions,
        kept_share=programme.kept_share if only_shrinks else 1.0,
        quota_shares=() if only_shrinks else priced.quota_shares,
        mean_net=priced.mean_net,
        risk=float(risk),
        risk_error=float(risk_error),
    )
    return Judged(account, priced, at_risk, precision)


def _only_shrinks_the_business(programme: Programme) -> bool:
    """Return whether any quota shares come first, and take all lines on the insurer's own terms."""
    first_layer = min((layer.stage for layer in programme.layers), default=math.inf)
    return all(
        each.lines is None and each.commission is None and each.stage < first_layer and is_flat(each)
        for each in programme.of_kind(QuotaShare)
    )


def _precisions(programme: Programme, insurer: Insurer) -> list[Precision]:
    """Return the precisions to try, from the coarsest lattice to the finest."""
    needs_far_tail = insurer.risk_measure.epsilon < _LEAST_USUAL_EPSILON or bool(programme.of_kind(StopLoss))
    negligible = _NEGLIGIBLE_IN_THE_FAR_TAIL if needs_far_tail else _NEGLIGIBLE
    return [Precision(level, negligible, _LAYER_TOLERANCE) for level in range(len(PERIODS))]


def _own_scaled_error(judged: Judged, insurer: Insurer) -> float:
    """Return the error estimate over the tolerance, for an account that knows all its errors."""
    flows, flow_errors = _cash_flows(judged)
    with np.errstate(divide="ignore", invalid="ignore"):
        flow_errors = np.where(flows < math.inf, flow_errors, 0)
        return _over_tolerance(judged, insurer, flows, float(judged.account.risk_error), flow_errors)


def _scaled_errors(previous: Judged, current: Judged, insurer: Insurer) -> tuple[float, float]:
    """Return the error estimate over the tolerance, and the same for the part that a finer lattice may cure.

    The error of an amount is a third of its change since the previous lattice, plus the error that the
    current lattice reports by itself. A reported error that is the same on both lattices has another source,
    so it counts as curable only up to three times its own change.
    """
    flows, flow_errors = _cash_flows(current)
    previous_flows, previous_flow_errors = _cash_flows(previous)
    risk_error, measure = float(current.account.risk_error), insurer.risk_measure
    with np.errstate(divide="ignore", invalid="ignore"):
        from_risk_change = abs(float(current.account.risk - previous.account.risk)) / _CHANGE_OVER_ERROR
        curable_risk_error = min(
            risk_error, abs(risk_error - float(previous.account.risk_error)) * _CHANGE_OVER_ERROR
        )
        if not measure.sees_tail:
            quantile_error = min(risk_error, current.at_risk.curable_quantile_error(measure.epsilon))
            curable_risk_error = max(curable_risk_error, quantile_error)

        is_finite = flows < math.inf  # an infinite premium has no error
        from_flow_changes = np.where(is_finite, np.abs(flows - previous_flows), 0) / _CHANGE_OVER_ERROR
        flow_errors = np.where(is_finite, flow_errors, 0)
        previous_flow_errors = np.where(is_finite, previous_flow_errors, 0)
        curable_flow_errors = np.minimum(
            flow_errors, np.abs(flow_errors - previous_flow_errors) * _CHANGE_OVER_ERROR
        )

        whole = _over_tolerance(
            current, insurer, flows, from_risk_change + risk_error, from_flow_changes + flow_errors
        )
        curable = _over_tolerance(
            current,
            insurer,
            flows,
            from_risk_change + curable_risk_error,
            from_flow_changes + curable_flow_errors,
        )
    return whole, curable


def _cash_flows(judged: Judged) -> tuple[np.ndarray, np.ndarray]:
    """Return the layers' three cash flows, the quota shares' recovery and commission, and the errors."""
    layers, shares = summed(judged.priced.cessions), summed(judged.priced.quota_shares)
    flows, errors = np.transpose(
        [
            (layers.premium, layers.premium_error),
            (layers.recovery, layers.recovery_error),
            (layers.reinstatement_premium, layers.reinstatement_error),
            (shares.recovery, shares.recovery_error),
            (shares.commission, shares.commission_error),
        ]
    )
    return flows, errors


def _over_tolerance(
    judged: Judged, insurer: Insurer, flows: np.ndarray, risk_error: float, flow_errors: np.ndarray
) -> float:
    """Return the worst relative error of the ratio, the mean net loss and the `flows`, over the tolerance.

    The ratio is rho / G, for the risk rho and the surplus G. So its relative error is
    d(rho) / rho + d(G) / |G|, where d(G) is beta d(rho) plus the errors of the cash flows.
    """
    risk, surplus = np.abs(judged.account.risk), judged.account.surplus(np.array(insurer.beta))
    mean_gross = judged.priced.unit * insurer.portfolio.frequency.mean * insurer.portfolio.severity.mean
    least = _LEAST_AMOUNT * mean_gross

    risk_matters = risk_error > least * TOLERANCE or risk > least
    of_risk = risk_error / risk if risk_matters else 0.0
    of_surplus = (flow_errors.sum() + insurer.beta * risk_error) / abs(surplus)
    if not surplus > 0:
        of_surplus = of_surplus * TOLERANCE / _TOLERANCE_OF_A_SIGN

    mean_net_error = flow_errors[1:-1].sum()  # the premium and the commission are no part of the net loss
    of_mean_net = mean_net_error / max(judged.priced.mean_net, _LEAST_MEAN_NET * mean_gross)
    of_flows = (flow_errors / np.maximum(flows, least)).max()
    worst = max(of_risk + of_surplus, of_mean_net, of_flows)
    return math.inf if math.isnan(worst) else float(worst) / TOLERANCE

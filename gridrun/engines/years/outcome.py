"""The entry point of the engine for listed years: what it can take, and the outcome of a programme."""

import math
from functools import cache

import numpy as np

from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.settlement import SettledYears, Settlement, settle
from gridrun.contracts.stop_loss import StopLoss
from gridrun.contracts.terms import Role
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.years.amounts import YearlyAmount, distorted
from gridrun.model.account import UNDERWRITING_LOSS, Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.model.years import Atoms, side_by_side

# It settles whatever cash flows and premium a contract states, so it knows most terms by their roles.
_ROLES = (Role.CASH_FLOWS, Role.PRICE, Role.ADJUSTMENT)
_OF_A_LAYER = Known(("retention", "limit", "share", "lines", "stage", "tariff", "of_premium"), _ROLES)
CAPABILITY = Capability(
    "the exact method on a year table",
    {
        QuotaShare: Known(("share", "lines", "stage"), _ROLES),
        ExcessOfLoss: _OF_A_LAYER,
        StopLoss: _OF_A_LAYER,
    },
)

_ON_A_TERM = 1e-12  # relative: a total this close to a term is on it, but for rounding


def years_of_table(lines: Lines) -> ClaimYears:
    """Return the years of a portfolio that is one year loss table."""
    (places,) = lines.shared
    return side_by_side(lines.tables_at(places))


def settled_on(years: ClaimYears, programme: Programme, insurer: Insurer) -> SettledYears:
    """Return every contract's cash flows in each year. A layer without a quote is priced on these years."""

    def weighing(contract: Contract, totals: np.ndarray) -> Atoms | None:
        if isinstance(contract, Layer) and contract.quote is None and insurer.price_of(contract).distorts:
            return distorted(totals, years.chances, insurer.price_of(contract))
        return None

    return settle(programme.stages, years, insurer.incomes, insurer.expense_ratio, weighing)


def outcome_on(years: ClaimYears, programme: Programme, insurer: Insurer) -> Outcome:
    """Return what comes of a programme from `insurer.priced`, if these are all the possible years."""
    return outcome_of_settled(settled_on(years, programme, insurer), programme, insurer)


def outcome_of_settled(settled: SettledYears, programme: Programme, insurer: Insurer) -> Outcome:
    """Return the means and the risks of years that have been settled."""
    net = YearlyAmount(settled.net_loss, settled.chances)

    @cache
    def underwriting() -> YearlyAmount:
        return YearlyAmount(settled.underwriting_loss, settled.chances)

    in_order = [settled.settlements[name] for name in programme.names]
    layers = [each for each in in_order if isinstance(each.contract, Layer)]
    cessions = [_cession(each, settled) for each in layers]
    quota_shares = [_cession(each, settled) for each in in_order if isinstance(each.contract, QuotaShare)]
    risk, _ = insurer.risk_measure.of(underwriting() if insurer.capital == UNDERWRITING_LOSS else net)
    return Outcome(
        account=insurer.account(cessions, quota_shares=quota_shares, mean_net=net.mean, risk=float(risk)),
        mean_net=net.mean,
        cessions=cessions,
        chances=lambda: [_hit_and_used_up(each, settled.chances) for each in layers],
        net_quantile=lambda tail: float(net.quantile(tail)),
        quota_shares=quota_shares,
        underwriting_quantile=lambda tail: float(underwriting().quantile(tail)),
        chance_of_loss=lambda: underwriting().chance_above(_ON_A_TERM * settled.premium_income),
        years=lambda: settled,
    )


def _cession(settlement: Settlement, years: SettledYears) -> Cession:
    return Cession(
        premium=years.mean(settlement.premium),
        recovery=years.mean(settlement.recovery),
        reinstatement_premium=years.mean(settlement.reinstatement_premium),
        commission=years.mean(settlement.commission),
    )


def _hit_and_used_up(settlement: Settlement, chances: np.ndarray) -> tuple[float, float]:
    """Return the chance that a layer pays in a year, and the chance that its cover is used up."""
    layer, totals = settlement.contract, settlement.totals
    assert isinstance(layer, Layer)
    if not layer.limit:
        return 0.0, 0.0
    recovery = layer.cash_flows().recovery
    # A stop-loss's total is already its part of the year's loss.
    used_up_at = layer.limit if isinstance(layer, StopLoss) else recovery.ends_at
    is_hit = totals > recovery.starts_at + _ON_A_TERM * (recovery.starts_at + layer.retention)
    used_up = float(chances @ (totals >= used_up_at * (1 - _ON_A_TERM))) if used_up_at < math.inf else 0.0
    return min(float(chances @ is_hit), 1.0), min(used_up, 1.0)

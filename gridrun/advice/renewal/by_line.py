"""Each line's part in the net cost, the bad year and the capital of a programme.

The bad year is shared out by Euler's rule: a line's part is its mean loss in the years that make up the
whole's risk measure. Under CVaR those are the worst years, and under VaR the years near the quantile. See
"Advice" in the manual.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrun.advice.renewal.judging import JudgedPurchase
from gridrun.advice.renewal.result import Limit, LineShare
from gridrun.contracts.claim_years import ClaimYears
from gridrun.contracts.contract import Contract
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.engines.years.amounts import YearlyAmount
from gridrun.engines.years.outcome import settled_on
from gridrun.model.account import UNDERWRITING_LOSS, UNEXPECTED, Insurer
from gridrun.model.lines import Lines
from gridrun.studies.programme.statement.amounts import weights_near, years_for

_NEAR = 0.25  # the years on each side of a quantile have this share of its tail probability
_SAME = 1e-9  # relative to the premium income: losses this close are one


class _Losses(NamedTuple):
    """A loss of each line: in each of some years, and its exact mean."""

    by_year: np.ndarray  # a row for each line
    means: np.ndarray


def line_shares(
    judged: JudgedPurchase, insurer: Insurer, names: Sequence[str], bad_year: Limit, seed: int
) -> tuple[LineShare, ...]:
    """Return each line's part, or nothing if the claims are too many to simulate."""
    years = years_for(judged.at_fixed_prices, insurer, seed)
    if years is None:
        return ()
    claims = np.array(Lines.of(insurer.portfolio).means)
    # A premium that is known only in all is shared out as the expected claims are.
    by_line = isinstance(insurer.incomes, tuple)
    incomes = np.array(insurer.incomes) if by_line else insurer.income * claims / claims.sum()
    after_expenses = incomes * (1 - insurer.expense_ratio)
    net, underwriting = _losses_by_line(judged, insurer, years, claims, after_expenses)

    def parts(of: str, measure: str | None, tail: float, whole: float) -> np.ndarray:
        losses = underwriting if of == UNDERWRITING_LOSS else net
        weights = _weights(losses.by_year.sum(axis=0), years.chances, measure, tail, _SAME * insurer.income)
        return _adding_up_to(whole, losses, weights, years.chances)

    purchase, measure = judged.purchase, insurer.risk_measure
    assert bad_year.return_period is not None
    in_the_bad_year = parts(
        bad_year.of, bad_year.measure, 1 / bad_year.return_period, purchase.values[bad_year.name]
    )
    capital = np.zeros(len(names))
    if purchase.capital > 0:
        measured = float(judged.outcome.account.measured_risk)
        capital = parts(insurer.capital, measure.name, float(measure.epsilon), measured)
        capital -= net.means if insurer.capital == UNEXPECTED else 0
    net_costs = underwriting.means - (claims - after_expenses)
    columns = (incomes, claims, net_costs, -underwriting.means, in_the_bad_year, capital)
    return tuple(LineShare(name, *map(float, row)) for name, *row in zip(names, *columns, strict=True))


def _losses_by_line(
    judged: JudgedPurchase,
    insurer: Insurer,
    years: ClaimYears,
    claims: np.ndarray,
    after_expenses: np.ndarray,
) -> tuple[_Losses, _Losses]:
    """Return the net loss and the underwriting loss of each line.

    A treaty's recovery and reinstatement premiums go to the lines that hit it in that year. Its other cash
    flows go to the lines by their expected recoveries.
    """
    settled = settled_on(years, judged.at_fixed_prices, insurer)
    net, net_means = np.array(years.totals), claims.copy()
    paid, paid_means = np.zeros_like(net) - after_expenses[:, None], -after_expenses
    for name, settlement in settled.settlements.items():
        cession, contract = judged.cessions[name], settlement.contract
        is_covered = np.array(
            [contract.lines is None or place in contract.lines for place in range(len(net))]
        )
        evenly = is_covered / is_covered.sum()
        of_the_year = _as_shares(_ceded_by_line(contract, years) * is_covered[:, None], evenly[:, None])
        on_average = _as_shares((of_the_year * settlement.recovery) @ years.chances, evenly)
        net += of_the_year * (settlement.reinstatement_premium - settlement.recovery)
        net_means += on_average * (cession.reinstatement_premium - cession.recovery)
        paid += on_average[:, None] * (settlement.premium - settlement.commission)
        paid_means += on_average * (cession.premium - cession.commission)
    return _Losses(net, net_means), _Losses(net + paid, net_means + paid_means)


def _ceded_by_line(contract: Contract, years: ClaimYears) -> np.ndarray:
    """Return what each line's gross claims would put into the treaty in each year."""
    if isinstance(contract, ExcessOfLoss):
        return np.array([years.by_year(line.year, contract.part(line.losses)) for line in years.lines])
    return np.array(years.totals)


def _as_shares(amounts: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Return the amounts over their sum along the lines, or `otherwise` where that is 0."""
    total = amounts.sum(axis=0)
    return np.where(total > 0, amounts / np.where(total > 0, total, 1), otherwise)


def _weights(
    losses: np.ndarray, chances: np.ndarray, measure: str | None, tail: float, same: float
) -> np.ndarray:
    """Return weights on the years, under which their mean loss is the risk measure."""
    quantile = float(YearlyAmount(losses, chances).quantile(tail))
    if measure == "var":
        return weights_near(losses, chances, quantile, _NEAR * tail, same)
    beyond = np.where(losses > quantile + same, chances, 0)
    on_it = np.where(np.abs(losses - quantile) <= same, chances, 0)
    return (beyond + on_it * ((tail - beyond.sum()) / on_it.sum())) / tail


def _adding_up_to(whole: float, losses: _Losses, weights: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return each line's weighted mean loss, corrected so that they add up to the exact figure.

    Each is its exact mean, plus its excess over that in the weighted years. What simulated years miss of
    the `whole` is shared out in proportion to the size of those excesses.
    """
    excess = losses.by_year @ (weights - chances)
    missed = whole - math.fsum(losses.means + excess)
    return losses.means + excess + missed * _as_shares(np.abs(excess), np.full(len(excess), 1 / len(excess)))

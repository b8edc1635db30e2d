"""The entry point of the simulation: which contracts it can take, and the outcome of a programme."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.settlement import SettledYears
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.simulation.net import settlement
from gridrun.engines.simulation.passes import SampleOutcome, Simulation, Task, simulate_programme
from gridrun.engines.simulation.sampling import WHOLE, Sampling, has_too_many_claims
from gridrun.model.account import UNDERWRITING_LOSS, Account, Cession, Insurer, summed
from gridrun.model.lines import Lines

# Each term is listed by name, since `terms` does its own arithmetic on every one.
_OF_A_CONTRACT = ("share", "lines", "stage")
_PRICES = ("rate_on_line", "premium", "premium_rate", "loading", "tariff")
_OF_A_LAYER = (*_OF_A_CONTRACT, "retention", "limit", *_PRICES)
_YEARLY_TERMS = ("reinstatements", "aggregate_deductible", "aggregate_limit", "corridor")
_SWING = ("swing_factor", "swing_minimum", "swing_maximum")
_COMMISSIONS = ("commission", "sliding_commission", "profit_commission", "reinsurer_expenses")
CAPABILITY = Capability(
    "the simulation",
    {
        QuotaShare: Known([*_OF_A_CONTRACT, "loss_ratio_cap", "corridor", *_COMMISSIONS]),
        ExcessOfLoss: Known([*_OF_A_LAYER, *_YEARLY_TERMS, *_SWING]),
        StopLoss: Known([*_OF_A_LAYER, "of_premium"]),
    },
)

_MOST_LISTED_AMOUNTS = 2**24  # in the years that an outcome gives one by one: 128 MB
_ROUNDING = 1e-9  # of the premium income: so small an underwriting loss is none


def simulated_outcome(
    programme: Programme, insurer: Insurer, sampling: Sampling, *, plainly: bool = True
) -> Outcome:
    """Return what comes of the programme, which `insurer.priced` has seen, with its standard errors.

    `plainly` asks for the paper's method, as a check: equally likely years, in which every claim and the
    market's price are drawn. Otherwise the small claims are pooled and the years are weighted toward the bad
    ones. That is also done if there are too many claims to draw each.
    """
    lines = Lines.of(insurer.portfolio)
    is_pooled = not plainly or has_too_many_claims(lines)
    needs_incomes = any(each.needs_subject_premium for each in programme.contracts)
    incomes, expense_ratio = (insurer.incomes, insurer.expense_ratio) if needs_incomes else (0.0, 0.0)
    prices = tuple(map(insurer.price_of, programme.layers))
    simulation = simulate_programme(
        Task(programme, lines, prices, incomes, expense_ratio, sampling, is_pooled, plainly)
    )

    whole, income = simulation.samples[WHOLE], insurer.income_after_expenses
    account, *of_sections = (_account(each, programme, insurer, is_pooled) for each in simulation.samples)
    layers = [name for name, each in programme.by_name.items() if isinstance(each, Layer)]
    beta = np.array(insurer.beta)
    return Outcome(
        account=account,
        mean_net=_mean_net(whole, insurer, is_pooled),
        cessions=_cessions(whole, programme, Layer),
        chances=lambda: [simulation.chances[name] for name in layers],
        net_quantile=whole.net.quantile,
        ratio_se=_ratio_error(account, of_sections, beta),
        risk_se=_standard_error([section.risk for section in of_sections]),
        surplus_se=_standard_error([section.surplus(beta) for section in of_sections]),
        quota_shares=_cessions(whole, programme, QuotaShare),
        underwriting_quantile=lambda tail: whole.outgo.quantile(tail) - income,
        chance_of_loss=lambda: whole.outgo.chance_above(income + _ROUNDING * insurer.income),
        years=cache(partial(_settled_years, simulation, insurer)),
    )


def _cessions(sample: SampleOutcome, programme: Programme, kind: type) -> list[Cession]:
    return [sample.priced[name].cession for name, each in programme.by_name.items() if isinstance(each, kind)]


def _mean_net(sample: SampleOutcome, insurer: Insurer, is_pooled: bool) -> float:
    """Return the mean net loss. Weighted years take it from the true mean gross loss, as the surplus does."""
    if not is_pooled:
        return sample.net.mean
    ceded = summed(each.cession for each in sample.priced.values())
    return max(insurer.mean_gross - ceded.recovery + ceded.reinstatement_premium, 0.0)


def _account(sample: SampleOutcome, programme: Programme, insurer: Insurer, is_pooled: bool) -> Account:
    """Return the sample's account. For a loss N, CVaR is VaR + E max(N - VaR, 0) / epsilon."""
    is_underwriting = insurer.capital == UNDERWRITING_LOSS
    loss, epsilon = sample.outgo if is_underwriting else sample.net, float(insurer.risk_measure.epsilon)
    risk = loss.quantile(epsilon)
    if insurer.risk_measure.sees_tail and risk < math.inf:
        risk += loss.mean_of(np.maximum(loss.amounts - risk, 0)) / epsilon
    return insurer.account(
        _cessions(sample, programme, Layer),
        quota_shares=_cessions(sample, programme, QuotaShare),
        mean_net=_mean_net(sample, insurer, is_pooled),
        risk=risk - insurer.income_after_expenses if is_underwriting else risk,
    )


def _standard_error(of_sections: Sequence[np.ndarray]) -> float:
    """Return the spread of the sections' values, over the root of their number. NaN if they are infinite."""
    if not np.isfinite(of_sections).all():
        return math.nan
    return float(np.std(of_sections, ddof=1)) / math.sqrt(len(of_sections))


def _ratio_error(whole: Account, sections: list[Account], beta: np.ndarray) -> float:
    """Return the standard error of the ratio r = rho / G, for the risk rho and the surplus G.

    A section by itself may have no surplus, and so no ratio. But to first order, section i differs from r by
    (rho_i - r G_i) / G.
    """
    ratio = float(whole.ratio(beta))
    if ratio == math.inf:
        return math.nan
    return _standard_error(
        [(each.risk - ratio * each.surplus(beta)) / whole.surplus(beta) for each in sections]
    )


def _settled_years(simulation: Simulation, insurer: Insurer) -> SettledYears:
    """Return the simulated years one by one. Of a sample that is too large to hold, it is the first part."""
    priced = simulation.samples[WHOLE].priced
    most_years = _MOST_LISTED_AMOUNTS // (2 + 3 * len(priced))
    weights, gross, totals = [], [], {name: list[np.ndarray]() for name in priced}
    for net, own_weights in simulation.years():
        weights.append(own_weights)
        gross.append(net.gross)
        for name, own in totals.items():
            own.append(net.seen[name])
        if sum(map(len, weights)) >= most_years:
            break
    chances = np.concatenate(weights)
    settlements = {name: settlement(priced[name], np.concatenate(totals.pop(name))) for name in priced}
    expenses = insurer.income * insurer.expense_ratio
    return SettledYears(chances / chances.sum(), np.concatenate(gross), settlements, insurer.income, expenses)

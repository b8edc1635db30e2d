"""The entry point of the simulation: which contracts it can take, and the outcome of a programme."""

import math

import numpy as np

from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.interface import Capability, Known, Outcome
from gridrun.engines.simulation.passes import SampleOutcome, simulate_programme
from gridrun.engines.simulation.sampling import WHOLE, Sampling
from gridrun.model.account import Account, Insurer
from gridrun.model.lines import Lines

# Each term is listed by name, since `terms` does its own arithmetic on every one.
_TERMS_OF_A_LAYER = ("retention", "limit", "share", "lines", "rate_on_line", "premium", "loading")
_YEARLY_TERMS = ("reinstatements", "aggregate_deductible", "aggregate_limit")
CAPABILITY = Capability(
    "the simulation",
    {
        QuotaShare: Known(["share"]),
        ExcessOfLoss: Known([*_TERMS_OF_A_LAYER, *_YEARLY_TERMS]),
        StopLoss: Known(_TERMS_OF_A_LAYER),
    },
)


def simulated_outcome(programme: Programme, insurer: Insurer, sampling: Sampling) -> Outcome:
    """Return what comes of the programme in the simulated years, with the standard error of its ratio."""
    samples, chances = simulate_programme(programme, Lines.of(insurer.portfolio), insurer.price, sampling)
    account, *of_sections = (_account(sample, insurer, programme.kept_share) for sample in samples)
    whole = samples[WHOLE]
    return Outcome(
        account=account,
        mean_net=whole.net.mean,
        cessions=whole.cessions,
        chances=lambda: list(chances),
        net_quantile=whole.net.quantile,
        ratio_se=_standard_error(account, of_sections, np.array(insurer.beta)),
    )


def _account(sample: SampleOutcome, insurer: Insurer, kept_share: float) -> Account:
    """Return the sample's account. For the net loss N, CVaR is VaR + E max(N - VaR, 0) / epsilon."""
    net, epsilon = sample.net, float(insurer.risk_measure.epsilon)
    risk = net.quantile(epsilon)
    if insurer.risk_measure.sees_tail:
        risk += net.mean_of(np.maximum(net.amounts - risk, 0)) / epsilon
    return insurer.account(sample.cessions, kept_share=kept_share, mean_net=net.mean, risk=risk)


def _standard_error(whole: Account, sections: list[Account], beta: np.ndarray) -> float:
    """Return the standard error of the ratio r = rho / G, for the risk rho and the surplus G.

    A section by itself may have no surplus, and so no ratio. But to first order, section i differs from r by
    (rho_i - r G_i) / G. The standard error is the spread of those, over the root of the number of sections.
    """
    ratio = float(whole.ratio(beta))
    if ratio == math.inf:
        return math.nan
    deviations = [
        (section.risk - ratio * section.surplus(beta)) / whole.surplus(beta) for section in sections
    ]
    return float(np.std(deviations, ddof=1)) / math.sqrt(len(sections))

"""Measure the simulation: its standard errors, its common random numbers, its searches and its speed.

    python scripts/simulation_accuracy.py errors|differences|searches|speed [SEED]

The manual's page "Simulation" quotes these figures.
"""

import math
import resource
import sys
import time
from itertools import product

import numpy as np

from gridrun import ExcessOfLoss, Programme, QuotaShare, StopLoss
from gridrun.engines.choice import outcome_of
from gridrun.engines.simulation.programme import simulated_outcome
from gridrun.engines.simulation.sampling import Sampling
from gridrun.model.account import Insurer
from gridrun.model.frequency import Frequency
from gridrun.model.lines import Line, Lines
from gridrun.model.pricing.prices import FixedLoading, ProportionalHazard
from gridrun.model.risk import ExpectedShortfall, ValueAtRisk
from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.families.lognormal import Lognormal
from gridrun.model.years import Years
from gridrun.optimise.terms.accounts import simulated_account
from gridrun.optimise.terms.best_terms import best_terms
from gridrun.optimise.terms.bounds import Bounds

VAR, CVAR, BETA = ValueAtRisk(np.array(0.005)), ExpectedShortfall(np.array(0.005)), 0.03


def storms() -> Years:
    rng = np.random.default_rng(0)
    return Years(
        rng.integers(0, 5000, 6000), np.minimum(100 * rng.pareto(1.4, 6000), 2e4), np.full(5000, 2e-4)
    )


SMALL, FIRE = Line(Lognormal(-2.5, 1.5), 20_000), Line(GeneralisedPareto(1 / 1.6, 50 / 1.6, 50.0), 4)
RATES, BOOK = Lines((SMALL, FIRE), Frequency(1.0, 0.03)), Lines((SMALL, FIRE, storms()), Frequency(1.0, 0.03))


def insurer(lines=BOOK, measure=VAR, **others) -> Insurer:
    return Insurer(lines, FixedLoading(), measure, 0.2, BETA)._replace(**others)


def layer(limit=3000.0, retention=300.0, **terms) -> ExcessOfLoss:
    return ExcessOfLoss(limit, retention, **{"reinstatements": "1@100%", "loading": 0.4} | terms)


def sliding(share=0.3) -> QuotaShare:
    return QuotaShare(share, stage=3, sliding_commission=[[0.7, 0.2], [0.9, 0.08]], loss_ratio_cap=1.5)


def figures(outcome) -> np.ndarray:
    account, beta = outcome.account, np.array(BETA)
    return np.array([account.ratio(beta), account.risk, account.surplus(beta)], float)


def errors(seed: int, years: int = 20_000, repeats: int = 80) -> None:
    """Print how often the truth lies within two standard errors of the ratio, the risk and the surplus."""
    underwriting = insurer(measure=CVAR, capital="underwriting_loss", price=ProportionalHazard(0.9))
    cases = {
        "a layer, VaR": ([layer()], insurer(RATES)),
        "a layer and a stop-loss, CVaR": ([layer(), StopLoss(2000, 6500, loading=0.5)], insurer(RATES, CVAR)),
        "with a year table, VaR": ([layer()], insurer()),
        "a sliding quota share, CVaR of U": ([layer(), sliding()], underwriting),
    }
    outcomes = {name: [] for name in cases}
    for repeat, name in product(range(repeats), cases):  # in this order, the cases share their drawn years
        (contracts, own), sampling = cases[name], Sampling(years, seed + repeat)
        outcome = simulated_outcome(Programme(contracts), own, sampling, plainly=False)
        outcomes[name].append(outcome._replace(years=None, chances=None))  # which would hold all the passes
    for name, (contracts, own) in cases.items():
        found = outcomes[name]
        truth = outcome_of(Programme(contracts), own, Sampling(100 * years, 10**6 + seed), "auto")
        misses = np.array([figures(each) for each in found]) - figures(truth)
        stated = np.array([(each.ratio_se, each.risk_se, each.surplus_se) for each in found])
        print(f"{name} ({'simulated' if truth.why_simulated else 'exact'} truth)")
        print("  within two errors", (np.abs(misses) < 2 * stated).mean(axis=0))
        print("  spread over stated", (misses.std(axis=0) / stated.mean(axis=0)).round(2))
        print("  bias over stated", (misses.mean(axis=0) / stated.mean(axis=0)).round(2))
        print("  relative error, %", (100 * misses.std(axis=0) / figures(truth)).round(2))


def differences(seed: int, years: int = 20_000, repeats: int = 16) -> None:
    """Print how many times sharper a difference is than it would be between independent samples."""
    more_fires = Lines((SMALL, FIRE._replace(claims_a_year=4.2), storms()), BOOK.factor)
    dearer = Lines((SMALL._replace(severity=Lognormal(-2.48, 1.5)), FIRE, storms()), BOOK.factor)
    pairs = {
        "retention +5%": (layer(), layer(retention=315), BOOK),
        "limit +5%": (layer(), layer(3150), BOOK),
        "retention +5%, across a depth": (layer(retention=12.2), layer(retention=12.8), BOOK),
        "claim rate +5%": (layer(), layer(), more_fires),
        "small claims +2%": (layer(), layer(), dearer),
    }
    for name, (one, other, lines) in pairs.items():
        found = np.array(
            [
                [
                    figures(simulated_outcome(Programme([contract]), insurer(book), sampling, plainly=False))
                    for contract, book in ((one, BOOK), (other, lines))
                ]
                for sampling in (Sampling(years, seed + repeat) for repeat in range(repeats))
            ]
        )
        apart = np.hypot(*found.std(axis=0))
        print(f"{name}: ratio, risk, surplus", (apart / (found[:, 1] - found[:, 0]).std(axis=0)).round(1))


def searches(seed: int, side: int = 21) -> None:
    """Print how far the terms that are found lie behind the best of a dense grid, on 131,072 other years."""
    retentions, limits = Bounds(50, 3000), Bounds(200, 100_000)
    on_table = Lines((storms(),), Frequency(1.0))
    underwriting = insurer(measure=CVAR, capital="underwriting_loss")
    cases = {
        "a layer, VaR": (
            lambda terms: [layer(terms[1], terms[0], loading=0.9)],
            [retentions, limits],
            insurer(),
        ),
        "a layer, CVaR, hazard price": (
            lambda terms: [layer(terms[1], terms[0], loading=0.1)],
            [retentions, limits],
            insurer(measure=CVAR, price=ProportionalHazard(0.75)),
        ),
        "a retention and a sliding quota share, CVaR of U": (
            lambda terms: [layer(8000, terms[0]), sliding(terms[1]).with_terms(loss_ratio_cap=1.0)],
            [retentions, Bounds(0, 0.8, is_share=True)],
            underwriting,
        ),
        "one year table, VaR of U": (
            lambda terms: [layer(terms[1], terms[0], loading=1.5)],
            [retentions, limits],
            insurer(on_table, gamma=1.0, capital="underwriting_loss"),
        ),
    }
    for name, (contracts, bounds, own) in cases.items():

        def value(terms, contracts=contracts, own=own) -> float:
            programme = Programme(contracts(terms))
            if own.portfolio.is_one_table:
                account = outcome_of(programme, own).account
            else:
                account = simulated_account(programme, own, Sampling(2**17, 10**6 + seed))
            return float(account.surplus(np.array(BETA)) / account.risk)

        start = time.process_time()
        best = best_terms(
            lambda terms, of=contracts: Programme(of(terms)),
            bounds,
            own,
            None,
            sampling=Sampling(10**6, seed),
        )
        seconds = time.process_time() - start
        grid = product(*([each.at(place) for place in np.linspace(0, 1, side)] for each in bounds))
        lead = value(best.terms) / max(map(value, grid)) - 1
        print(f"{name}: {np.round(best.terms, 2)} in {seconds:.0f} s, {100 * lead:+.2f}% against the grid")


def speed(seed: int) -> None:
    """Print the time and the peak memory for a million years of 20,000 claims beside a year table."""
    for name, contracts, years in (
        ("one layer", [layer()], 10**6),
        ("another retention", [layer(retention=330)], 10**6),
        ("a tower and a sliding quota share", [layer(), layer(9000, 3300), sliding()], 10**6),
        ("a layer that 250 claims a year reach", [layer(math.inf, 2.4, reinstatements=None)], 10**6),
    ):
        start = time.process_time()
        outcome = simulated_outcome(Programme(contracts), insurer(), Sampling(years, seed), plainly=False)
        seconds = time.process_time() - start
        outcome.years()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        error = 100 * outcome.risk_se / outcome.account.risk
        print(f"{name}: {seconds:.1f} s, {peak:.0f} MB so far, the risk to {error:.3f}%")


if __name__ == "__main__":
    SCANS = {each.__name__: each for each in (errors, differences, searches, speed)}
    SCANS[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 0)

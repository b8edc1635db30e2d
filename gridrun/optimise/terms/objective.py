"""What the search makes as great as it can: the surplus for each unit of risk, as a function of the terms.

A search judges hundreds of programmes. So it uses *rough* accounts, which come from the coarsest lattice that
resolves the risk and are held to no tolerance. The study judges the terms that are found again, in full.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.engines.tower.account import account_of, judge
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.net_loss import Precision
from gridrun.model.account import Account, Insurer
from gridrun.optimise.terms.bounds import OfTerms, Terms
from gridrun.progress import report_progress

# It errs by about 1e-5 of the ratio where the net loss is smooth.
ROUGH = Precision(level=0, chance=1e-9, tolerance=1e-4)
_RESOLVED = 3e-4  # of the risk: a lattice with a larger error estimate gives way to a finer one
_IN_THE_RUNNING = 0.03  # of the best value so far: trials further behind get no finer lattice
_ROUGH_ENOUGH = 5e-6  # relative: a rough value this close to the precise one also serves for the last climb
_FINEST_LEVEL = 2  # of the lattices in a search: the next costs a tenth of a second a trial
_NO_RISK = 1e-9  # of the gross margin: a risk under it counts as that, so that more surplus is still better
_NO_PROFIT = -100.0  # lies under the logarithm of any return that is above zero

Build = Callable[[Terms], Programme | None]  # it gives None for terms that are not allowed


def rough_accounts(programme: Programme, insurer: Insurer, precision: Precision = ROUGH) -> Iterator[Account]:
    """Yield the account on ever finer lattices, until one resolves the risk.

    Nothing is yielded if a layer is hit too often for the exact method.
    """
    with suppress(LatticeTooFine):
        for level in range(precision.level, max(precision.level, _FINEST_LEVEL) + 1):
            account = account_of(programme, insurer, precision._replace(level=level)).account
            yield account
            if not account.risk_error > _RESOLVED * account.risk:
                break


def last_rough_account(
    programme: Programme, insurer: Insurer, precision: Precision = ROUGH
) -> Account | None:
    """Return the finest of the rough accounts, or None if there is none."""
    accounts = list(rough_accounts(programme, insurer, precision))
    return accounts[-1] if accounts else None


class Objective:
    """The objective of one insurer, for the programmes that `build` makes from terms.

    With the expected surplus G and the risk rho of the net loss, it is G / rho. That is the reciprocal of the
    ratio of Bølviken and Wang, and it rises through zero where their ratio has a pole. With a `risk_price`
    lambda, it is G - lambda rho instead.
    """

    def __init__(self, build: Build, insurer: Insurer, risk_price: float | None = None) -> None:
        self._build = build
        self._insurer = insurer
        self._risk_price = risk_price
        self._best_so_far = -math.inf
        self._trials = 0
        self.rough: OfTerms = cache(partial(self._trial, ROUGH))
        self.log_return: OfTerms = cache(self._log_return)

    def precise_near(self, terms: Terms) -> OfTerms:
        """Return the objective on a lattice that is fine enough near these terms."""
        programme = self._build(terms)
        assert programme is not None
        needed = judge(programme, self._insurer).precision
        precision = needed._replace(level=min(needed.level, _FINEST_LEVEL), chance=ROUGH.chance)
        precise = partial(self._trial, precision)
        if needed.level == 1 and math.isclose(self.rough(terms), precise(terms), rel_tol=_ROUGH_ENOUGH):
            return self.rough
        return precise

    def _trial(self, precision: Precision, terms: Terms) -> float:
        """Return the objective at these terms. Finer lattices are spent only on terms that may still win."""
        value = -math.inf
        programme = self._build(terms)
        if programme:
            for account in rough_accounts(programme, self._insurer, precision):
                value = self._of_account(account)
                at_best = self._of_account(account._replace(risk=account.risk - account.risk_error))
                if at_best < self._best_so_far - _IN_THE_RUNNING * abs(self._best_so_far):
                    break
        self._best_so_far = max(self._best_so_far, value)
        self._trials += 1
        report_progress(f"The search has tried {self._trials:,} programmes so far.")
        return value

    def _of_account(self, account: Account) -> float:
        surplus = float(account.surplus(np.array(self._insurer.beta)))
        if self._risk_price is None:
            value = _per_unit_of_risk(surplus, account)
        else:
            value = surplus - self._risk_price * float(account.risk)
        return -math.inf if math.isnan(value) else value

    def _log_return(self, terms: Terms) -> float:
        """Return the objective G / rho on the scale log(G / rho + beta), where differences are relative.

        G = P - beta rho, for the expected profit P and the cost of capital beta. So this is log(P / rho),
        which ranks terms as G / rho does, whatever beta is. Terms that leave no profit have no logarithm.
        They come after all others, in the order of their profit.
        """
        programme = self._build(terms)
        account = last_rough_account(programme, self._insurer) if programme else None
        if account is None or math.isnan(account.profit):
            return -math.inf
        profit = float(account.profit)
        if profit > 0:
            return math.log(_per_unit_of_risk(profit, account))
        return _NO_PROFIT + profit / float(account.gross_margin)


def _per_unit_of_risk(amount: float, account: Account) -> float:
    least_risk = _NO_RISK * (float(account.gross_margin) or 1)
    return amount / max(float(account.risk), least_risk)

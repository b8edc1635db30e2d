"""What the search makes as great as it can: the surplus for each unit of risk, as a function of the terms.

It comes from the rough `accounts`. The study judges the terms that are found again, in full.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial

import numpy as np

from gridrun.contracts.programme import Programme
from gridrun.engines.choice import why_simulated
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower.account import judge
from gridrun.engines.tower.net_loss import Precision
from gridrun.errors import InputError
from gridrun.model.account import Account, Insurer
from gridrun.model.lines import Lines
from gridrun.optimise.terms.accounts import (
    FINEST_LEVEL,
    FIRST_SHARE,
    LAST_SHARE,
    ROUGH,
    USUAL_SAMPLING,
    SeriesRecord,
    rough_accounts,
    share_of,
    simulated_account,
)
from gridrun.optimise.terms.bounds import OfTerms, Terms
from gridrun.progress import report_progress

_IN_THE_RUNNING = 0.03  # of the best value so far: trials further behind get no finer lattice
_ROUGH_ENOUGH = 5e-6  # relative: a rough value this close to the precise one also serves for the last climb
_NO_RISK = (
    1e-10  # of the mean gross loss: a risk under it counts as that, so that more surplus is still better
)
_NO_PROFIT = -100.0  # lies under the logarithm of any return that is above zero

Build = Callable[[Terms], Programme | None]  # it gives None for terms that are not allowed


class Objective:
    """The objective of one insurer, for the programmes that `build` makes from terms.

    With the expected surplus G and the risk rho of the net loss, it is G / rho. That is the reciprocal of the
    ratio of Bølviken and Wang, and it rises through zero where their ratio has a pole. With a `risk_price`
    lambda, it is G - lambda rho instead.

    Programmes without an exact method are simulated, with the seed of `sampling`. If it `is_simulated`, all
    are. Their errors then cancel, so that no trial wins by its method.
    """

    def __init__(
        self,
        build: Build,
        insurer: Insurer,
        risk_price: float | None = None,
        *,
        sampling: Sampling = USUAL_SAMPLING,
        is_simulated: bool = False,
    ) -> None:
        self.is_simulated = is_simulated
        self._build = build
        self._insurer = insurer
        self._risk_price = risk_price
        self._first_years, self._last_years = share_of(sampling, FIRST_SHARE), share_of(sampling, LAST_SHARE)
        self._best_so_far = -math.inf
        self._trials = 0
        self._series = SeriesRecord()
        self.rough: OfTerms = cache(partial(self._trial, ROUGH, self._first_years))
        self._on_more_years: OfTerms = cache(partial(self._trial, ROUGH, self._last_years))
        self.log_return: OfTerms = cache(self._log_return)

    @property
    def for_profiles(self) -> OfTerms:
        """The objective from which the surroundings of the best terms are drawn."""
        return self._on_more_years if self.is_simulated else self.rough

    def allows(self, terms: Terms) -> bool:
        """Return whether these terms make a programme. That is far quicker to tell than what it is worth."""
        return self._build(terms) is not None

    def precise_near(self, terms: Terms) -> OfTerms:
        """Return the objective on a lattice that is fine enough near these terms, or on more years."""
        programme = self._build(terms)
        assert programme is not None
        if self._simulates(programme):
            return self._on_more_years
        if Lines.of(self._insurer.portfolio).is_one_table:
            return self.rough
        needed = judge(self._insurer.priced(programme), self._insurer).precision
        precise = partial(self._trial, _affordable(needed), self._last_years)
        if needed.level == 1 and math.isclose(self.rough(terms), precise(terms), rel_tol=_ROUGH_ENOUGH):
            return self.rough
        return precise

    def careful_near(self, terms: Terms) -> OfTerms:
        """Return the objective in full at these terms, and elsewhere with the risk at its highest.

        A lattice blurs a kink of the VaR, and a climb is drawn to where that flatters the risk. Counting each
        trial's error against it keeps the climb away from there.
        """
        programme = self._build(terms)
        assert programme is not None
        if self._simulates(programme):
            return self._on_more_years
        judged = judge(self._insurer.priced(programme), self._insurer)

        def careful(nearby: Terms) -> float:
            if nearby == terms:
                return self._of_account(judged.account)
            account = self._finest_account(nearby, _affordable(judged.precision), self._last_years)
            if account is None:
                return -math.inf
            return self._of_account(account._replace(risk=account.risk + account.risk_error))

        return careful

    def _simulates(self, programme: Programme) -> bool:
        return self.is_simulated or bool(why_simulated(programme, self._insurer))

    def _accounts(self, terms: Terms, precision: Precision, sampling: Sampling) -> Iterator[Account]:
        """Yield ever finer accounts at these terms, or none if they are not allowed."""
        if (programme := self._build(terms)) is None:
            return
        # Some terms lose their meaning only in money, as when layers cost more than a quota share's premium.
        with suppress(InputError):
            if not self._simulates(programme):
                yield from rough_accounts(programme, self._insurer, precision, self._series)
            elif account := simulated_account(programme, self._insurer, sampling):
                yield account

    def _finest_account(self, terms: Terms, precision: Precision, sampling: Sampling) -> Account | None:
        """Return the last of those accounts, or None if there is none."""
        accounts = list(self._accounts(terms, precision, sampling))
        return accounts[-1] if accounts else None

    def _trial(self, precision: Precision, sampling: Sampling, terms: Terms) -> float:
        """Return the objective at these terms. Finer lattices are spent only on terms that may still win."""
        value = -math.inf
        for account in self._accounts(terms, precision, sampling):
            value = self._of_account(account)
            at_best = self._of_account(account._replace(risk=account.risk - account.risk_error))
            if at_best < self._best_so_far - _IN_THE_RUNNING * abs(self._best_so_far):
                break
        self._best_so_far = max(self._best_so_far, value)
        self._trials += 1
        report_progress(f"The search has tried {self._trials:,} programmes so far.")
        return value

    def _of_account(self, account: Account) -> float:
        with np.errstate(invalid="ignore"):  # an infinite premium makes the underwriting loss infinite
            surplus = float(account.surplus(np.array(self._insurer.beta)))
        if self._risk_price is None:
            value = self._per_unit_of_risk(surplus, account)
        else:
            value = surplus - self._risk_price * float(account.risk)
        return -math.inf if math.isnan(value) else value

    def _log_return(self, terms: Terms) -> float:
        """Return the objective G / rho on the scale log(G / rho + beta), where differences are relative.

        G = P - beta rho, for the expected profit P and the cost of capital beta. So this is log(P / rho),
        which ranks terms as G / rho does, whatever beta is. Terms that leave no profit have no logarithm.
        They come after all others, in the order of their profit.
        """
        account = self._finest_account(terms, ROUGH, self._first_years)
        if account is None or math.isnan(account.profit):
            return -math.inf
        profit = float(account.profit)
        if profit > 0:
            return math.log(self._per_unit_of_risk(profit, account))
        return _NO_PROFIT + profit / (abs(float(account.gross_margin)) or self._insurer.mean_gross)

    def _per_unit_of_risk(self, amount: float, account: Account) -> float:
        return amount / max(float(account.risk), _NO_RISK * self._insurer.mean_gross)


def _affordable(needed: Precision) -> Precision:
    """Return as much of this precision as a search can pay for in each trial."""
    return needed._replace(level=min(needed.level, FINEST_LEVEL), chance=ROUGH.chance)

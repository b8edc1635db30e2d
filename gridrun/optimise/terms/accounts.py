"""The accounts by which a search judges its trials. It has hundreds, so it takes *rough* ones.

On claim rates they come from a short series, or from the coarsest lattice that resolves the risk, and are
held to no tolerance. On one year table they are exact. Where there is no exact method, they come from a few
simulated years.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from gridrun.contracts.programme import Programme
from gridrun.contracts.stop_loss import StopLoss
from gridrun.engines.choice import why_simulated
from gridrun.engines.interface import IN_A_SEARCH
from gridrun.engines.simulation.far_tail import has_infinite_price
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower.account import account_of
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.net_loss import Precision
from gridrun.engines.years.outcome import outcome_on, years_of_table
from gridrun.model.account import Account, Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.optimise.terms.drawn_years import years_for

# It errs by about 1e-5 of the ratio where the net loss is smooth. A series aims at its tolerance.
ROUGH = Precision(level=0, chance=1e-9, tolerance=IN_A_SEARCH, by_series=True)
FINEST_LEVEL = 2  # of the lattices in a search: the next costs a tenth of a second a trial
_RESOLVED = 3e-4  # of the risk: a lattice with a larger error estimate gives way to a finer one
_FIRST_CREDIT, _COST_OF_A_FAILURE = 10, 2  # in the savings of a series that serves
USUAL_SAMPLING = Sampling(years=10**6, seed=0)  # if the caller has none
# The shares of the sample's years on which a search compares programmes: at first, and in its last climb.
FIRST_SHARE, LAST_SHARE = 1 / 64, 1 / 16
_FEWEST_YEARS, _MOST_YEARS = 2**14, 2**17


def share_of(sampling: Sampling, share: float) -> Sampling:
    """Return a share of the sample's years, within what a search needs and can afford."""
    years = min(max(int(share * sampling.years), _FEWEST_YEARS), _MOST_YEARS)
    return sampling._replace(years=min(years, sampling.years))


class SeriesRecord:
    """How the engine's fast path has fared in one search, which gives it up if it fails too often.

    A series that fails wastes about twice the time that one which serves saves.
    """

    def __init__(self) -> None:
        self._credit = _FIRST_CREDIT

    @property
    def is_worth_trying(self) -> bool:
        return self._credit > 0

    def note(self, has_served: bool) -> None:
        self._credit += 1 if has_served else -_COST_OF_A_FAILURE


def rough_accounts(
    programme: Programme, insurer: Insurer, precision: Precision = ROUGH, record: SeriesRecord | None = None
) -> Iterator[Account]:
    """Yield the account of a programme that has an exact method, on finer lattices until one will do.

    Nothing is yielded if a layer is hit too often for the exact method.
    """
    programme = insurer.priced(programme)
    if (lines := Lines.of(insurer.portfolio)).is_one_table:
        yield outcome_on(years_of_table(lines), programme, insurer).account
        return
    record = record or SeriesRecord()
    # A stop-loss asks the distribution many questions, and one lattice answers them sooner.
    by_series = precision.by_series and record.is_worth_trying and not programme.of_kind(StopLoss)
    with suppress(LatticeTooFine):
        for level in range(precision.level, max(precision.level, FINEST_LEVEL) + 1):
            # A series has no lattice, and is made finer by its tolerance.
            tolerance = (
                min(precision.tolerance, ROUGH.tolerance / 100**level) if by_series else precision.tolerance
            )
            judged = account_of(programme, insurer, Precision(level, precision.chance, tolerance, by_series))
            if by_series:
                by_series = judged.precision.by_series
                record.note(has_served=by_series)
            yield judged.account
            if not judged.account.risk_error > _RESOLVED * judged.account.risk:
                break


def simulated_account(programme: Programme, insurer: Insurer, sampling: Sampling) -> Account | None:
    """Return the account on simulated years, or None if too many claims reach a layer."""
    programme, lines = insurer.priced(programme), Lines.of(insurer.portfolio)
    if (years := years_for(programme, lines, sampling)) is None:
        return None
    outcome = outcome_on(years, programme, insurer)
    if has_infinite_price(programme, insurer):  # which no sample shows
        risk = float(outcome.account.measured_risk)
        return insurer.account([Cession(premium=math.inf)], mean_net=outcome.mean_net, risk=risk)
    return outcome.account


def last_rough_account(
    programme: Programme, insurer: Insurer, precision: Precision = ROUGH
) -> Account | None:
    """Return the finest of the rough accounts, or None if there is none."""
    if why_simulated(programme, insurer):
        return simulated_account(programme, insurer, share_of(USUAL_SAMPLING, LAST_SHARE))
    accounts = list(rough_accounts(programme, insurer, precision))
    return accounts[-1] if accounts else None

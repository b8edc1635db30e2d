"""The accounts by which a search judges its trials. It has hundreds, so it takes *rough* ones.

On claim rates they come from the coarsest lattice that resolves the risk, and are held to no tolerance. On
one year table they are exact. Where there is no exact method, they come from a few simulated years.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from gridrun.contracts.programme import Programme
from gridrun.engines.choice import why_simulated
from gridrun.engines.simulation.far_tail import has_infinite_price
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower.account import account_of
from gridrun.engines.tower.budget import LatticeTooFine
from gridrun.engines.tower.net_loss import Precision
from gridrun.engines.years.outcome import outcome_on, years_of_table
from gridrun.model.account import Account, Cession, Insurer
from gridrun.model.lines import Lines
from gridrun.optimise.terms.drawn_years import years_for

# It errs by about 1e-5 of the ratio where the net loss is smooth.
ROUGH = Precision(level=0, chance=1e-9, tolerance=1e-4)
FINEST_LEVEL = 2  # of the lattices in a search: the next costs a tenth of a second a trial
_RESOLVED = 3e-4  # of the risk: a lattice with a larger error estimate gives way to a finer one
USUAL_SAMPLING = Sampling(years=10**6, seed=0)  # if the caller has none
# The shares of the sample's years on which a search compares programmes: at first, and in its last climb.
FIRST_SHARE, LAST_SHARE = 1 / 64, 1 / 16
_FEWEST_YEARS, _MOST_YEARS = 2**14, 2**17


def share_of(sampling: Sampling, share: float) -> Sampling:
    """Return a share of the sample's years, within what a search needs and can afford."""
    years = min(max(int(share * sampling.years), _FEWEST_YEARS), _MOST_YEARS)
    return sampling._replace(years=min(years, sampling.years))


def rough_accounts(programme: Programme, insurer: Insurer, precision: Precision = ROUGH) -> Iterator[Account]:
    """Yield the account of a programme that has an exact method, on finer lattices until one will do.

    Nothing is yielded if a layer is hit too often for the exact method.
    """
    programme = insurer.priced(programme)
    if (lines := Lines.of(insurer.portfolio)).is_one_table:
        yield outcome_on(years_of_table(lines), programme, insurer).account
        return
    with suppress(LatticeTooFine):
        for level in range(precision.level, max(precision.level, FINEST_LEVEL) + 1):
            # The series of the engine's fast path has no lattice, and is made finer by its tolerance.
            tolerance = min(precision.tolerance, ROUGH.tolerance / 10**level)
            account = account_of(
                programme, insurer, precision._replace(level=level, tolerance=tolerance)
            ).account
            yield account
            if not account.risk_error > _RESOLVED * account.risk:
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

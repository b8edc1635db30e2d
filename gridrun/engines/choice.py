"""The one place that picks the engine for a programme.

`years` is exact on one year loss table, `tower` is exact on claim rates, and `simulation` is Monte Carlo.
Each package's docstring gives its reading order.
"""

import math
from functools import cache

from gridrun.contracts.programme import Programme
from gridrun.engines.interface import Outcome
from gridrun.engines.simulation import programme as simulation
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower import outcome as tower
from gridrun.engines.tower.placing import is_adjusted
from gridrun.engines.years import outcome as years
from gridrun.errors import InputError
from gridrun.model.account import Insurer
from gridrun.model.lines import Lines

AUTO, EXACT, MONTE_CARLO = "auto", "exact", "monte_carlo"  # the choices of the parameter `method`
CAPABILITIES = {EXACT: tower.CAPABILITY, MONTE_CARLO: simulation.CAPABILITY}

ASKED_FOR = 'method = "monte_carlo" asks for it'
TOO_MANY_CLAIMS = "the claims are too many for the exact method"


def why_simulated(programme: Programme, insurer: Insurer) -> str:
    """Return a clause on why there is no exact method, or "" if there is one."""
    return _obstacle(insurer.priced(programme), insurer)


def why_underwriting_is_simulated(programme: Programme, insurer: Insurer) -> str:
    """Return a clause on why the underwriting loss has no exact distribution, or "" if it has one."""
    return _obstacle_to_underwriting_loss(insurer.priced(programme), insurer)


def outcome_of(
    programme: Programme, insurer: Insurer, sampling: Sampling | None = None, method: str | None = None
) -> Outcome:
    """Return what comes of the programme, at the market's prices.

    The `method` "auto" is exact where it can be, and otherwise simulates the years of `sampling`. By default
    the programme is simulated if there is a `sampling`, and is otherwise judged exactly or refused.
    """
    method = method or (EXACT if sampling is None else MONTE_CARLO)
    programme = insurer.priced(programme)
    why = ASKED_FOR if method == MONTE_CARLO else _obstacle(programme, insurer)
    if not why:
        outcome = _exact_outcome(programme, insurer)
        if method == EXACT:
            return outcome
        if not math.isnan(outcome.scaled_error):
            return _with_underwriting_loss(outcome, programme, insurer, sampling)
        why = TOO_MANY_CLAIMS
    if method == EXACT:
        raise InputError(f'There is no exact method, since {why}. Use method = "auto", which then simulates.')
    simulated = _simulated_outcome(programme, insurer, sampling, plainly=method == MONTE_CARLO)
    return simulated._replace(why_simulated=why)


def _obstacle(programme: Programme, insurer: Insurer) -> str:
    return "" if Lines.of(insurer.portfolio).is_one_table else tower.obstacle_to(programme, insurer)


def _obstacle_to_underwriting_loss(programme: Programme, insurer: Insurer) -> str:
    if Lines.of(insurer.portfolio).is_one_table:
        return ""
    return tower.obstacle_to_underwriting_loss(programme, insurer)


def _exact_outcome(programme: Programme, insurer: Insurer) -> Outcome:
    if (lines := Lines.of(insurer.portfolio)).is_one_table:
        years.CAPABILITY.check_programme(programme)
        return years.outcome_on(years.years_of_table(lines), programme, insurer)
    tower.CAPABILITY.check_programme(programme)
    return tower.exact_outcome(programme, insurer)


def _simulated_outcome(
    programme: Programme, insurer: Insurer, sampling: Sampling | None, *, plainly: bool = False
) -> Outcome:
    assert sampling is not None, "only the exact method does without one"
    simulation.CAPABILITY.check_programme(programme)
    return simulation.simulated_outcome(programme, insurer, sampling, plainly=plainly)


def _with_underwriting_loss(
    exact: Outcome, programme: Programme, insurer: Insurer, sampling: Sampling | None
) -> Outcome:
    """Return the outcome with the underwriting loss simulated on demand, if only that has no exact method."""
    # Only a swing rate or a commission that moves can set the underwriting loss apart from the net loss.
    if not any(map(is_adjusted, programme.contracts)):
        return exact
    if not (why := _obstacle_to_underwriting_loss(programme, insurer)):
        return exact
    simulated = cache(lambda: _simulated_outcome(programme, insurer, sampling))
    return exact._replace(
        underwriting_quantile=lambda tail: simulated().underwriting_quantile(tail),
        chance_of_loss=lambda: simulated().chance_of_loss(),
        why_underwriting_is_simulated=why,
    )

"""The one place that picks the engine for a programme.

`tower` is the exact engine and `simulation` is Monte Carlo. Each package's docstring gives its reading order.
"""

from gridrun.contracts.programme import Programme
from gridrun.engines.interface import Outcome
from gridrun.engines.simulation import programme as simulation
from gridrun.engines.simulation.sampling import Sampling
from gridrun.engines.tower import outcome as exact
from gridrun.model.account import Insurer

CAPABILITIES = {"exact": exact.CAPABILITY, "monte_carlo": simulation.CAPABILITY}  # by the parameter `method`


def outcome_of(programme: Programme, insurer: Insurer, sampling: Sampling | None = None) -> Outcome:
    """Return what comes of the programme: simulated if there is a `sampling`, and otherwise exact."""
    if sampling is None:
        exact.CAPABILITY.check_programme(programme)
        return exact.exact_outcome(programme, insurer)
    simulation.CAPABILITY.check_programme(programme)
    return simulation.simulated_outcome(programme, insurer, sampling)

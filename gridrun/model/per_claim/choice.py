"""The one place that picks the engine for a programme."""

from gridrun.contracts.programme import Programme
from gridrun.model.account import Insurer
from gridrun.model.per_claim import outcome as exact
from gridrun.model.per_claim import simulation
from gridrun.model.per_claim.engine import Outcome
from gridrun.model.simulation import Sampling

CAPABILITIES = {"exact": exact.CAPABILITY, "monte_carlo": simulation.CAPABILITY}  # by the parameter `method`


def outcome_of(programme: Programme, insurer: Insurer, sampling: Sampling | None = None) -> Outcome:
    """Return what comes of the programme: simulated if there is a `sampling`, and otherwise exact."""
    if sampling is None:
        exact.CAPABILITY.check_programme(programme)
        return exact.exact_outcome(programme, insurer)
    simulation.CAPABILITY.check_programme(programme)
    return simulation.simulated_outcome(programme, insurer, sampling)

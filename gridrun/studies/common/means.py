"""The mean gross loss over a whole grid, as factors whose product need never be formed."""

import math
from collections.abc import Callable

import numpy as np

from gridrun.declarations import Inputs
from gridrun.studies.common.parameters import rate_factors
from gridrun.studies.lines import NamedLine
from gridrun.studies.profiles import expected_loss
from gridrun.studies.severities import Severities


def factors_of_mean_loss(severities: Severities, inputs: Inputs) -> list[np.ndarray]:
    """Return arrays whose product is the mean gross loss of the portfolio in each cell."""
    if not severities.lines:
        return _of_claims(severities, inputs)
    means = (np.asarray(math.prod(factors_of_line(severities, line, inputs))) for line in severities.lines)
    return [sum(means, np.zeros((1,) * inputs["J"].ndim))]


def factors_of_line(severities: Severities, line: NamedLine, inputs: Inputs) -> list[np.ndarray]:
    """Return arrays whose product is the mean gross loss of one line in each cell."""
    everywhere = (1,) * inputs["J"].ndim
    if line.years:
        return [np.full(everywhere, line.years.years.mean)]
    if line.kind == "profile":
        return [expected_loss(line, inputs), inputs["J"]]
    if line.events:
        return [
            np.full(everywhere, line.events.severity.mean),
            inputs["J"],
            inputs[line.key("claims_a_year")],
        ]
    return _of_claims(severities, line.alone(inputs))


def _of_claims(severities: Severities, inputs: Inputs) -> list[np.ndarray]:
    def mean_of_entry(name: str, inflation: float | None = None) -> float:
        entry = severities.entry(name, inflation)
        return entry.severity.mean if entry else math.nan

    of_each: Callable[..., np.ndarray] = np.vectorize(mean_of_entry, otypes=[float])
    of_entry = of_each(*(inputs[name] for name in ("severity", "inflation") if name in inputs))
    mean = np.where(np.isnan(of_entry), inputs["severity_mean"], of_entry)
    return [mean, *(inputs[name] for name in rate_factors(inputs))]

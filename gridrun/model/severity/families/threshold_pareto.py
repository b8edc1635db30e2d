"""The Pareto family that starts at a threshold."""

import math

import numpy as np

from gridrun.model.severity.families.generalised_pareto import GeneralisedPareto
from gridrun.model.severity.family import positive
from gridrun.model.severity.likelihood import Estimate, Sample


class ThresholdPareto(GeneralisedPareto):
    """The single-parameter Pareto. Its members are generalised Paretos, with xi = 1 / shape."""

    name = "threshold_pareto"
    title = "threshold Pareto"
    description = "a pure power tail from a threshold up; fitted without one, it starts at the smallest claim"
    survival_function = "(threshold / y)^shape"
    parameters = (
        positive("shape", "the tail index: moments from this order up are infinite"),
        positive("threshold", "where the claims start", "money"),
    )
    position = 5
    compared = True
    by_moments = ("mean", "sd")

    @classmethod
    def from_parameters(cls, *values: float) -> GeneralisedPareto:
        shape, threshold = values
        return GeneralisedPareto(1 / shape, threshold / shape, threshold)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> GeneralisedPareto:
        shape = 1 + math.hypot(1, mean / sd)
        return cls.from_parameters(shape, mean * (shape - 1) / shape)

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """a = log shape. Without a threshold, the smallest claim is the likeliest one."""
        start, count = sample.threshold or float(sample.exact.min()), sample.uncensored
        logs = float(np.log(sample.exact / start).sum())
        exposure = logs + float(sample.at_end @ np.log(np.maximum(sample.ends / start, 1)))

        def likelihood(a: float) -> float:
            return count * (a - math.log(start)) - logs - math.exp(a) * exposure

        return Estimate(
            (math.log(count / exposure),), likelihood, lambda a: {"shape": math.exp(a)}, {"threshold": start}
        )

"""The Pareto family that starts at a threshold, with P(Y > y) = (threshold / y)^shape from there up."""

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
        """Return the member with this mean and sd, from (mean / sd)^2 = shape (shape - 2)."""
        shape = 1 + math.hypot(1, mean / sd)
        return cls.from_parameters(shape, mean * (shape - 1) / shape)

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood, in the one coordinate a = log(shape).

        The claims start at the sample's threshold. Without one, the smallest claim is the likeliest start.
        Let L be the sum of log(y / start) over the n uncensored claims. Let T be L plus the same sum over the
        limits of the censored claims, less that over the claims' own thresholds. The log likelihood is

            n log(shape / start) - L - shape T,

        which is greatest at shape = n / T.
        """
        start = sample.threshold or float(sample.exact.min())
        count = sample.uncensored
        sum_of_logs = float(np.log(sample.exact / start).sum())
        total = sum_of_logs + float(sample.tail_counts @ np.log(np.maximum(sample.tail_sizes / start, 1)))

        def log_likelihood(a: float) -> float:
            return count * (a - math.log(start)) - sum_of_logs - math.exp(a) * total

        def parameters(a: float) -> dict[str, float]:
            return {"shape": math.exp(a)}

        return Estimate((math.log(count / total),), log_likelihood, parameters, fixed={"threshold": start})

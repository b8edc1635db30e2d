"""The Pareto family that starts at zero."""

import math

from gridrun.model.severity.families.generalised_pareto import FAR, Excesses, GeneralisedPareto
from gridrun.model.severity.family import SCALE, positive
from gridrun.model.severity.likelihood import TO_PARETO, Estimate, Sample


class Pareto(GeneralisedPareto):
    """The paper's Pareto (Lomax). Its members are generalised Paretos, with xi = 1 / shape."""

    name = "pareto"
    title = "Pareto"
    description = "a power tail, on claims that start at zero (Lomax); its sd always exceeds its mean"
    survival_function = "(1 + y / scale)^-shape"
    parameters = (positive("shape", "the tail index: moments from this order up are infinite"), SCALE)
    position = 4
    compared = True
    built_in = True
    by_moments = ("mean", "sd")
    least_cv = 1.0

    @classmethod
    def from_parameters(cls, *values: float) -> GeneralisedPareto:
        shape, scale = values
        return GeneralisedPareto(1 / shape, scale / shape)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> GeneralisedPareto:
        xi = (1 - (mean / sd) ** 2) / 2
        return GeneralisedPareto(xi, mean * (1 - xi))

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """a = log of the Lomax scale. Above a threshold t the excess is Lomax with scale + t."""
        excesses, threshold = Excesses(sample), sample.threshold
        low = math.log(1 / FAR * (threshold or excesses.typical)), f"scale is 0, {TO_PARETO}"
        high = math.log(FAR * (threshold + excesses.largest)), "shape is infinite, towards the exponential"
        point, likelihood = excesses.maximise(lambda a: 1 / (math.exp(a) + threshold), low, high)
        return Estimate(
            point,
            likelihood,
            lambda a, b: {"shape": (math.exp(a) + threshold) / math.exp(b), "scale": math.exp(a)},
        )

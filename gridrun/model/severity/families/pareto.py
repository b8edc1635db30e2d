"""The Pareto family that starts at zero, with P(Y > y) = (1 + y / scale)^-shape."""

import math

from gridrun.model.severity.families.generalised_pareto import FAR, Excesses, GeneralisedPareto
from gridrun.model.severity.family import SCALE, positive
from gridrun.model.severity.likelihood import TO_PARETO, Edge, Estimate, Sample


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
        """Return the member with this mean and sd, from (mean / sd)^2 = 1 - 2 xi."""
        xi = (1 - (mean / sd) ** 2) / 2
        return GeneralisedPareto(xi, mean * (1 - xi))

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood, in the coordinate a = log(scale).

        The excess over a threshold t is again a Pareto, with the same shape and with scale + t for its scale.
        So `Excesses` gives the likelihood, with theta = 1 / (scale + t) and b = log((scale + t) / shape).
        """
        excesses, threshold = Excesses(sample), sample.threshold

        def theta(a: float) -> float:
            return 1 / (math.exp(a) + threshold)

        def parameters(a: float, b: float) -> dict[str, float]:
            return {"shape": (math.exp(a) + threshold) / math.exp(b), "scale": math.exp(a)}

        low = Edge(math.log(1 / FAR * (threshold or excesses.typical)), f"scale is 0, {TO_PARETO}")
        high = Edge(
            math.log(FAR * (threshold + excesses.largest)), "shape is infinite, towards the exponential"
        )
        point, log_likelihood = excesses.maximise(theta, low, high)
        return Estimate(point, log_likelihood, parameters)

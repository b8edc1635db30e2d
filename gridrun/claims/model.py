"""A model of claim size: a family and the limits around it, with its parameters given or fitted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from gridrun.claims.censoring import amounts_of, censored_of
from gridrun.claims.keys import GENERALISED_PARETO, PARAMETERS
from gridrun.claims.likelihood import ESTIMATORS, Estimate, NoFit, Sample, estimate_tail
from gridrun.model.severity.base import Continuous, Severity
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import (
    Gamma,
    GeneralisedPareto,
    Lognormal,
    Weibull,
    pareto,
    threshold_pareto,
)
from gridrun.model.severity.modified import Capped, Spliced, Truncated

_BUILDERS: dict[str, Callable[..., Continuous]] = {
    "gamma": Gamma,
    "lognormal": Lognormal,
    "weibull": Weibull,
    "pareto": pareto,
    "threshold_pareto": threshold_pareto,
}
_FEWEST_IN_TAIL = 10
# Below this share of claims above the threshold, the far tail of the rest underflows.
_LEAST_SHARE = 1e-100


@dataclass(frozen=True)
class Fit:
    severity: Severity  # before any cap
    parameters: Mapping[str, float] = field(default_factory=dict)
    estimate: Estimate | None = None


@dataclass(frozen=True)
class Model:
    family: str = "empirical"
    threshold: float = 0.0  # smaller claims are neither in the data nor in the model
    limit: float = math.inf  # censors the data
    cap: float = math.inf  # cuts off the modelled claims
    tail_from: float | None = None
    location: float = 0.0  # where a generalised Pareto starts

    @property
    def has_density(self) -> bool:
        return self.family not in ("empirical", "spliced")

    def build(self, parameters: Mapping[str, float]) -> Continuous:
        """The family with these parameters, above the threshold."""
        if self.family == GENERALISED_PARETO:
            return self.truncated(GeneralisedPareto(parameters["shape"], parameters["scale"], self.location))
        return self.truncated(_BUILDERS[self.family](*(parameters[name] for name in PARAMETERS[self.family])))

    def truncated(self, base: Continuous) -> Continuous:
        if self.threshold <= base.smallest:
            return base
        if not base.sf(self.threshold) > _LEAST_SHARE:
            raise NoFit(f"it has next to no claims above the threshold {self.threshold:g}")
        return Truncated(base, self.threshold)

    def capped(self, severity: Severity) -> Severity:
        return Capped(severity, self.cap) if self.cap < severity.largest else severity

    def has_infinite_mean(self, severity: Severity) -> bool:
        return self.cap == math.inf and (severity.tail_index <= 1 or not math.isfinite(severity.mean))

    def uses(self, claims: np.ndarray) -> np.ndarray:
        """Which claims the model describes. No density can produce a claim of zero."""
        amounts = amounts_of(claims)
        return (amounts >= self.threshold) & ((amounts > 0) | (not self.has_density))

    def censors(self, claims: np.ndarray) -> np.ndarray:
        """Which claims a limit stopped: the model's, or their own."""
        return censored_of(claims) | (amounts_of(claims) >= self.limit)

    def fit(self, claims: np.ndarray) -> Fit:
        """Fit to claims that the model uses, or raise NoFit."""
        if self.family == "empirical":
            if not amounts_of(claims).any():
                raise NoFit("every claim is zero")
            return Fit(Empirical(amounts_of(claims)))
        if self.family == "spliced":
            return self._splice(claims)
        if self.family == GENERALISED_PARETO:
            start = max(self.threshold, self.location)
            estimate = estimate_tail(Sample(claims, start, self.limit))
            fitted = _rounded(estimate.parameters)
            return Fit(GeneralisedPareto(fitted["xi"], fitted["scale"], start), fitted, estimate)
        estimate = ESTIMATORS[self.family](Sample(claims, self.threshold, self.limit))
        parameters = _rounded(estimate.parameters)
        if self.family == "threshold_pareto":
            parameters["threshold"] = self.threshold or float(amounts_of(claims)[~self.censors(claims)].min())
        return Fit(self.build(parameters), parameters, estimate)

    def _splice(self, claims: np.ndarray) -> Fit:
        start, amounts, censored = self.tail_from, amounts_of(claims), self.censors(claims)
        # The body is taken as it is, so every censored claim must lie in the tail.
        lowest_limit = float(amounts[censored].min(initial=math.inf))
        if start is None:
            # The largest tenth, but enough to fit to; censored claims say little, so they come on top.
            exact = np.sort(amounts[~censored])
            count = max(len(exact) // 10, min(2 * _FEWEST_IN_TAIL, len(exact) // 2))
            below = exact[exact < min(exact[-count], lowest_limit)] if count else exact
            if not below.size:
                raise NoFit("too few of the claims differ in size to split them into a body and a tail")
            start = float(below[-1])
        if start >= lowest_limit:
            raise NoFit(f"tail_from must lie below {lowest_limit:g}, the lowest limit that stopped a claim")
        body, tail = amounts[amounts <= start], claims[amounts > start]
        if np.count_nonzero(~self.censors(tail)) < _FEWEST_IN_TAIL:
            raise NoFit(
                f"it needs {_FEWEST_IN_TAIL} uncensored claims above {start:g}, where its tail starts"
            )
        if not body.any():
            raise NoFit(f"no claim lies below {start:g}, where its tail starts")
        estimate = estimate_tail(Sample(tail, start, self.limit))
        fitted = _rounded(estimate.parameters)
        share = len(tail) / len(claims)
        severity = Spliced(Empirical(body), GeneralisedPareto(fitted["xi"], fitted["scale"], start), share)
        return Fit(severity, {**fitted, "tail_from": start, "tail_share": share}, estimate)


def _rounded(parameters: Mapping[str, float]) -> dict[str, float]:
    # The digits beyond these differ between processors, and would stop a run from resuming on another.
    return {name: float(f"{value:.8g}") for name, value in parameters.items()}

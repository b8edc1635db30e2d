"""A model of claim size: a family and the limits around it, with its parameters given or fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gridrun.claims.fitting.censoring import amounts_of, censored_of, thresholds_of, weights_of
from gridrun.errors import InputError
from gridrun.model.severity.base import Continuous, Severity
from gridrun.model.severity.empirical import Empirical
from gridrun.model.severity.families import FAMILIES
from gridrun.model.severity.families.generalised_pareto import EndsAtLargest, GeneralisedPareto
from gridrun.model.severity.likelihood import Estimate, NoFit, Sample
from gridrun.model.severity.modified import Capped, Spliced, Truncated

_FEWEST_IN_TAIL = 10  # uncensored claims: five for each parameter of the tail
# Below this share of claims above the threshold, the far tail of the rest underflows.
_LEAST_SHARE = 1e-100
_SMALLEST, _LARGEST = 1e-100, 1e100  # of a cap or a mean claim, so that a variance is still a float
WITH_A_SHAPE = ("spliced", GeneralisedPareto.name)  # the families whose tail ends if its shape is negative


@dataclass(frozen=True)
class Fit:
    severity: Severity  # before any cap
    parameters: Mapping[str, float] = field(default_factory=dict)
    estimate: Estimate | None = None
    free_tail: GeneralisedPareto | None = None  # what the claims alone give, if `least_shape` overruled it


@dataclass(frozen=True)
class SeverityModel:
    family: str = "empirical"
    threshold: float = 0.0  # smaller claims are neither in the data nor in the model
    limit: float = math.inf  # censors the data
    cap: float = math.inf  # cuts off the modelled claims
    tail_from: float | None = None
    location: float = 0.0  # where a generalised Pareto starts
    least_shape: float | None = None  # of a fitted generalised Pareto tail

    @property
    def has_density(self) -> bool:
        return self.family in FAMILIES

    @property
    def starts_at_threshold(self) -> bool:
        """Whether the threshold is one of the family's own parameters."""
        return self.has_density and "threshold" in FAMILIES[self.family].parameter_names()

    def build(self, values: Mapping[str, Any]) -> Continuous:
        """The family above the threshold, by its moments if `values` has an sd, or else by its parameters.

        Raises OverflowError if its claims are too large or too small to compute with.
        """
        family = FAMILIES[self.family]
        if "sd" in values:
            member = family.from_moments(*(values[name] for name in family.by_moments))
        else:
            own = (values.get(parameter.name, parameter.default) for parameter in family.parameters)
            member = family.from_parameters(*map(float, own))
        severity = self.truncated(member)
        if not (self.has_infinite_mean(severity) or _SMALLEST <= self.capped(severity).mean <= _LARGEST):
            raise OverflowError
        return severity

    def truncated(self, base: Continuous) -> Continuous:
        if self.threshold <= base.smallest:
            return base
        if not base.sf(self.threshold) > _LEAST_SHARE:
            raise NoFit(f"it has next to no claims above the threshold {self.threshold:g}")
        return Truncated(base, self.threshold)

    def capped(self, severity: Severity) -> Severity:
        if self.cap >= severity.largest:
            return severity
        if _SMALLEST <= self.cap <= _LARGEST:
            return Capped(severity, self.cap)
        if self.cap > _LARGEST and math.isclose(Capped(severity, _LARGEST).mean, severity.mean):
            return severity  # a huge number that stands for no cap
        raise InputError(
            f"cap = {self.cap:g} is too extreme to compute with. Give the largest possible loss, in the unit "
            "of the claims."
        )

    def has_infinite_mean(self, severity: Severity) -> bool:
        return self.cap == math.inf and (severity.tail_index <= 1 or not math.isfinite(severity.mean))

    def uses(self, claims: np.ndarray) -> np.ndarray:
        """Which claims the model describes. No density can produce a claim of zero."""
        amounts = amounts_of(claims)
        return (amounts >= self.threshold) & ((amounts > 0) | (not self.has_density))

    def censors(self, claims: np.ndarray) -> np.ndarray:
        """Which claims a limit stopped: the model's, or their own."""
        return censored_of(claims) | (amounts_of(claims) >= self.limit)

    def fit(self, claims: np.ndarray, near: Severity | None = None) -> Fit:
        """Fit to claims that the model uses, or raise NoFit. Its fit to like claims, `near`, saves time."""
        if 0 < amounts_of(claims).max(initial=0) < _SMALLEST:
            raise NoFit("the claims are too small to compute with")
        if self.family == "empirical":
            if not amounts_of(claims).any():
                raise NoFit("every claim is zero")
            return Fit(Empirical(amounts_of(claims), weights_of(claims)))
        if self.family == "spliced":
            return self._splice(claims)
        family, start = FAMILIES[self.family], max(self.threshold, self.location)
        if family is GeneralisedPareto:
            return self._tail(claims, start)
        near = near.base if isinstance(near, Truncated) else near
        estimate = family.estimate(self._sample(claims, start, near if isinstance(near, family) else None))
        parameters = _rounded(estimate.parameters) | dict(estimate.fixed)
        return Fit(self.truncated(family.from_fit(parameters, start)), parameters, estimate)

    def _sample(self, claims: np.ndarray, start: float, near: Continuous | None = None) -> Sample:
        return Sample(amounts_of(claims), censored_of(claims), start, self.limit, thresholds_of(claims), near)

    def _tail(self, claims: np.ndarray, start: float) -> Fit:
        """Return the likeliest generalised Pareto from this start, with a shape of at least `least_shape`."""
        sample = self._sample(claims, start)

        def fit_of(estimate: Estimate, free_tail: GeneralisedPareto | None = None) -> Fit:
            fitted = dict(estimate.fixed) | _rounded(estimate.parameters)
            return Fit(GeneralisedPareto(fitted["xi"], fitted["scale"], start), fitted, estimate, free_tail)

        try:
            free = fit_of(GeneralisedPareto.estimate(sample))
        except EndsAtLargest:
            if self.least_shape is None:
                raise
            free = Fit(GeneralisedPareto(-1.0, float(amounts_of(claims).max()) - start, start))
        assert isinstance(free.severity, GeneralisedPareto)
        if self.least_shape is None or free.severity.xi >= self.least_shape:
            return free
        return fit_of(GeneralisedPareto.estimate_scale(sample, self.least_shape), free.severity)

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
        of_the_tail = self._tail(tail, start)
        assert isinstance(of_the_tail.severity, GeneralisedPareto)
        weights = weights_of(claims)
        share = float(np.average(amounts > start, weights=weights))
        observed = Empirical(body, None if weights is None else weights[amounts <= start])
        parameters = {**of_the_tail.parameters, "tail_from": start, "tail_share": share}
        return replace(
            of_the_tail, severity=Spliced(observed, of_the_tail.severity, share), parameters=parameters
        )


def _rounded(parameters: Mapping[str, float]) -> dict[str, float]:
    # The digits beyond these differ between processors, and would stop a run from resuming on another.
    return {name: float(f"{value:.8g}") for name, value in parameters.items()}

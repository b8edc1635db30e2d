"""What a parametric family of claim sizes declares. Fits, entries, flags and the manual all read this."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from gridrun.declarations import Parameter
from gridrun.model.severity.base import Continuous
from gridrun.model.severity.general_fit import general_fit
from gridrun.model.severity.likelihood import Estimate, Sample
from gridrun.text.labels import listed
from gridrun.text.numbers import show


def positive(name: str, words: str, units: str = "1") -> Parameter:
    """Declare a parameter that must be given, and must lie above zero."""
    return Parameter(name, None, words, low=0, units=units)


SCALE = positive("scale", "claims grow in proportion to it", "money")


class Family(Continuous):
    """A family of claim sizes. An instance is one of its members.

    To add a family, put a frozen dataclass in a file of its own in `families`, with a field for each
    parameter. Give it the five declarations that have no default below, `logpdf`, `sf`, `isf`, `moment` and
    `from_moments`. With a power tail, give `tail_index` and `moment_above` too. The rest is optional.
    Set `stacks` if `sf` and `isf` work with arrays for the fields: sweeps over its moments are then quicker.
    """

    name: ClassVar[str]  # as users type it
    title: ClassVar[str]  # as a sentence has it
    description: ClassVar[str]  # for the glossary
    survival_function: ClassVar[str]  # P(Y > y) in plain text, for the manual
    parameters: ClassVar[tuple[Parameter, ...]]  # with their domains; one with a default may be left out

    position: ClassVar[float] = math.inf  # in lists and tables; the name settles ties
    compared: ClassVar[bool] = True  # whether `fit` tries it without being asked
    built_in: ClassVar[bool] = True  # whether it is a value of `severity`, which gives only a mean and an sd
    by_moments: ClassVar[tuple[str, ...]] = ("mean", "sd")  # the arguments of `from_moments`; none without it
    least_cv: ClassVar[float] = 0.0  # sd over mean exceeds this in every member

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in cls.parameters)

    @classmethod
    def what_it_takes(cls) -> str:
        """Return the ways to give a member, in words such as "shape and scale, or else mean and sd"."""
        own = []
        for parameter in cls.parameters:
            if parameter.default is None:
                own.append(parameter.name)
            else:
                own.append(f"{parameter.name} (if it is not {show(parameter.default)})")
        return ", or else ".join(listed(names) for names in (own, cls.by_moments) if names)

    @classmethod
    def from_parameters(cls, *values: float) -> "Family":
        """Return the member with these values of `parameters`, in their order."""
        return cls(*values)

    @classmethod
    def from_moments(cls, *values: Any, **named: Any) -> "Family":
        """Return the member with the values named in `by_moments`. `has_moments` says if there is one."""
        raise NotImplementedError(f"{cls.name} needs from_moments, or else by_moments = ()")

    @classmethod
    def has_moments(cls, mean: Any, sd: Any) -> Any:
        """Return whether some member has this mean and sd, which may be arrays."""
        return sd > cls.least_cv * mean

    @classmethod
    def why_no_moments(cls) -> str:
        """Return the reason to give where `has_moments` is false."""
        if cls.least_cv == 1:
            return "its sd always exceeds its mean"
        return f"its sd always exceeds {show(cls.least_cv)} times its mean"

    def logsf(self, y: Any) -> np.ndarray:
        """Return log P(Y > y), which is what censoring and truncation add to the likelihood."""
        with np.errstate(divide="ignore"):
            return np.log(self.sf(y))

    @classmethod
    def estimate(cls, sample: Sample) -> Estimate:
        """Return the maximum of the likelihood, or raise NoFit if there is none."""
        return general_fit(cls, sample)

    @classmethod
    def first_guesses(cls, claims: np.ndarray) -> list["Family"]:
        """Return the members from which `estimate` climbs, given the uncensored claims."""
        mean = float(claims.mean())
        cv = max(float((claims / mean).std()), 2 * cls.least_cv)  # well inside the family
        return [cls.from_moments(mean, cv * mean)]

    @classmethod
    def from_fit(cls, fitted: Mapping[str, float], threshold: float) -> "Family":
        """Return the member that `estimate` found for claims above a threshold."""
        return cls.from_parameters(*(fitted[name] for name in cls.parameter_names()))

"""The towers and the constraints as a sweep defines them. Their numbers are parameters named NAME_TERM."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from gridrun.contracts.kinds import LAYER_KINDS
from gridrun.contracts.terms import ContractTerm
from gridrun.declarations import Parameter
from gridrun.model.risk import RISK_MEASURES
from gridrun.studies.programme.treaties import NamedLayer

PREMIUM = "premium"
# What a constraint may be `of`, with its words.
LIMITED = {"net_loss": "net loss", "underwriting_loss": "underwriting loss", PREMIUM: "premium of all layers"}
CHOSEN_TERMS = ("retention", "limit")

_MOST_LAYERS = ContractTerm(
    "most_layers",
    5,
    "greatest number of layers",
    low=1,
    high=30,
    bounds="[]",
    whole=True,
    meaning="The tower has at most this many layers.",
)
_MOST_SPAN = ContractTerm(
    "most_span",
    None,
    "greatest span of a layer",
    low=1,
    bounds="(]",
    meaning="No layer's top is more than this many times its retention.",
)
_LEAST_SPAN = ContractTerm(
    "least_span",
    None,
    "least span of a layer",
    low=1,
    meaning="No layer's top is less than this many times its retention, so that none is a sliver.",
    bounds="[)",
)
SHAPE_TERMS = {term.name: term for term in (_MOST_LAYERS, _MOST_SPAN, _LEAST_SPAN)}

_AT_MOST = Parameter(
    "at_most", None, "limit", bounds="(]", units="money", meaning="The most that a programme may leave it at."
)
_MEASURE = Parameter(
    "measure",
    None,
    "measure",
    tuple(RISK_MEASURES),
    meaning="Whether the limit is on the loss of the bad year (var), or on the mean of all worse years "
    "(cvar).",
)
_RETURN_PERIOD = Parameter(
    "return_period",
    None,
    "return period",
    low=1,
    high=1e6,
    bounds="(]",
    units="years",
    hint=lambda number: f"For a chance of {number:g}, give {1 / number:g}." if 0 < number < 0.5 else "",
    meaning="The bad year is the one that comes once in so many years.",
)
CONSTRAINT_TERMS = {term.name: term for term in (_AT_MOST, _MEASURE, _RETURN_PERIOD)}


@dataclass(frozen=True)
class NamedTower(NamedLayer):
    """A tower of a sweep. All its layers have the same terms, apart from the two that are chosen."""

    noun: ClassVar[str] = "tower"

    points: tuple[float, ...] = ()  # if there are none, each cell finds round ones
    places: int = 0  # for its layers in the results

    @cached_property
    def terms(self) -> dict[str, ContractTerm]:
        of_a_layer = NamedLayer(self.name, self.kind).terms
        return SHAPE_TERMS | {name: term for name, term in of_a_layer.items() if name not in CHOSEN_TERMS}

    def stated(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return NamedLayer(self.name, self.kind).stated(values)

    def layer_name(self, number: int) -> str:
        """The name of its layer in a programme, counted from 1 at the bottom."""
        return f"{self.name} {number}"


@dataclass(frozen=True)
class NamedConstraint:
    """A constraint of a sweep."""

    noun: ClassVar[str] = "constraint"

    name: str
    of: str
    written: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"Constraint {self.name!r}"

    def key(self, term: str) -> str:
        return f"{self.name}_{term}"

    @property
    def parameters(self) -> dict[str, Parameter]:
        """By the names of their terms."""
        return {
            name: replace(
                term,
                name=self.key(name),
                default=self.written.get(name),
                help=f"{term.help} of the constraint {self.name}, on the {LIMITED[self.of]}",
                noun=f"{term.noun} {'on' if term is _AT_MOST else 'for'} {self.name}",
            )
            for name, term in CONSTRAINT_TERMS.items()
            if term is _AT_MOST or self.of != PREMIUM
        }

    def stated(self, values: Mapping[str, Any]) -> tuple[str, str, float, float]:
        """Return what it is of, its measure, its return period and its limit in one cell.

        Without a measure or a return period of its own, it takes those of the insurer's risk.
        """
        at_most = values[self.key("at_most")]
        if self.of == PREMIUM:
            return self.of, "", math.nan, at_most
        measure = values.get(self.key("measure"), values["risk_measure"])
        return self.of, measure, values.get(self.key("return_period"), 1 / values["epsilon"]), at_most


@dataclass(frozen=True)
class Brief:
    """What is to be designed."""

    towers: tuple[NamedTower, ...] = ()
    constraints: tuple[NamedConstraint, ...] = ()
    currency: str = ""

    @classmethod
    def recorded(cls, definitions: Mapping[str, Any]) -> Self:
        """From the definitions of results. The numbers themselves are among their coordinates."""

        def in_order(table: str) -> list[tuple[str, Mapping[str, Any]]]:
            return sorted(definitions.get(table, {}).items(), key=lambda item: item[1]["place"])

        towers = (
            NamedTower(
                name,
                LAYER_KINDS[each["basis"]],
                lines=tuple(each["lines"]) or None,
                points=tuple(each["points"]),
                places=each["places"],
            )
            for name, each in in_order("tower")
        )
        return cls(tuple(towers), tuple(NamedConstraint(n, each["of"]) for n, each in in_order("constraint")))

    @property
    def definitions(self) -> dict[str, dict[str, Any]]:
        towers = {
            tower.name: {
                "place": place,
                "basis": tower.kind.basis,
                "lines": list(tower.lines or ()),
                "points": list(tower.points),
                "places": tower.places,
            }
            for place, tower in enumerate(self.towers, 1)
        }
        constraints = {each.name: {"place": at, "of": each.of} for at, each in enumerate(self.constraints, 1)}
        return {"tower": towers, "constraint": constraints}

    @property
    def places(self) -> int:
        """The length of the dimension `layer`."""
        return max((tower.places for tower in self.towers), default=0)

    @property
    def limits(self) -> tuple[str, ...]:
        """The names of the parameters that cells can differ in, and still share their candidates."""
        return tuple(constraint.key("at_most") for constraint in self.constraints)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        of_towers = (
            term.of_layer(tower.name, tower.written.get(name, term.default), kind=tower.noun)
            for tower in self.towers
            for name, term in tower.terms.items()
        )
        return (*of_towers, *(each for one in self.constraints for each in one.parameters.values()))

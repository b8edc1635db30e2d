"""A treaty as a sweep defines it. Its terms are parameters, so each cell makes a contract of its own."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from gridrun.contracts.contract import THE_YEAR, Contract, terms_of
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.layer import Layer
from gridrun.contracts.points import PointsTerm, SlideTerm
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.terms import ContractTerm


@dataclass(frozen=True)
class NamedTreaty:
    """A quota share of a sweep, and all that a layer has in common with one."""

    noun: ClassVar[str] = "quota share"

    name: str
    kind: type[Contract] = QuotaShare
    # The numbers and wordings in its table, which are its parameters' defaults.
    written: Mapping[str, float | str] = field(default_factory=dict)
    lines: tuple[str, ...] | None = None  # those that it covers, if not all
    slide_points: int = 0  # how many a sliding commission has

    @property
    def title(self) -> str:
        """How a message about it starts."""
        return f"{self.noun.capitalize()} {self.name!r}"

    def key(self, term: str) -> str:
        """The name of the parameter."""
        return f"{self.name}_{term}"

    @cached_property
    def terms(self) -> dict[str, ContractTerm]:
        """The terms that are parameters. A corridor or a slide stands there as each of its numbers."""
        terms: list[ContractTerm] = []
        for term in terms_of(self.kind).values():
            if isinstance(term, PointsTerm):
                terms += term.numbers([(0, 0)] * self.slide_points if isinstance(term, SlideTerm) else (0, 0))
            else:
                terms.append(term)
        return {term.name: term for term in terms}

    @cached_property
    def keys(self) -> dict[str, str]:
        """The name of each term's parameter."""
        return {name: self.key(name) for name in self.terms}

    def stated(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the contract's terms in one cell, from the values of the parameters. Lines are left out."""
        own = {name: values[key] for name, key in self.keys.items() if key in values}
        declared = terms_of(self.kind)
        terms = {name: value for name, value in own.items() if name in declared}
        if len(terms) < len(own):
            points = (term for term in declared.values() if isinstance(term, PointsTerm))
            terms |= {term.name: term.assembled(own) for term in points}
        if "stage" in terms:
            terms["stage"] = int(terms["stage"])
        return terms

    def stage_in(self, values: Mapping[str, Any]) -> Any:
        """Return its stage in one cell, or in each cell of a grid."""
        return values.get(self.key("stage"), self.kind.stage)


@dataclass(frozen=True)
class NamedLayer(NamedTreaty):
    """A layer on each claim, or a stop-loss."""

    noun: ClassVar[str] = "layer"

    kind: type[Layer] = ExcessOfLoss
    above: str | None = None  # the layer at whose top it starts
    of_premium: tuple[str, ...] = ()  # the amounts that are shares of the subject premium

    @property
    def yearly(self) -> bool:
        return self.kind.basis == THE_YEAR

    def quotes_among(self, parameters: Container[str]) -> list[str]:
        """Return the names of those of these parameters that are a quote for this layer."""
        quotes = (self.key(name) for name, term in self.terms.items() if term.is_quote)
        return [name for name in quotes if name in parameters]

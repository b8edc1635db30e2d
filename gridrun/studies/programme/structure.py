"""A programme as a sweep defines it: its layers, and the terms that are searched."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple, Self

from gridrun.contracts.contract import THE_YEAR, Contract, terms_of
from gridrun.contracts.excess_of_loss import ExcessOfLoss
from gridrun.contracts.kinds import LAYER_KINDS
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.terms import ContractTerm
from gridrun.declarations import Parameter
from gridrun.studies.lines import NamedLine, recorded_lines
from gridrun.studies.programme.terms import PARAMETERS, QUOTA_SHARE


class NamedLayer(NamedTuple):
    """A layer of a sweep. Its terms are parameters, so each cell makes a contract of its own from it."""

    name: str
    kind: type[Layer] = ExcessOfLoss
    above: str | None = None  # the layer at whose top it starts
    of_premium: tuple[str, ...] = ()  # the amounts that are shares of the gross premium
    written: Mapping[str, float | str] = {}  # the terms in its table, which are its parameters' defaults
    lines: tuple[str, ...] | None = None  # those that it covers, if not all

    @property
    def terms(self) -> dict[str, ContractTerm]:
        return terms_of(self.kind)

    @property
    def yearly(self) -> bool:
        return self.kind.basis == THE_YEAR

    def quotes_among(self, parameters: Container[str]) -> list[str]:
        """Return the names of those of these parameters that are a quote for this layer."""
        quotes = (self.key(name) for name, term in self.terms.items() if term.is_quote)
        return [name for name in quotes if name in parameters]

    def key(self, term: str) -> str:
        """The name of the parameter."""
        return f"{self.name}_{term}"


@dataclass(frozen=True)
class Structure:
    layers: tuple[NamedLayer, ...] = ()
    searched: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # bounds, by parameter
    currency: str = ""
    quota_share: float = 0  # of a QuotaShare among the contracts. It is the default of that parameter
    lines: tuple[str, ...] = ()  # the names of all
    is_one_year_table: bool = False  # whether the portfolio is that and nothing else

    @classmethod
    def recorded(cls, definitions: Mapping[str, Any]) -> Self:
        """From the definitions of results. The terms themselves are among their coordinates."""
        records = sorted(definitions.get("layer", {}).items(), key=lambda item: item[1]["place"])
        layers = (
            NamedLayer(
                name,
                LAYER_KINDS[each["basis"]],
                each.get("above"),
                tuple(each.get("of_premium", ())),
                lines=tuple(each.get("lines", ())) or None,
            )
            for name, each in records
        )
        searched = {name: (each["from"], each["to"]) for name, each in definitions.get("search", {}).items()}
        return cls(tuple(layers), searched).on(recorded_lines(definitions))

    def on(self, lines: Sequence[NamedLine]) -> Self:
        """Return the same programme on a portfolio of these lines."""
        is_one_year_table = [line.kind for line in lines] == ["years"]
        return replace(self, lines=tuple(line.name for line in lines), is_one_year_table=is_one_year_table)

    @property
    def definitions(self) -> dict[str, dict[str, Any]]:
        """All that is not a parameter. So a store of other retentions can still be reused."""
        layers = {
            layer.name: {"place": place, "basis": layer.kind.basis}
            | ({"above": layer.above} if layer.above else {})
            | ({"of_premium": list(layer.of_premium)} if layer.of_premium else {})
            | ({"lines": list(layer.lines)} if layer.lines else {})
            for place, layer in enumerate(self.layers, 1)
        }
        search = {name: {"from": low, "to": high} for name, (low, high) in self.searched.items()}
        return {"layer": layers, "search": search}

    @cached_property
    def layer_parameters(self) -> dict[str, Parameter]:
        """A searched term has no default, so that no coordinate contradicts its best value."""
        return {
            layer.key(name): term.of_layer(
                layer.name,
                None if layer.key(name) in self.searched else layer.written.get(name, term.default),
                of_premium=name in layer.of_premium,
            )
            for layer in self.layers
            for name, term in layer.terms.items()
        }

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        own = {parameter.name: parameter for parameter in PARAMETERS}
        default = None if QUOTA_SHARE.name in self.searched else self.quota_share
        own[QUOTA_SHARE.name] = replace(QUOTA_SHARE, default=default)
        return own | self.layer_parameters

    def named(self, name: str) -> NamedLayer:
        return next(layer for layer in self.layers if layer.name == name)

    def covered(self, layer: NamedLayer) -> set[str]:
        """Without [lines], the portfolio is one line without a name."""
        return set(layer.lines or self.lines or [""])

    def places(self, layer: NamedLayer) -> tuple[int, ...] | None:
        return tuple(map(self.lines.index, layer.lines)) if layer.lines else None

    @cached_property
    def rivals(self) -> list[tuple[int, int]]:
        """The pairs of layers that apply to the same losses, and so must not overlap."""
        return [
            (i, k)
            for (i, one), (k, other) in combinations(enumerate(self.layers), 2)
            if one.kind.stage == other.kind.stage and self.covered(one) & self.covered(other)
        ]

    @cached_property
    def retentions(self) -> dict[str, list[str]]:
        """For each layer, the parameters that add up to its retention."""

        def parts(layer: NamedLayer) -> list[str]:
            if layer.above is None:
                return [layer.key("retention")]
            below = self.named(layer.above)
            return [*parts(below), below.key("limit")]

        return {layer.name: parts(layer) for layer in self.layers}

    @cached_property
    def of_premium(self) -> frozenset[str]:
        return frozenset(layer.key(term) for layer in self.layers for term in layer.of_premium)

    def in_money(self, name: str, value: float, premium: float) -> float:
        return value * premium if name in self.of_premium and value < math.inf else value

    def programme(self, values: Mapping[str, Any], mean_gross: float) -> Programme:
        """Return the contracts of one cell, from the values of its parameters. All amounts are in money."""
        ceded = values[QUOTA_SHARE.name]
        premium = (1 + values["gamma"]) * (1 - ceded) * mean_gross
        contracts: dict[str, Contract] = {}
        if ceded:
            contracts[QuotaShare.noun] = QuotaShare.unchecked({"share": ceded})  # no layer's name has a space
        for layer in self.layers:
            terms = {name: values[key] for name in layer.terms if (key := layer.key(name)) in values}
            below = self.retentions[layer.name]
            terms["retention"] = sum(self.in_money(key, values[key], premium) for key in below)
            terms["limit"] = self.in_money(layer.key("limit"), terms["limit"], premium)
            terms.setdefault("loading", values["gamma_re"])
            contracts[layer.name] = layer.kind.unchecked(terms | {"lines": self.places(layer)})
        return Programme(contracts)

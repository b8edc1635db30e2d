"""A programme as a sweep defines it: its quota shares, its layers, and the terms that are searched."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from gridrun.contracts.contract import Contract
from gridrun.contracts.kinds import LAYER_KINDS
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stop_loss import MAY_BE_OF_PREMIUM
from gridrun.declarations import Parameter
from gridrun.errors import InputError, about
from gridrun.model.account import Insurer
from gridrun.studies.lines import NamedLine, recorded_lines
from gridrun.studies.programme.quotes import Quotes
from gridrun.studies.programme.statement.layout import AccountLayout
from gridrun.studies.programme.subject_premium import subject_premium_of
from gridrun.studies.programme.terms import PARAMETERS, QUOTA_SHARE
from gridrun.studies.programme.treaties import NamedLayer as NamedLayer
from gridrun.studies.programme.treaties import NamedTreaty

PLAIN_QUOTA_SHARE = QuotaShare.noun  # the contract of the parameter quota_share. No table's name has a space


@dataclass(frozen=True)
class Structure:
    layers: tuple[NamedLayer, ...] = ()
    searched: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # bounds, by parameter
    currency: str = ""
    quota_share: float = 0  # of a plain QuotaShare among the layers. It is the default of that parameter
    lines: tuple[str, ...] = ()  # the names of all
    is_one_year_table: bool = False  # whether the portfolio is that and nothing else
    has_two_views: bool = False  # whether some line has both claims and a risk profile
    quota_shares: tuple[NamedTreaty, ...] = ()
    quotes: Quotes = field(default_factory=Quotes)
    account: AccountLayout = field(default_factory=AccountLayout)
    account_is_asked_for: bool = False  # whether the table [account] is given

    @classmethod
    def recorded(cls, definitions: Mapping[str, Any]) -> Self:
        """From the definitions of results. The terms themselves are among their coordinates."""

        def in_order(table: str) -> list[tuple[str, Mapping[str, Any]]]:
            return sorted(definitions.get(table, {}).items(), key=lambda item: item[1]["place"])

        layers = tuple(
            NamedLayer(
                name,
                LAYER_KINDS[each["basis"]],
                above=each.get("above"),
                of_premium=tuple(each.get("of_premium", ())),
                lines=tuple(each.get("lines", ())) or None,
            )
            for name, each in in_order("layer")
        )
        quota_shares = tuple(
            NamedTreaty(name, lines=tuple(each.get("lines", ())) or None, slide_points=each["slide_points"])
            for name, each in in_order("treaty")
        )
        searched = {name: (each["from"], each["to"]) for name, each in definitions.get("search", {}).items()}
        quotes = Quotes.recorded(definitions)
        return cls(layers, searched, quota_shares=quota_shares, quotes=quotes).on(recorded_lines(definitions))

    def on(self, lines: Sequence[NamedLine]) -> Self:
        """Return the same programme on a portfolio of these lines."""
        tables = {line.years.years.source for line in lines if line.years}
        is_shared = len(tables) <= 1 and (len(lines) == 1 or "" not in tables)
        is_one_year_table = {line.kind for line in lines} == {"years"} and is_shared
        return replace(
            self,
            lines=tuple(line.name for line in lines),
            is_one_year_table=is_one_year_table,
            has_two_views=any(line.has_two_views for line in lines),
        )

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
        quota_shares = {
            treaty.name: {"place": place, "slide_points": treaty.slide_points}
            | ({"lines": list(treaty.lines)} if treaty.lines else {})
            for place, treaty in enumerate(self.quota_shares, 1)
        }
        search = {name: {"from": low, "to": high} for name, (low, high) in self.searched.items()}
        definitions: dict[str, dict[str, Any]] = {
            "layer": layers,
            "search": search,
            **self.quotes.definitions,
        }
        if quota_shares:
            definitions["treaty"] = quota_shares
        if self.account_is_asked_for:
            definitions["account"] = {"return_periods": {"years": list(self.account.return_periods)}}
        return definitions

    def with_account(self, table: Mapping[str, Any] | None) -> Self:
        """Return the same programme with the layout of its account, as the table [account] may set it."""
        quota_shares = (PLAIN_QUOTA_SHARE, *(treaty.name for treaty in self.quota_shares))
        layout = AccountLayout.read(table or {}, quota_shares, [layer.name for layer in self.layers])
        return replace(self, account=layout, account_is_asked_for=table is not None)

    @property
    def treaties(self) -> tuple[NamedTreaty, ...]:
        return (*self.layers, *self.quota_shares)

    @cached_property
    def treaty_parameters(self) -> dict[str, Parameter]:
        """A searched term has no default, so that no coordinate contradicts its best value."""
        return {
            key: term.of_layer(
                treaty.name,
                None if key in self.searched else treaty.written.get(name, term.default),
                of_premium=key in self.of_premium,
                kind=treaty.noun,
            )
            for treaty in self.treaties
            for (name, term), key in zip(treaty.terms.items(), treaty.keys.values(), strict=True)
        }

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        own = {parameter.name: parameter for parameter in PARAMETERS}
        default = None if QUOTA_SHARE.name in self.searched else self.quota_share
        own[QUOTA_SHARE.name] = replace(QUOTA_SHARE, default=default)
        return own | self.treaty_parameters

    def named(self, name: str) -> NamedLayer:
        return next(layer for layer in self.layers if layer.name == name)

    def covered(self, treaty: NamedTreaty) -> set[str]:
        """The names of the lines that it covers. A portfolio without [lines] is one line, named ""."""
        return set(treaty.lines or self.lines or [""])

    def places(self, treaty: NamedTreaty) -> tuple[int, ...] | None:
        return tuple(map(self.lines.index, treaty.lines)) if treaty.lines else None

    def is_searched(self, treaty: NamedTreaty) -> bool:
        return any(key in self.searched for key in treaty.keys.values())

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

    def programme(self, values: Mapping[str, Any], insurer: Insurer) -> Programme:
        """Return the programme of one cell, from the values of its parameters."""
        return Programme(self.contracts(values, insurer))

    def contracts(self, values: Mapping[str, Any], insurer: Insurer) -> dict[str, Contract]:
        """Return the contracts of one cell by name, without a check of their terms or of their order."""
        contracts: dict[str, Contract] = {}
        if ceded := values[QUOTA_SHARE.name]:
            contracts[PLAIN_QUOTA_SHARE] = QuotaShare.unchecked({"share": ceded})
        for treaty in self.quota_shares:
            terms = treaty.stated(values) | {"lines": self.places(treaty)}
            contracts[treaty.name] = treaty.kind.unchecked(terms)
        for layer in self.layers:
            terms = {"loading": values["gamma_re"], **layer.stated(values), "lines": self.places(layer)}
            terms["retention"] = sum(values[key] for key in self.retentions[layer.name])
            contracts[layer.name] = layer.kind.unchecked(terms)
        for layer in self.layers if self.of_premium else ():
            with about(layer.title):
                amounts = self._amounts(layer, values, contracts, insurer)
            contracts[layer.name] = contracts[layer.name].with_terms(**amounts)
        return contracts

    def _amounts(
        self,
        layer: NamedLayer,
        values: Mapping[str, Any],
        contracts: Mapping[str, Contract],
        insurer: Insurer,
    ) -> dict[str, Any]:
        """Return a stop-loss's retention and limit in money, if any part of them is a percentage.

        After a quota share that follows layers, the subject premium waits for the price of those layers.
        The engine is then only told which amounts are shares of it.
        """
        parts = {"retention": self.retentions[layer.name], "limit": [layer.key("limit")]}
        shares = tuple(term for term in MAY_BE_OF_PREMIUM if self.of_premium.intersection(parts[term]))
        if not shares:
            return {}
        subject = contracts[layer.name].with_terms(of_premium=shares)
        premium = subject_premium_of(subject, contracts.values(), insurer)
        if not math.isnan(premium):
            return {
                term: sum(self.in_money(key, values[key], premium) for key in keys)
                for term, keys in parts.items()
            }
        if "retention" in shares and not self.of_premium.issuperset(parts["retention"]):
            raise InputError(
                "its retention adds up money and percentages of a premium that depends on the price of "
                "earlier layers. Give the stop-losses all in money, or all in percentages."
            )
        return {"of_premium": shares}

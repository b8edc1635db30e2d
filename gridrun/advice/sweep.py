"""The advice's basis as a sweep. Both the quoted figures and the sweep file come from these entries."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridrun.advice.basis import REST_FAMILY, Basis, Cover
from gridrun.advice.given_layers import LAYER
from gridrun.advice.line_labels import lines_meant, premiums_by_name
from gridrun.advice.question import ASSUMED, Question
from gridrun.advice.sources import REST, Source
from gridrun.contracts.contract import Contract
from gridrun.errors import about
from gridrun.model.lines import Line
from gridrun.text.numbers import cover as wording

GIVEN, NO_COVER, STOP_LOSS = "given", "no cover", "best stop-loss"  # the names of the options, beside LAYER
MONEY = ("premium_income", "expense_ratio")  # the parameters that take the place of gamma

Entries = dict[str, Any]  # a sweep file's contents, as TOML would read them


@dataclass(frozen=True)
class AdviceSweep:
    question: Question
    sources: Sequence[Source]
    basis: Basis

    @cached_property
    def premiums(self) -> dict[str, float]:
        """Return each line's premium by its name, if the user gave it by line."""
        by_label = self.question.premiums
        return premiums_by_name(by_label, self.sources, has_rest=bool(self.basis.rest)) if by_label else {}

    @property
    def line_names(self) -> list[str]:
        return [source.name for source in self.sources] + ([REST] if self.basis.rest else [])

    def lines_of(self, contract: Contract) -> tuple[str, ...]:
        """Return the names of the lines that a contract covers, which has them by their places."""
        names = self.line_names
        return tuple(names if contract.lines is None else (names[place] for place in contract.lines))

    def portfolio(self) -> Entries:
        """Return the parameters, and the tables that describe the claims."""
        parameters = self._parameters()
        severities = {source.name: source.entry for source in self.sources if source.entry}
        lines = {source.name: dict(source.table) for source in self.sources}
        if rest := self.basis.rest:
            lines[REST] = {
                "severity": REST_FAMILY,
                "severity_mean": rest.mean_claim,
                "severity_sd": rest.mean_claim,
                "claims_a_year": rest.line.claims_a_year,
            }
        if len(lines) > 1 and self.premiums:
            lines = {name: {**table, "premium_income": self.premiums[name]} for name, table in lines.items()}
            del parameters["premium_income"]
        # A single line of claims needs no table of lines.
        if len(lines) == len(severities) == 1 and not self.sources[0].rating:
            parameters, lines = {**self.sources[0].table, **parameters}, {}
        tables = {"parameters": parameters, "severities": severities, "lines": lines}
        return {name: table for name, table in tables.items() if table}

    def with_layer(self, cover: Cover, *, with_given: bool = True) -> Entries:
        """Return the sweep of this layer. Each programme of the user's adds a scenario."""
        reinstatements = self.basis.values["reinstatements"]
        layers = {
            LAYER: {"cover": wording(*cover), "reinstatements": reinstatements, **self._covered_lines()}
        }
        entries = {"study": "programme", **self.portfolio(), "layers": layers}
        programmes = self.question.programmes
        if not (with_given and programmes):
            return entries

        treaties = self.own_treaties([*self.question.layers, *self.question.quota_shares])
        entries |= treaties | {"layers": layers | treaties.get("layers", {})}
        bought = {LAYER: [LAYER], **self.own_programmes}
        entries["scenarios"] = {
            scenario: without(treaty_names(entries) - set(names)) for scenario, names in bought.items()
        }
        return entries

    @property
    def own_programmes(self) -> dict[str, Sequence[str]]:
        """Return the names of the treaties in each of the user's programmes, by its name as an option."""
        programmes = self.question.programmes
        return {
            f"{GIVEN} {number}" if len(programmes) > 1 else GIVEN: names
            for number, names in enumerate(programmes, 1)
        }

    def own_treaties(self, names: Collection[str]) -> Entries:
        """Return these treaties of the user's as the tables `layers` and `quota_shares`, if any."""
        tables: Entries = {}
        for kind, own in (("layers", self.question.layers), ("quota_shares", self.question.quota_shares)):
            for name in (name for name in own if name in names):
                with about(f"Your treaty {name!r}"):
                    tables.setdefault(kind, {})[name] = self._on_named_lines(name, own[name])
        return tables

    def _on_named_lines(self, name: str, terms: Mapping[str, Any]) -> dict[str, Any]:
        """Return a treaty's terms with its lines under the names that the sweep has for them."""
        if "lines" not in terms:
            return {**terms, **(self._covered_lines() if name in self.question.on_each_claim else {})}
        lines = lines_meant(terms["lines"], self.sources, has_rest=bool(self.basis.rest))
        others = {key: value for key, value in terms.items() if key != "lines"}
        return others if lines == self.line_names else {**others, "lines": lines}

    def _parameters(self) -> dict[str, Any]:
        # Defaults are written out too, so that a reader finds each assumption and can make it an axis.
        basis = self.basis
        parameters = {
            name: basis.values[name]
            for name, parameter in ASSUMED.items()
            if name in basis.values and (name in self.question.given or not parameter.only_with)
        }
        parameters |= {name: basis.values[name] for name in MONEY if name in basis.values}
        has_claim_rate = basis.rest or any(isinstance(line, Line) for line in basis.covered)
        if not has_claim_rate and not parameters["frequency_cv"]:
            del parameters["frequency_cv"]
        return parameters

    def _covered_lines(self) -> dict[str, Any]:
        """Return the key that keeps a layer on each claim off any rest of the portfolio."""
        return {"lines": [source.name for source in self.sources]} if self.basis.rest else {}


def treaty_names(entries: Entries) -> set[str]:
    return {*entries.get("layers", ()), *entries.get("quota_shares", ())}


def without(treaties: Iterable[str]) -> dict[str, float]:
    """Return the scenario in which none of these treaties is bought."""
    return {f"{name}_share": 0 for name in sorted(treaties)}

"""The advice's basis as a sweep. Both the quoted figures and the sweep file come from these entries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gridrun.advice.basis import REST_FAMILY, Basis, Cover
from gridrun.advice.given_layers import LAYER
from gridrun.advice.question import ASSUMED, Question
from gridrun.advice.sources import REST, Source
from gridrun.model.lines import Line
from gridrun.text.numbers import cover as wording

GIVEN, NO_COVER, STOP_LOSS = "given", "no cover", "best stop-loss"  # the names of the options, beside LAYER

Entries = dict[str, Any]  # a sweep file's contents, as TOML would read them


@dataclass(frozen=True)
class AdviceSweep:
    question: Question
    sources: Sequence[Source]
    basis: Basis

    def portfolio(self) -> Entries:
        """Return the parameters, and the tables that describe the claims."""
        parameters = self._parameters()
        severities = {source.name: source.entry for source in self.sources if source.entry}
        lines = {source.name: source.table for source in self.sources}
        if rest := self.basis.rest:
            lines[REST] = {
                "severity": REST_FAMILY,
                "severity_mean": rest.mean_claim,
                "severity_sd": rest.mean_claim,
                "claims_a_year": rest.line.claims_a_year,
            }
        if len(lines) == len(severities) == 1:  # a single line of claims needs no table of lines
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

        bought = {LAYER: {LAYER}}  # the names of each scenario's layers
        for number, programme in enumerate(programmes, 1):
            scenario = f"{GIVEN} {number}" if len(programmes) > 1 else GIVEN
            bought[scenario] = {layer.name for layer in programme}
            for layer in programme:
                written = self.question.layers[layer.name]
                terms = {key: value for key, value in written.items() if value is not None}
                layers[layer.name] = terms if layer.yearly else self._covered_lines() | terms
        entries["scenarios"] = {
            scenario: without(layers.keys() - names) for scenario, names in bought.items()
        }
        return entries

    def _parameters(self) -> dict[str, Any]:
        # Defaults are written out too, so that a reader finds each assumption and can make it an axis.
        basis = self.basis
        parameters = {
            name: basis.values[name]
            for name, parameter in ASSUMED.items()
            if name in self.question.given or not parameter.only_with
        }
        has_claim_rate = basis.rest or any(isinstance(line, Line) for line in basis.covered)
        if not has_claim_rate and not parameters["frequency_cv"]:
            del parameters["frequency_cv"]
        return parameters

    def _covered_lines(self) -> dict[str, Any]:
        """Return the key that keeps a layer on each claim off any rest of the portfolio."""
        return {"lines": [source.name for source in self.sources]} if self.basis.rest else {}


def without(layers: Iterable[str]) -> dict[str, float]:
    """Return the scenario in which none of these layers is bought."""
    return {f"{name}_share": 0 for name in sorted(layers)}

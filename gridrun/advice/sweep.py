"""The study behind the advice. Its figures come from these entries, and the sweep file holds the same."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gridrun.advice.basis import REST_FAMILY, Basis, Cover
from gridrun.advice.question import ASSUMED, LAYER, Question
from gridrun.advice.sources import REST, LineFile
from gridrun.model.lines import Line
from gridrun.text.numbers import cover as wording

GIVEN, NO_COVER, STOP_LOSS = "given", "no cover", "best stop-loss"
Entries = dict[str, Any]


@dataclass(frozen=True)
class AdviceSweep:
    question: Question
    sources: Sequence[LineFile]
    basis: Basis

    @property
    def portfolio(self) -> Entries:
        """The parameters, and the tables that describe the claims."""
        values, rest = self.basis.values, self.basis.rest
        # Defaults are written out too, so that a reader finds each assumption and can make it an axis.
        shown = [n for n, each in ASSUMED.items() if n in self.question.given or not each.only_with]
        parameters = {name: values[name] for name in shown}
        if not (rest or values["frequency_cv"] or any(isinstance(each, Line) for each in self.basis.covered)):
            del parameters["frequency_cv"]  # a year loss table has no claim rate
        severities = {each.name: each.entry for each in self.sources if each.entry}
        lines = {each.name: each.table for each in self.sources}
        if rest:
            sizes = {"severity": REST_FAMILY, "severity_mean": rest.claim, "severity_sd": rest.claim}
            lines[REST] = sizes | {"claims_a_year": rest.line.claims_a_year}
        if len(lines) == len(severities) == 1:
            parameters, lines = {**self.sources[0].table, **parameters}, {}
        tables = {"parameters": parameters, "severities": severities, "lines": lines}
        return {name: table for name, table in tables.items() if table}

    def judging(self, cover: Cover, *, with_given: bool = True) -> Entries:
        """The layer, and beside it a scenario for each programme of the user's."""
        layers = {LAYER: {"cover": wording(*cover), **self._terms}}
        entries = {"study": "programme", **self.portfolio, "layers": layers}
        if with_given and (given := self.question.programmes):
            for layer in (layer for programme in given for layer in programme):
                own = {k: v for k, v in self.question.layers[layer.name].items() if v is not None}
                layers[layer.name] = own if layer.yearly else self._of_the_files | own
            bought = {LAYER: {LAYER}} | {
                GIVEN + f" {number}" * (len(given) > 1): {layer.name for layer in programme}
                for number, programme in enumerate(given, 1)
            }
            entries["scenarios"] = {name: without(layers.keys() - own) for name, own in bought.items()}
        return entries

    @property
    def _of_the_files(self) -> dict[str, Any]:
        return {"lines": [each.name for each in self.sources]} if self.basis.rest else {}

    @property
    def _terms(self) -> dict[str, Any]:
        return {"reinstatements": self.basis.values["reinstatements"], **self._of_the_files}


def without(layers: Iterable[str]) -> dict[str, float]:
    return {f"{name}_share": 0 for name in sorted(layers)}

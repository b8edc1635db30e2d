"""The quotes of a sweep. Whatever only a sheet needs is imported on use."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from gridrun.contracts.contract import EACH_CLAIM
from gridrun.contracts.kinds import LAYER_KINDS, as_table
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.declarations import Inputs, Output, Parameter
from gridrun.errors import InputError
from gridrun.model.account import Insurer
from gridrun.model.pricing.quote import QUOTED, Quote
from gridrun.studies.lines import recorded_lines
from gridrun.studies.programme.quotes.outputs import OUTPUTS, QUOTE
from gridrun.studies.severities import Severities

_BESIDE_THE_LAYER = ("quota_share", "reinsurer", "structure")


@dataclass(frozen=True)
class Quotes:
    """It is false if the sweep has no sheet, and then adds nothing to a study."""

    listed: tuple[Quote, ...] = ()  # the lines of each are given by their places
    lines: tuple[str, ...] = ()  # the names of all
    sheet: Any = field(default=None, compare=False)  # the `QuoteSheet`; None if they come from a store

    def __bool__(self) -> bool:
        return bool(self.listed)

    @classmethod
    def read(cls, table: Mapping[str, Any] | None, folder: Path, severities: Severities) -> Self:
        if not table:
            return cls()
        from gridrun.studies.programme.quotes.sheet import read_sheet  # brings in the file readers

        listed, sheet = read_sheet(table, folder, severities.lines)
        return cls(listed, tuple(line.name for line in severities.lines), sheet)

    @classmethod
    def recorded(cls, definitions: Mapping[str, Any]) -> Self:
        lines = tuple(line.name for line in recorded_lines(definitions))
        listed = []
        for label, record in sorted(definitions.get(QUOTE, {}).items(), key=lambda item: item[1]["place"]):
            terms = {name: value for name, value in record.items() if name != "place"}
            beside = {name: terms.pop(name) for name in _BESIDE_THE_LAYER if name in terms}
            places = tuple(map(lines.index, terms.pop("lines", ()))) or None
            layer = LAYER_KINDS[terms.pop("basis", EACH_CLAIM)](**terms)
            listed.append(Quote(label, layer.with_terms(lines=places), **beside))
        return cls(tuple(listed), lines)

    @property
    def definitions(self) -> dict[str, dict[str, Any]]:
        """The quotes themselves, and not their file. So saving the sheet again is no change."""
        records = {}
        for place, quote in enumerate(self.listed, 1):
            terms = {
                name: list(v) if isinstance(v, tuple) else v
                for name, v in as_table(self.named(quote)).items()
            }
            beside = {name: getattr(quote, name) for name in _BESIDE_THE_LAYER if getattr(quote, name)}
            records[quote.label] = {"place": place, **terms, **beside}
        return {QUOTE: records} if self else {}

    @property
    def inner(self) -> dict[str, tuple[str, ...]]:
        return {QUOTE: tuple(quote.label for quote in self.listed)} if self else {}

    @property
    def outputs(self) -> tuple[Output, ...]:
        return OUTPUTS if self else ()

    @property
    def costly(self) -> tuple[str, ...]:
        """The parameters that move the fit, beyond those of the claims and the pricing."""
        return ("minimum_rate_on_line",) if self else ()

    def adapted(self, parameters: Iterable[Parameter]) -> tuple[Parameter, ...]:
        """Return the parameters, with "quoted" as a choice of pricing. A sheet makes it the default."""

        def adapt(pricing: Parameter) -> Parameter:
            choices = tuple(dict.fromkeys([*pricing.choices, QUOTED]))
            return replace(pricing, choices=choices, default=QUOTED if self else pricing.default)

        return tuple(adapt(each) if each.name == "pricing" else each for each in parameters)

    def named(self, quote: Quote) -> Layer:
        """Return a quote's layer with its price, and with its lines by name."""
        return quote.layer.with_terms(lines=tuple(self.lines[i] for i in quote.layer.lines or ()) or None)

    def ends(self, places: Iterable[int] | None) -> list[float]:
        """Return the ends of the gross layers on each claim that are quoted on these lines."""
        everything = range(len(self.lines))
        wanted = set(everything if places is None else places)
        layers = (quote.layer for quote in self.listed if not quote.quota_share)
        own = [e for e in layers if e.basis == EACH_CLAIM and set(e.lines or everything) == wanted]
        return sorted({end for layer in own for end in (layer.retention, layer.top) if end < np.inf})

    def structures(self) -> dict[str, tuple[Quote, ...]]:
        """Return the programmes that the sheet offers, by name."""
        from gridrun.studies.programme.quotes.structures import structures_of

        return structures_of(self.listed)

    def check(
        self, severities: Severities, inputs: Inputs, given: frozenset[str], currency: str = ""
    ) -> list[str]:
        """Refuse quotes that cannot be meant for these claims. `currency` is that of the treaties, if any."""
        if self:
            from gridrun.studies.programme.quotes.checks import check_quotes

            return check_quotes(self.listed, self.sheet, severities, inputs, given, currency)
        if np.any(inputs["pricing"] == QUOTED):
            raise InputError(
                f'pricing = "{QUOTED}" needs a sheet of quotes. Give --quotes FILE (in a sweep file, a table '
                '[quotes] with file = "FILE").'
            )
        return []

    def with_market(self, insurer: Insurer, values: Mapping[str, Any]) -> Insurer:
        """Return the insurer, with the market that the quotes make if they price this cell."""
        if not (self and values["pricing"] == QUOTED):
            return insurer
        from gridrun.studies.programme.quotes.judging import market_of

        return insurer._replace(market=market_of(self.listed, insurer, values))

    def outputs_for(
        self, insurer: Insurer, values: Mapping[str, Any], programme: Programme | None = None
    ) -> dict[str, Any]:
        """Return the `outputs` of one cell, in which this programme is bought. It must not be priced yet."""
        if not self:
            return {}
        from gridrun.studies.programme.quotes.judging import market_of, outputs_of

        is_priced = values["pricing"] == QUOTED and programme is not None
        return outputs_of(market_of(self.listed, insurer, values), programme if is_priced else None)

    def notes(self, results: Mapping[str, Any], layers: Sequence[str] = ()) -> list[str]:
        """Return the warnings on some results. `layers` names those along their dimension `layer`."""
        if not self:
            return []
        from gridrun.studies.programme.quotes.notes import notes_on

        return list(notes_on(self.listed, results, layers))

    def in_words(self, row: Mapping[str, Any]) -> tuple[str, str]:
        """Return a paragraph and a table on the quotes, from the record of one cell."""
        if not self:
            return "", ""
        from gridrun.studies.programme.quotes.words import Appraisal

        appraisal = Appraisal.of_record(self.listed, self.lines, row)
        return " ".join([appraisal.headline, *appraisal.on_curves]), appraisal.as_text()

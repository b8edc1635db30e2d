"""The programme of one case, pieced together from the parameters and whichever outputs exist."""

import json
import math
from collections.abc import Iterator
from functools import lru_cache

from gridrun.presentation.cases import ShownCase
from gridrun.presentation.stacks import Stack, Tier
from gridrun.presentation.subject import Subject
from gridrun.studies.common.report.words import single_loss
from gridrun.studies.programme.money_outputs import OF_EACH_QUOTA_SHARE
from gridrun.studies.programme.outputs import BY_CLAIMS, BY_PROFILE, OF_LAYERS
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.treaties import NamedLayer, NamedTreaty
from gridrun.studies.programme.wording import layer_in_words, treaty_in_words
from gridrun.text.labels import listed, shortened
from gridrun.text.numbers import in_prose, share_in_words

_CHOSEN_DIGITS = 4  # of a term that a search chose. The optimum is too flat to fix more


@lru_cache(maxsize=1)  # a page asks for each of its cases
def _recorded(sweep: str) -> tuple[Structure, bool]:
    definitions = json.loads(sweep).get("definitions", {})
    return Structure.recorded(definitions), "layer" in definitions


def structure_of(survey: Subject) -> Structure:
    return _recorded(survey.results.attrs.get("sweep", "{}"))[0]


class ProgrammeCase(ShownCase):
    """A number that the store cannot tell is NaN."""

    def __init__(self, case: ShownCase) -> None:
        super().__init__(case.survey, dict(case.values), case.is_base)
        self.structure, self.is_recorded = _recorded(case.survey.results.attrs.get("sweep", "{}"))
        of_layers = (*OF_LAYERS, BY_CLAIMS, BY_PROFILE)
        for dimension, outputs in (("layer", of_layers), ("treaty", OF_EACH_QUOTA_SHARE)):
            for name in (output.name for output in outputs if isinstance(self[output.name], list)):
                self.values.update(
                    zip((f"{name}_{each}" for each in self[dimension]), self[name], strict=True)
                )
        self.values |= {name: self[f"best_{name}"] for name in self.structure.searched}
        self._complete_terms()

    def of(self, treaty: NamedTreaty, output: str) -> float:
        return self[f"{output}_{treaty.name}"]

    def _complete_terms(self) -> None:
        """A layer's amounts are outputs, and also follow from its parameters. Either may be missing."""
        structure, row = self.structure, self.values
        income = row.get("premium_income", (1 + self["gamma"]) * self["mean_gross"])
        is_plain = not structure.quota_shares and not any(
            layer.lines for layer in structure.layers if layer.yearly
        )
        premium = (
            income * (1 - self["quota_share"]) if is_plain else math.nan
        )  # that is subject to a stop-loss
        for layer in structure.layers:
            for term in ("retention", "limit", "share"):
                key, output = layer.key(term), f"layer_{term}_{layer.name}"
                if math.isnan(self[key]):
                    row[key] = self[output] / (premium if key in structure.of_premium else 1)
        for layer in structure.layers:
            for term in ("retention", "limit", "share"):
                parts = structure.retentions[layer.name] if term == "retention" else [layer.key(term)]
                if math.isnan(self[output := f"layer_{term}_{layer.name}"]):
                    row[output] = sum(structure.in_money(name, self[name], premium) for name in parts)

    def is_placed(self, layer: NamedLayer) -> bool:
        """Whether the layer's place in the tower is known."""
        return not any(
            math.isnan(self.of(layer, f"layer_{term}")) for term in ("retention", "limit", "share")
        )

    def is_bought(self, layer: NamedLayer) -> bool:
        return self.of(layer, "layer_limit") != 0 and self.of(layer, "layer_share") != 0

    def cover(self, layer: NamedLayer) -> str:
        """As LIMIT xs RETENTION, in money if that is known. It is empty if an amount is unknown."""
        amounts = []
        for term in ("limit", "retention"):
            if not math.isnan(value := self._rounded(layer, term)):
                amounts.append("unlimited" if value == math.inf else in_prose(value, 6))
            elif term in layer.of_premium and not math.isnan(share := self[layer.key(term)]):
                amounts.append(self.shown(layer.key(term), share))
        return " xs ".join(amounts) if len(amounts) == 2 else ""

    def _rounded(self, layer: NamedLayer, term: str) -> float:
        parts = self.structure.retentions[layer.name] if term == "retention" else [layer.key(term)]
        value = self.of(layer, f"layer_{term}")
        is_chosen = any(name in self.structure.searched for name in parts)
        return float(f"{value:.{_CHOSEN_DIGITS}g}") if is_chosen else value

    def wording(self, layer: NamedLayer) -> str:
        """All of the layer's terms, in the words of `gridrun solve`."""
        loss = single_loss(self.survey, layer.lines or ())
        needed = [layer.key(term) for term in layer.terms if layer.key(term) in self.structure.searched]
        if self.is_placed(layer) and not any(math.isnan(self[name]) for name in needed):
            amounts = {f"layer_{t}_{layer.name}": self._rounded(layer, t) for t in ("limit", "retention")}
            chosen = {name: float(f"{self[name]:.{_CHOSEN_DIGITS}g}") for name in needed}
            return layer_in_words(layer, self.values | amounts | chosen, loss)
        basis = "the year's net loss" if layer.yearly else f"each {loss}"
        cover = self.cover(layer)
        in_per_cent = ", in shares of the subject premium" if "%" in cover else ""
        unknown = ", on terms that the results do not hold in full" if bool(needed) or not cover else ""
        return f"{cover or 'a part'} of {basis}{in_per_cent}{unknown}"

    @property
    def is_about_money(self) -> bool:
        """Whether the underwriting loss is part of the question, and not only a by-product."""
        return "gamma" not in self.values or self["capital"] == "underwriting_loss" or bool(self.quota_shares)

    @property
    def quota_shares(self) -> list[NamedTreaty]:
        """Those of which something is bought, or may be."""
        return [treaty for treaty in self.structure.quota_shares if self[treaty.key("share")] != 0]

    def quota_share_wording(self, treaty: NamedTreaty) -> str:
        searched = [key for key in treaty.keys.values() if key in self.structure.searched]
        if any(math.isnan(self[name]) for name in searched):
            return "a quota share, on terms that the results do not hold in full"
        chosen = {name: float(f"{self[name]:.{_CHOSEN_DIGITS}g}") for name in searched}
        return treaty_in_words(treaty, self.values | chosen, single_loss(self.survey, treaty.lines or ()))

    def stacks(self) -> list[Stack]:
        """The layers on each year's net loss, and each line's on a claim. None if a place is unknown."""
        bought = list(filter(self.is_bought, self.structure.layers))
        if not all(map(self.is_placed, bought)):
            return []
        stacks = []
        for yearly in (True, False):
            stages = sorted({layer.stage_in(self.values) for layer in bought if layer.yearly == yearly})
            for stage in reversed(stages):
                own = [
                    each for each in bought if each.yearly == yearly and each.stage_in(self.values) == stage
                ]
                titled = self._on_the_year(own) if yearly else self._on_each_loss(own)
                of_stage = f", at stage {stage:g}" if len(stages) > 1 else ""
                stacks += [Stack(title + of_stage, list(map(self._tier, layers))) for title, layers in titled]
        return stacks

    def _on_the_year(self, layers: list[NamedLayer]) -> Iterator[tuple[str, list[NamedLayer]]]:
        for lines in dict.fromkeys(layer.lines for layer in layers):
            where = f" in {listed(list(map(shortened, lines)), 3)}" if lines else ""
            yield f"The year's net loss{where}", [layer for layer in layers if layer.lines == lines]

    def _on_each_loss(self, layers: list[NamedLayer]) -> Iterator[tuple[str, list[NamedLayer]]]:
        structure = self.structure
        towers: dict[tuple[str, ...], list[str]] = {}  # the names of layers -> the lines that have just those
        for line in structure.lines or [""]:
            names = tuple(each.name for each in layers if line in structure.covered(each))
            towers.setdefault(names, []).append(line)
        for names, lines in towers.items():
            if names:
                yield self._one_loss(lines, is_apart=len(towers) > 1), list(map(structure.named, names))

    def _one_loss(self, lines: list[str], *, is_apart: bool) -> str:
        title = f"One {single_loss(self.survey, lines)}"
        return f"{title} in {listed(list(map(shortened, lines)), 3)}" if is_apart else title

    def _tier(self, layer: NamedLayer) -> Tier:
        low, limit, share = (self.of(layer, f"layer_{term}") for term in ("retention", "limit", "share"))
        colour = self.structure.layers.index(layer)
        return Tier(layer.name, low, low + limit, self.wording(layer), share, colour)

    def is_share(self, term: str) -> bool:
        return self.structure.parameters[term].units != "money"

    def shown(self, term: str, value: float) -> str:
        return share_in_words(value, 4) if self.is_share(term) else in_prose(value)

    @property
    def objective(self) -> str:
        """The name of the output that a search seeks."""
        return self.values.get("objective", "ratio")

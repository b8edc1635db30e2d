"""The results that a page is about: their ranges, their base case, and the reader's words for them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gridrun.analysis.drivers.sensitivity import main_output
from gridrun.analysis.results import base_cell, grid, workers
from gridrun.analysis.results.base_cell import Cell, through
from gridrun.analysis.results.conditions import Where, subgrid
from gridrun.analysis.results.ranges import overview
from gridrun.declarations import UNRELIABLE, Glossary, Regime
from gridrun.errors import InputError
from gridrun.presentation.vocabulary import Vocabulary
from gridrun.text.labels import listed, shortened
from gridrun.text.numbers import in_prose

MOST_OUTPUTS = 16  # each is read in full, and gets a row


class Subject:
    """Results of no known study have no glossary. With `of_curves`, no single output is explained unasked."""

    def __init__(
        self,
        results: xr.Dataset,
        glossary: Glossary | None,
        main_outputs: Sequence[str],
        *,
        where: Where,
        base: Where,
        of: str | None,
        of_curves: bool = False,
    ) -> None:
        self.glossary, self.vocabulary = glossary, Vocabulary()
        self.store: str = results.encoding.get("store_name", "")
        self.results = results = subgrid(results, where)
        self.study: str = results.attrs.get("study", "")
        dims = grid.axes(results)
        self.axes = [dim for dim in dims if results.sizes[dim] > 1]
        self.cases = int(np.prod([results.sizes[dim] for dim in dims]))
        outputs = [name for name in grid.numeric_outputs(results) if set(results[name].dims) <= set(dims)]
        if of and grid.numeric_output(results, of).name not in outputs:
            raise InputError(f"of = {of!r} has several values a cell. Choose from: {', '.join(outputs)}.")
        self.of = of or (
            None
            if of_curves and len(outputs) < len(grid.numeric_outputs(results))
            else main_output(results[outputs], main_outputs)
        )
        asked = base_cell.chosen(results, dims, base)

        found = overview(
            results, [name for name in dict.fromkeys([*outputs[:MOST_OUTPUTS], self.of]) if name]
        )
        self.ranges, self.regimes, self.regime_examples = found.ranges, found.regimes, found.examples
        self.cell = self._with_value(base_cell.middle(results, dims) | asked, asked)

    def _with_value(self, cell: Cell, asked: Cell) -> Cell:
        """Move a base case without a value towards one that has, an axis at a time."""
        target = self.ranges[self.of].low_at if self.of else None
        if target is None:
            return cell
        values = self.results[self.of]
        free = [dim for dim in self.axes if dim not in asked and dim in values.dims]
        if np.isfinite(workers.load(through(values, cell)).values):
            return cell
        for drift in range(len(free)):
            start = cell | {dim: target[dim] for dim in free[:drift]}
            for dim in free[drift:]:
                if len(
                    places := np.flatnonzero(np.isfinite(workers.load(through(values, start, dim)).values))
                ):
                    return start | {dim: int(places[len(places) // 2])}
        return cell

    def has(self, *names: str) -> bool:
        return all(name in self.results.data_vars for name in names)

    def is_numeric(self, name: str) -> bool:
        return base_cell.has_scale(self.results, name)

    @cached_property
    def regime_words(self) -> dict[int, str]:
        return grid.regime_words(self.results)

    def noun(self, name: str, most: int = 60) -> str:
        """What to call a parameter or an output in a sentence."""
        noun = self._declared_noun(name) or self.results.variables[name].attrs.get("long_name", name)
        return shortened(noun, most)

    def called(self, name: str) -> str:
        """The study's noun. What the study does not declare, the reader named, and knows by that name."""
        return self.noun(name) if self._declared_noun(name) else shortened(name)

    def title(self, name: str) -> str:
        """The noun as a heading. A name of the reader's own follows it, if the noun does not show that."""
        noun = self.noun(name)
        if self.glossary:
            noun = noun[:1].upper() + noun[1:]
        named = noun == shortened(name, 60) or (len(name) > 3 and name.replace("_", " ") in noun.lower())
        return noun if named or self._declared_noun(name) else f"{noun} ({shortened(name)})"

    def _declared_noun(self, name: str) -> str | None:
        return self.vocabulary.nouns.get(name) or self._nouns.get(name)

    @cached_property
    def _nouns(self) -> dict[str, str]:
        if not self.glossary:
            return {}
        of_parameters = {each.name: each.noun for each in self.glossary.parameters}
        return of_parameters | {each.name: each.noun for each in self.glossary.outputs}

    def in_words(self, name: str, value: Any, digits: int = 4) -> str:
        """A value of a parameter as the reader says it: 20% for a loading of 0.2."""
        if label := self.vocabulary.labels.get(name, {}).get(value):
            return label
        if name in self.vocabulary.shares and np.isfinite(value):
            return f"{in_prose(100 * value, digits)}%"
        return in_prose(value, digits)

    def regime(self, word: str) -> Regime:
        """A store of a later release may have one that is not declared here."""
        declared = {regime.name: regime for regime in self.glossary.regimes} if self.glossary else UNRELIABLE
        return declared.get(word) or Regime(word, word, f"the regime is {word}", "#bbbbbb")

    def the(self, name: str, *, opening: bool = False) -> str:
        """The noun with its article. A bare name has none, and keeps its case."""
        noun = self.noun(name)
        return (
            noun
            if noun == shortened(name, 60) and not self.glossary
            else f"{'The' if opening else 'the'} {noun}"
        )

    def assignment(self, point: xr.DataArray) -> str:
        """One value of a parameter, with its noun."""
        name = str(point.name)
        return f"{self.called(name)}\N{NBSP}=\N{NBSP}{shortened(self.in_words(name, point.item()))}"

    def label(self, point: xr.DataArray) -> str:
        """The same, but a word speaks for itself."""
        if grid.is_numeric(point):
            return self.assignment(point)
        return shortened(self.in_words(str(point.name), point.item()))

    def case(self, cell: Cell | None = None, *free: str | None) -> str:
        """A cell in words, without the free axes."""
        cell = cell or self.cell
        return listed(
            [self.assignment(self.results[dim][cell[dim]]) for dim in self.axes if dim not in free], 12
        )

"""The numbers of the shown cases as one table, and the figures that the script draws from it."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from gridrun.analysis.results import grid
from gridrun.declarations import DETAIL
from gridrun.presentation.cases import Cases
from gridrun.presentation.declaration import Curves
from gridrun.reporting.survey import PresentedSurvey
from gridrun.text.labels import csv_text, shortened
from gridrun.text.numbers import show

_LONGEST_LABEL = 10_000  # characters in a field of the CSV file, so that no label can fill the page
_MOST_PLAIN_CURVES = 4
_WHOLE_FLOATS = 2**53  # beyond that, not every whole number is a float


class Columns:
    """A column for each axis, each parameter that varies, each output, and each label inside a cell."""

    def __init__(self, survey: PresentedSurvey, cases: Cases, has_values: np.ndarray) -> None:
        self.survey, self.cases = survey, cases
        self.described: list[dict[str, Any]] = []
        self.values: list[np.ndarray] = []  # a word is held as its place among the column's words
        self.of: dict[str, list[int]] = {}  # the columns of each variable
        for name in dict.fromkeys([*self.survey.axes, *cases.columns]):
            is_result = name in cases.outputs and name != "regime"
            self._add(name, has_values if is_result else True)

    def _add(self, name: str, known: np.ndarray | bool) -> None:
        survey, variable = self.survey, self.survey.results[name]
        values, words = _as_floats(self.cases.columns[name], grid.flags(variable))
        inner = [dim for dim in grid.names(variable.dims) if dim not in survey.cell]
        places = list(product(*([show(label, 12) for label in self.cases.fixed[dim]] for dim in inner)))
        is_listed = name not in survey.axes and not any(map(survey.is_numeric, inner))
        is_listed &= DETAIL not in variable.attrs
        self.of[name] = list(range(len(self.values), len(self.values) + len(places)))
        for labels, column in zip(places, values.reshape(len(values), -1).T, strict=True):
            self.values.append(np.where(known, column, np.nan))
            suffix = "".join(
                f", {shortened(survey.vocabulary.labels.get(dim, {}).get(label, label))}"
                for dim, label in zip(inner, labels, strict=True)
            )
            self.described.append(
                {
                    "header": _field("_".join((name, *labels))),
                    "title": survey.title(name) + suffix,
                    "noun": survey.noun(name) + suffix,
                    "listed": is_listed,
                    "words": words and [shortened(self._spoken(name, word), 60) for word in words],
                    "fields": words and list(map(_field, words)),
                }
            )

    def _spoken(self, name: str, word: str) -> str:
        is_regime = name == "regime" and self.survey.glossary
        return self.survey.regime(word).label if is_regime else self.survey.in_words(name, word)

    def choices(self) -> list[dict[str, Any]]:
        """What the reader may draw along an axis, each with the columns that go beside it."""
        beside = {
            self.of[name][0]: [self.of[other][0] for other in others if other in self.of]
            for name, others in self.survey.presentation.beside.items()
            if name in self.of
        }
        main = self.of.get(self.survey.of or "", [])
        return [
            {"title": each["title"], "columns": [at, *beside.get(at, [])], "is_main": at in main}
            for name in self.cases.outputs
            for at in self.of[name]
            if (each := self.described[at])["listed"] and not each["words"]
        ]

    def figures(self) -> Iterator[tuple[Curves, dict[str, Any]]]:
        """The study's curves, with columns in place of names."""
        survey = self.survey
        for curves in (survey.presentation.curves or _plain_curves)(survey):
            on_axis = curves.along in survey.axes
            lines = [
                {
                    "label": label,
                    "columns": self.of[name],
                    "dashed": curves.along not in survey.results[name].dims,
                }
                for name, label in curves.lines.items()
                if name in self.of
            ]
            is_drawn = any(not line["dashed"] for line in lines)
            if not is_drawn or not (on_axis or curves.along not in survey.cell):
                continue
            if curves.x in self.of:
                x: dict[str, Any] = {"x": self.of[curves.x]}
            elif curves.x == curves.along:
                x = {"at": [at if math.isfinite(at) else None for at in self.cases.fixed[curves.x]]}
            else:
                continue
            has_span = all(name in self.of for name in curves.span)
            yield (
                curves,
                x
                | {
                    "axis": survey.axes.index(curves.along) if on_axis else None,
                    "xTitle": curves.x_title,
                    "log": curves.log_x,
                    "percent": curves.x_is_share,
                    "lines": lines,
                    "span": [self.of[name][0] for name in curves.span] if has_span else [],
                    "mark": self.of.get(curves.mark, []),
                    "ceiling": curves.ceiling,
                },
            )


def _plain_curves(survey: PresentedSurvey) -> Sequence[Curves]:
    results = survey.results
    return [
        Curves(survey.title(name), dim, dim, survey.title(dim), {name: survey.noun(name)})
        for dim in grid.inner_dimensions(results)
        for name in grid.numeric_outputs(results)
        if set(results[name].dims) - set(survey.cell) == {dim} and survey.is_numeric(dim)
    ][:_MOST_PLAIN_CURVES]


def _as_floats(values: np.ndarray, flags: dict[int, str]) -> tuple[np.ndarray, list[str] | None]:
    """The values, or else their places among some words."""
    kind = values.dtype.kind
    if not flags and (kind in "fb" or (kind in "iu" and np.abs(values.astype(float)).max() < _WHOLE_FLOATS)):
        return values.astype(float), None
    # Hashing spares the sort of thousands of copies of a long label.
    listed = values.ravel().tolist()
    place_of = {each: place for place, each in enumerate(sorted(set(listed)))}
    places = np.reshape([place_of[each] for each in listed], values.shape)
    return places, [flags.get(each, str(each)) for each in place_of]


def _field(text: str) -> str:
    text = csv_text(text if len(text) <= _LONGEST_LABEL else shortened(text, _LONGEST_LABEL))
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text

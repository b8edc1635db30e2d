"""The tables that close a report, as text. None of them grows with the grid."""

import re
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import extent
from gridrun.analysis.results.rows_together import moving
from gridrun.analysis.tables.query import plan_query
from gridrun.declarations import UNRELIABLE, Parameter
from gridrun.reporting.survey import PresentedSurvey
from gridrun.sweep.definition.paired import CASE, SCENARIO
from gridrun.text.labels import shortened
from gridrun.text.numbers import in_prose, money, show

Rows = list[list[str]]  # the header first

_MOST_ROWS = 40
_LONGEST_TEXT = 600
_MILLIONS_WITH_CENTS = re.compile(r"\b\d{1,3}(,\d{3}){2,}\.\d\d\b")  # as older stores have in their remarks


def _shown(value: Any, digits: int = 4) -> str:
    if isinstance(value, float) and not np.isfinite(value):
        return "–" if np.isnan(value) else "∞" if value > 0 else "−∞"
    return shortened(in_prose(value, digits))


def _setting(survey: PresentedSurvey, name: str, value: Any) -> str:
    is_finite = not isinstance(value, float) or np.isfinite(value)
    return shortened(survey.in_words(name, value, 6)) if is_finite else _shown(value)


def outputs(survey: PresentedSurvey) -> Rows:
    """Each output in the base case, and its finite extremes."""
    flag = UNRELIABLE.get(survey.base_case.regime or "")
    first = ("Base case" if survey.axes else "Value") + (f" ({flag.label})" if flag else "")
    rows = [["Figure", first, *(["Lowest", "Highest"] if survey.axes else [])]]
    for name, found in survey.ranges.items():
        extremes = [value if found.finite else np.nan for value in (found.low, found.high) if survey.axes]
        rows.append([survey.title(name), *map(_shown, [survey.base_case[name], *extremes])])
    return rows if survey.ranges else []


def every_case(survey: PresentedSurvey) -> Rows:
    """A small grid in full, with the outputs that differ between its cells."""
    varied = [
        name
        for name, found in survey.ranges.items()
        if found.low < found.high or 0 < found.finite < survey.cases
    ]
    inner = [name for name in survey.presentation.listed if _is_inner(survey, name)]
    if not (varied or inner) or not 1 < survey.cases <= _MOST_ROWS:
        return []
    inner = inner if len(varied) <= 4 else []
    flags = ["regime"] if UNRELIABLE.keys() & survey.regimes.keys() else []
    plan = plan_query(survey.results[[*varied[:8], *inner, *flags]])
    columns = [name for name in plan.columns if name in survey.axes or name not in plan.keys]
    rows = (row for frame in plan.frames() for row in frame[columns].itertuples(index=False))
    titles = {name: survey.title(name) for name in (*survey.axes, *varied, *flags)}
    for name in inner:
        titles |= _titles_by_label(survey, name)

    def cell(name: str, value: Any) -> str:
        if name == "regime":
            return survey.regime(value).label
        return _setting(survey, name, value) if name in survey.axes else _shown(value)

    return [
        [titles.get(name, shortened(name)) for name in columns],
        *(list(map(cell, columns, row)) for row in rows),
    ]


def _titles_by_label(survey: PresentedSurvey, name: str) -> dict[str, str]:
    """The title of each column over which an output on inner dimensions is spread."""
    results = survey.results
    dims = [dim for dim in grid.names(results[name].dims) if dim in grid.inner_dimensions(results)]
    return {
        "_".join((name, *map(show, labels))): ", ".join(
            (survey.title(name), *map(partial(_setting, survey), dims, labels))
        )
        for labels in product(*(results[dim].values.tolist() for dim in dims))
    }


def _is_inner(survey: PresentedSurvey, name: str) -> bool:
    return survey.has(name) and any(
        dim in survey.results[name].dims for dim in grid.inner_dimensions(survey.results)
    )


def terms(survey: PresentedSurvey) -> dict[str, str]:
    declared = survey.glossary.terms if survey.glossary else ()
    needless = {term.name for term in declared if term.output and not survey.has(term.output)}
    meanings = {term.name: term.meaning for term in declared} | dict(survey.vocabulary.terms)
    return {name: meaning for name, meaning in meanings.items() if name not in needless}


def _along(survey: PresentedSurvey, *dims: str) -> list[str]:
    """The coordinates of scenarios or cases, which have tables of their own."""
    results = survey.results
    paired = [(dim,) for dim in dims if dim == SCENARIO or moving(results, dim)]
    return [name for name in grid.names(results.coords) if results[name].dims in paired]


def assumptions(survey: PresentedSurvey) -> tuple[Rows, list[int]]:
    """Return the table of the parameters that have an effect, and the places of the rows that vary."""
    names, results = _assumed(survey), survey.results
    rows = [[survey.title(name), extent(results[name], partial(_setting, survey, name))] for name in names]
    varied = [place for place, name in enumerate(names, 1) if results[name].size > 1]
    return [["Assumption", "Values (shaded where varied)"], *rows], varied


def stored_names(survey: PresentedSurvey) -> Rows:
    """The names to type in a sweep file or after --where, for the page's words that are not those names."""
    names = dict.fromkeys([*_assumed(survey), *_along(survey, SCENARIO, CASE), *survey.ranges])
    rows = [[survey.title(name), name] for name in names if survey.called(name) != shortened(name)]
    return [["On this page", "In a sweep file and a store"], *rows] if rows else []


def _assumed(survey: PresentedSurvey) -> list[str]:
    results = survey.results
    hidden = {*grid.inner_dimensions(results), *_without_effect(survey), *_along(survey, SCENARIO, CASE)}
    declared = grid.json_attribute(results, "sweep", {}).get("parameters", {})
    return [
        name
        for name in dict.fromkeys([*survey.axes, *declared, *grid.names(results.coords)])
        if name in results.coords and (name in (SCENARIO, CASE) or name not in hidden)
    ][: 4 * _MOST_ROWS]


def _without_effect(survey: PresentedSurvey) -> set[str]:
    """The fixed parameters that belong to a choice that no case makes."""
    coords, defined = survey.results.coords, grid.definitions(survey.results)

    def choices(name: str) -> set[str]:
        return set(coords[name].values.flat) if name in coords else set()

    def is_idle(parameter: Parameter) -> bool:
        if parameter.only_with:
            switch, choice = parameter.only_with
            return choice not in choices(switch)
        switch = parameter.unless_defined or ""
        return switch in coords and choices(switch) <= set(defined.get(switch, ()))

    declared = survey.glossary.parameters if survey.glossary else ()
    return {
        each.name
        for each in declared
        if each.name in coords and coords[each.name].size == 1 and is_idle(each)
    }


def paired_rows(survey: PresentedSurvey, dim: str) -> Rows:
    names = sorted(_along(survey, dim), key=dim.__ne__)
    if len(names) < 2:
        return []
    columns = [survey.results[name].values[:_MOST_ROWS].tolist() for name in names]
    cut = [["…"] * len(names)] if survey.results.sizes[dim] > _MOST_ROWS else []
    return [
        [survey.title(name) for name in names],
        *(list(map(partial(_setting, survey), names, row)) for row in zip(*columns, strict=True)),
        *cut,
    ]


def remarks(survey: PresentedSurvey) -> list[str]:
    found = list(dict.fromkeys(grid.json_attribute(survey.results, "remarks", [])))
    more = (
        [f"And {len(found) - _MOST_ROWS:,} more, which are in the store."] if len(found) > _MOST_ROWS else []
    )
    return [shortened(_without_cents(text), _LONGEST_TEXT) for text in found[:_MOST_ROWS]] + more


def _without_cents(text: str) -> str:
    return _MILLIONS_WITH_CENTS.sub(lambda amount: money(float(amount[0].replace(",", ""))), text)


def provenance(survey: PresentedSurvey) -> list[tuple[str, str]]:
    sweep, versions = (grid.json_attribute(survey.results, name, {}) for name in ("sweep", "versions"))
    facts = {"Store": survey.store, "Study": survey.study}
    if "method_version" in sweep:
        facts["Numerical method"] = f"version {sweep['method_version']}"
    counts = survey.all_regimes.most_common()
    facts["Cases"] = ", ".join(
        f"{count:,} {survey.regime(word).label if survey.glossary else word}" for word, count in counts
    )
    facts["Computed with"] = ", ".join(f"{library} {version}" for library, version in versions.items())
    for parameter, entries in sweep.get("definitions", {}).items():
        for label, record in list(entries.items())[:_MOST_ROWS]:
            facts[f"{parameter}: {label}"] = _described(record)
    return [(shortened(label, 60), shortened(fact, _LONGEST_TEXT)) for label, fact in facts.items() if fact]


def _described(record: Any) -> str:
    if not isinstance(record, dict):
        return in_prose(record, 6)
    return ", ".join(
        f"{key} ({_described(value)})" if isinstance(value, dict) else f"{key} {_described(value)}"
        for key, value in record.items()
    )

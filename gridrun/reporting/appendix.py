"""The tables that close a report, as text. None of them grows with the grid."""

import re
from typing import Any

import numpy as np

from gridrun.analysis.glossary import NEEDED_BY
from gridrun.analysis.results import grid
from gridrun.analysis.results.conditions import extent
from gridrun.analysis.results.text import in_prose, shortened
from gridrun.analysis.tables.query import plan_query
from gridrun.reporting.survey import Survey
from gridrun.wording import money

Rows = list[list[str]]  # the header first

_MOST_ROWS = 40
_LONGEST_TEXT = 600
_MILLIONS_WITH_CENTS = re.compile(r"\b\d{1,3}(,\d{3}){2,}\.\d\d\b")  # as older stores have in their remarks


def _shown(value: Any, digits: int = 4) -> str:
    if isinstance(value, float) and not np.isfinite(value):
        return "–" if np.isnan(value) else "∞" if value > 0 else "−∞"
    return shortened(in_prose(value, digits))


def _exactly(value: Any) -> str:
    return _shown(value, 6)


def _meaning(survey: Survey, name: str) -> str:
    noun = survey.noun(name, 200)
    return "" if noun == shortened(name, 200) else noun


def outputs(survey: Survey) -> Rows:
    """Each output in the base case, and its finite extremes."""
    rows = [["Output", "Meaning", *(["Base case", "Lowest", "Highest"] if survey.axes else ["Value"])]]
    for name, found in survey.ranges.items():
        extremes = [value if found.finite else np.nan for value in (found.low, found.high) if survey.axes]
        rows.append([shortened(name), _meaning(survey, name), *map(_shown, [survey.base(name), *extremes])])
    return rows if survey.ranges else []


def every_case(survey: Survey) -> Rows:
    """A small grid in full, with the outputs that differ between its cells."""
    varied = [
        name
        for name, found in survey.ranges.items()
        if found.low < found.high or 0 < found.finite < survey.cases
    ]
    rules = ["degradation"] * (survey.has("degradation") and "approximation" in survey.results.dims)
    if not (varied or rules) or not 1 < survey.cases <= _MOST_ROWS:
        return []
    rules = rules if len(varied) <= 4 else []
    plan = plan_query(survey.results[[*varied[:8], *rules]])
    columns = [name for name in plan.columns if name in survey.axes or name not in plan.keys]
    rows = (row for frame in plan.frames() for row in frame[columns].itertuples(index=False))
    return [
        [shortened(name).replace("_", "_\N{ZERO WIDTH SPACE}") for name in columns],
        *([_shown(value) for value in row] for row in rows),
    ]


def _of_scenarios(survey: Survey) -> list[str]:
    return [name for name in grid.names(survey.results.coords) if survey.results[name].dims == ("scenario",)]


def assumptions(survey: Survey) -> list[tuple[str, str, str, bool]]:
    """For each parameter that has an effect: its name, its meaning, its values, and whether it varies."""
    results = survey.results
    hidden = {*grid.inner_dimensions(results), *_without_effect(survey), *_of_scenarios(survey)} - {
        "scenario"
    }
    declared = grid.json_attribute(results, "sweep", {}).get("parameters", {})
    rows = [
        (shortened(name), _meaning(survey, name), extent(results[name], _exactly), results[name].size > 1)
        for name in dict.fromkeys([*survey.axes, *declared, *grid.names(results.coords)])
        if name in results.coords and name not in hidden
    ]
    return rows[: 4 * _MOST_ROWS]


def _without_effect(survey: Survey) -> set[str]:
    """The fixed parameters that belong to a price, a method or a severity that is not used."""
    coords = survey.results.coords
    chosen = {value for name in ("pricing", "method") if name in coords for value in coords[name].values.flat}
    unused = {name for choice, names in NEEDED_BY.items() if choice not in chosen for name in names}
    if survey.study == "estimation_error":
        unused.discard("seed")
    own = grid.json_attribute(survey.results, "sweep", {}).get("definitions", {}).get("severity", {})
    if "severity" in coords and set(coords["severity"].values.flat) <= set(own):
        unused |= {"severity_mean", "severity_sd"}
    return {name for name in unused if survey.is_insurance and name in coords and coords[name].size == 1}


def scenarios(survey: Survey) -> Rows:
    names = sorted(_of_scenarios(survey), key="scenario".__ne__)
    if len(names) < 2:
        return []
    columns = [survey.results[name].values[:_MOST_ROWS].tolist() for name in names]
    cut = [["…"] * len(names)] * (survey.results.sizes["scenario"] > _MOST_ROWS)
    return [
        [shortened(name) for name in names],
        *(list(map(_exactly, row)) for row in zip(*columns, strict=True)),
        *cut,
    ]


def remarks(survey: Survey) -> list[str]:
    found = list(dict.fromkeys(grid.json_attribute(survey.results, "remarks", [])))
    more = [f"And {len(found) - _MOST_ROWS:,} more, which are in the store."] * (len(found) > _MOST_ROWS)
    return [shortened(_without_cents(text), _LONGEST_TEXT) for text in found[:_MOST_ROWS]] + more


def _without_cents(text: str) -> str:
    return _MILLIONS_WITH_CENTS.sub(lambda amount: money(float(amount[0].replace(",", ""))), text)


def provenance(survey: Survey) -> list[tuple[str, str]]:
    sweep, versions = (grid.json_attribute(survey.results, name, {}) for name in ("sweep", "versions"))
    facts = {"Store": survey.store, "Study": survey.study}
    if "method_version" in sweep:
        facts["Numerical method"] = f"version {sweep['method_version']}"
    facts["Cases"] = ", ".join(f"{count:,} {word}" for word, count in survey.regimes.most_common())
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

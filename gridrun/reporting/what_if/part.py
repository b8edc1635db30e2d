"""All that the page needs for its what-if part: controls, the base case, the packed cases, and scripts."""

import base64
import gzip
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from gridrun.analysis.results import grid
from gridrun.presentation.cases import Cases
from gridrun.presentation.declaration import Curves
from gridrun.presentation.figures.axes import compact, suits_log_scale
from gridrun.presentation.figures.plot import COLOURS
from gridrun.reporting.survey import PresentedSurvey
from gridrun.reporting.what_if import bokeh, thinning
from gridrun.reporting.what_if.columns import Columns
from gridrun.reporting.what_if.wording import Wording, has_values
from gridrun.text.labels import listed, shortened

_MOST_CASES = 20_000
_MOST_VALUES = 450_000  # 4.8 MB in the page, if they do not compress at all
_MOST_TEXT = 16_000_000  # characters before compression. Wording them takes a few seconds


@dataclass(frozen=True)
class WhatIf:
    count: int  # of cases
    controls: list[dict[str, Any]]
    first_axis: int  # the one that is drawn at the start
    choices: list[dict[str, Any]]
    base_case: Markup
    curves: list[Curves]
    replaced: set[str]  # static figures, which are hidden once the script runs
    notes: list[str]
    description: str  # JSON, packed
    numbers: str  # the columns one after another, as little-endian float64, packed
    scripts: list[Markup]

    @property
    def hashes(self) -> str:
        """For a content security policy that lets these scripts run, and no others."""
        digests = (hashlib.sha256(script.encode()).digest() for script in self.scripts)
        return " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)


def what_if(survey: PresentedSurvey, most: int = _MOST_CASES) -> WhatIf:
    wording, base = Wording(survey), survey.base_case
    base_text = wording.of(base)
    width = len(survey.axes) + sum(column.size for column in survey.base_cases.columns.values())
    selection = thinning.select(
        survey, min(most, _MOST_VALUES // max(width, 1), _MOST_TEXT // len(base_text))
    )
    steps = selection.steps()
    places = {dim: kept[steps[:, at]] for at, (dim, kept) in enumerate(selection.kept.items())}
    cases = Cases(survey, places) if places else survey.base_cases
    flags, texts = zip(*((wording.flag(case), wording.of(case)) for case in cases), strict=True)
    columns = Columns(survey, cases, np.array(list(map(has_values, flags))))
    controls = [_control(survey, dim, kept, selection.base[dim]) for dim, kept in selection.kept.items()]
    choices, figures = columns.choices() if controls else [], list(columns.figures())
    description = {
        "axes": controls,
        "atOnce": selection.at_once,
        "steps": steps.tolist(),
        "flags": [flag.label if flag else "" for flag in flags],
        "texts": texts,
        "columns": columns.described,
        "choices": choices,
        "figures": [figure for _, figure in figures],
        "colours": COLOURS,
    }
    own = [Path(__file__).with_name(name).read_text("utf-8") for name in ("chart.js", "page.js")]
    return WhatIf(
        count=cases.count,
        controls=controls,
        first_axis=survey.axes.index(survey.axis(labelled=False) or survey.axes[0]) if controls else 0,
        choices=choices,
        base_case=base_text,
        curves=[curves for curves, _ in figures],
        replaced={survey.presentation.stacks_replace, *(curves.replaces for curves, _ in figures)},
        notes=list(filter(None, [thinning.in_words(survey, selection, cases.count), _left_out(cases)])),
        description=_packed(json.dumps(description, allow_nan=False, separators=(",", ":")).encode()),
        numbers=_packed(np.array(columns.values, "<f8").tobytes()),
        scripts=[Markup(script) for script in (*(bokeh.scripts() if choices or figures else ()), *own)],
    )


def _control(survey: PresentedSurvey, dim: str, kept: np.ndarray, base: int) -> dict[str, Any]:
    values, is_numeric = survey.results[dim].values[kept], survey.is_numeric(dim)
    is_share, is_worded = dim in survey.vocabulary.shares, dim in survey.vocabulary.labels
    labels = [
        shortened(survey.in_words(dim, value, 7), 60)
        if is_share or is_worded or not is_numeric
        else compact(value)
        for value in values
    ]
    if is_numeric and len(set(labels)) < len(labels):
        labels = list(map(str, values.tolist()))
    has_scale = is_numeric and not is_worded and bool(np.isfinite(values).all())
    return {
        "name": survey.called(dim),
        "title": survey.title(dim),
        "labels": labels,
        "base": base,
        "slides": is_numeric,
        "at": values.astype(float).tolist() if has_scale else None,
        "percent": is_share,
        "log": has_scale and suits_log_scale(values),
    }


def _left_out(cases: Cases) -> str:
    results = cases.survey.results
    missing = [shortened(name) for name in results.data_vars if name not in cases.columns]
    return " ".join(
        ([f"For want of room it leaves out {listed(missing)}."] if missing else [])
        + [
            f"Of the {results.sizes[dim]:,} values of {shortened(dim)}, it has {count} at even steps."
            for dim in grid.inner_dimensions(results)
            if (count := len(cases.fixed[dim])) < results.sizes[dim]
        ]
    )


def _packed(data: bytes) -> str:
    """In base 64 no label can end the element that holds it."""
    return base64.b64encode(gzip.compress(data, compresslevel=5, mtime=0)).decode()

"""The advice as one page, above a small sweep of its assumptions."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from gridrun.advice import tables, words
from gridrun.advice.basis import Cover, gain
from gridrun.advice.choosing import SLIGHT
from gridrun.advice.dependence import near_values
from gridrun.advice.evidence import Evidence
from gridrun.advice.question import LAYER
from gridrun.advice.round_numbers import nearest
from gridrun.analysing import survey_of
from gridrun.analysis.results.text import listed
from gridrun.reporting.front import Front, Section
from gridrun.reporting.plots import canvas
from gridrun.reporting.report import write_report
from gridrun.solving import resolve
from gridrun.sweep.execution.lazy import computed_dataset

_RETENTIONS = (0.25, 0.5, 2, 4)  # times the advised one, for the reader to try
_SPAN = 10  # the figure's retentions reach this many times from the advised one
_POINTS = 25
_MOST_CLAIMS = 200  # dots in the figure: more would only overlap


def write_page(found: Evidence, sweep_name: str, destination: Path) -> None:
    entries, base = _what_if(found)
    spec = resolve(entries, Path.cwd())
    # The advice has passed on the study's remarks already.
    survey = survey_of(computed_dataset(replace(spec, remarks=())), where=None, base=base, of=None)
    survey.presentation = replace(survey.presentation, findings=(), figures={})
    with canvas.styled():
        chart = _chart(found)
    sections = [
        Section("Advice", words.headline(found), words.paragraphs(found), charts=[chart]),
        Section("Compared", paragraphs=[tables.GAIN], table=tables.comparison(found), text_columns=2),
        Section(
            "What the advice rests on",
            paragraphs=[tables.about_dependence(found)],
            table=tables.dependence(found),
            text_columns=4,
        ),
        Section(
            "From the files",
            paragraphs=[*words.about_files(found), f"The sweep file {sweep_name} reproduces the figures."],
        ),
    ]
    files = listed(list(dict.fromkeys(each.file.name for each in found.study.sources)))
    write_report(survey, destination, Front("What should we buy?", f"From {files}", sections, found.warnings))


def _what_if(found: Evidence) -> tuple[dict[str, Any], dict[str, Any]]:
    """The sweep, and the cell of it that is the advice."""
    basis, cover = found.study.basis, found.search.cover
    others: dict[str, list[Any]] = {
        f"{LAYER}_retention": [nearest(factor * cover.retention) for factor in _RETENTIONS],
        **near_values(basis),
        "risk_measure": ["var", "cvar"],
    }
    base = {name: basis.values.get(name, cover.retention) for name in others}
    entries = found.study.judging(cover, with_given=False)
    entries["parameters"] |= {name: sorted({base[name], *values}) for name, values in others.items()}
    return entries, base


def _chart(found: Evidence) -> canvas.Chart:
    figure = Figure(figsize=(canvas.WIDTH, 3), layout="constrained")
    tail, gains = figure.subplots(1, 2)
    _draw_tail(tail, found)
    _draw_gains(gains, found)
    for axes in (tail, gains):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(canvas.compact))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend()
    return canvas.Chart(
        "The large losses, and the choice of retention",
        "On the left, how often a single loss exceeds each amount. On the right, the capital saved for each "
        "unit of surplus, with the layer's top held where it is.",
        figure,
    )


def _draw_tail(axes: Axes, found: Evidence) -> None:
    basis, cover, sources = found.study.basis, found.search.cover, found.study.sources
    amounts = np.geomspace(max(basis.bounds[0], cover.retention / _SPAN**2), 2 * cover.top, 4 * _POINTS)
    rates = np.array([basis.claims_above(each) for each in amounts])
    axes.plot(amounts[rates > 0], rates[rates > 0], color=canvas.BLUE, label="model")
    if len(sources) == 1 and (history := sources[0].history):
        claims = history.spread
        ranks = np.unique(np.geomspace(1, len(claims), _MOST_CLAIMS).astype(int))
        ranks = ranks[claims[-ranks] >= amounts[0]]
        observed = ranks / len(claims) * basis.claims_above(0)
        axes.plot(claims[-ranks], observed, ".", color=canvas.INK, markersize=3, label="claims in the file")
    if found.layer_pays:
        label = found.option(LAYER)["cover"]
        axes.axvspan(cover.retention, cover.top, color=canvas.ORANGE, alpha=0.15, linewidth=0, label=label)
    axes.set(yscale="log", xlabel="Amount", ylabel="Losses above it in a year")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], basis.values["epsilon"] / _SPAN**3))
    axes.yaxis.set_major_formatter(FuncFormatter(canvas.compact))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_gains(axes: Axes, found: Evidence) -> None:
    basis, cover = found.study.basis, found.search.cover
    ends = cover.retention / _SPAN, min(cover.retention * _SPAN, cover.top)
    retentions = sorted([*np.geomspace(*ends, _POINTS, endpoint=False).tolist(), cover.retention])
    label = "Gain"
    if basis.ratio(None) == math.inf:
        basis, label = basis.with_values(beta=0.0), "Gain before the cost of capital"
    bare = basis.ratio(None)
    gains = np.array([gain(basis.ratio(Cover(each, cover.top - each)), bare) for each in retentions])
    axes.plot(retentions, np.where(np.isfinite(gains), gains, math.nan), color=canvas.BLUE)
    axes.axhline(0, color=canvas.INK, linewidth=0.8, label="no cover")
    if ends := found.resamples["retention"]:
        axes.axvspan(*ends, color=canvas.BLUE, alpha=0.12, linewidth=0, label="best in the resamples")
    if found.layer_pays:
        best = gains[retentions.index(cover.retention)]
        axes.plot(cover.retention, best, "o", color=canvas.ORANGE, markersize=7, label="best layer")
    reach = np.nanmax(np.append(gains, SLIGHT))  # so that a trifle looks like one
    axes.set(xlabel="Retention", ylabel=label, ylim=(-0.6 * reach, 1.25 * reach))
    axes.yaxis.set_major_formatter(PercentFormatter(1))

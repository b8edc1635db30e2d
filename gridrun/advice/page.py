"""The advice as one page, above a small sweep of its assumptions."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from gridrun.advice import tables, words
from gridrun.advice.basis import Cover, gain
from gridrun.advice.choosing import SLIGHT
from gridrun.advice.evidence import Evidence
from gridrun.advice.options import layer_wording
from gridrun.advice.question import LAYER
from gridrun.advice.reinstatements import with_reinstatement_premiums
from gridrun.advice.sweep import NO_COVER
from gridrun.advice.what_if import surveyed
from gridrun.analysis.results.text import listed
from gridrun.reporting.front import Front, Section
from gridrun.reporting.plots import canvas
from gridrun.reporting.report import write_report

_SPAN = 10  # the figure's retentions reach this many times from the best one
_POINTS = 25
_MOST_CLAIMS = 200  # dots in the figure: more would only overlap


def write_page(found: Evidence, sweep_name: str, destination: Path) -> None:
    found = with_reinstatement_premiums(found)
    with canvas.styled():
        chart = _chart(found)
    sections = [
        Section("Advice", words.headline(found), words.paragraphs(found), charts=[chart]),
        Section(
            "Compared",
            paragraphs=[tables.about_comparison(found)],
            table=tables.comparison(found),
            text_columns=2,
        ),
        Section(
            "What the advice rests on",
            paragraphs=[tables.about_dependence(found)],
            table=tables.dependence(found, with_flags=False),
            text_columns=4,
        ),
        Section(
            "From the files",
            paragraphs=[*words.about_files(found), f"The sweep file {sweep_name} reproduces the figures."],
        ),
    ]
    files = listed(list(dict.fromkeys(each.file.name for each in found.study.sources)))
    front = Front("What should we buy?", f"From {files}", sections, found.warnings)
    write_report(surveyed(found), destination, front)


def _chart(found: Evidence) -> canvas.Chart:
    figure, (tail, gains) = canvas.grid(2, height=3, share=(False, False))
    _draw_tail(tail, found)
    _draw_gains(gains, found)
    for axes in (tail, gains):
        canvas.log_scale(axes, "x")
        axes.legend()
    return canvas.Chart(
        "The large losses, and the choice of retention",
        "On the left, how often a single loss exceeds each amount. On the right, the capital saved for each "
        "unit of surplus, with the layer's top held where it is.",
        figure,
    )


def _draw_tail(axes: Axes, found: Evidence) -> None:
    basis, cover, sources = found.study.basis, found.search.cover, found.study.sources
    tops = [cover.top, *(high for _, high, _ in _advised_layers(found) if high < math.inf)]
    amounts = np.geomspace(max(basis.bounds[0], cover.retention / _SPAN**2), 2 * max(tops), 4 * _POINTS)
    rates = np.array([basis.claims_above(each) for each in amounts])
    axes.plot(amounts[rates > 0], rates[rates > 0], color=canvas.BLUE, label="model")
    if len(sources) == 1 and (history := sources[0].history):
        claims = history.spread
        ranks = np.unique(np.geomspace(1, len(claims), _MOST_CLAIMS).astype(int))
        ranks = ranks[claims[-ranks] >= amounts[0]]
        observed = ranks / len(claims) * basis.claims_above(0)
        axes.plot(claims[-ranks], observed, ".", color=canvas.INK, markersize=3, label="claims in the file")
    for low, high, label in _advised_layers(found):
        ends = np.clip([low, high], amounts[0], amounts[-1])
        axes.axvspan(*ends, color=canvas.ORANGE, alpha=0.15, linewidth=0, label=label)
    canvas.log_scale(axes, "y")
    axes.set(xlabel="Amount", ylabel="Losses above it in a year")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], basis.values["epsilon"] / _SPAN**3))


def _advised_layers(found: Evidence) -> list[tuple[float, float, str]]:
    """Return the ends and the label of each advised layer on single losses."""
    layers = found.option(found.choice)["layers"] if found.choice else []
    return [
        (each["retention"], each["retention"] + each["limit"], f"{layer_wording(each)} (advised)")
        for each in layers
        if each["basis"] == "claim"
    ]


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
    axes.axhline(0, color=canvas.INK, linewidth=0.8, label=tables.option_name(found, NO_COVER))
    if ends := found.resamples["retention"]:
        axes.axvspan(*ends, color=canvas.BLUE, alpha=0.12, linewidth=0, label="best in the resamples")
    if found.layer_pays:
        best = gains[retentions.index(cover.retention)]
        axes.plot(
            cover.retention,
            best,
            "o",
            color=canvas.ORANGE,
            markersize=7,
            label=tables.option_name(found, LAYER),
        )
    given = [each for each in found.given if each["name"] == found.choice and math.isfinite(each["gain"])]
    for each in given:
        name = tables.option_name(found, each["name"])
        axes.axhline(each["gain"], color=canvas.ORANGE, linestyle="--", linewidth=1, label=name)
    reach = np.nanmax([*gains, *(each["gain"] for each in given), SLIGHT])  # so that a trifle looks like one
    axes.set(xlabel="Retention", ylabel=label, ylim=(-0.6 * reach, 1.25 * reach))
    axes.yaxis.set_major_formatter(FuncFormatter(canvas.per_cent))

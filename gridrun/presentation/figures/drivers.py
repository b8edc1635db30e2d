"""What moves the main output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gridrun.presentation import slices
from gridrun.presentation.figures import axes
from gridrun.presentation.figures.plot import (
    BLUE,
    INK,
    ORANGE,
    Annotation,
    Axis,
    Bars,
    Crossline,
    Mark,
    Panel,
    Plot,
    Trace,
)
from gridrun.presentation.survey import MOST_LINES, MOST_PANELS, MOST_POINTS, Survey
from gridrun.text.numbers import in_prose, percent

_MOST_BARS = 12
_THICKNESS = 0.6  # of a bar, as a share of its row


def response(
    survey: Survey, along: Sequence[str] = (), benchmark: tuple[str, str] = ("", ""), caption: str = ""
) -> Plot | None:
    """The main output against the first axis of `along`, or the most influential one.

    The `benchmark` is another output, which is drawn dashed, and its label.
    """
    of, x = survey.of, survey.axis(*along, labelled=False) or survey.axis(labelled=True)
    if of is None or x is None:
        return None
    by = next((dim for dim in survey.by_influence if dim != x), None)
    beside, label = benchmark
    data = survey.slice([of, beside], {x: MOST_POINTS, by: MOST_LINES})
    if x not in data[of].dims or not np.isfinite(data[of]).any():
        return None
    across, places = axes.along(survey, data[x])
    lines = []
    for part, colour, name in axes.series(survey, data, by):
        line = Trace(places, axes.finite(part[of]), colour, name, dots=axes.dots(places))
        lines.append(line if survey.is_numeric(x) else replace(line, stroke="none", dots="discs", dot_size=7))
    if beside in data:
        lines += [
            Trace(places, axes.finite(part[beside]), INK, label, "dashed", width=1)
            for part, _ in axes.split(survey, data, by)
        ]
    panel = Panel(lines, across, Axis(is_log=axes.spans_decades(data[of].values)))
    if not np.isfinite(data[of]).all():
        caption += " Cases without a finite value are not shown."
    title = f"{survey.the(of, opening=True)} against {survey.the(x)}"
    return Plot(title, (caption + survey.holding(data)).strip(), [panel], survey.title(x), survey.title(of))


def comparison(survey: Survey, layout: slices.Arrangement) -> Plot | None:
    if (found := slices.comparison(survey, layout, MOST_LINES, MOST_PANELS)) is None or survey.of is None:
        return None
    labels, x, panel = found.labels, found.x, found.panel
    data = found.gaps.to_dataset(name="gap")
    across, places = axes.along(survey, data[x])
    panels = []
    for part, title in axes.split(survey, data, panel):
        lines = [
            Trace(places, line["gap"].values, colour, label, dots=axes.dots(places))
            for line, colour, label in axes.series(survey, part, labels)
        ]
        panels.append(Panel(lines, across, Axis(is_share=True), title))
    first = survey.label(found.gaps[labels][0])
    caption = f"How far {survey.the(survey.of)} lies above or below its value under {first}."
    title = f"How much {survey.the(labels)} matters"
    return Plot(title, caption + survey.holding(data), panels, survey.title(x), f"Difference from {first}")


def _rows(survey: Survey, rows: xr.Dataset) -> Axis:
    return Axis(rows=[survey.title(name) for name in rows["parameter"].values], has_grid=False)


def _height(rows: xr.Dataset) -> float:
    return 1.1 + 0.46 * rows.sizes["parameter"]


def tornado(survey: Survey) -> Plot | None:
    if survey.drivers is None or survey.of is None:
        return None
    found = survey.drivers.indices
    rows, base = found.sortby("swing", ascending=False).head(parameter=_MOST_BARS), found.attrs["base_value"]
    if not rows["swing"].any():
        return None
    places = np.arange(rows.sizes["parameter"])
    marks: list[Mark] = [
        Bars(places, base, rows["low"].values, _THICKNESS, BLUE, are_lying=True),
        Bars(places, base, rows["high"].values, _THICKNESS, ORANGE, are_lying=True),
        Crossline(base, is_upright=True),
    ]

    def value(name: str, text: str) -> str:
        return axes.tick_label(survey, name, float(text) if survey.is_numeric(name) else text)

    for place, row in enumerate(rows.drop_dims("other").to_dataframe().itertuples()):
        if row.swing > 1e-12 * abs(base):
            marks.append(Annotation(value(row.Index, row.low_at), row.low, place, "left"))
            marks.append(Annotation(value(row.Index, row.high_at), row.high, place, "right"))
        else:
            marks.append(Annotation("no effect", base, place, "right"))
    panel = Panel(marks, Axis(margin=0.22), _rows(survey, rows))
    caption = (
        f"Each bar is the range of {survey.the(survey.of)} as one assumption takes all its values, and its "
        f"ends name the values that give them. The line is at {in_prose(base)}."
        + f" Here {survey.case(survey.drivers.cell)}."
    )
    caption += survey.drivers.left_out
    return Plot("One assumption at a time", caption, [panel], survey.title(survey.of), height=_height(rows))


def sobol(survey: Survey) -> Plot | None:
    if survey.drivers is None or survey.of is None:
        return None
    rows = survey.drivers.indices.head(parameter=_MOST_BARS)
    if rows.sizes["parameter"] < 2:
        return None
    places, alone, total = (
        np.arange(rows.sizes["parameter"]),
        rows["first_order"].values,
        rows["total"].values,
    )
    marks: list[Mark] = [
        Bars(places, 0, alone, _THICKNESS, label="on its own", are_lying=True),
        Bars(places, alone, total, _THICKNESS, opacity=0.35, label="together with others", are_lying=True),
        *(Annotation(percent(share), share, place, "right") for place, share in enumerate(total)),
    ]
    shares = Axis(is_share=True, ticks=[0, 0.25, 0.5, 0.75, 1], limits=(0, 1.12))
    panel, x_title = Panel(marks, shares, _rows(survey, rows)), "Share of the variance (Sobol index)"
    caption = (
        f"How much of the variation of {survey.the(survey.of)} over all cases each assumption explains. "
        "What two explain together counts for both. The shares depend on the ranges that were chosen."
    )
    caption += survey.drivers.left_out
    return Plot("All assumptions at once", caption, [panel], x_title, height=_height(rows))

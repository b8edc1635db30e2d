"""What moves the main output."""

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from gridrun.analysis.results.text import in_prose, percent
from gridrun.reporting import slices
from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import BLUE, INK, ORANGE, Chart
from gridrun.reporting.survey import MOST_LINES, MOST_PANELS, MOST_POINTS, Survey

_MOST_BARS = 12


def response(
    survey: Survey, along: Sequence[str] = (), benchmark: tuple[str, str] = ("", ""), caption: str = ""
) -> Chart | None:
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
    figure, [(ax, _)] = canvas.panels(survey, data, None)
    places = canvas.along(ax, data[x])
    look = (
        {"marker": canvas.marker(places)}
        if survey.is_numeric(x)
        else {"marker": "o", "linestyle": "", "markersize": 7}
    )
    for line, style in canvas.series(survey, data, by):
        ax.plot(places, canvas.finite(line[of]), **style, **look)
    if beside in data:
        for line, _ in canvas.series(survey, data, by):
            ax.plot(places, canvas.finite(line[beside]), "--", color=INK, linewidth=1, label=label)
    if canvas.spans_decades(data[of].values):
        canvas.log_scale(ax, "y")
    canvas.finish(figure, canvas.axis_title(survey, x), canvas.axis_title(survey, of))
    if not np.isfinite(data[of]).all():
        caption += " Cases without a finite value are not shown."
    title = f"{survey.the(of, opening=True)} against {survey.the(x)}"
    return Chart(title, (caption + survey.holding(data)).strip(), figure)


def comparison(survey: Survey, layout: slices.Arrangement) -> Chart | None:
    if (found := slices.comparison(survey, layout, MOST_LINES, MOST_PANELS)) is None or survey.of is None:
        return None
    labels, x, panel = found.labels, found.x, found.panel
    data = found.gaps.to_dataset(name="gap")
    figure, panels = canvas.panels(survey, data, panel)
    for ax, part in panels:
        places = canvas.along(ax, part[x])
        for line, style in canvas.series(survey, part, labels):
            ax.plot(places, 100 * line["gap"].values, marker=canvas.marker(places), **style)
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{canvas.compact(value)}%"))
    first = survey.label(found.gaps[labels][0])
    canvas.finish(figure, canvas.axis_title(survey, x), canvas.literal(f"Difference from {first}"))
    caption = f"How far {survey.the(survey.of)} lies above or below its value under {first}."
    return Chart(f"How much {survey.the(labels)} matters", caption + survey.holding(data), figure)


def _bars(survey: Survey, rows: xr.Dataset) -> tuple[Figure, Axes]:
    """A figure with a row for each parameter, the first on top."""
    count = rows.sizes["parameter"]
    figure, [(ax, _)] = canvas.panels(survey, rows, None, height=1.1 + 0.46 * count)
    titles = [textwrap.fill(canvas.axis_title(survey, name), 28) for name in rows["parameter"].values]
    ax.set_yticks(range(count), titles, color=INK)
    ax.set_ylim(count - 0.4, -0.6)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    return figure, ax


def _beside(ax: Axes, text: str, x: float, y: float, side: int) -> None:
    alignment = "left" if side > 0 else "right"
    ax.annotate(text, (x, y), (4 * side, 0), textcoords="offset points", ha=alignment, va="center", size=8.5)


def tornado(survey: Survey) -> Chart | None:
    if survey.drivers is None or survey.of is None:
        return None
    found = survey.drivers.indices
    rows, base = found.sortby("swing", ascending=False).head(parameter=_MOST_BARS), found.attrs["base_value"]
    if not rows["swing"].any():
        return None
    figure, ax = _bars(survey, rows)
    places = range(rows.sizes["parameter"])
    ax.barh(places, rows["low"] - base, 0.6, base, color=BLUE)
    ax.barh(places, rows["high"] - base, 0.6, base, color=ORANGE)
    ax.axvline(base, color=INK, linewidth=1)

    def value(name: str, text: str) -> str:
        return canvas.tick_label(float(text) if survey.is_numeric(name) else text)

    for place, row in enumerate(rows.drop_dims("other").to_dataframe().itertuples()):
        if row.swing > 1e-12 * abs(base):
            _beside(ax, value(row.Index, row.low_at), row.low, place, -1)
            _beside(ax, value(row.Index, row.high_at), row.high, place, 1)
        else:
            _beside(ax, "no effect", base, place, 1)
    ax.use_sticky_edges = False
    ax.margins(x=0.22)
    canvas.finish(figure, canvas.axis_title(survey, survey.of), "")
    caption = (
        f"Each bar is the range of {survey.the(survey.of)} as one assumption takes all its values, and its "
        f"ends name the values that give them. The line is at {in_prose(base)}."
        + f" Here {survey.case(survey.drivers.cell)}."
    )
    return Chart("One assumption at a time", caption + survey.drivers.left_out, figure)


def sobol(survey: Survey) -> Chart | None:
    if survey.drivers is None or survey.of is None:
        return None
    rows = survey.drivers.indices.head(parameter=_MOST_BARS)
    if rows.sizes["parameter"] < 2:
        return None
    figure, ax = _bars(survey, rows)
    places, alone, total = range(rows.sizes["parameter"]), rows["first_order"].values, rows["total"].values
    ax.barh(places, alone, 0.6, color=BLUE, label="on its own")
    ax.barh(places, total - alone, 0.6, alone, color=BLUE, alpha=0.35, label="together with others")
    for place in places:
        _beside(ax, percent(total[place]), total[place], place, 1)
    ax.set_xlim(0, 1.12)
    ax.set_xticks(np.linspace(0, 1, 5))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    canvas.finish(figure, "Share of the variance (Sobol index)", "")
    caption = (
        f"How much of the variation of {survey.the(survey.of)} over all cases each assumption explains. "
        "What two explain together counts for both. The shares depend on the ranges that were chosen."
    )
    return Chart("All assumptions at once", caption + survey.drivers.left_out, figure)

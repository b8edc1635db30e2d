"""A figure's data, drawn by matplotlib."""

import math
import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gridrun.presentation.figures import plot
from gridrun.presentation.figures.axes import compact, tick_step
from gridrun.reporting.plots import marks
from gridrun.reporting.plots.canvas import WIDTH, Chart, literal, styled
from gridrun.reporting.plots.towers import draw_towers

_ROW_INCHES = 2.2  # for each further row of panels
_LEGEND_CHARACTERS = 115  # across the page
_KEY_CHARACTERS = 8  # the room that a legend's sample of a line takes


def drawn(figure: plot.Figure) -> Chart:
    with styled():
        made = draw_towers(figure) if isinstance(figure, plot.Towers) else _draw_plot(figure)
    return Chart(figure.title, figure.caption, made)


def _draw_plot(declared: plot.Plot) -> Figure:
    count = len(declared.panels)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, declared.height + (rows - 1) * _ROW_INCHES), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=declared.share_x, sharey=declared.share_y, squeeze=False)
    for spare in axes.ravel()[count:]:
        spare.remove()
    for ax, panel in zip(figure.axes, declared.panels, strict=True):
        _set_scales(ax, panel, columns)
        for mark in panel.marks:
            marks.draw(ax, mark)
        _set_ranges(ax, panel)
        ax.set_title(literal(panel.title), weight="bold")
        ax.set(xlabel=_wrapped(panel.x.title, 100 // columns), ylabel=literal(panel.y.title))
    if any(panel.y.title for panel in declared.panels):
        for ax in figure.axes:
            ax.legend()
    else:
        _add_titles(figure, declared)
        _add_legend(figure)
    return figure


def _wrapped(text: str, characters: int) -> str:
    return literal(textwrap.fill(text, characters))


def _set_scales(ax: Axes, panel: plot.Panel, columns: int) -> None:
    ax.set_xscale("log" if panel.x.is_log else "linear")
    ax.set_yscale("log" if panel.y.is_log else "linear")
    ax.xaxis.set_major_locator(MaxNLocator(8 if columns == 1 else 4, steps=[1, 2, 2.5, 5, 10]))
    for axis, declared in ((ax.xaxis, panel.x), (ax.yaxis, panel.y)):
        axis.set_major_formatter(FuncFormatter(_per_cent if declared.is_share else _plain))
        if declared.is_log:
            axis.set_major_locator(LogLocator(numticks=4 if axis is ax.xaxis and columns > 1 else 9))
            axis.set_minor_locator(NullLocator())
        if not declared.has_grid:
            axis.grid(False)
    if (labels := panel.x.labels) is not None:
        step = tick_step(len(labels))
        shown = [literal(label) for label in labels[::step]]
        is_slanted = len(shown) * max(map(len, shown)) > 100 * ax.get_position().width
        rotation, alignment = (35, "right") if is_slanted else (0, "center")
        ax.set_xticks(range(0, len(labels), step), shown, rotation=rotation, ha=alignment)
    if (labels := panel.y.labels) is not None:
        step = tick_step(max(len(labels), 1))
        ax.set_yticks(range(0, len(labels), step), [literal(label) for label in labels[::step]])
    if (rows := panel.y.rows) is not None:
        ax.set_yticks(range(len(rows)), [_wrapped(row, 28) for row in rows], color=plot.INK)
        ax.set_ylim(len(rows) - 0.4, -0.6)
        ax.tick_params(axis="y", length=0)


def _plain(value: float, _: int | None) -> str:
    return compact(value)


def _per_cent(share: float, _: int | None) -> str:
    return f"{compact(100 * share)}%"


def _set_ranges(ax: Axes, panel: plot.Panel) -> None:
    for name, declared in (("x", panel.x), ("y", panel.y)):
        if declared.margin is not None:
            ax.use_sticky_edges = False
            ax.set(**{f"{name}margin": declared.margin})
        if declared.limits is not None:
            ax.set(**{f"{name}lim": declared.limits})
        if declared.ticks is not None:
            ax.set(**{f"{name}ticks": declared.ticks})
    if panel.y.floor is not None:
        ax.set_ylim(bottom=max(ax.get_ylim()[0], panel.y.floor))


def _add_titles(figure: Figure, declared: plot.Plot) -> None:
    if len(figure.axes) > 1:
        figure.supxlabel(literal(declared.x_title))
        figure.supylabel(literal(declared.y_title), y=0.45)
    else:
        (ax,) = figure.axes
        ax.set_xlabel(literal(declared.x_title) or ax.get_xlabel())
        ax.set_ylabel(_wrapped(declared.y_title, int(11 * figure.get_figheight())))


def _add_legend(figure: Figure) -> None:
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        lengths = [_KEY_CHARACTERS + len(label) for label in entries]
        fits = sum(lengths) <= _LEGEND_CHARACTERS
        columns = len(entries) if fits else max(1, _LEGEND_CHARACTERS // max(lengths))
        columns = math.ceil(len(entries) / math.ceil(len(entries) / columns))
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)

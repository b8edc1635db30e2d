"""A figure's data, drawn by matplotlib."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gridrun.presentation.figures import plot
from gridrun.presentation.figures.axes import MOST_LABELS, compact, tick_step
from gridrun.reporting.plots import marks
from gridrun.reporting.plots.canvas import PAGE, Chart, Medium, literal, styled
from gridrun.reporting.plots.towers import draw_towers
from gridrun.text.labels import shortened

_ROW_INCHES = 2.2  # for each further row of panels
_NARROW_INCHES = 2.8  # for the first panel on a narrow medium
_TITLED_BAR_INCHES = 0.62  # for a lying bar with its title above it
_LEGEND_LINE_INCHES = 0.21
_TITLE_SHARE = 0.87  # the share of the width that a title has, beside the vertical axis
_KEY_CHARACTERS = 8  # the room that a legend's sample of a line takes


def drawn(figure: plot.Figure, medium: Medium = PAGE) -> Chart:
    with styled():
        made = draw_towers(figure, medium) if isinstance(figure, plot.Towers) else _draw_plot(figure, medium)
    return Chart(figure.title, figure.caption, made)


def _draw_plot(declared: plot.Plot, medium: Medium) -> Figure:
    count = len(declared.panels)
    columns = min(2 if count == 4 else count, medium.most_columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(medium.width, _height(declared, medium, rows)), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=declared.share_x, sharey=declared.share_y, squeeze=False)
    for spare in axes.ravel()[count:]:
        spare.remove()
    characters = _TITLE_SHARE * medium.characters // columns
    for ax, panel in zip(figure.axes, declared.panels, strict=True):
        _set_scales(ax, panel, is_whole_page=columns == 1 and not medium.is_narrow)
        _set_labels(ax, panel, medium)
        for mark in panel.marks:
            marks.draw(ax, mark, medium)
        _set_ranges(ax, panel, medium)
        ax.set_title(_wrapped(panel.title, 0.9 * characters), weight="bold")  # bold type is wider
        ax.set(xlabel=_wrapped(panel.x.title, characters), ylabel=literal(panel.y.title))
        if medium.is_narrow:  # the lowest panel may be a screen away
            ax.tick_params(labelbottom=True)
    for ax in figure.axes:  # once all are drawn, as they may share a scale
        _mark_a_short_log_axis(ax.xaxis)
        _mark_a_short_log_axis(ax.yaxis)
    if any(panel.y.title for panel in declared.panels):
        for ax in figure.axes:
            ax.legend()
    else:
        _add_titles(figure, declared, medium)
        _add_legend(figure, medium)
    return figure


def _height(declared: plot.Plot, medium: Medium, rows: int) -> float:
    if not medium.is_narrow:
        return declared.height + (rows - 1) * _ROW_INCHES
    if (bars := declared.panels[0].y.rows) is not None:
        return 0.7 + _TITLED_BAR_INCHES * len(bars)
    is_a_map = declared.panels[0].y.labels is not None  # whose rows need the same room on any medium
    return (declared.height if is_a_map else _NARROW_INCHES) + (rows - 1) * _ROW_INCHES


def _wrapped(text: str, characters: float) -> str:
    return literal(textwrap.fill(text, int(characters)))


def _set_scales(ax: Axes, panel: plot.Panel, *, is_whole_page: bool) -> None:
    ax.set_xscale("log" if panel.x.is_log else "linear")
    ax.set_yscale("log" if panel.y.is_log else "linear")
    ax.xaxis.set_major_locator(MaxNLocator(8 if is_whole_page else 4, steps=[1, 2, 2.5, 5, 10]))
    for axis, declared in ((ax.xaxis, panel.x), (ax.yaxis, panel.y)):
        axis.set_major_formatter(FuncFormatter(_per_cent if declared.is_share else _plain))
        if declared.is_log:
            axis.set_major_locator(LogLocator(numticks=4 if axis is ax.xaxis and not is_whole_page else 9))
            axis.set_minor_locator(NullLocator())
        if not declared.has_grid:
            axis.grid(False)


def _set_labels(ax: Axes, panel: plot.Panel, medium: Medium) -> None:
    if (labels := panel.x.labels) is not None:
        # Numbers between those that are shown can be guessed, but words cannot.
        step = tick_step(len(labels), medium.most_labels if panel.x.is_ordered else MOST_LABELS)
        shown = [literal(label) for label in labels[::step]]
        is_slanted = (
            len(shown) * max(map(len, shown)) > _TITLE_SHARE * medium.characters * ax.get_position().width
        )
        rotation, alignment = (35, "right") if is_slanted else (0, "center")
        ax.set_xticks(range(0, len(labels), step), shown, rotation=rotation, ha=alignment)
    if (labels := panel.y.labels) is not None:
        step = tick_step(max(len(labels), 1))
        ax.set_yticks(range(0, len(labels), step), [literal(label) for label in labels[::step]])
    if (rows := panel.y.rows) is not None:
        _name_rows(ax, rows, medium)


def _name_rows(ax: Axes, rows: Sequence[str], medium: Medium) -> None:
    """A title stands left of its lying bar, or above it where the bar needs the whole width."""
    if medium.is_narrow:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
        backing = {"color": "white", "pad": 1}
        for place, row in enumerate(rows):
            title = literal(shortened(row, medium.characters))
            ax.text(0, place - 0.5, title, transform=ax.get_yaxis_transform(), va="center", bbox=backing)
    else:
        ax.set_yticks(range(len(rows)), [_wrapped(row, 28) for row in rows], color=plot.INK)
        ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(rows) - 0.4, -0.7 if medium.is_narrow else -0.6)


def _plain(value: float, _: int | None) -> str:
    return compact(value)


def _per_cent(share: float, _: int | None) -> str:
    return f"{compact(100 * share)}%"


def _set_ranges(ax: Axes, panel: plot.Panel, medium: Medium) -> None:
    for name, declared in (("x", panel.x), ("y", panel.y)):
        if declared.margin is not None:
            ax.use_sticky_edges = False
            # The margin holds text, which takes more of a narrow panel.
            ax.set(**{f"{name}margin": declared.margin * (2 if medium.is_narrow else 1)})
        if declared.limits is not None:
            ax.set(**{f"{name}lim": declared.limits})
        if declared.ticks is not None:
            ax.set(**{f"{name}ticks": declared.ticks[:: tick_step(len(declared.ticks), medium.most_labels)]})
    if panel.y.floor is not None:
        ax.set_ylim(bottom=max(ax.get_ylim()[0], panel.y.floor))


def _mark_a_short_log_axis(axis: Axis) -> None:
    """Powers of ten alone would leave it with one mark, or none."""
    low, high = axis.get_view_interval()
    if isinstance(axis.get_major_locator(), LogLocator) and high < 100 * low:
        locator = LogLocator(subs=(1, 3) if high > 20 * low else (1, 2, 5))
        axis.set_major_locator(locator if high > 6 * low else MaxNLocator(4))


def _add_titles(figure: Figure, declared: plot.Plot, medium: Medium) -> None:
    x_title = _wrapped(declared.x_title, _TITLE_SHARE * medium.characters)
    y_title = _wrapped(declared.y_title, 11 * figure.get_figheight())
    if len(figure.axes) > 1:
        figure.supxlabel(x_title)
        figure.supylabel(y_title, y=0.45)
    else:
        (ax,) = figure.axes
        ax.set(xlabel=x_title or ax.get_xlabel(), ylabel=y_title)


def _add_legend(figure: Figure, medium: Medium) -> None:
    entries = {
        textwrap.fill(label, medium.characters - _KEY_CHARACTERS): handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return
    lengths = [_KEY_CHARACTERS + len(label) for label in entries]
    columns = len(entries) if sum(lengths) <= medium.characters else max(1, medium.characters // max(lengths))
    rows = math.ceil(len(entries) / columns)
    lines = rows + sum(label.count("\n") for label in entries)
    figure.set_figheight(figure.get_figheight() + (lines - 1) * _LEGEND_LINE_INCHES)
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=math.ceil(len(entries) / rows))

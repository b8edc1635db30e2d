"""A figure's data, drawn by matplotlib."""

import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from gridrun.presentation.figures import plot
from gridrun.reporting.plots import marks, scales
from gridrun.reporting.plots.canvas import PAGE, Chart, DisplayedFigure, Medium, literal, styled
from gridrun.reporting.plots.towers import draw_towers, stack_inches

_ROW_INCHES = 2.2  # for each further row of panels
_PRINTED_ROW_INCHES = 1.7  # the same on paper, where they share the labels of x
_SHEET_INCHES = 7.5  # the most that leaves room on a sheet for a legend and a caption
_NARROW_INCHES = 2.8  # for the first panel on a narrow medium
_TITLED_BAR_INCHES = 0.62  # for a lying bar with its title above it
_PRINTED_BAR_INCHES = 0.47  # the same for many bars on paper
_LEGEND_LINE_INCHES = 0.21
_KEY_CHARACTERS = 8  # the room that a legend's sample of a line takes


def drawn(figure: plot.Figure, medium: Medium = PAGE) -> Chart:
    """Draw in gridrun's own style, whatever matplotlib's settings are."""
    with styled():
        return Chart(figure.title, figure.caption, new_figure(figure, medium))


def new_figure(declared: plot.Figure, medium: Medium) -> Figure:
    figure = DisplayedFigure(figsize=(medium.width, _height(declared, medium)), layout="constrained")
    legend_lines = draw_on_figure(declared, figure, medium)
    if legend_lines:
        more = (legend_lines - 1) * _LEGEND_LINE_INCHES * medium.look.scale
        figure.set_figheight(figure.get_figheight() + more)
    return figure


def draw_on_figure(declared: plot.Figure, figure: Figure | SubFigure, medium: Medium) -> int:
    """Fill an empty figure. Return the number of lines of any legend above its panels."""
    if isinstance(declared, plot.Towers):
        inches = stack_inches(declared)
        stacked = figure.subplots(len(inches), height_ratios=inches, sharex=True, squeeze=False)
        draw_towers(declared, list(stacked.flat), medium)
        return 0
    count, (rows, columns) = len(declared.panels), _layout(declared, medium)
    made = figure.subplots(rows, columns, sharex=declared.share_x, sharey=declared.share_y, squeeze=False)
    for spare in made.ravel()[count:]:
        spare.remove()
    axes = list(made.ravel()[:count])
    _draw_panels(declared, axes, medium, columns)
    if _has_own_titles(declared):
        return 0
    _add_titles(figure, declared, medium)
    entries, legend_columns = _legend_entries(axes, medium)
    if not entries:
        return 0
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=legend_columns)
    return math.ceil(len(entries) / legend_columns) + sum(label.count("\n") for label in entries)


def draw_in_axes(declared: plot.Figure, axes: Sequence[Axes], medium: Medium) -> None:
    """Draw each panel in its axes, and touch nothing else of their figure. `medium` is that of one panel."""
    if isinstance(declared, plot.Towers):
        draw_towers(declared, axes, medium)
        return
    first, *others = axes
    for ax in others:  # unless the user has joined it to another already
        if declared.share_x and len(ax.get_shared_x_axes().get_siblings(ax)) == 1:
            ax.sharex(first)
        if declared.share_y and len(ax.get_shared_y_axes().get_siblings(ax)) == 1:
            ax.sharey(first)
    _draw_panels(declared, axes, medium, columns=1)
    if _has_own_titles(declared):
        return
    for ax in axes:
        _add_titles_to_panel(ax, declared, medium, ax.bbox.height / ax.figure.dpi)
    for before, ax in pairwise(axes):
        if declared.share_y and ax.bbox.y0 == before.bbox.y0:  # one title serves a row of panels
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
    if entries := _legend_entries(axes, medium)[0]:
        # In the layout, a legend that is wider than its panel would squeeze all the user's axes.
        first.legend(entries.values(), entries).set_in_layout(False)


def _draw_panels(declared: plot.Plot, axes: Sequence[Axes], medium: Medium, columns: int) -> None:
    characters = scales.TITLE_SHARE * medium.characters // columns
    for ax, panel in zip(axes, declared.panels, strict=True):
        scales.set_scales(ax, panel, is_whole_page=columns == 1 and not medium.is_narrow)
        scales.set_labels(ax, panel, medium, columns)
        for mark in panel.marks:
            marks.draw(ax, mark, medium)
        scales.set_ranges(ax, panel, medium)
        if panel.title:  # bold type is wider
            ax.set_title(scales.wrapped(panel.title, 0.9 * characters), weight=medium.look.title_weight)
        ax.set(xlabel=scales.wrapped(panel.x.title, characters), ylabel=literal(panel.y.title))
        if medium.is_narrow and not medium.is_printed:  # the lowest panel may be a screen away
            ax.tick_params(labelbottom=True)
    for ax in axes:  # once all are drawn, as they may share a scale
        scales.mark_a_short_log_axis(ax.xaxis)
        scales.mark_a_short_log_axis(ax.yaxis)
        if _has_own_titles(declared) and ax.get_legend_handles_labels()[0]:
            ax.legend()


def _has_own_titles(declared: plot.Plot) -> bool:
    return any(panel.y.title for panel in declared.panels)


def _layout(declared: plot.Plot, medium: Medium) -> tuple[int, int]:
    """Return the number of rows and of columns of panels."""
    count = len(declared.panels)
    columns = min(2 if count == 4 else count, medium.most_columns)
    return math.ceil(count / columns), columns


def _height(declared: plot.Figure, medium: Medium) -> float:
    if isinstance(declared, plot.Towers):
        return (sum(stack_inches(declared)) + 0.5) * medium.look.scale
    first, (rows, _) = declared.panels[0], _layout(declared, medium)
    if medium.is_narrow and first.y.rows is not None:
        bar = _PRINTED_BAR_INCHES if medium.is_printed and len(first.y.rows) > 3 else _TITLED_BAR_INCHES
        return (0.7 + bar * len(first.y.rows)) * medium.look.scale
    is_a_map = first.y.labels is not None  # whose rows need the same room on any medium
    inches = _NARROW_INCHES if medium.is_narrow and not is_a_map else declared.height
    if not medium.is_printed:
        return (inches + (rows - 1) * _ROW_INCHES) * medium.look.scale
    further = inches - 1 if is_a_map else _PRINTED_ROW_INCHES
    return min((inches + (rows - 1) * further) * medium.look.scale, _SHEET_INCHES)


def _add_titles(figure: Figure | SubFigure, declared: plot.Plot, medium: Medium) -> None:
    inches = figure.bbox.height / figure.dpi
    if len(figure.axes) == 1:
        _add_titles_to_panel(figure.axes[0], declared, medium, inches)
        return
    x_title, y_title = _titles(declared, medium, inches)
    size = matplotlib.rcParams["axes.labelsize"]
    figure.supxlabel(x_title, size=size)
    figure.supylabel(y_title, y=0.45, size=size)


def _add_titles_to_panel(ax: Axes, declared: plot.Plot, medium: Medium, inches: float) -> None:
    x_title, y_title = _titles(declared, medium, inches)
    ax.set(xlabel=x_title or ax.get_xlabel(), ylabel=y_title)


def _titles(declared: plot.Plot, medium: Medium, inches: float) -> tuple[str, str]:
    """Return the titles of x and y, wrapped for a figure that is so many inches high."""
    x_title = scales.wrapped(declared.x_title, scales.TITLE_SHARE * medium.characters)
    return x_title, scales.wrapped(declared.y_title, 11 * inches / medium.look.scale)


def _legend_entries(axes: Sequence[Axes], medium: Medium) -> tuple[dict[str, Artist], int]:
    """Return the mark of each label, and the number of columns that they take."""
    entries = {
        _wrapped_label(label, medium.characters - _KEY_CHARACTERS): handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    lengths = [_KEY_CHARACTERS + len(label) for label in entries]
    if sum(lengths) <= medium.characters:
        return entries, len(entries)
    rows = math.ceil(len(entries) / max(1, medium.characters // max(lengths)))
    return entries, math.ceil(len(entries) / rows)


def _wrapped_label(label: str, characters: int) -> str:
    """A label is escaped already, and a line must not end inside one of LaTeX's commands."""
    return textwrap.fill(label, characters, break_long_words=not matplotlib.rcParams["text.usetex"])

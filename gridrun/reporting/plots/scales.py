"""The scales, labels and ranges of one panel."""

import textwrap
from collections.abc import Sequence
from functools import partial

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gridrun.presentation.figures import plot
from gridrun.presentation.figures.axes import MOST_LABELS, compact, tick_step
from gridrun.reporting.plots.canvas import Medium, literal
from gridrun.text.labels import shortened
from gridrun.text.markup import latex_text

TITLE_SHARE = 0.87  # the share of the width that a title has, beside the vertical axis
_LINES_A_TITLED_BAR = 2.3  # of type: the least height of a lying bar with its title above it
_PANEL_SHARE = 0.75  # the share of its column that a panel takes


def wrapped(text: str, characters: float) -> str:
    return literal(textwrap.fill(text, max(int(characters), 1)))


def set_scales(ax: Axes, panel: plot.Panel, *, is_whole_page: bool) -> None:
    ax.set_xscale("log" if panel.x.is_log else "linear")
    ax.set_yscale("log" if panel.y.is_log else "linear")
    ax.xaxis.set_major_locator(MaxNLocator(8 if is_whole_page else 4, steps=[1, 2, 2.5, 5, 10]))
    for axis, declared in ((ax.xaxis, panel.x), (ax.yaxis, panel.y)):
        axis.set_major_formatter(formatter(is_share=declared.is_share))
        if declared.is_log:
            axis.set_major_locator(LogLocator(numticks=4 if axis is ax.xaxis and not is_whole_page else 9))
            axis.set_minor_locator(NullLocator())
        if not declared.has_grid:
            axis.grid(False)


def set_labels(ax: Axes, panel: plot.Panel, medium: Medium, columns: int) -> None:
    if (labels := panel.x.labels) is not None:
        # Numbers between those that are shown can be guessed, but words cannot.
        step = tick_step(len(labels), medium.most_labels if panel.x.is_ordered else MOST_LABELS)
        shown = [literal(label) for label in labels[::step]]
        room = TITLE_SHARE * _PANEL_SHARE * medium.characters / columns
        is_slanted = len(shown) * max(map(len, shown)) > room
        rotation, alignment = (35, "right") if is_slanted else (0, "center")
        ax.set_xticks(range(0, len(labels), step), shown, rotation=rotation, ha=alignment)
    if (labels := panel.y.labels) is not None:
        step = tick_step(max(len(labels), 1))
        ax.set_yticks(range(0, len(labels), step), [literal(label) for label in labels[::step]])
    if (rows := panel.y.rows) is not None:
        _name_rows(ax, rows, medium)


def _name_rows(ax: Axes, rows: Sequence[str], medium: Medium) -> None:
    """A title stands left of its lying bar, or above it where the bar needs the whole width."""
    lines_a_row = 72 * ax.bbox.height / ax.figure.dpi / len(rows) / matplotlib.rcParams["font.size"]
    is_cramped = lines_a_row < _LINES_A_TITLED_BAR  # as in a user's low axes
    if medium.is_narrow and not is_cramped:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
        backing = {"color": ax.get_facecolor(), "pad": 1}
        for place, row in enumerate(rows):
            title = literal(shortened(row, medium.characters))
            ax.text(0, place - 0.5, title, transform=ax.get_yaxis_transform(), va="center", bbox=backing)
    else:
        titles = [literal(shortened(row, 32)) if is_cramped else wrapped(row, 28) for row in rows]
        ax.set_yticks(range(len(rows)), titles, color=medium.look.colour(plot.INK))
        ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(rows) - 0.4, -0.7 if medium.is_narrow else -0.6)


def formatter(*, is_share: bool) -> FuncFormatter:
    """Ticks are written when the figure is saved, and by then matplotlib's settings may be others."""
    return FuncFormatter(partial(_tick, is_share=is_share, is_latex=matplotlib.rcParams["text.usetex"]))


def _tick(value: float, _: int | None, *, is_share: bool, is_latex: bool) -> str:
    text = f"{compact(100 * value)}%" if is_share else compact(value)
    return latex_text(text) if is_latex else text


def set_ranges(ax: Axes, panel: plot.Panel, medium: Medium) -> None:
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


def mark_a_short_log_axis(axis: Axis) -> None:
    """Powers of ten alone would leave it with one mark, or none."""
    low, high = axis.get_view_interval()
    if isinstance(axis.get_major_locator(), LogLocator) and high < 100 * low:
        locator = LogLocator(subs=(1, 3) if high > 20 * low else (1, 2, 5))
        axis.set_major_locator(locator if high > 6 * low else MaxNLocator(4))

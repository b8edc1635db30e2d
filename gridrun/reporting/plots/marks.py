"""Each kind of mark, drawn on a matplotlib panel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from gridrun.presentation.figures import plot
from gridrun.presentation.figures.axes import compact, tick_step
from gridrun.reporting.plots.canvas import Medium, literal
from gridrun.reporting.plots.look import Look

_MARKERS = {"none": "", "discs": "o", "rings": "o", "squares": "s"}
_LINES_ORDER = 2  # matplotlib's own for a line


def draw(ax: Axes, mark: plot.Mark, medium: Medium) -> None:
    look = medium.look
    match mark:
        case plot.Trace():
            ax.plot(
                mark.x,
                mark.y,
                marker=_MARKERS[mark.dots],
                markersize=mark.dot_size * look.dot_scale,
                markevery=mark.dot_every,
                fillstyle="none" if mark.dots == "rings" else "full",
                zorder=_LINES_ORDER + mark.level,
                **_stroked(mark, look),
            )
        case plot.Area():
            ax.fill_between(mark.x, mark.low, mark.high, linewidth=0, **_filled(mark, look))
        case plot.Bars():
            lengths = np.subtract(mark.end, mark.start)
            bars = ax.barh if mark.are_lying else ax.bar
            bars(mark.places, lengths, mark.thickness, mark.start, **_filled(mark, look))
        case plot.Levels():
            ends = mark.places - mark.thickness / 2, mark.places + mark.thickness / 2
            ax.hlines(mark.heights, *ends, **_stroked(mark, look))
        case plot.Crossline():
            (ax.axvline if mark.is_upright else ax.axhline)(mark.at, **_stroked(mark, look))
        case plot.Span():
            ax.axvspan(mark.low, mark.high, linewidth=0, **_filled(mark, look))
        case plot.Annotation():
            offset, alignment = ((4, 0), "left") if mark.side == "right" else ((-4, 0), "right")
            text, point, size = literal(mark.text), (mark.x, mark.y), look.size(8.5)
            ax.annotate(text, point, offset, textcoords="offset points", ha=alignment, va="center", size=size)
        case plot.Corner():
            text, corner = literal(mark.text), (6, 6 + 12 * look.scale * mark.row)
            colour, size = look.colour(mark.colour), look.size(8.5)
            place = (0, 0), corner, "axes fraction", "offset points"
            ax.annotate(text, *place, color=colour, size=size, in_layout=False)
        case plot.Mosaic():
            _draw_cells(ax, mark, medium)


def _label(text: str) -> str | None:
    """A space keeps matplotlib from hiding a label that starts with an underscore."""
    return literal(f" {text}" if text.startswith("_") else text) or None


def _stroked(mark: plot.Trace | plot.Levels | plot.Crossline, look: Look) -> dict[str, Any]:
    return {
        "color": look.colour(mark.colour),
        "linestyle": mark.stroke,
        "linewidth": mark.width * look.line_scale,
        "label": _label(mark.label),
    }


def _filled(mark: plot.Area | plot.Bars | plot.Span, look: Look) -> dict[str, Any]:
    return {"color": look.colour(mark.colour), "alpha": mark.opacity, "label": _label(mark.label)}


def _draw_cells(ax: Axes, cells: plot.Mosaic, medium: Medium) -> None:
    image = np.ones((*cells.kinds.shape, 3))
    for kind, (label, colour) in cells.legend.items():
        image[cells.kinds == kind] = to_rgb(colour)
        ax.fill([], [], color=colour, label=_label(label))
    ax.imshow(image, origin="lower", aspect="auto", interpolation="none")
    if cells.numbers is not None:
        _write_numbers(ax, cells.numbers, medium)
    if cells.contours is not None:
        values, levels = cells.contours
        lines = ax.contour(values, levels, colors=plot.INK, linewidths=0.6)
        ax.clabel(lines, fmt=lambda level: literal(compact(level)), fontsize=medium.look.size(8))


def _write_numbers(ax: Axes, values: np.ndarray, medium: Medium) -> None:
    rows, columns = values.shape
    step = tick_step(columns, medium.most_labels)
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value) and column % step == 0:
            text, size = literal(compact(value, digits=4)), medium.look.size(7.5)
            ax.text(column, row, text, ha="center", va="center", size=size, color=plot.INK)
    ax.hlines(np.arange(1, rows) - 0.5, -0.5, columns - 0.5, color="white", linewidth=1)
    if step == 1:
        ax.vlines(np.arange(1, columns) - 0.5, -0.5, rows - 0.5, color="white", linewidth=1)

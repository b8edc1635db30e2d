"""What all figures share: their look, their panels, and labels that stay text."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gridrun.analysis.results.text import shortened
from gridrun.reporting.survey import Survey

COLOURS = ("#1b6ca8", "#d9730d", "#2a9d6f", "#a3479b", "#c23b3b", "#6b6b6b")  # distinct to the colour-blind
BLUE, ORANGE = COLOURS[:2]
TIER_COLOURS = COLOURS[:-1]  # the last is grey, as what is kept
INK = "#22303c"
WIDTH = 8.6

_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.titlesize": 9.5,
    "axes.edgecolor": "#9aa5ae",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ecef",
    "xtick.color": "#56636e",
    "ytick.color": "#56636e",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "figure.labelsize": 9.5,
    "svg.fonttype": "none",  # the reader's fonts cover more scripts than ours
    "svg.hashsalt": "gridrun",
}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: Figure

    def titled(self) -> Figure:
        """The figure with its title and caption drawn in, to stand alone."""
        figure, lines = self.figure, textwrap.wrap(self.caption, 135, break_on_hyphens=False)
        head, height = 0.42 + 0.16 * len(lines), self.figure.get_figheight()
        figure.set_figheight(height + head)
        with styled():
            room = height
            for legend in figure.legends:  # Once it is anchored, the layout no longer makes room for it.
                legend.set_bbox_to_anchor((0, 0, 1, height / (height + head)))
                room -= legend.get_window_extent().height / figure.dpi + 0.08
            figure.set_layout_engine("constrained", rect=(0, 0, 1, room / (height + head)))
            for text, down, size, weight in (
                (self.title, 0.08, 12, "bold"),
                ("\n".join(lines), 0.33, 8, None),
            ):
                figure.text(
                    0.01, 1 - down / (height + head), literal(text), size=size, weight=weight, va="top"
                )
        return figure


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def rendered(figure: Figure, image_format: str) -> bytes:
    image = io.BytesIO()
    with styled():
        figure.savefig(
            image, format=image_format, dpi=130, metadata={"Date": None} if image_format == "svg" else {}
        )
    return image.getvalue()


def literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def axis_title(survey: Survey, name: str) -> str:
    return literal(survey.title(name))


def tick_label(value: Any) -> str:
    return literal(shortened(value, 20)) if isinstance(value, str) else compact(value, digits=4)


def compact(value: float, _: Any = None, digits: int = 7) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if size <= abs(value) < 1000 * size:
            return compact(value / size, digits=digits) + suffix
    if 1000 <= abs(value) < 1e6:
        return f"{value:,.{max(digits, len(str(int(abs(value)))))}g}".replace("-", "−")
    return f"{value + 0:.{digits}g}".replace("e-0", "e-").replace("-", "−").replace("inf", "∞")


def per_cent(share: float, _: Any = None) -> str:
    return f"{compact(100 * share)}%"


def grid(
    count: int, *, height: float = 3.5, share: tuple[bool, bool] = (True, True)
) -> tuple[Figure, np.ndarray]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height + (rows - 1) * 2.2), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=share[0], sharey=share[1], squeeze=False).ravel()
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[:count]:
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(FuncFormatter(compact))
        ax.xaxis.set_major_locator(MaxNLocator(8 if columns == 1 else 4, steps=[1, 2, 2.5, 5, 10]))
    return figure, axes[:count]


def panels(
    survey: Survey,
    data: xr.Dataset,
    dim: str | None,
    *,
    height: float = 3.5,
    share: tuple[bool, bool] = (True, True),
) -> tuple[Figure, list[tuple[Axes, xr.Dataset]]]:
    """A figure with a panel for each value of an axis, and the data of each."""
    count = data.sizes.get(dim, 1)
    figure, axes = grid(count, height=height, share=share)
    if dim is None or dim not in data.dims:
        return figure, [(axes[0], data)]
    for ax, point in zip(axes, data[dim], strict=False):
        ax.set_title(literal(survey.label(point)), weight="bold")
    return figure, [(axes[place], data.isel({dim: place})) for place in range(count)]


def log_scale(ax: Axes, which: str) -> None:
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    narrow = which == "x" and ax.get_position().width < 0.5
    axis.set_major_locator(LogLocator(numticks=4 if narrow else 9))
    axis.set_major_formatter(FuncFormatter(compact))
    axis.set_minor_locator(NullLocator())


def spans_decades(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() >= 30 * values.min())


def suits_log_scale(values: np.ndarray) -> bool:
    return spans_decades(values) and bool(np.median(values) < 0.3 * values.max())


def tick_step(count: int) -> int:
    """Which of so many labels there is room for."""
    return math.ceil(count / 14)


def along(ax: Axes, axis: xr.DataArray, *, as_labels: bool = False) -> np.ndarray:
    """Set up the horizontal axis for these values, and give their positions on it."""
    values = axis.values
    if as_labels or values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        step = tick_step(len(values))
        labels = [tick_label(value) for value in values[::step].tolist()]
        slanted = len(labels) * max(map(len, labels)) > 100 * ax.get_position().width
        rotation, alignment = (35, "right") if slanted else (0, "center")
        ax.set_xticks(range(0, len(values), step), labels, rotation=rotation, ha=alignment)
        return np.arange(len(values))
    if suits_log_scale(values):
        log_scale(ax, "x")
    return values


def finite(values: xr.DataArray | list[float]) -> np.ndarray:
    numbers = np.asarray(values)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def marker(values: Sequence[Any] | np.ndarray) -> str:
    return "o" if len(values) <= 30 else ""


def series(survey: Survey, data: xr.Dataset, dim: str | None) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """The data of each line, with its colour and label."""
    if dim is None or dim not in data.dims:
        yield data, {"color": BLUE}
        return
    for place, point in enumerate(data[dim]):
        # A space keeps matplotlib from hiding a label that starts with an underscore.
        label = re.sub("^_", " _", literal(survey.label(point)))
        yield data.isel({dim: place}), {"color": COLOURS[place % len(COLOURS)], "label": label}


def finish(figure: Figure, x_title: str, y_title: str) -> None:
    """Axis titles on the outer panels, and one legend for them all."""
    if len(figure.axes) > 1:
        figure.supxlabel(x_title)
        figure.supylabel(y_title, y=0.45)
    else:
        figure.axes[0].set(xlabel=x_title, ylabel=textwrap.fill(y_title, int(11 * figure.get_figheight())))
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        lengths = [8 + len(label) for label in entries]
        columns = len(entries) if sum(lengths) <= 115 else max(1, 115 // max(lengths))
        columns = math.ceil(len(entries) / math.ceil(len(entries) / columns))
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)

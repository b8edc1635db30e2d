"""A map of the regimes over two axes."""

import math
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from gridrun.analysis.results import grid
from gridrun.analysis.results.base_cell import Cell
from gridrun.declarations import REPLICATE
from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import INK, Chart
from gridrun.reporting.survey import MOST_POINTS, Survey

_MOST_MAPPED_AXES = 5  # each pair of them is read


def regime_map(survey: Survey, *, even_of_one: bool = False) -> Chart | None:
    shown = survey.glossary and len(survey.regimes) >= (1 if even_of_one else 2)
    if not shown or not survey.axes or REPLICATE in survey.axes:
        return None
    cell, pair = _most_varied_slice(survey)
    dims = sorted(pair, key=lambda dim: (not survey.is_numeric(dim), -survey.results.sizes[dim]))
    x, y = dims[0], dims[1] if len(dims) > 1 else None
    data = survey.slice(["regime", survey.of or ""], dict.fromkeys(dims, MOST_POINTS), cell).transpose(..., x)
    codes = np.atleast_2d(data["regime"].values)
    figure, [(ax, _)] = canvas.panels(survey, data, None, height=min(4.4, 1.3 + 0.4 * len(codes)))
    image = np.ones((*codes.shape, 3))
    for code, word in grid.regime_words(survey.results).items():
        if (codes == code).any():
            regime = survey.regime(word)
            image[codes == code] = to_rgb(regime.colour)
            ax.fill([], [], color=regime.colour, label=regime.label)
    ax.imshow(image, origin="lower", aspect="auto", interpolation="none")
    ax.grid(False)
    canvas.along(ax, data[x], as_labels=True)
    labels = data[y].values.tolist() if y else []
    step = canvas.tick_step(len(codes))
    ax.set_yticks(range(0, len(labels), step), [canvas.tick_label(label) for label in labels[::step]])
    caption = "The colour gives the kind of contract"
    if survey.of and step == 1 and codes.shape[1] <= 42:
        _write_values(ax, np.atleast_2d(data[survey.of].values))
        caption += f", and the number {survey.the(survey.of)}"
    elif (
        survey.of
        and step > 1
        and y
        and survey.is_numeric(y)
        and _draw_contours(ax, canvas.finite(data[survey.of]))
    ):
        caption += f", and the lines join equal values of {survey.the(survey.of)}"
    canvas.finish(figure, canvas.axis_title(survey, x), canvas.axis_title(survey, y) if y else "")
    return Chart("A map of the kinds of contract", f"{caption}.{survey.holding(data, cell=cell)}", figure)


def _write_values(ax: Axes, values: np.ndarray) -> None:
    rows, columns = values.shape
    step = canvas.tick_step(columns)
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value) and column % step == 0:
            ax.text(column, row, canvas.compact(value, digits=4), ha="center", va="center", size=7.5)
    ax.hlines(np.arange(1, rows) - 0.5, -0.5, columns - 0.5, color="white", linewidth=1)
    if step == 1:
        ax.vlines(np.arange(1, columns) - 0.5, -0.5, rows - 0.5, color="white", linewidth=1)


def _draw_contours(ax: Axes, values: np.ndarray) -> bool:
    numbers = values[np.isfinite(values)]
    if not len(numbers):
        return False
    levels = {float(f"{level:.3g}") for level in np.quantile(numbers, np.linspace(0.15, 0.95, 6))}
    inside = sorted(level for level in levels if numbers.min() < level < numbers.max())
    # Contours of a noisy surface would be a tangle of megabytes.
    turns = sum(np.count_nonzero(np.diff(np.diff(values, axis=axis) > 0, axis=axis)) for axis in (0, 1))
    if not inside or turns > 10 * sum(values.shape):
        return False
    ax.clabel(ax.contour(values, inside, colors=INK, linewidths=0.6), fmt=canvas.compact, fontsize=8)
    return True


def _most_varied_slice(survey: Survey) -> tuple[Cell, tuple[str, ...]]:
    """The two axes, and a cell to cut through, that show the most regimes."""
    axes = list(dict.fromkeys([*survey.by_influence, *survey.axes]))[:_MOST_MAPPED_AXES]
    pairs = list(combinations(axes, min(2, len(axes))))
    pairs.sort(key=lambda pair: -math.prod(min(10, survey.results.sizes[dim]) for dim in pair))
    options = [(cell, dims) for dims in pairs for cell in (survey.cell, *survey.regime_examples.values())]
    best, most = options[0], 0
    for cell, dims in options:
        count = len(np.unique(survey.slice(["regime"], dict.fromkeys(dims, MOST_POINTS), cell)["regime"]))
        if count > most:
            best, most = (cell, dims), count
        if most == len(survey.regimes):
            break
    return best

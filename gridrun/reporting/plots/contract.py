"""The shape of the contract."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from gridrun.analysis.convergence.rates import REPLICATE
from gridrun.analysis.glossary import LIMITS, regime
from gridrun.analysis.results import grid
from gridrun.analysis.results.base_cell import Cell
from gridrun.reporting.plots import canvas
from gridrun.reporting.plots.canvas import BLUE, COLOURS, INK, Chart
from gridrun.reporting.slices import MOST_PANELS, PRICES
from gridrun.reporting.survey import MOST_POINTS, Survey

_MOST_BARS = 10
_MOST_MAPPED_AXES = 5


def layer(survey: Survey) -> Chart | None:
    if not survey.is_insurance or survey.study == "estimation_error":
        return None
    prefix = "optimal_" if survey.study == "treaty" else ""
    if not survey.has(f"{prefix}attachment"):
        return None
    terms = (*LIMITS, "quoted_premium")  # of a given treaty, which leave the best one as it is
    x = survey.axis(*PRICES, "scenario", labelled=False, but=(*terms, "beta")) or survey.axis(labelled=True)
    panel = survey.axis("risk_measure", "pricing", labelled=True, but=[x])
    most = MOST_POINTS if x and survey.is_numeric(x) else 2 * _MOST_BARS
    data = survey.slice([*(prefix + name for name in LIMITS), "var_gross"], {x: most, panel: MOST_PANELS})
    data = data.drop_vars(LIMITS if prefix else [], errors="ignore")
    data = data.rename({name: name.removeprefix(prefix) for name in grid.names(data.data_vars)})
    if not np.isfinite(data["attachment"]).any():
        return None
    # Amounts grow with the portfolio, so across sizes only their shares can be compared.
    relative = (
        "var_gross" in data
        and (data["var_gross"] > 0).all()
        and data["var_gross"].max() > 5 * data["var_gross"].min()
    )
    if relative:
        data = 100 * data / data["var_gross"]
    if x is None:
        data = _beside_treaty(survey, data) if prefix else data.expand_dims(contract=["best contract"])
    figure, panels = canvas.panels(survey, data, panel, height=3.5 if x else 2.8)
    amounts = np.concatenate(
        [canvas.finite(data[name]).ravel() for name in data.data_vars if name != "ground_layer"]
    )
    has_ground = "ground_layer" in data and bool((data["ground_layer"] > 0).any())
    low, high = (0 if has_ground else np.nanmin(amounts)), np.nanmax(amounts)
    margin = 0.15 * ((high - low) or high or 1)
    for ax, part in panels:
        _draw_layers(ax, part, x or "contract", top=high + margin)
        ax.set_ylim(max(0, low - margin), high + margin)
    y_title = "Claims, in % of those in a bad year" if relative else "The year's total claims"
    canvas.finish(figure, canvas.axis_title(survey, x) if x else "", y_title)
    caption = "The reinsurer pays the shaded part of the year's claims, and the insurer the rest."
    if "exhaustion" not in data:
        caption = "The insurer pays the year's claims up to this point, where the reinsurer takes over."
    elif np.isinf(data["exhaustion"]).any():
        caption += " Shading that runs off the top is cover with no upper limit."
    title = f"The best layer against {survey.the(x)}" if x else "The best layer"
    title = "The treaty beside the best contract" if prefix and not x else title
    return Chart(title, caption + survey.holding(data, besides=terms if x else ()), figure)


def _beside_treaty(survey: Survey, best: xr.Dataset) -> xr.Dataset:
    both = {name: ("contract", [survey.base(name), float(best[name])]) for name in grid.names(best.data_vars)}
    return xr.Dataset(both, coords={"contract": ["this treaty", "best contract"]})


def _draw_layers(ax: Axes, data: xr.Dataset, dim: str, top: float) -> None:
    as_bars = data.sizes[dim] <= _MOST_BARS or not grid.is_numeric(data[dim])
    x = canvas.along(ax, data[dim], as_labels=as_bars)

    def band(low: Any, high: Any, **look: Any) -> None:
        if as_bars:
            ax.bar(x, high - low, 0.55, low, **look)
        else:
            ax.fill_between(x, low, high, linewidth=0, **look)

    def level(values: np.ndarray, **look: Any) -> None:
        if as_bars:
            ax.hlines(values, x - 0.275, x + 0.275, **look)
        else:
            ax.plot(x, values, **look)

    attachment = canvas.finite(data["attachment"])
    if "exhaustion" in data:
        band(attachment, np.minimum(data["exhaustion"].values, top), color=BLUE, alpha=0.3, label="reinsured")
    if "ground_layer" in data and (data["ground_layer"] > 0).any():
        band(0, canvas.finite(data["ground_layer"]), color=COLOURS[3], alpha=0.3, label="ground layer")
    level(attachment, color=BLUE, label="attachment point")
    if "var_gross" in data:
        level(
            canvas.finite(data["var_gross"]),
            color=INK,
            linestyle="--",
            linewidth=1,
            label="claims in a bad year (VaR)",
        )
    if as_bars:
        ax.set_xlim(-0.8, len(x) - 0.2)
        ax.grid(False, axis="x")


def regimes(survey: Survey) -> Chart | None:
    shown = (
        survey.is_insurance
        and survey.regimes
        and (len(survey.regimes) > 1 or (survey.study == "ratio" and len(survey.axes) > 1))
    )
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
            label, _, colour = regime(word)
            image[codes == code] = to_rgb(colour)
            ax.fill([], [], color=colour, label=label)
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

"""How well a fit follows the claims: a tail-weighted distance, and the QQ and mean-excess plots."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from gridrun.model.severity.base import Severity
from gridrun.model.severity.modified import Capped, Spliced

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 400  # more would only overlap in the plot
_FEWEST_ABOVE = 3  # claims above a level, for their mean excess to be worth drawing
_RAREST = 1e-9  # share of claims above a level. Further out in a light tail the mean excess is all rounding


def tail_distance(severity: Severity, claims: np.ndarray, limit: float) -> float:
    """Right-tail Anderson-Darling, n ∫ (Fn - F)² / (1 - F) dF up to the limit, for sorted claims."""
    # A spliced body is the claims themselves, and adds nothing.
    start = severity.tail.smallest if isinstance(severity, Spliced) else -np.inf
    steps = claims[(claims > start) & (claims < limit)]
    above = (np.count_nonzero(claims > start) - np.arange(len(steps) + 1)) / len(claims)
    end = float(severity.sf(limit)) if limit < np.inf else 0.0
    survival = np.maximum(np.concatenate([above[:1], severity.sf(steps), [end]]), 1e-300)  # for the log
    high, low = survival[:-1], survival[1:]
    pieces = above**2 * np.log(high / low) - (high - low) * (2 * above - (high + low) / 2)
    return float(len(claims) * pieces.sum())


def mean_excess(severity: Severity, levels: np.ndarray, limit: float) -> np.ndarray:
    """E[min(Y, limit) - u | Y > u] at each level u."""
    mean = severity.mean if limit == np.inf else Capped(severity, limit).mean
    beyond = mean - np.array([Capped(severity, level).mean for level in levels])
    share = severity.sf(levels)
    return np.where(share > _RAREST, beyond / np.maximum(share, _RAREST), np.nan)


def diagnostic_figure(claims: np.ndarray, severities: Mapping[str, Severity], limit: float) -> "Figure":
    from matplotlib.figure import Figure

    claims = np.minimum(claims[claims > 0], limit)
    count = len(claims)
    # Ranks from the top: every one of the largest claims, and a sample of the rest.
    ranks = np.unique(np.rint([np.geomspace(1, count, _MOST_POINTS), np.linspace(1, count, _MOST_POINTS)]))
    ranks = ranks.astype(int)[claims[-ranks.astype(int)] < limit]
    observed = claims[-ranks]
    larger = count - np.searchsorted(claims, observed, side="right")
    levels, larger = observed[larger >= _FEWEST_ABOVE], larger[larger >= _FEWEST_ABOVE]
    excess = np.cumsum(claims[::-1])[larger - 1] / larger - levels

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    qq, tail = figure.subplots(1, 2)
    qq.plot(observed[[0, -1]], observed[[0, -1]], color="0.3", linewidth=1)
    tail.plot(levels, excess, ".", color="0.2", markersize=4, label="claims")
    grid = np.geomspace(levels.min(), levels.max(), 60) if levels.size else levels
    for number, (family, severity) in enumerate(severities.items()):
        style = {"color": f"C{number}", "label": family}
        qq.plot(observed, severity.isf((ranks - 0.5) / count), ".", markersize=4, **style)
        if limit < np.inf or severity.tail_index > 1:
            tail.plot(grid, mean_excess(severity, grid, limit), **style)
    qq.set(xscale="log", yscale="log", xlabel="Observed claim", ylabel="Fitted quantile")
    qq.set_ylim(observed.min() / 2, observed.max() * 5)
    qq.set_title("QQ plot: points below the line understate the claims")
    tail.set(xscale="log", yscale="log", xlabel="Level", ylabel="Mean excess over the level")
    tail.set_title("Mean excess" + (" up to the limit" if limit < np.inf else ": a heavy tail keeps rising"))
    for axes in (qq, tail):
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
    return figure

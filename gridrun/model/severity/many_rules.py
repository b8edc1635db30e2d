"""The quadrature rules of many densities at once.

This is the fast path of `Continuous.nodes_and_intervals`, for sweeps in which each cell has a severity of its
own. It takes the same steps on arrays with a row for each severity, and gives the same rules to the last bit.
"""

from collections.abc import Sequence

import numpy as np

from gridrun.model.polynomials import ROUNDING
from gridrun.model.severity.base import (
    ALWAYS_INCLUDED,
    BODY_EDGE,
    CHANCES_BELOW,
    LEAST_SIZE,
    LOST_IN_THE_MEAN,
    ORDER,
    SLIVER,
    Continuous,
    NodesAndPanels,
    Severity,
    gauss_rule,
)

_WORTH_IT_FROM = 4  # severities; fewer are quicker one by one


def rules_of(severities: Sequence[Severity], upper: np.ndarray, width: np.ndarray) -> list[NodesAndPanels]:
    """Return `nodes_and_intervals` of each severity, for its own entries of `upper` and `width`."""
    densities = {
        row: severity
        for row, severity in enumerate(severities)
        if isinstance(severity, Continuous) and not severity.smallest
    }
    rules = {}
    if len(densities) >= _WORTH_IT_FROM:
        rows = list(densities)
        found = _rules(list(densities.values()), upper[rows, None], width[rows, None])
        rules = dict(zip(rows, found, strict=True))
    return [
        rules.get(row) or severity.nodes_and_intervals(float(upper[row]), float(width[row]))
        for row, severity in enumerate(severities)
    ]


def _rules(densities: Sequence[Continuous], upper: np.ndarray, width: np.ndarray) -> list[NodesAndPanels]:
    """The densities all start at zero. `upper` and `width` are columns."""
    quantiles = np.array([density.landmarks for density in densities])
    upper, quantiles = np.minimum(upper, quantiles[:, -1:]), quantiles[:, :-1]

    is_narrow_gap = quantiles[:, :-1] + width > quantiles[:, 1:]
    wide_from = np.where(is_narrow_gap, quantiles[:, 1:], 0).max(axis=1, keepdims=True)
    first = np.ceil(np.minimum(np.maximum(width, wide_from), upper) / width)
    stop = np.ceil(upper / width - SLIVER) - 1
    has_run = stop > first

    edges = _edges(quantiles, upper, width, np.where(has_run, first * width, upper), stop, has_run)
    is_panel = (edges[:, :-1] < edges[:, 1:]) & (edges[:, 1:] < np.inf)
    in_run = has_run & (edges[:, :-1] >= first * width) & (edges[:, 1:] <= stop * width)
    counts = is_panel.sum(axis=1)
    y, weight = _gauss(densities, edges[:, :-1][is_panel], edges[:, 1:][is_panel], counts)

    even_counts, is_even = (in_run & is_panel).sum(axis=1), in_run[is_panel]
    single_points = ORDER * (counts - even_counts)
    return [
        NodesAndPanels(own_y, own_weight, own_first, even)
        for own_y, own_weight, own_first, even in zip(
            _cut(y.compress(~is_even, axis=0).ravel(), single_points),
            _cut(weight.compress(~is_even, axis=0).ravel(), single_points),
            (first * has_run)[:, 0].astype(int).tolist(),
            _cut(weight.compress(is_even, axis=0), even_counts),
            strict=True,
        )
    ]


def _edges(
    quantiles: np.ndarray,
    upper: np.ndarray,
    width: np.ndarray,
    end_of_own: np.ndarray,
    stop: np.ndarray,
    has_run: np.ndarray,
) -> np.ndarray:
    """Return each row's edges in rising order. An edge may be repeated, and the rows end in infinities."""
    body = quantiles[:, BODY_EDGE, None]
    lowest = np.maximum(np.minimum(end_of_own, body) * ROUNDING, LEAST_SIZE)
    doublings = int((np.log2(end_of_own) - np.log2(lowest)).max()) + 1
    with np.errstate(over="ignore"):
        own = np.hstack([np.ldexp(lowest, np.arange(doublings, dtype=np.intc)), quantiles])
    own[own > end_of_own] = np.inf

    count = np.arange(1, np.ceil(upper / width).max())
    multiples = np.where(np.where(has_run, count <= stop, count < upper / width), count * width, np.inf)

    negligible = np.minimum(body, upper) * LOST_IN_THE_MEAN
    low_quantiles = quantiles[:, :BODY_EDGE]
    least = np.where(low_quantiles * CHANCES_BELOW < negligible, low_quantiles, 0).max(axis=1)[:, None]
    least = has_run * np.minimum(least, end_of_own * ALWAYS_INCLUDED)

    edges = np.hstack([own, multiples, upper])
    edges[(edges < np.maximum(lowest, least)) | (edges > upper)] = np.inf
    edges.sort(axis=1)
    return edges


def _gauss(
    densities: Sequence[Continuous], left: np.ndarray, right: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss points and their weights, with a row for each panel. `counts` says whose they are."""
    points, weights = gauss_rule(ORDER)
    half_width = (right - left)[:, None] / 2
    y = half_width * (points + 1)
    y += left[:, None]
    weight = np.concatenate([each.logpdf(own) for each, own in zip(densities, _cut(y, counts), strict=True)])
    weight += np.log(half_width)
    np.exp(weight, out=weight)
    weight *= weights
    return y, weight


def _cut(rows: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    ends = np.cumsum(counts).tolist()
    return [rows[start:end] for start, end in zip([0, *ends], ends, strict=False)]

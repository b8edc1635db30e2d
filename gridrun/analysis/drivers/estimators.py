"""Sobol indices and rank correlations, estimated from samples.

Outputs have a row for each sample, and a column for each combination of the other axes. The intervals
treat the samples as independent, which makes them cautious for Sobol points.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtrit

LEAST_SAMPLES = 8  # with fewer, no index is given
_ROUNDING = 1e-13  # a standard deviation this small beside the largest value is no variation
_FEW_IN_EFFECT, _FEW_OF_ALL = (
    25,
    0.05,
)  # a variance that rests on fewer samples than both is not to be trusted
_UPPER = 0.975  # of a two-sided 95% interval


class IndexEstimate(NamedTuple):
    """A share of the variance, and the ends of its 95% interval."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def within_0_and_1(self) -> "IndexEstimate":
        return IndexEstimate(*(np.clip(each, 0, 1) + 0.0 for each in self))


def standardised(outputs: np.ndarray) -> np.ndarray:
    """Return each column with mean 0 and variance 1, or as all 0 if it does not vary."""
    largest = np.abs(outputs).max(0)
    scaled = outputs / np.where(largest > 0, largest, 1)  # so that no square overflows
    scaled -= scaled.mean(0)
    sd = np.sqrt(np.mean(scaled**2, 0))
    return scaled / np.where(sd > _ROUNDING, sd, np.inf)


def _margin(influence: np.ndarray) -> np.ndarray:
    """Return half the width of the 95% interval of an estimate, from each sample's influence on it.

    The variance of the estimate is that of the influences over n (the delta method). Where a few samples
    have most of it, it is itself unsure. So Student's t gets 2n / (kurtosis - 1) degrees of freedom, those
    of a chi-square that is as unsure (Satterthwaite's approximation).
    """
    count, squares = len(influence), (influence - influence.mean(0)) ** 2
    variance = squares.mean(0)
    kurtosis = np.mean((squares / np.where(variance > 0, variance, 1)) ** 2, 0)
    freedom = np.clip(2 * count / np.maximum(kurtosis - 1, 2), 1, count - 1)
    return stdtrit(freedom, _UPPER) * np.sqrt(variance / (count - 1))


def rests_on_few(groups: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Return for each column whether a few samples hold much of its variance.

    `groups[j]` holds the outputs in sample j's rows. With s_j its share of the squared deviations, the
    variance rests on 1 / sum(s_j^2) samples in effect (Kish's effective size). For a normal output that is
    a third of them.
    """
    counts = usable.sum(0)
    values = np.where(usable[:, None], groups, 0)
    values /= np.maximum(np.abs(values).max((0, 1)), np.finfo(float).tiny)  # so that no square overflows
    mean = values.mean(1).sum(0) / np.maximum(counts, 1)
    squares = ((values - mean) ** 2).mean(1) * usable
    varies = squares.sum(0) > counts * _ROUNDING**2
    in_effect = squares.sum(0) ** 2 / np.where(varies, (squares**2).sum(0), 1)
    return varies & (in_effect < np.minimum(_FEW_IN_EFFECT, _FEW_OF_ALL * counts))


def saltelli_indices(groups: np.ndarray) -> tuple[IndexEstimate, IndexEstimate]:
    """Return the first-order and total indices, each with a row for each parameter.

    `groups[j]` holds sample j's outputs at A, at B, and at each C_i, which is A with parameter i from B.
    With f centred and V its variance over A and B,

        first order = mean of f(B) (f(C_i) - f(A)) / V,      total = mean of (f(A) - f(C_i))^2 / (2 V).

    These are the estimators that Saltelli et al. (2010), Variance based sensitivity analysis of model
    output, recommend. The second is Jansen's.
    """
    f = standardised(groups.reshape(-1, groups.shape[-1])).reshape(groups.shape)
    f -= f[:, :2].mean((0, 1))
    a, b, changes = f[:, :1], f[:, 1:2], f[:, 2:] - f[:, :1]
    spread = (a**2 + b**2) / 2
    variance = spread.mean(0)
    # Only the C_i vary where an output seldom leaves one value. Then V is theirs, which is 1 here.
    is_flat = variance <= _ROUNDING**2
    variance = np.where(is_flat, 1, variance)

    def share(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value = terms.mean(0) / variance
        margin = _margin((terms - value * spread) / variance)
        return value, np.where(is_flat & changes.any((0, 1)), np.inf, margin)

    first, margin = share(b * changes)
    first_order = IndexEstimate(first, first - margin, first + margin)
    total, margin = share(changes**2 / 2)
    # A mean of squares is skewed, and its logarithm much less so.
    factor = np.exp(np.minimum(margin / np.where(total > 0, total, 1), 100))
    return first_order.within_0_and_1(), IndexEstimate(total, total / factor, total * factor).within_0_and_1()


def first_order_index(
    parameter: np.ndarray, outputs: np.ndarray, *, is_balanced: bool = False
) -> IndexEstimate:
    """Return the share of each column's variance that one parameter explains, from any sample.

    The index is Var(E[y | x]) / Var(y). The n samples are sorted by x into about n^(1/3) groups of equal
    size, and E[y | x] is a straight line in each. With p coefficients in all, the estimate is the adjusted

        R^2 = 1 - (residual sum of squares / (n - p)) / (total sum of squares / (n - 1)).

    The adjustment takes out what p coefficients explain by chance. In a balanced design, such as Sobol
    points, they explain little by chance. Then the plain R^2 is given, and the interval reaches around both.
    """
    y, count = standardised(outputs), len(outputs)
    residuals, coefficients = _residuals(parameter, y)
    if count - coefficients < LEAST_SAMPLES - 2:
        return IndexEstimate(*np.full((3, y.shape[1]), np.nan))
    varies, unexplained = y.any(0), np.mean(residuals**2, 0)
    adjusted = 1 - unexplained * (count - 1) / (count - coefficients)
    by_chance = 2 * np.sqrt(2 * (coefficients - 1)) / (count - coefficients) * unexplained
    margin = np.hypot(_margin(residuals**2 - unexplained * y**2), by_chance)
    value = 1 - unexplained if is_balanced else adjusted
    return IndexEstimate(
        value * varies, (adjusted - margin) * varies, (value + margin) * varies
    ).within_0_and_1()


def _residuals(parameter: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, int]:
    """Return y less its fit on the parameter, and the number of coefficients that the fit has."""
    count = len(y)
    values, group, sizes = np.unique(parameter, return_inverse=True, return_counts=True)
    most = max(1, min(round(count ** (1 / 3)), count // (2 * LEAST_SAMPLES)))
    if parameter.dtype.kind not in "fiu" or len(values) <= 2 * most:
        return y - group_means(group, y), len(values)
    x = (values if np.isfinite(values).all() else np.arange(len(values)))[group].astype(float)
    below = np.cumsum(sizes) - sizes  # equal values stay in one group
    group = np.unique(below * most // count, return_inverse=True)[1][group]
    x = standardised(x[:, None])
    x -= group_means(group, x)
    squares = group_means(group, x**2)
    has_slope = squares > _ROUNDING**2
    slopes = group_means(group, x * y) / np.where(has_slope, squares, np.inf)
    return y - group_means(group, y) - slopes * x, group.max() + 1 + len(np.unique(group[has_slope[:, 0]]))


def group_means(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return, in place of each row, the mean of the rows of its group. Groups are numbered from 0."""
    weights = 1 / np.bincount(group)[group]
    return (sparse.csr_array((weights, (group, np.arange(len(group))))) @ values)[group]


def rank_correlations(parameters: list[np.ndarray], outputs: np.ndarray) -> np.ndarray:
    """Return Spearman's correlation of each parameter with each column. It is NaN for words and constants."""

    def ranks(values: np.ndarray) -> np.ndarray:
        return standardised(pd.DataFrame(values).rank().to_numpy())

    of_outputs = ranks(outputs)
    found = np.full((len(parameters), outputs.shape[1]), np.nan)
    for row, parameter in enumerate(parameters):
        if parameter.dtype.kind in "fiub" and (own := ranks(parameter.astype(float))[:, 0]).any():
            found[row] = np.where(of_outputs.any(0), own @ of_outputs / len(own), np.nan)
    return np.where(np.abs(found) < 1e-14, 0, found.clip(-1, 1))  # what is left of 0 after rounding

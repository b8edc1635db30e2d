"""How closely two lists of amounts go together."""

import numpy as np


def rank_correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Return Spearman's correlation: that of the ranks, over the places where both lists have a number.

    Equal amounts share their average rank. It is 0 if either list has fewer than two distinct amounts.
    scipy.stats has it too, but takes seconds to import.
    """
    both = ~(np.isnan(one) | np.isnan(other))
    ranks = []
    for amounts in (one[both], other[both]):
        _, place, counts = np.unique(amounts, return_inverse=True, return_counts=True)
        if len(counts) < 2:
            return 0.0
        ranks.append((np.cumsum(counts) - counts / 2)[place])
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1])

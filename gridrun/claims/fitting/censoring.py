"""Claims of which some are censored, each at its own amount, or which have their own reporting thresholds.

They travel as one array of records, so that a selection or a resample keeps each claim with its marks.
Claims with no such mark are a plain array of amounts.
"""

import numpy as np


def marked(amounts: np.ndarray, censored: np.ndarray, **further: np.ndarray) -> np.ndarray:
    """`further` is each claim's `threshold` and `weight`, as `reporting` finds them."""
    if not (censored.any() or further):
        return amounts
    fields = {"amount": amounts.astype(float), "censored": censored, **further}
    claims = np.empty(len(amounts), [(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        claims[name] = values
    return claims


def amounts_of(claims: np.ndarray) -> np.ndarray:
    return claims["amount"] if claims.dtype.names else claims


def censored_of(claims: np.ndarray) -> np.ndarray:
    return claims["censored"] if claims.dtype.names else np.zeros(len(claims), dtype=bool)


def thresholds_of(claims: np.ndarray) -> np.ndarray | None:
    return claims["threshold"] if "threshold" in (claims.dtype.names or ()) else None


def weights_of(claims: np.ndarray) -> np.ndarray | None:
    """In proportion to the claims a year that each stands for; None if they all stand for as many."""
    return claims["weight"] if "weight" in (claims.dtype.names or ()) else None


def in_order(claims: np.ndarray) -> np.ndarray:
    """By size. Among equals the censored come last, as their losses are the larger."""
    if not claims.dtype.names:
        return np.sort(claims)
    return claims[np.lexsort([claims[name] for name in reversed(claims.dtype.names)])]


def under_one_limit(claims: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    """For claims in order: as many amounts, spread as the Kaplan-Meier estimate, and their one limit."""
    if not claims.dtype.names:
        return claims, limit
    amounts, censored, weights, count = (
        amounts_of(claims),
        censored_of(claims),
        weights_of(claims),
        len(claims),
    )
    weights = np.ones(count) if weights is None else weights
    survival = np.cumprod(1 - ~censored * weights / np.cumsum(weights[::-1])[::-1])
    places = np.searchsorted(1 - survival, (np.arange(count) + 0.5) / count)
    return amounts[np.minimum(places, count - 1)], min(limit, float(amounts[-1])) if censored[-1] else limit

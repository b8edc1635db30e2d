"""Claims of which some are censored, each at its own amount.

They travel as one array of records, so that a selection or a resample keeps each claim with its mark.
Claims with no such mark are a plain array of amounts.
"""

import numpy as np

_RECORD = np.dtype([("amount", float), ("censored", bool)])


def marked(amounts: np.ndarray, censored: np.ndarray) -> np.ndarray:
    if not censored.any():
        return amounts
    claims = np.empty(len(amounts), _RECORD)
    claims["amount"], claims["censored"] = amounts, censored
    return claims


def amounts_of(claims: np.ndarray) -> np.ndarray:
    return claims["amount"] if claims.dtype == _RECORD else claims


def censored_of(claims: np.ndarray) -> np.ndarray:
    return claims["censored"] if claims.dtype == _RECORD else np.zeros(len(claims), dtype=bool)


def in_order(claims: np.ndarray) -> np.ndarray:
    """By size. Among equals the censored come last, as their losses are the larger."""
    if claims.dtype != _RECORD:
        return np.sort(claims)
    return claims[np.lexsort((claims["censored"], claims["amount"]))]


def under_one_limit(claims: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    """For claims in order: as many amounts, spread as the Kaplan-Meier estimate, and their one limit."""
    amounts, censored = amounts_of(claims), censored_of(claims)
    if not censored.any():
        return amounts, limit
    count = len(amounts)
    survival = np.cumprod(1 - ~censored / np.arange(count, 0, -1))
    places = np.searchsorted(1 - survival, (np.arange(count) + 0.5) / count)
    return amounts[np.minimum(places, count - 1)], min(limit, float(amounts[-1])) if censored[-1] else limit

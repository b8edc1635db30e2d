"""Whether a column splits a table into copies of itself, judged by the rows and not by the column's name.

Model runs, analyses and valuations are views of the same losses, so their sum counts each loss several
times. No test can tell them from true parts for certain. These find the signs on which a person would ask.
Throughout, `parts` gives each row's value in the column as a number from 0 up, and every number occurs.
"""

import re
from collections.abc import Sequence

import numpy as np

FEWEST_ROWS = 5  # of a part: with fewer, parts are alike or apart by chance
_STRAY = 0.1  # parts with under this share of the largest one's rows may be slips of the pen
_MOST_NUMBERED = 11  # more evenly spread numbers are as likely to be months, hours or days
_BY_CHANCE = 4  # standard deviations by which two copies may differ


def have_same_rows(parts: np.ndarray, identities: np.ndarray) -> bool:
    """Whether the parts list the same things, such as events or claims. `identities` says which a row is.

    Most things must be in more than one part, and in a good share of all the parts. The second condition
    passes over a column of measurements, which merely differs between the rows of one thing.
    """
    count = int(parts.max()) + 1
    things = np.unique(identities, return_inverse=True)[1].astype(np.int64)
    pairs = _distinct(things * count + parts)
    parts_of_thing = np.bincount(pairs // count)
    shared = parts_of_thing[parts_of_thing > 1]
    return len(shared) > 1 and 2 * shared.sum() >= len(pairs) and 3 * shared.mean() >= count


def have_same_values(parts: np.ndarray, values: np.ndarray) -> bool:
    """Whether the parts repeat one list of numbers, such as the rates of a catalogue under other IDs.

    Round numbers turn up in every part of any table, so most must also occur equally often in each.
    """
    count, sizes = int(parts.max()) + 1, np.bincount(parts)
    if 2 * sizes.min() < sizes.max():
        return False
    distinct, places = np.unique(values, return_inverse=True)
    if not FEWEST_ROWS <= len(distinct) <= 2 * len(values) / count:
        return False
    times = np.bincount(places * count + parts, minlength=len(distinct) * count).reshape(-1, count)
    is_copied = times.min(axis=1) == times.max(axis=1)
    return bool(is_copied.sum() >= FEWEST_ROWS and 3 * times[is_copied].sum() >= 2 * len(values))


def likeness(
    parts: np.ndarray, labels: Sequence[str], amounts: np.ndarray, ids: np.ndarray | None = None
) -> str | None:
    """In words, why parts that share no rows still look like copies; None if they do not.

    Any table that is split at random has parts of about one size, so that alone is no sign. The parts must
    also be of exactly one size, or be whole tables put end to end, or be numbered as runs are.
    """
    sizes = np.bincount(parts)
    is_main = sizes >= _STRAY * sizes.max()
    main = sizes[is_main]
    if len(main) < 2 or main.mean() < FEWEST_ROWS or main.sum() < (1 - _STRAY) * len(parts):
        return None
    if main.min() == main.max():
        return f"they are all of one size ({main[0]:,})"
    if not (are_even(main) or main.max() <= 2 * main.min()) or lie_apart(parts, amounts):
        return None
    if lie_apart(parts, np.arange(len(parts))):
        return "they are of like size, and follow one another like whole tables"
    if ids is not None and lie_apart(parts, ids):
        return "they are of like size, and each has its own range of IDs"
    is_series = len(labels) <= _MOST_NUMBERED and _are_numbered(labels)
    if is_series and are_even(sizes) and _have_like_amounts(parts, amounts):
        return "they are numbered, and alike in their rows and their amounts"
    return None


def are_even(sizes: np.ndarray) -> bool:
    """Whether the parts' numbers of rows differ by no more than chance.

    For k Poisson counts n with mean m, the sum of (n - m)^2 / m is about chi-squared, with mean k - 1 and
    variance 2 (k - 1).
    """
    freedom = len(sizes) - 1
    spread = ((sizes - sizes.mean()) ** 2).sum() / sizes.mean()
    return bool(spread <= freedom + _BY_CHANCE * np.sqrt(2 * freedom))


def lie_apart(parts: np.ndarray, values: np.ndarray) -> bool:
    """Whether each part has a range of the values to itself, as decades have of years."""
    count = int(parts.max()) + 1
    least, most = np.full(count, values.max()), np.full(count, values.min())
    np.minimum.at(least, parts, values)
    np.maximum.at(most, parts, values)
    order = np.lexsort((most, least))
    # Neighbours may share an end, but parts that all have one and the same value are not apart.
    return bool((most[order][:-1] <= least[order][1:]).all() and (np.diff(least[order]) > 0).all())


def follows_from(parts: np.ndarray, others: np.ndarray) -> bool:
    """Whether the rows that agree in another column agree in this one too, as a name follows from a code."""
    one_of_each = np.zeros(int(others.max()) + 1, parts.dtype)
    one_of_each[others] = parts
    return bool((one_of_each[others] == parts).all())


def _distinct(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _are_numbered(labels: Sequence[str]) -> bool:
    """As 0, 1, 2 are, or "v21" and "v23", or "A" and "B"."""
    stems = {re.sub(r"\d+|\b[A-H]$", "#", label) for label in labels}
    return len(stems) == 1


def _have_like_amounts(parts: np.ndarray, amounts: np.ndarray) -> bool:
    """Whether about half of each part's amounts are above the median of all."""
    sizes = np.bincount(parts)
    is_above = amounts > np.median(amounts)
    excess = np.bincount(parts, is_above) - sizes * is_above.mean()
    return bool((np.abs(excess) <= np.maximum(_BY_CHANCE * 0.5 * np.sqrt(sizes), 0.1 * sizes)).all())

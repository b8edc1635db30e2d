"""Rows that look like totals or other summaries of the claims, by their label or by their sum."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from gridrun.text.labels import quoted

_WORDS = (
    r"(?:sub|grand)?[- ]?total(?:s|t|e|en)?|totaal|sums?|summe|summa|somme|zwischensumme|gesamt\w*|insgesamt|"
    r"ergebnis|i alt|average|mean|median|count|maximum|minimum|mittelwert"
)
# A "total loss" is a kind of claim, and the "sum insured" is no sum of claims.
_LABEL = re.compile(
    rf"\W*(?:{_WORDS})\b(?! (?:loss|theft|damage|write|disab\w+|insured)\b).{{0,40}}"
    r"|.{0,40}\b(?:sub)?total\W*"
)
_STEMS = (
    "tota",
    "sum",
    "somme",
    "gesamt",
    "ergebnis",
    "i alt",
    "average",
    "mean",
    "median",
    "count",
    "imum",
    "mittelw",
)
_FEWEST_TERMS = 3  # of three claims, one is too often the sum of the other two by chance


def labelled_totals(labels: Sequence[Any]) -> dict[int, str]:
    """The positions of the labels that announce a total, each with its reason."""
    texts = [label for label in set(labels) if isinstance(label, str)]
    everything = "\n".join(texts).lower()
    stems = [stem for stem in _STEMS if stem in everything]
    found = {
        text for stem in stems for text in texts if stem in text.lower() and _LABEL.fullmatch(text.lower())
    }
    if not found:
        return {}
    return {i: f"it is labelled {quoted(label)}" for i, label in enumerate(labels) if label in found}


def add_up(values: np.ndarray, labelled: Collection[int]) -> bool:
    """Whether the rows that are labelled as totals hold the sum of the others, which leaves no doubt.

    Subtotals and a grand total hold it twice.
    """
    others = np.delete(values, list(labelled))
    in_totals, in_others = float(values[list(labelled)].sum()), float(others.sum())
    is_the_sum = _equal(in_totals, in_others) or (len(labelled) > 2 and _equal(in_totals, 2 * in_others))
    return bool(is_the_sum and np.count_nonzero(others) >= _FEWEST_TERMS)


def summed_totals(values: np.ndarray, bare: np.ndarray) -> dict[int, str]:
    """Unlabelled totals by position. `values` is 0 for known totals; `bare` rows lack their first cell."""
    found = {}
    if 0 < 2 * np.count_nonzero(bare) < len(values):
        running, start = np.append(0, np.cumsum(values)), 0
        for i in np.flatnonzero(bare).tolist():
            if i - start >= 2 and _equal(values[i], running[i] - running[start]):
                found[i] = f"it is the sum of the {i - start:,} amounts above it"
                start = i + 1
    if found:
        values = values.copy()
        values[list(found)] = 0
    # Looking at the two extremes spares a long table a column of absolute values.
    extremes = sorted((int(values.argmin()), int(values.argmax())))
    largest = max(extremes, key=lambda position: abs(values[position]))
    others = np.count_nonzero(values) - 1
    if others >= _FEWEST_TERMS and _equal(values[largest], values.sum() - values[largest]):
        found[largest] = "it is the sum of all the other amounts"
    return found


def _equal(total: float, terms: float) -> bool:
    # A sheet sums the exact amounts, and may save them rounded to whole numbers. That is allowed a few
    # units, more in a long sum, but never a share so large that small claims would match by chance.
    return bool(total != 0 and abs(total - terms) <= min(2e-3 * abs(total), 3 + 1e-4 * abs(total)))

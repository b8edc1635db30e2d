"""Rows, parameters and paragraphs, as the remarks on a claims file put them."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.declarations import Caution, cautions_among
from gridrun.text.labels import listed

MOST_LISTED = 5  # examples in a message: enough to show a pattern


def paragraphs(*groups: Sequence[str]) -> tuple[str, ...]:
    """Join the notes of each group into one. Each caution follows by itself, so that it is seen."""
    joined, cautions = [], []
    for group in groups:
        if notes := [remark for remark in group if remark and not isinstance(remark, Caution)]:
            joined.append(" ".join(notes))
        cautions += cautions_among(group)
    return *joined, *cautions


def listed_rows(numbers: Sequence[int] | np.ndarray) -> str:
    """Return "row 5" or "rows 5, 11 and 42"."""
    words = [str(number) for number in numbers[:MOST_LISTED]]  # there can be millions
    if len(numbers) > MOST_LISTED:
        words.append(f"{len(numbers) - MOST_LISTED:,} more")
    return f"{'rows' if len(numbers) > 1 else 'row'} {listed(words)}"


def described(parameters: Mapping[str, float], errors: Mapping[str, float] | None = None) -> str:
    errors = errors or {}
    return ", ".join(
        f"{name} {value:.6g}" + (f" (se {errors[name]:.3g})" if name in errors else "")
        for name, value in parameters.items()
    )

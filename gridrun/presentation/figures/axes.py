"""From a slice of the results to the parts of a figure: its panels, its lines and its horizontal axis."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gridrun.presentation.figures.plot import COLOURS, Axis, Dots
from gridrun.presentation.subject import Subject
from gridrun.text.labels import shortened

MOST_LABELS = 14  # along an axis that spans the page
_MOST_DOTS = 30  # more would hide the line


def compact(value: float, digits: int = 7) -> str:
    """Return a number as a figure has room for it: 2.5m, or 12,000."""
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if size <= abs(value) < 1000 * size:
            return compact(value / size, digits=digits) + suffix
    if 1000 <= abs(value) < 1e6:
        return f"{value:,.{max(digits, len(str(int(abs(value)))))}g}".replace("-", "−")
    return f"{value + 0:.{digits}g}".replace("e-0", "e-").replace("-", "−").replace("inf", "∞")


def tick_label(subject: Subject, name: str, value: Any) -> str:
    """Return a value of a parameter in the reader's words, kept short."""
    if isinstance(value, str | bool) or name in subject.vocabulary.shares:
        return shortened(subject.in_words(name, value), 20)
    return compact(value, digits=4)


def tick_step(count: int, most: int = MOST_LABELS) -> int:
    """Which of so many labels there is room for."""
    return math.ceil(count / most)


def spans_decades(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() >= 30 * values.min())


def suits_log_scale(values: np.ndarray) -> bool:
    return spans_decades(values) and bool(np.median(values) < 0.3 * values.max())


def along(subject: Subject, axis: xr.DataArray, *, as_labels: bool = False) -> tuple[Axis, np.ndarray]:
    """Return a figure's axis for these values, and their positions on it."""
    name, values, is_numeric = str(axis.name), axis.values, axis.dtype.kind in "fiu"
    if as_labels or not is_numeric or not np.isfinite(values).all():
        labels = [tick_label(subject, name, value) for value in values.tolist()]
        return Axis(labels=labels, is_ordered=is_numeric), np.arange(len(values))
    return Axis(is_log=suits_log_scale(values), is_share=name in subject.vocabulary.shares), values


def finite(values: xr.DataArray | list[float]) -> np.ndarray:
    numbers = np.asarray(values)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def dots(values: Sequence[Any] | np.ndarray) -> Dots:
    return "discs" if len(values) <= _MOST_DOTS else "none"


def split(subject: Subject, data: xr.Dataset, dim: str | None) -> Iterator[tuple[xr.Dataset, str]]:
    """Yield the data at each value of an axis, with its label. Without that axis it is all one part."""
    if dim is None or dim not in data.dims:
        yield data, ""
        return
    for place, point in enumerate(data[dim]):
        yield data.isel({dim: place}), subject.label(point)


def series(subject: Subject, data: xr.Dataset, dim: str | None) -> Iterator[tuple[xr.Dataset, str, str]]:
    """Yield the data of each line, with its colour and its label."""
    for place, (part, label) in enumerate(split(subject, data, dim)):
        yield part, COLOURS[place % len(COLOURS)], label

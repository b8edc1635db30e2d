"""From what a user wrote for one parameter to a fixed value or an axis."""

import array
import math
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from itertools import islice
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from gridrun.decimals import as_typed, is_narrow, round_to_digits, undo_rounding_error, widened
from gridrun.declarations import Parameter
from gridrun.errors import InputError, suggest
from gridrun.text.labels import brief

MAX_POINTS = 10_000_000  # 80 MB, which every worker gets
_MAX_CHARACTERS = 2**25  # 128 MB
_RANGE_KEYS = ("from", "to", "points", "step", "scale")


class _Range(msgspec.Struct):
    start: float = msgspec.field(name="from")
    to: float
    points: Annotated[int, msgspec.Meta(ge=1)] | None = None
    step: float | None = None
    scale: Literal["linear", "log"] = "linear"


def is_axis(written: object) -> bool:
    """Lists, arrays and ranges are axes, even with a single value."""
    return (
        isinstance(written, Iterable)
        and not isinstance(written, str | bytes)
        and getattr(written, "ndim", 1) > 0
    )


def is_range(written: object) -> bool:
    return isinstance(written, Mapping)


def count_points(parameter: Parameter, written: Any) -> int | None:
    """The length of an axis without building it, or None for an iterator. One that is too long is refused."""
    points: float
    if is_range(written):
        span = _read_range(parameter, written)
        points = span.points or _steps(span)
        _check_length(parameter.name, points)
        # Rounding to whole numbers merges points.
        return len(_spread(parameter, span)) if parameter.whole and span.scale == "log" else int(points)
    if isinstance(written, range):
        points = max(0, -((written.start - written.stop) // written.step))  # len() can overflow
    elif getattr(written, "ndim", 1) != 1:
        raise InputError(
            f"{parameter.name} is an array of shape {written.shape}. An axis has one dimension: flatten it."
        )
    elif isinstance(written, Sized):
        points = len(written)
    else:
        return None
    _check_length(parameter.name, points)
    if points == 0:
        raise InputError(
            f"{parameter.name} = [] is an empty axis. Give at least one value, or leave {parameter.name} out."
        )
    return int(points)


def parse_axis(parameter: Parameter, written: Any) -> np.ndarray:
    """Numbers as sorted float64; choices as str, in the order given."""
    name = parameter.name
    if count_points(parameter, written) is None:
        return parse_axis(parameter, list(islice(written, MAX_POINTS + 1)))
    if parameter.choices:
        words = [parameter.parse(value) for value in written]
        repeated = [word for word, count in Counter(words).items() if count > 1]
        values = as_array(name, words)
    else:
        values = undo_rounding_error(_sorted_numbers(parameter, written))
        if not (admitted := parameter.admits(values)).all():
            parameter.parse(values[admitted.argmin()])  # raises, with the parameter's own remedy
        repeated = values[1:][values[1:] == values[:-1]][:1].tolist()
    if repeated:
        raise InputError(f"{name} has the value {repeated[0]!r} twice. Give each value of an axis once.")
    return values


def as_array(name: str, values: Sequence[float | str]) -> np.ndarray:
    """NumPy gives every word the room of the longest, so one long word among many is refused."""
    longest = max(len(str(word)) for word in values) if values and isinstance(values[0], str) else 0
    if longest * len(values) > _MAX_CHARACTERS:
        raise InputError(
            f"{name} has {len(values):,} names of up to {longest:,} characters, and the limit for the "
            f"product of the two is {_MAX_CHARACTERS:,}. Use shorter names."
        )
    return np.array(values)


def _sorted_numbers(parameter: Parameter, written: Any) -> np.ndarray:
    if is_range(written):
        # Twelve digits are the same on every platform, so a store made on one resumes on another.
        values = undo_rounding_error(_spread(parameter, _read_range(parameter, written)))
        return values if parameter.whole else round_to_digits(values, 12)
    if hasattr(written, "__array__") or isinstance(written, array.array | memoryview):
        written = np.asarray(written)
    if getattr(written, "dtype", np.dtype(object)).kind not in "iuf":
        written = _packed(parameter, written)
    return (
        widened(np.sort(written))
        if is_narrow(written.dtype)
        else np.sort(written).astype(np.float64, copy=False)
    )


def _packed(parameter: Parameter, written: Collection[Any]) -> np.ndarray:
    kinds = set(map(type, written))
    if kinds == {np.float32}:
        return np.fromiter(written, np.float32, len(written))
    if kinds <= {int, float, np.int64, np.float64}:
        with suppress(OverflowError):  # the parameter words that refusal
            return np.fromiter(written, np.float64, len(written))
    return np.fromiter(map(parameter.parse, written), np.float64, len(written))


def _check_length(name: str, points: float) -> None:
    if points > MAX_POINTS:
        raise InputError(f"{name} has more than {MAX_POINTS:,} points, the limit for one axis. Use fewer.")


def _read_range(parameter: Parameter, written: Mapping) -> _Range:
    def refusal(problem: str) -> InputError:
        return InputError(f"{parameter.name} = {brief(dict(written))}: {problem}")

    if parameter.choices:
        raise InputError(
            f"{parameter.name} = {brief(written)} is a range. Give a list from: {parameter.domain}."
        )
    for key in written:
        if key not in _RANGE_KEYS:
            raise refusal(f"a range has no key {key!r}. {suggest(key, (*_RANGE_KEYS, 'distribution'))}")
    plain = {key: as_typed(value) for key, value in written.items()}
    for key in ("from", "to", "step"):
        if isinstance(plain.get(key), str):
            plain[key] = parameter.read_words(plain[key])
    if isinstance(plain.get("scale"), str):
        plain["scale"] = plain["scale"].strip().lower()
    example = (
        'A range reads { from = 1, to = 100, points = 5, scale = "log" }, or has a step in place of points.'
    )
    if any(isinstance(value, int) and abs(value) > sys.float_info.max for value in plain.values()):
        raise refusal("a number is too large.")
    try:
        span = msgspec.convert(plain, _Range, strict=False)
    except msgspec.ValidationError as error:
        raise refusal(f"{str(error).replace('$.', '')}. {example}") from None
    if not math.isfinite(span.to - span.start):
        raise refusal("both ends of a range, and its width, must be finite. Use a list for other values.")
    if (span.points is None) == (span.step is None):
        raise refusal(f"give either points or step. {example}")
    if span.step is None:
        if (span.points == 1) != (span.start == span.to):
            raise refusal("give two different ends and at least 2 points, or a single value.")
        if span.scale == "log" and min(span.start, span.to) <= 0:
            raise refusal("a log scale needs both ends above 0.")
    elif span.scale == "log":
        raise refusal("a log scale takes points, not a step.")
    elif not 0 < abs(span.step) < math.inf:
        raise refusal("the step must be a finite number other than 0.")
    return span


def _steps(span: _Range) -> float:
    """The points of a range by steps, perhaps infinite. An end within rounding error of a step counts."""
    assert span.step
    return float(np.floor(abs((span.to - span.start) / span.step) * (1 + 1e-12) + 1e-9)) + 1


def _spread(parameter: Parameter, span: _Range) -> np.ndarray:
    low, high = sorted((span.start, span.to))
    if span.points is None:
        assert span.step
        return np.sort(span.start + math.copysign(span.step, span.to - span.start) * np.arange(_steps(span)))
    if span.scale == "linear":
        return np.linspace(low, high, span.points)
    values = np.geomspace(low, high, span.points)
    return np.unique(np.round(values, out=values)) if parameter.whole else values

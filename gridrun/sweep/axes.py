"""From what a user wrote for one parameter to a fixed value or an axis."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from gridrun.errors import InputError, suggest
from gridrun.sweep.study import Parameter

MAX_POINTS = 10_000_000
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


def parse_value(parameter: Parameter, written: Any) -> float | str:
    return parameter.parse(written.item() if getattr(written, "ndim", None) == 0 else written)


def parse_axis(parameter: Parameter, written: Any) -> np.ndarray:
    """Numbers as sorted float64; choices as str, in the order given."""
    name = parameter.name
    if is_range(written):
        if parameter.choices:
            raise InputError(f"{name} = {written} is a range. Give a list from: {parameter.domain}.")
        written = _generate(parameter, written)
    elif isinstance(written, range):
        _check_length(name, (written.stop - written.start) // written.step)
        written = np.array(written)
    written = np.asarray(written) if hasattr(written, "ndim") else list(written)
    if getattr(written, "ndim", 1) != 1:
        raise InputError(
            f"{name} is an array of shape {written.shape}. An axis has one dimension: flatten it."
        )
    if len(written) == 0:
        raise InputError(f"{name} = [] is an empty axis. Give at least one value, or leave {name} out.")
    _check_length(name, len(written))

    if parameter.choices:
        values = np.array([parameter.parse(value) for value in written])
        repeated = [word for word, count in Counter(values.tolist()).items() if count > 1]
    else:
        values = _numbers(parameter, written)
        repeated = values[1:][values[1:] == values[:-1]].tolist()
    if repeated:
        raise InputError(f"{name} has the value {repeated[0]!r} twice. Give each value of an axis once.")
    return values


def _numbers(parameter: Parameter, written: Any) -> np.ndarray:
    if isinstance(written, np.ndarray) and written.dtype.kind in "iuf":
        # Widening float32 by way of text keeps 0.3 from becoming 0.30000001192.
        narrow = written.dtype.kind == "f" and written.itemsize < 8
        values = (written.astype(str) if narrow else written).astype(np.float64)
    elif set(map(type, written)) == {float}:
        values = np.array(written)
    else:
        values = np.array([parse_value(parameter, value) for value in written])
    values = _undo_rounding_error(np.sort(values))
    refused = values[~parameter.admits(values)]
    if refused.size:
        parameter.parse(refused[0].item())  # raises, with the parameter's own remedy
    return values


def _check_length(name: str, points: float) -> None:
    if points > MAX_POINTS:
        raise InputError(f"{name} has more than {MAX_POINTS:,} points, the limit for one axis. Use fewer.")


def _generate(parameter: Parameter, written: Mapping) -> np.ndarray:
    def refusal(problem: str) -> InputError:
        return InputError(f"{parameter.name} = {dict(written)}: {problem}")

    for key in written:
        if key not in _RANGE_KEYS:
            raise refusal(f"a range has no key {key!r}. {suggest(key, _RANGE_KEYS)}")
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in written.items()}
    plain["scale"] = str(plain.get("scale", "linear")).strip().lower()
    example = (
        'A range reads { from = 1, to = 100, points = 5, scale = "log" }, or has a step in place of points.'
    )
    try:
        span = msgspec.convert(plain, _Range, strict=False)
    except msgspec.ValidationError as error:
        raise refusal(f"{str(error).replace('$.', '')}. {example}") from None
    low, high = sorted((span.start, span.to))
    if not (math.isfinite(span.start) and math.isfinite(span.to)):
        raise refusal("both ends of a range must be finite. Use a list for other values.")

    if span.points is not None and span.step is None:
        _check_length(parameter.name, span.points)
        if (span.points == 1) != (low == high):
            raise refusal("give two different ends and at least 2 points, or a single value.")
        if span.scale == "linear":
            values = np.linspace(low, high, span.points)
        elif low <= 0:
            raise refusal("a log scale needs both ends above 0.")
        else:
            values = np.geomspace(low, high, span.points)
            values = np.unique(np.round(values)) if parameter.whole else values
    elif span.step is not None and span.points is None:
        if span.scale == "log":
            raise refusal("a log scale takes points, not a step.")
        if not 0 < abs(span.step) < math.inf:
            raise refusal("the step must be a finite number other than 0.")
        steps = (high - low) / abs(span.step)
        _check_length(parameter.name, steps + 1)
        step = math.copysign(span.step, span.to - span.start)
        values = np.sort(span.start + step * np.arange(math.floor(steps * (1 + 1e-12) + 1e-9) + 1))
    else:
        raise refusal(f"give either points or step. {example}")
    # Twelve digits are the same on every platform, so a store made on one resumes on another.
    values = _undo_rounding_error(values)
    return values if parameter.whole else _round_to_digits(values, 12)


def _undo_rounding_error(values: np.ndarray) -> np.ndarray:
    """Turn 0.30000000000000004 into 0.3, and leave alone whatever is not that close to a short decimal."""
    if not np.isfinite(values).all():
        return values
    steps = np.diff(values)
    if steps.size > 1 and 1e-15 < steps[0] < 1e15 and np.ptp(steps) < 1e-6 * steps[0]:
        # Along even steps the error is absolute, as in the -2e-16 that stands for 0 in arange(-1, 1, 0.1).
        short = np.round(values, 3 - math.floor(math.log10(steps[0])))
        close = (np.abs(short - values) <= 1e-9 * steps[0]) & ((short != 0) | (values[0] < 0))
        values = np.where(close & ((values != np.floor(values)) | (steps[0] < 1)), short, values)
    short = _round_to_digits(values, 8)
    close = (np.abs(short - values) <= 1e-12 * np.abs(values)) & (values != np.floor(values))
    return np.where(close, short, values) + 0.0  # adding 0.0 turns -0.0 into 0.0


def _round_to_digits(values: np.ndarray, digits: int) -> np.ndarray:
    places = digits - 1 - np.floor(np.log10(np.abs(np.where(values == 0, 1, values))))
    exact = np.abs(places) <= 22  # larger powers of ten are not exact in binary
    power = np.array([float(10**k) for k in range(23)])[np.where(exact, np.abs(places), 0).astype(int)]
    up, down = np.where(places > 0, power, 1), np.where(places > 0, 1, power)
    return np.where(exact, np.round(values * up / down) * down / up, values)

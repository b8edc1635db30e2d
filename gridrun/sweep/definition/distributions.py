"""The distribution of a sampled parameter: from what a user wrote to values at given probabilities."""

import hashlib
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gridrun.decimals import as_typed, round_to_digits
from gridrun.declarations import Parameter
from gridrun.errors import InputError, suggest
from gridrun.text.labels import brief, listed

KEY = "distribution"
# No sample lies further out in a tail than this probability. So a lognormal suits a parameter that has
# some huge upper limit, and a normal is refused only if it could really leave the range.
TAIL = 1e-12
_DIGITS = 12  # as for the points of a range: these are the same on nearly every platform


class ParameterDistribution(NamedTuple):
    quantile: Callable[[np.ndarray], np.ndarray]  # from probabilities to values, as the grid holds them
    record: dict[str, Any]  # all that those depend on, as JSON data


def _uniform(u: np.ndarray, terms: Mapping[str, float]) -> np.ndarray:
    return terms["from"] + u * (terms["to"] - terms["from"])


def _log_uniform(u: np.ndarray, terms: Mapping[str, float]) -> np.ndarray:
    return terms["from"] * (terms["to"] / terms["from"]) ** u


def _triangular(u: np.ndarray, terms: Mapping[str, float]) -> np.ndarray:
    low, mode, high = terms["from"], terms["mode"], terms["to"]
    rising = low + np.sqrt(u * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - u) * (high - low) * (high - mode))
    return np.where(u * (high - low) < mode - low, rising, falling)


def _normal(u: np.ndarray, terms: Mapping[str, float]) -> np.ndarray:
    """Return quantiles of a normal distribution, given that it lies between the bounds."""
    from scipy.special import ndtr, ndtri

    mean, sd = terms["mean"], terms["sd"]
    low, high = (terms.get("from", -math.inf) - mean) / sd, (terms.get("to", math.inf) - mean) / sd
    side = -1 if low > 0 else 1  # small probabilities keep their digits, and those near 1 do not
    start, end = ndtr(side * low), ndtr(side * high)
    if start == end:
        raise InputError("its bounds leave none of the distribution. Move them nearer to the mean.")
    return mean + sd * side * ndtri(start + u * (end - start))


def _lognormal(u: np.ndarray, terms: Mapping[str, float]) -> np.ndarray:
    """The logarithm is normal, with variance log(1 + (sd / mean)^2) and mean log(mean) - variance / 2."""
    variance = math.log1p((terms["sd"] / terms["mean"]) ** 2)
    bounds = {key: math.log(terms[key]) for key in ("from", "to") if terms.get(key, 0) > 0}
    of_logs = {"mean": math.log(terms["mean"]) - variance / 2, "sd": math.sqrt(variance)}
    return np.exp(_normal(u, of_logs | bounds))


class _Form(NamedTuple):
    quantile: Callable[[np.ndarray, Mapping[str, float]], np.ndarray]
    needed: tuple[str, ...]
    optional: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()


_FORMS = {
    "uniform": _Form(_uniform, ("from", "to")),
    "log_uniform": _Form(_log_uniform, ("from", "to"), positive=("from",)),
    "triangular": _Form(_triangular, ("from", "mode", "to")),
    "normal": _Form(_normal, ("mean", "sd"), ("from", "to"), positive=("sd",)),
    "lognormal": _Form(_lognormal, ("mean", "sd"), ("from", "to"), positive=("mean", "sd", "to")),
}
_CHOICE = "choice"


def is_distribution(written: object) -> bool:
    """Whether this is a table with the key `distribution`, or an object of scipy.stats."""
    return KEY in written if isinstance(written, Mapping) else _own_quantile(written) is not None


def _own_quantile(written: object) -> Any:
    found = getattr(written, "ppf", None) or getattr(written, "icdf", None)
    return found if callable(found) else None


def options_of(written: object) -> list[Any]:
    """Return the values of a choice, and none for any other distribution."""
    options = written.get("of") if isinstance(written, Mapping) else None
    return list(options) if isinstance(options, list | tuple | range | np.ndarray) else []


def read_distribution(parameter: Parameter, written: Any) -> ParameterDistribution:
    """Check a distribution against its parameter. Every refusal starts with the parameter's name."""
    try:
        if not isinstance(written, Mapping):
            return _of_scipy(parameter, written)
        known = {name.replace("_", ""): name for name in (*_FORMS, _CHOICE)}
        name = known.get("".join(filter(str.isalpha, str(written[KEY]).lower())))
        if name is None:
            remedy = suggest(written[KEY], known.values())
            raise InputError(f"the distribution {brief(written[KEY])} is not known. {remedy}")
        given = {key: value for key, value in written.items() if key != KEY}
        return _choice(parameter, given) if name == _CHOICE else _named(parameter, name, given)
    except InputError as error:
        raise InputError(f"{parameter.name} cannot be sampled: {error}") from None


def _check_keys(
    name: str, given: Mapping[str, Any], needed: tuple[str, ...], optional: tuple[str, ...]
) -> None:
    takes = f"It takes {listed(needed)}" + (f", and may have {listed(optional)}." if optional else ".")
    for key in given.keys() - {*needed, *optional}:
        raise InputError(f"the distribution {name!r} has no key {key!r}. {takes}")
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"the distribution {name!r} lacks {listed(missing)}. {takes}")


def _number(parameter: Parameter, key: str, written: object) -> float:
    value = parameter.read_words(written) if isinstance(written, str) else as_typed(written)
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{key} = {brief(written)} is not a finite number.")
    return float(value)


def _require_numbers(parameter: Parameter) -> None:
    if parameter.choices:
        example = f'{{ distribution = "choice", of = {brief(list(parameter.choices[:2]))} }}'
        raise InputError(f"its values are words. Give a choice among them, such as {example}.")


def _named(parameter: Parameter, name: str, given: Mapping[str, Any]) -> ParameterDistribution:
    form = _FORMS[name]
    _require_numbers(parameter)
    _check_keys(name, given, form.needed, form.optional)
    keys = [key for key in (*form.needed, *form.optional) if key in given]
    terms = {key: _number(parameter, key, given[key]) for key in keys}
    low, high = terms.get("from", -math.inf), terms.get("to", math.inf)
    for key in (key for key in form.positive if terms.get(key, 1) <= 0):
        raise InputError(f"{key} = {terms[key]:g} must be above 0 for the distribution {name!r}.")
    if low >= high:
        raise InputError(f"from = {low:g} is not below to = {high:g}.")
    if not low <= terms.get("mode", low) <= high:
        raise InputError(f"mode = {terms['mode']:g} lies outside from = {low:g} and to = {high:g}.")
    widened = terms
    if parameter.whole:
        low, high = float(np.ceil(low)), float(np.floor(high))
        if low > high:
            raise InputError("it is a whole number, and there is none between from and to.")
        if name == "uniform":  # so that the two ends are drawn as often as the numbers between them
            widened = {"from": low - 0.5, "to": high + 0.5}

    def quantile(u: np.ndarray) -> np.ndarray:
        return np.clip(_rounded(parameter, form.quantile(u, widened)), low, high)

    _check_range(parameter, quantile, "Give {}.")
    return ParameterDistribution(quantile, {KEY: name, **terms})


def _of_scipy(parameter: Parameter, written: Any) -> ParameterDistribution:
    _require_numbers(parameter)

    def quantile(u: np.ndarray) -> np.ndarray:
        return _rounded(parameter, np.asarray(_own_quantile(written)(u), float))

    try:
        percentiles = quantile(np.arange(1, 100) / 100)
    except (TypeError, ValueError) as error:
        raise InputError(f"its distribution is not that of one number, with all terms set: {error}") from None
    if percentiles.shape != (99,) or not np.isfinite(percentiles).all():
        raise InputError("its distribution gives no finite values. Check its arguments.")
    _check_range(parameter, quantile, "Take a distribution within that, or a table with {}.")
    name = getattr(getattr(written, "dist", None), "name", None) or type(written).__name__
    digest = hashlib.sha256(round_to_digits(percentiles, 8).astype("<f8").tobytes()).hexdigest()[:16]
    summary = {"q05": percentiles[4], "median": percentiles[49], "q95": percentiles[94]}
    return ParameterDistribution(quantile, {KEY: f"scipy {name}", **summary, "sha256": digest})


def _rounded(parameter: Parameter, values: np.ndarray) -> np.ndarray:
    if parameter.whole or values.ndim != 1 or not np.isfinite(values).all():
        return np.round(values) + 0.0
    return round_to_digits(values, _DIGITS)


def _check_range(parameter: Parameter, quantile: Callable[[np.ndarray], np.ndarray], remedy: str) -> None:
    with np.errstate(over="ignore"):
        ends = quantile(np.array([TAIL, 1 - TAIL]))
    fits = parameter.admits(ends) & np.isfinite(ends)
    if not fits.all():
        limits = (f"from = {parameter.low:g}", f"to = {parameter.high:g}")
        bounds = " and ".join(limit for limit, fit in zip(limits, fits, strict=True) if not fit)
        raise InputError(
            f"its distribution reaches from {ends[0]:.4g} to {ends[1]:.4g}, and it must be "
            f"{parameter.domain}. {remedy.format(f'the bound {bounds}, or a narrower one')}"
        )
    parameter.parse(ends[0])  # a parameter may have refusals of its own


def _choice(parameter: Parameter, given: Mapping[str, Any]) -> ParameterDistribution:
    _check_keys(_CHOICE, given, ("of",), ("weights",))
    options = [parameter.parse(option) for option in options_of(given)]
    if not options or len(set(options)) < len(options):
        raise InputError(f"of = {brief(given['of'])} is not a list of different values.")
    written = given.get("weights", [1] * len(options))
    try:
        weights = np.array(written, float)
    except (TypeError, ValueError, OverflowError):
        weights = np.empty(0)
    if weights.shape != (len(options),) or not ((weights >= 0).all() and 0 < weights.sum() < math.inf):
        raise InputError(
            f"weights = {brief(written)} does not suit its {len(options)} values. Give a number for each, "
            "none below 0 and not all 0."
        )
    edges = np.cumsum(weights)[:-1] / weights.sum()
    return ParameterDistribution(
        lambda u: np.array(options)[np.searchsorted(edges, u, side="right")],
        {KEY: _CHOICE, "of": options, "weights": weights.tolist()},
    )

"""The parameters of a user's function, declared from its signature and from the values that it is given."""

import inspect
import math
import sys
from collections.abc import Callable, Collection, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from gridrun.decimals import as_typed
from gridrun.declarations import Parameter
from gridrun.errors import InputError, suggest
from gridrun.sweep.definition.axes import is_axis, is_range
from gridrun.sweep.definition.cases import refuse_near_miss
from gridrun.sweep.definition.columns import CodedColumn
from gridrun.sweep.definition.distributions import is_distribution, options_of
from gridrun.sweep.definition.function_calls import REGIME
from gridrun.sweep.definition.paired import CASE, SCENARIO
from gridrun.sweep.definition.sweep_file import Written
from gridrun.text.labels import brief

_LARGEST_WHOLE = 2**53  # the grid holds floats, and not every larger whole number is one


class _Switch(Parameter):
    """True or False, which the grid holds as 1 and 0."""

    def parse(self, value: object) -> float | str:
        value = as_typed(value)
        if value not in (False, True):
            raise InputError(f"{self.name} = {brief(value)} is neither True nor False.")
        return float(bool(value))


def takes(function: Callable[..., Any], name: str) -> bool:
    """Whether a column of the cases is an argument of the function, and no label."""
    arguments = _arguments(function)
    return name != CASE and (arguments is None or name in arguments)


def _arguments(function: Callable[..., Any]) -> list[str] | None:
    """Return None if the function takes any name."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # compiled functions may have no signature
        return None
    return None if any(each.kind == each.VAR_KEYWORD for each in parameters.values()) else list(parameters)


def declared_parameters(
    function: Callable[..., Any], label: str, written: Written, whole: Sequence[str], *, is_vectorised: bool
) -> tuple[Parameter, ...]:
    columns = written.cases.columns if written.cases else {}
    for name in columns:
        if name != CASE and not takes(function, name):
            refuse_near_miss(name, _arguments(function) or [])
    cases = {name: values for name, values in columns.items() if takes(function, name)}
    entries: dict[str, list[Any]] = {}
    for table in (written.parameters, *written.scenarios.values(), cases):
        for name, entry in table.items():
            entries.setdefault(name, []).append(entry)
    for name in set(whole) - entries.keys():
        raise InputError(f"whole_numbers has {name!r}, which is no parameter. {suggest(name, entries)}")
    defaults = _defaults(function, label, list(entries))
    return tuple(
        _declare(
            name,
            given,
            None if name in written.parameters or name in cases else defaults.get(name),
            is_whole=name in whole,
            keeps_integers=not is_vectorised,
        )
        for name, given in entries.items()
    )


def _defaults(function: Callable[..., Any], label: str, names: Sequence[str]) -> dict[str, Any]:
    """The function's own defaults, once it is clear that it can be called with these names."""
    for place, name in enumerate(names):
        check_name(name, "A parameter", taken=[*names[:place], REGIME.name])
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions may have none
        return {}
    if _arguments(function) is not None:
        for name in names:
            if name not in signature.parameters:
                raise InputError(
                    f"The function {label} takes no {name!r}. {suggest(name, signature.parameters)}"
                )
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise InputError(
            f"The function {label} cannot be called: {error}. Give each argument by name."
        ) from None
    return {
        name: p.default
        for name, p in signature.parameters.items()
        if isinstance(p.default, float | int | str)
    }


def check_name(name: object, what: str, taken: Sequence[str]) -> None:
    """Names become folders of the store, and words in queries."""
    if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
        raise InputError(
            f"{what} cannot be called {name!r}. Use letters, digits and _, starting with a letter."
        )
    fold = str.lower if sys.platform in ("darwin", "win32") else str  # there, x and X are one folder
    if fold(name) in map(fold, (*taken, SCENARIO)):
        raise InputError(f"{what} cannot be called {name!r}, since that name is in use. Rename it.")


def _declare(
    name: str, entries: list[Any], default: float | str | None, *, is_whole: bool, keeps_integers: bool
) -> Parameter:
    """Words make a choice among them, and True and False a switch. Anything else must be a number."""
    values = [value for entry in entries for value in _examples(entry)] + [default] * (default is not None)
    kinds = set(map(type, values))

    def all_are(*wanted: type) -> bool:
        return bool(kinds) and all(issubclass(kind, wanted) for kind in kinds)

    if all_are(str) and not is_whole:
        return Parameter(name, default, name, choices=tuple(dict.fromkeys(value.strip() for value in values)))
    if all_are(bool, np.bool_):
        return _Switch(name, default, name, low=0, high=1, bounds="[]", whole=True, kind=bool)
    if is_whole or (keeps_integers and all_are(Integral)):
        most = _LARGEST_WHOLE
        return Parameter(name, default, name, low=-most, high=most, bounds="[]", whole=True, kind=int)
    return Parameter(name, default, name, low=-math.inf, high=math.inf, bounds="[]")


def _examples(entry: Any) -> list[Any]:
    """Return the values of an entry, or just one of their type where they are all numbers of one type."""
    if isinstance(entry, CodedColumn):
        return _examples(entry.distinct)
    if is_distribution(entry):
        return options_of(entry) or [0.5]
    if is_range(entry):
        return [0.5]
    if isinstance(entry, range):
        return [0]
    if (kind := getattr(getattr(entry, "dtype", None), "kind", "O")) in "biuf":
        return [{"b": True, "f": 0.5}.get(kind, 0)]
    # An iterator can only be in a scenario by now, where it is refused unread.
    values = entry if is_axis(entry) and isinstance(entry, Collection) else [entry]
    return [value for value in values if value is not None]

"""A user's own vectorised function as a study: arrays in by name, a dict of arrays out."""

import inspect
import math
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrun.declarations import Inputs, Output, Parameter, Study
from gridrun.errors import InputError, RunError, suggest
from gridrun.sweep.definition.axes import is_axis, is_range
from gridrun.sweep.definition.fingerprint import fingerprint
from gridrun.sweep.definition.grid import SCENARIO, Grid, build_grid, within_limits
from gridrun.sweep.definition.spec import Spec, settle
from gridrun.sweep.definition.sweep_file import Written

REGIME = Output("regime", "whether the cell was computed", flags=("pending", "done", "failed"))
# A function's cost is unknown, and timing it would make the store depend on the machine. Too few blocks
# can leave a cluster idle for hours, whereas too many waste a millisecond each.
_LEAST_BLOCKS, _MOST_BLOCKS = 64, 1000
_LEAST_CELLS = 8  # in a block beyond the least number, so that a vectorised function still gains
_PROBES = 5  # cells, spread over the grid: a function may fail at its edges


@dataclass(frozen=True)
class _Compute:
    function: Callable[..., Any]
    fixed: frozenset[str] = frozenset()  # these are passed as scalars

    def call(self, inputs: Inputs) -> Mapping[str, Any]:
        arguments = {
            name: values.flat[0] if name in self.fixed else values for name, values in inputs.items()
        }
        results = self.function(**arguments)
        if not isinstance(results, Mapping) or not results:
            raise InputError(
                f"The function returned {results!r:.80}. Return a dict of arrays, as in {{'y': y}}."
            )
        return results

    def __call__(self, inputs: Inputs, names: Sequence[str]) -> dict[str, np.ndarray]:
        results = self.call(inputs)
        shape = np.broadcast_shapes(*(values.shape for values in inputs.values()))
        arrays = {name: _checked(results, name, shape) for name in names if name != REGIME.name}
        return arrays | {REGIME.name: np.array(REGIME.flags.index("done"))}


def _checked(results: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> np.ndarray:
    if name not in results:
        raise InputError(f"The function returned no {name!r}. {suggest(name, map(str, results))}")
    values = results[name]
    values = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise InputError(f"The function's {name!r} holds {values.dtype}. Return real numbers.")
    # With fewer dimensions, NumPy would line the array up with the last axes, whichever it came from.
    aligned = values.ndim == len(shape) and all(n in (1, m) for n, m in zip(values.shape, shape, strict=True))
    if values.ndim and not aligned:
        raise InputError(
            f"The function's {name!r} has shape {values.shape} for cells of shape {shape}. "
            "Return one number a cell, by broadcasting the arguments."
        )
    return values


class FunctionSweep:
    """Making one checks the grid, but does not call the function."""

    def __init__(self, function: Callable[..., Any], written: Written) -> None:
        if written.tables:
            keys = " and ".join(written.tables)
            raise InputError(f"{keys} belong to the built-in studies. Leave them out for a function.")
        label = getattr(function, "__name__", type(function).__name__)
        given = within_limits(written.parameters, written.scenarios, lambda name: Parameter(name, None, name))
        tables = (given, *written.scenarios.values())
        names = list(dict.fromkeys(name for table in tables for name in table))
        defaults = _defaults(function, label, names)
        parameters = tuple(
            _declare(
                name,
                [table[name] for table in tables if name in table],
                None if name in given else defaults.get(name),
            )
            for name in names
        )
        self._compute, self._named = _Compute(function), written.outputs
        # The prefix keeps a function from passing for a built-in study of the same name.
        self.study = Study(f"function:{label}", "1", parameters, (), self._compute)
        self.grid = build_grid(self.study, given, written.scenarios)
        self._compute = _Compute(function, frozenset(self.grid.fixed))

    def settled(self) -> Spec:
        """The sweep as it is now: a notebook may have changed a variable that the function reads."""
        definitions = {"the function": fingerprint(self._compute.function)}
        if self._named is None:
            names = _probe(self._compute, self.grid)
        else:
            names = [name for name in dict.fromkeys(self._named) if name != REGIME.name]
        for place, name in enumerate(names):
            _check_name(name, "An output", taken=[*self.grid.values_of(), *names[:place], REGIME.name])
        outputs = (*(Output(name, name) for name in names), REGIME)
        blocks = min(max(self.grid.cells // _LEAST_CELLS, _LEAST_BLOCKS), _MOST_BLOCKS)
        study = replace(
            self.study, outputs=outputs, compute=self._compute, definitions=definitions, min_blocks=blocks
        )
        return settle(study, self.grid, frozenset(), self._named)


def _probe(compute: _Compute, grid: Grid) -> list[str]:
    """The names of the outputs, from the first of a few cells on which the function works."""
    errors = []
    for cell in dict.fromkeys((grid.cells - 1) * k // (_PROBES - 1) for k in range(_PROBES)):
        inputs = grid.inputs([slice(index, index + 1) for index in np.unravel_index(cell, grid.shape)])
        try:
            results = compute.call(inputs)
        except InputError:
            raise
        except Exception as error:
            errors.append(error)
            continue
        for name in results:
            _checked(results, name, (1,) * len(grid.shape))
        return list(results)
    raise RunError(
        f"The function failed on every cell tried: {type(errors[0]).__name__}: {errors[0]}"
    ) from errors[0]


def _defaults(function: Callable[..., Any], label: str, names: Sequence[str]) -> dict[str, Any]:
    """The function's own defaults, once it is clear that it can be called with these names."""
    for place, name in enumerate(names):
        _check_name(name, "A parameter", taken=[*names[:place], REGIME.name])
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions may have none
        return {}
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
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


def _check_name(name: object, what: str, taken: Sequence[str]) -> None:
    """Names become folders of the store, and words in queries."""
    if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
        raise InputError(
            f"{what} cannot be called {name!r}. Use letters, digits and _, starting with a letter."
        )
    fold = str.lower if sys.platform in ("darwin", "win32") else str  # there, x and X are one folder
    if fold(name) in map(fold, (*taken, SCENARIO)):
        raise InputError(f"{what} cannot be called {name!r}, since that name is in use. Rename it.")


def _declare(name: str, entries: list[Any], default: float | str | None) -> Parameter:
    """Words make a choice among them; anything else must be a number."""
    entries = entries if default is None else [*entries, default]
    numeric = [e for e in entries if is_range(e) or isinstance(e, range) or _is_numeric_array(e)]
    # An iterator can only be in a scenario by now, where it is refused unread.
    lists = (e if is_axis(e) and isinstance(e, Collection) else [e] for e in entries)
    values = [] if numeric else [value for each in lists for value in each]
    if values and all(isinstance(value, str) for value in values):
        return Parameter(name, default, name, choices=tuple(dict.fromkeys(value.strip() for value in values)))
    return Parameter(name, default, name, low=-math.inf, high=math.inf, bounds="[]")


def _is_numeric_array(entry: Any) -> bool:
    return getattr(getattr(entry, "dtype", None), "kind", "O") in "iuf"

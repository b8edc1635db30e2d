"""Calling a user's function on a block of cells, and checking what it returns."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrun.declarations import Inputs, Output
from gridrun.errors import InputError, RunError, suggest

REGIME = Output("regime", "whether the cell was computed", flags=("pending", "done", "failed"))
# What NumPy says when an array stands where one number or one truth is wanted.
_WANTS_ONE_VALUE = re.compile(
    r"truth value of an array|can be converted to .*scalar|'numpy.ndarray' object cannot"
)


@dataclass(frozen=True)
class Caller:
    function: Callable[..., Any]
    fixed: frozenset[str] = frozenset()  # these are passed as scalars
    kinds: Mapping[str, type] = field(default_factory=dict)  # int or bool, for numbers that are no floats
    is_vectorised: bool = True
    inner_shapes: Mapping[str, tuple[int, ...]] = field(
        default_factory=dict
    )  # of the outputs that are vectors

    def __call__(self, inputs: Inputs, names: Sequence[str]) -> dict[str, np.ndarray]:
        shape = np.broadcast_shapes(*(values.shape for values in inputs.values()))
        names = [name for name in names if name != REGIME.name]
        if self.is_vectorised:
            results = self.call(inputs)
            arrays = {name: self.checked(results, name, shape) for name in names}
        else:
            arrays = self._cell_by_cell(inputs, names, shape)
        return arrays | {REGIME.name: np.array(REGIME.flags.index("done"))}

    def call(self, inputs: Inputs) -> Mapping[str, Any]:
        """Call the function once. Unless it is vectorised, the inputs are those of one cell."""
        arguments = {}
        for name, values in inputs.items():
            if name in self.kinds:
                values = values.astype(self.kinds[name])
                values.flags.writeable = False
            if not self.is_vectorised or (name in self.fixed and name in self.kinds):
                arguments[name] = values.item()
            else:
                arguments[name] = values.flat[0] if name in self.fixed else values
        try:
            return self._results(arguments)
        except (TypeError, ValueError) as error:
            if self.is_vectorised and _WANTS_ONE_VALUE.search(str(error)):
                raise RunError(
                    f"{type(error).__name__}: {error}. If the function is written for one cell at a time, "
                    "give vectorised=False."
                ) from error
            raise

    def _results(self, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        results = self.function(**arguments)
        if not isinstance(results, Mapping) or not results:
            raise InputError(
                f"The function returned {results!r:.80}. Return a dict of outputs, as in {{'y': y}}."
            )
        return results

    def _cell_by_cell(
        self, inputs: Inputs, names: Sequence[str], shape: tuple[int, ...]
    ) -> dict[str, np.ndarray]:
        arrays = {name: np.empty(shape + self.inner_shapes.get(name, ())) for name in names}
        columns = {
            name: np.broadcast_to(values.astype(self.kinds.get(name, values.dtype)), shape)
            for name, values in inputs.items()
        }
        for cell in np.ndindex(shape):
            arguments = {name: values.item(cell) for name, values in columns.items()}
            try:
                results = self._results(arguments)
                for name in names:
                    arrays[name][cell] = self.checked(results, name, ())
            except Exception as error:
                at = ", ".join(f"{name} = {v!r}" for name, v in arguments.items() if name not in self.fixed)
                raise RunError(f"At {at or 'its one cell'}: {type(error).__name__}: {error}") from error
        return arrays

    def checked(self, results: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> np.ndarray:
        values, inner = real_array(results, name), self.inner_shapes.get(name, ())
        cells = values.shape[: max(0, values.ndim - len(inner))]
        # With fewer dimensions, NumPy would line the array up with the last axes, whichever it came from.
        aligned = len(cells) == len(shape) and all(n in (1, m) for n, m in zip(cells, shape, strict=True))
        if values.shape[len(cells) :] == inner and (aligned or not cells):
            return values
        if inner:
            remedy = f"Return values of shape {inner} for each cell, along the last dimension."
        else:
            remedy = "Return one number a cell, by broadcasting the arguments, or name it in `vectors`."
        raise InputError(
            f"The function's {name!r} has shape {values.shape} for cells of shape {shape}. {remedy}"
        )


def real_array(results: Mapping[str, Any], name: str) -> np.ndarray:
    if name not in results:
        raise InputError(f"The function returned no {name!r}. {suggest(name, map(str, results))}")
    values = results[name]
    try:
        values = (
            np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        )
    except ValueError:
        raise InputError(
            f"The function's {name!r} has parts of different shapes. Return one array."
        ) from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"The function's {name!r} holds {values.dtype}. Return real numbers.")
    return values

"""A user's own function as a study: parameters in by name, a dict of outputs out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import msgspec
import numpy as np

from gridrun.declarations import Output, Parameter, Study
from gridrun.errors import InputError, RunError, suggest
from gridrun.sweep.definition.axes import is_axis
from gridrun.sweep.definition.fingerprint import fingerprint
from gridrun.sweep.definition.function_calls import REGIME, Caller, real_array
from gridrun.sweep.definition.function_parameters import check_name, declared_parameters
from gridrun.sweep.definition.grid import Grid, build_grid
from gridrun.sweep.definition.limits import within_limits
from gridrun.sweep.definition.spec import Spec, settle
from gridrun.sweep.definition.sweep_file import Written
from gridrun.text.labels import brief

# A function's cost is unknown, and timing it would make the store depend on the machine. Too few blocks
# can leave a cluster idle for hours, whereas too many waste a millisecond each.
_LEAST_BLOCKS, _MOST_BLOCKS = 64, 1000
_LEAST_CELLS = 8  # in a block beyond the least number, so that a vectorised function still gains
_PROBES = 5  # cells, spread over the grid: a function may fail at its edges

Dimensions = dict[str, tuple[Any, ...]]  # the labels of each dimension of one output


class FunctionSweep:
    """Making one checks the grid, but does not call the function."""

    def __init__(
        self,
        function: Callable[..., Any],
        written: Written,
        *,
        vectorised: bool = True,
        whole_numbers: Sequence[str] = (),
        vectors: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    ) -> None:
        if written.tables:
            keys = " and ".join(written.tables)
            raise InputError(f"{keys} belong to the built-in studies. Leave them out for a function.")
        label = getattr(function, "__name__", type(function).__name__)
        rows = (written.cases, written.sampling)
        given = within_limits(written.parameters, written.scenarios, lambda n: Parameter(n, None, n), *rows)
        self._whole = sorted([whole_numbers] if isinstance(whole_numbers, str) else whole_numbers)
        self._named, self._vectors = written.outputs, _read_vectors(vectors or {})
        parameters = declared_parameters(
            function,
            label,
            msgspec.structs.replace(written, parameters=given),
            self._whole,
            is_vectorised=vectorised,
        )
        # The prefix keeps a function from passing for a built-in study of the same name.
        self.study = Study(f"function:{label}", "1", parameters, (), Caller(function))
        self.grid = build_grid(self.study, given, written.scenarios, *rows)
        kinds = {each.name: each.kind for each in parameters if each.kind is not float}
        self._caller = Caller(function, frozenset(self.grid.fixed), kinds, vectorised, _shapes(self._vectors))

    def settled(self) -> Spec:
        """The sweep as it is now: a notebook may have changed a variable that the function reads."""
        function: dict[str, Any] = fingerprint(self._caller.function)
        if self._named is None:
            found = _probe(self._caller, self.grid, self._vectors)
            for name in self._vectors.keys() - found.keys():
                raise InputError(
                    f"vectors has {name!r}, which is not returned. {suggest(name, map(str, found))}"
                )
        else:
            found = {name: self._vectors.get(name, {}) for name in self._named if name != REGIME.name}
        inner = {dim: labels for dimensions in found.values() for dim, labels in dimensions.items()}
        taken = [*self.grid.values_of(), *self.grid.paired, REGIME.name]
        for name in (*found, *inner):
            check_name(name, "A dimension" if name in taken and name in inner else "An output", taken)
            taken.append(name)
        if self._whole:
            function["whole numbers"] = self._whole
        function |= {f"labels of {dim}": list(labels) for dim, labels in inner.items()}
        study = replace(
            self.study,
            outputs=(
                *(Output(name, name, inner=tuple(dims) or None) for name, dims in found.items()),
                REGIME,
            ),
            compute=replace(self._caller, inner_shapes=_shapes(found)),
            inner=inner,
            definitions={"the function": function},
            min_blocks=min(max(self.grid.cells // _LEAST_CELLS, _LEAST_BLOCKS), _MOST_BLOCKS),
        )
        return settle(study, self.grid, frozenset(), self._named)


def _shapes(outputs: Mapping[str, Dimensions]) -> dict[str, tuple[int, ...]]:
    return {name: tuple(map(len, dimensions.values())) for name, dimensions in outputs.items()}


def _read_vectors(written: Any) -> dict[str, Dimensions]:
    if not isinstance(written, Mapping) or not all(isinstance(each, Mapping) for each in written.values()):
        raise InputError(
            f"vectors = {brief(written)} has the wrong form. Give a dimension and its labels for each "
            "output, as in {'reserve': {'year': [2025, 2026]}}."
        )
    vectors = {name: {dim: _labels(dim, each[dim]) for dim in each} for name, each in written.items()}
    known: Dimensions = {}
    for dim, labels in (item for dimensions in vectors.values() for item in dimensions.items()):
        if known.setdefault(dim, labels) != labels:
            raise InputError(f"vectors gives the dimension {dim!r} two lists of labels. Rename one of them.")
    return vectors


def _labels(dim: str, written: Any) -> tuple[Any, ...]:
    labels = list(written) if is_axis(written) else []
    are_numbers = all(isinstance(label, Real) for label in labels)
    found = tuple(map(float if are_numbers else str, labels))
    if not found or len(set(found)) < len(found):  # type: ignore[arg-type]
        raise InputError(f"vectors has {dim} = {brief(written)}. Give a list of different numbers or words.")
    return found


def _probe(caller: Caller, grid: Grid, vectors: Mapping[str, Dimensions]) -> dict[str, Dimensions]:
    """The outputs with their own dimensions, from the first of a few cells on which the function works."""
    errors = []
    shape = (1,) * len(grid.shape) if caller.is_vectorised else ()
    for cell in dict.fromkeys((grid.cells - 1) * k // (_PROBES - 1) for k in range(_PROBES)):
        inputs = grid.inputs([slice(index, index + 1) for index in np.unravel_index(cell, grid.shape)])
        try:
            results = caller.call(inputs)
        except InputError:
            raise
        except Exception as error:
            errors.append(error)
            continue
        found = {
            name: vectors.get(name) or _unnamed(name, real_array(results, name), shape) for name in results
        }
        for name in results:
            replace(caller, inner_shapes=_shapes(found)).checked(results, name, shape)
        return found
    kind = "" if isinstance(errors[0], RunError) else f"{type(errors[0]).__name__}: "
    raise RunError(f"The function failed on every cell tried: {kind}{errors[0]}") from errors[0]


def _unnamed(name: str, values: np.ndarray, shape: tuple[int, ...]) -> Dimensions:
    """An output with one dimension more than its cells is a vector, whose places are numbered."""
    is_vector = values.ndim == len(shape) + 1 and values.shape[:-1] == shape and values.size > 0
    return {f"{name}_index": tuple(map(float, range(values.size)))} if is_vector else {}

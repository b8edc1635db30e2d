"""A sweep with everything settled: its study, its grid and its outputs."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.declarations import Caution, Output, Study, as_text, cautions_among
from gridrun.errors import GridrunWarning, InputError, suggest
from gridrun.spreading import on_threads
from gridrun.sweep.definition.columns import Column, small_row_codes
from gridrun.sweep.definition.grid import Grid, Selection, written_out
from gridrun.sweep.definition.shared_setups import InOwnRows, arranged, in_rising_order, rectangles

# From so many rows in a block, and so many for each set-up, it pays to arrange them by their set-ups.
_LEAST_ROWS, _ROWS_A_SETUP = 32, 2
# Among cases every temporary has a value for each cell, so fewer cells fit in the cache than on a grid.
_CELLS_A_CALL = 2**16


@dataclass(frozen=True, eq=False)
class Spec:
    study: Study
    grid: Grid
    outputs: tuple[Output, ...]
    remarks: tuple[str, ...]
    sweep_file: str = ""  # the sweep as it was written, for running it again. No result depends on it

    @property
    def computed(self) -> tuple[Output, ...]:
        """The outputs, and always the study's flag, by which cells are counted."""
        flag = self.study.flag
        return self.outputs if flag is None or flag in self.outputs else (*self.outputs, flag)

    @property
    def inner(self) -> dict[str, tuple[str, ...] | tuple[float, ...]]:
        """The further dimensions that the chosen outputs have."""
        return {dim: self.study.inner[dim] for output in self.outputs for dim in output.inner_dimensions}

    @property
    def costly_axes(self) -> set[str]:
        return {axis for name in self.study.costly if (axis := self.grid.axis_of(name))}

    @cached_property
    def setup_codes(self) -> dict[str, np.ndarray]:
        """For each costly axis of paired rows, the number of each row's set-up."""
        return {
            name: small_row_codes(
                [values for each, values in axis.columns.items() if each in self.study.costly]
            )
            for name, axis in self.grid.paired.items()
            if name in self.costly_axes
        }

    @cached_property
    def setups(self) -> int:
        distinct = {axis: int(codes.max()) + 1 for axis, codes in self.setup_codes.items()}
        return math.prod(distinct.get(axis, len(self.grid.axes[axis])) for axis in self.costly_axes)

    @cached_property
    def setup_seconds(self) -> float:
        return self.study.setup_seconds(self.grid.inputs_to_check())

    @property
    def cell_bytes(self) -> int:
        return sum(dtype_of(output).itemsize * math.prod(self.inner_shape(output)) for output in self.outputs)

    def warn(self, stacklevel: int) -> None:
        """Raise the cautions among the remarks as warnings, for a caller that prints no remarks."""
        for caution in cautions_among(self.remarks):
            warnings.warn(str(caution), GridrunWarning, stacklevel=stacklevel + 1)

    def inner_shape(self, output: Output) -> tuple[int, ...]:
        return tuple(len(self.study.inner[dim]) for dim in output.inner_dimensions)

    def dimensions(self, output: Output) -> tuple[str, ...]:
        return (*self.grid.axes, *output.inner_dimensions)

    def evaluate(self, selection: Selection, threads: int = 1) -> Mapping[str, np.ndarray]:
        """What is computed, on a box of cells: read-only views of the box's shape.

        Several `threads` share the work where it falls into parts, as that on many cases does.
        """
        mesh, shape = self.grid.mesh(selection), self.grid.shape_of(selection)
        for axis, name in enumerate(self.grid.axes):
            codes = self.setup_codes[name][selection[axis]] if name in self.setup_codes else ()
            if len(codes) >= _LEAST_ROWS and len(codes) >= _ROWS_A_SETUP * np.count_nonzero(
                np.bincount(codes)
            ):
                return self._by_setup(mesh, shape, axis, np.asarray(codes), threads)
        return self._computed(mesh, shape)

    def _by_setup(
        self, mesh: Mapping[str, Column], shape: tuple[int, ...], axis: int, codes: np.ndarray, threads: int
    ) -> Mapping[str, np.ndarray]:
        """The same as `_computed`, where many rows of a paired axis share a set-up."""
        most_rows = _CELLS_A_CALL * len(codes) // math.prod(shape)
        parts = list(rectangles(codes, most_rows, may_pad=not self.study.cell_seconds))

        def solved(rows: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
            rows = in_rising_order(rows, mesh, axis, self.study.costly)
            own_shape = shape[:axis] + rows.shape + shape[axis + 1 :]
            return rows, self._computed(arranged(mesh, axis, rows, self.study.costly), own_shape)

        return InOwnRows(shape, axis, on_threads(solved, parts, threads))

    def _computed(self, mesh: Mapping[str, Column], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        results = self.study.compute(written_out(mesh), [output.name for output in self.computed])
        return {
            output.name: np.broadcast_to(
                np.asarray(results[output.name], dtype_of(output)), shape + self.inner_shape(output)
            )
            for output in self.computed
        }


def labelled(remark: str) -> str:
    """A remark as it is printed."""
    if isinstance(remark, Caution):
        return as_text(remark)
    return f"Note: {remark}"


def dtype_of(output: Output) -> np.dtype:
    return np.dtype("int8" if output.flags else "<f8")


def blank_of(output: Output) -> float:
    """What a cell holds until it is computed."""
    return 0 if output.flags else math.nan


def settle(study: Study, grid: Grid, given: frozenset[str], named: Sequence[str] | None) -> Spec:
    """Choose the outputs, and let the study refuse or remark on the grid."""
    inputs = grid.inputs_to_check()
    known = {output.name: output for output in study.outputs}
    names = list(dict.fromkeys(_output_name(name, study, known) for name in named or ()))
    if named is not None and not names:
        raise InputError(f"outputs = [] leaves nothing to compute. Choose from: {', '.join(known)}.")
    _check_labels(study, grid)
    remarks = study.check(inputs, given, tuple(names))
    names = names or [o.name for o in study.outputs if o.by_default is None or o.by_default(inputs)]
    names += [o.name for o in study.outputs if o.is_needed and o.name not in names and o.is_needed(inputs)]
    return Spec(study, grid, tuple(known[name] for name in names), (*remarks, *grid.remarks))


def _check_labels(study: Study, grid: Grid) -> None:
    """Each name in the results is a folder of the store, and some file systems do not tell capitals apart."""
    taken = {name.casefold() for name in (*(o.name for o in study.outputs), *study.inner, *grid.axes)}
    for name in (name for axis in grid.paired.values() for name in axis.labels):
        if name.casefold() in taken:
            raise InputError(
                f"The column {name!r} of the cases is no parameter of this study, and its name is in use in "
                f"the results. To keep it as a label, call it label_{name}."
            )
        taken.add(name.casefold())


def _output_name(written: str, study: Study, known: Mapping[str, Any]) -> str:
    matches = [written] if written in known else [n for n in known if n.lower() == written.strip().lower()]
    if not matches:
        raise InputError(f"outputs: the study {study.name!r} has no {written!r}. {suggest(written, known)}")
    return matches[0]

"""A sweep with everything settled: its study, its grid and its outputs."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrun.declarations import Caution, Output, Study, as_text, cautions_among
from gridrun.errors import GridrunWarning, InputError, suggest
from gridrun.sweep.definition.grid import Grid, Selection


@dataclass(frozen=True, eq=False)
class Spec:
    study: Study
    grid: Grid
    outputs: tuple[Output, ...]
    remarks: tuple[str, ...]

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

    @property
    def setups(self) -> int:
        return math.prod(len(self.grid.axes[axis]) for axis in self.costly_axes)

    @property
    def setup_seconds(self) -> float:
        return self.study.setup_seconds(self.grid.inputs())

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

    def evaluate(self, selection: Selection) -> dict[str, np.ndarray]:
        """What is computed, on a box of cells: read-only views of the box's shape."""
        results = self.study.compute(self.grid.inputs(selection), [output.name for output in self.computed])
        shape = self.grid.shape_of(selection)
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
    inputs = grid.inputs()
    known = {output.name: output for output in study.outputs}
    if named is None:
        names = [o.name for o in study.outputs if o.by_default is None or o.by_default(inputs)]
    else:
        names = list(dict.fromkeys(_output_name(name, study, known) for name in named))
        if not names:
            raise InputError(f"outputs = [] leaves nothing to compute. Choose from: {', '.join(known)}.")
    names += [o.name for o in study.outputs if o.is_needed and o.name not in names and o.is_needed(inputs)]
    remarks = study.check(inputs, given, () if named is None else names)
    return Spec(study, grid, tuple(known[name] for name in names), (*remarks, *grid.remarks))


def _output_name(written: str, study: Study, known: Mapping[str, Any]) -> str:
    matches = [written] if written in known else [n for n in known if n.lower() == written.strip().lower()]
    if not matches:
        raise InputError(f"outputs: the study {study.name!r} has no {written!r}. {suggest(written, known)}")
    return matches[0]

"""The grid: a value of every parameter for every cell, without ever building the product."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from gridrun.declarations import Inputs, Parameter, Study
from gridrun.errors import InputError
from gridrun.sweep.definition.axes import MAX_POINTS, as_array, count_points, is_axis, parse_axis
from gridrun.sweep.definition.look_up import SCENARIO, Follower, look_up
from gridrun.text.labels import brief

MAX_CELLS = 10**11  # 800 GB for each output, in about 100,000 blocks: more is probably a slip
MAX_AXES = 24  # broadcasting in NumPy takes 32 dimensions, and outputs and studies add their own

Selection = Sequence[slice | np.ndarray]  # some points of each axis: a box of cells


@dataclass(frozen=True, eq=False)
class Grid:
    axes: Mapping[str, np.ndarray]
    fixed: Mapping[str, float | str]
    by_scenario: Mapping[str, np.ndarray]  # parameters that move together along the axis `scenario`
    followers: Mapping[str, Follower] = field(default_factory=dict)  # looked up for each point of some axes
    remarks: tuple[str, ...] = ()  # on the numbers that were looked up

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def axis_of(self, parameter: str) -> str | None:
        """The axis along which a parameter varies, if any. A follower has those of what it follows."""
        if parameter in self.by_scenario:
            return SCENARIO
        return parameter if parameter in self.axes else None

    def values_of(self) -> dict[str, np.ndarray]:
        """Each parameter's values along its axis, or its one value. Followers go with their axis's labels."""
        axes = {name: values for name, values in self.axes.items() if name != SCENARIO}
        return {name: np.array([value]) for name, value in self.fixed.items()} | axes | dict(self.by_scenario)

    def shape_of(self, selection: Selection) -> tuple[int, ...]:
        return tuple(len(values[part]) for values, part in zip(self.axes.values(), selection, strict=True))

    def inputs(self, selection: Selection | None = None) -> Inputs:
        """The open mesh of a box of cells, or of the whole grid."""
        parts = dict(zip(self.axes, selection, strict=True)) if selection is not None else {}
        mesh = {}
        along = {name: ((self.axis_of(name),), values) for name, values in self.values_of().items()}
        for name, (own, values) in {**along, **self.followers}.items():
            chosen = values
            for place, axis in enumerate(own):
                chosen = chosen[(slice(None),) * place + (parts[axis],)] if axis in parts else chosen
            mesh[name] = chosen.reshape(
                [chosen.shape[own.index(axis)] if axis in own else 1 for axis in self.axes]
            )
            mesh[name].flags.writeable = False  # the blocks share these arrays
        return mesh

    def describe(self, selection: Selection) -> str:
        """A box of cells in words."""
        ends = {name: values[part] for (name, values), part in zip(self.axes.items(), selection, strict=True)}
        return (
            ", ".join(f"{name} = {outline(values.tolist())}" for name, values in ends.items()) or "one cell"
        )


def outline(values: Sequence[Any]) -> str:
    """A few values in full, or many by their ends."""
    if len(values) > 5:
        return f"{outline(values[:1])} ... {outline(values[-1:])} ({len(values):,} values)"
    return ", ".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in values)


def build_grid(study: Study, written: Mapping[str, Any], scenarios: Mapping[str, Mapping[str, Any]]) -> Grid:
    """Check what the user wrote against the study's parameters, and fill in the defaults."""
    written = within_limits(written, scenarios, study.parameter)
    replaced = _replaced(study, frozenset(written).union(*scenarios.values()))
    asked = {p.name: p.default for p in study.parameters if p.look_up and p.look_up.is_asked(p.default)}
    written |= {name: word for name, word in asked.items() if name not in written}
    written, scenarios, followers, remarks = look_up(study, written, scenarios)
    axes: dict[str, np.ndarray] = {}
    fixed = {
        p.name: p.parse(p.default)
        for p in study.parameters
        if p.default is not None and p.name not in replaced and p.name not in asked
    }
    for name, value in written.items():
        parameter = study.parameter(name)
        if is_axis(value):
            axes[name] = parse_axis(parameter, value)
            fixed.pop(name, None)
        else:
            fixed[name] = parameter.parse(value)

    by_scenario = _scenario_columns(study, scenarios, axes, fixed)
    if scenarios:
        axes = {SCENARIO: as_array(SCENARIO, list(scenarios)), **axes}
    order = [p.name for p in study.parameters if p.name in fixed and p.name not in by_scenario]
    return Grid(axes, {name: fixed[name] for name in order}, by_scenario, followers, remarks)


def within_limits(
    written: Mapping[str, Any], scenarios: Mapping[str, Any], parameter: Callable[[str], Parameter]
) -> dict[str, Any]:
    """What was written, with iterators read into lists. A grid that is too large is refused unbuilt."""
    lengths = {SCENARIO: len(scenarios)} if scenarios else {}
    axes = {name: parameter(name) for name, value in written.items() if is_axis(value)}
    if (count := len(lengths) + len(axes)) > MAX_AXES:
        raise InputError(f"The grid has {count} axes, and the limit is {MAX_AXES}. Fix some parameters.")
    counted = {name: count_points(axis, written[name]) for name, axis in axes.items()}
    lengths |= {name: points for name, points in counted.items() if points}
    read = dict(written)
    iterators = [name for name in axes if name not in lengths]
    for name in iterators:
        if (room := MAX_CELLS // math.prod(lengths.values())) > 0:
            read[name] = list(islice(written[name], min(room, MAX_POINTS) + 1))  # it may have no end
            lengths[name] = count_points(axes[name], read[name]) or 0
    if (cells := math.prod(lengths.values())) > MAX_CELLS:
        sizes = " x ".join(f"{points:,} {name}" for name, points in lengths.items())
        raise InputError(
            f"The grid has {'at least ' * bool(iterators)}{cells:,} cells ({sizes}), and the limit is "
            f"{MAX_CELLS:,}. Use fewer points."
        )
    return read


def _replaced(study: Study, given: frozenset[str]) -> set[str]:
    replaced: set[str] = set()
    for parameter in (parameter for parameter in study.parameters if parameter.name in given):
        if both := [name for name in parameter.replaces if name in given]:
            raise InputError(
                f"{parameter.name} takes the place of {' and '.join(parameter.replaces)}, so it cannot be "
                f"given with {' and '.join(both)}. Keep one or the other."
            )
        replaced.update(parameter.replaces)
    return replaced


def _scenario_columns(
    study: Study,
    scenarios: Mapping[str, Mapping[str, Any]],
    axes: Mapping[str, np.ndarray],
    fixed: Mapping[str, float | str],
) -> dict[str, np.ndarray]:
    rows: dict[str, dict[str, float | str]] = {}
    for label, written in scenarios.items():
        if not (label.strip() and label.isprintable()):
            raise InputError(f"The scenario name {label!r} is blank or has a control character. Rename it.")
        rows[label] = {}
        try:
            for name, value in written.items():
                parameter = study.parameter(name)
                if is_axis(value):
                    raise InputError(
                        f"{name} = {brief(value)} is not one value. Axes belong under [parameters]."
                    )
                if name in axes:
                    raise InputError(f"{name} is also an axis under [parameters]. Keep one of the two.")
                rows[label][name] = parameter.parse(value)
        except InputError as error:
            raise InputError(f"In the scenario {label!r}: {error}") from None

    moving = [p.name for p in study.parameters if any(p.name in written for written in scenarios.values())]
    for label, row in rows.items():
        for name in moving:
            if name not in row and name not in fixed:
                raise InputError(
                    f"The scenario {label!r} leaves out {name}, which has no default. "
                    "Give it there, or under [parameters]."
                )
    return {
        name: as_array(name, [row[name] if name in row else fixed[name] for row in rows.values()])
        for name in moving
    }

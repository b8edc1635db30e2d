"""The grid: a value of every parameter for every cell, without ever building the product."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, combinations
from typing import Any

import numpy as np

from gridrun.declarations import Caution, Inputs, Parameter, Study
from gridrun.errors import InputError, about
from gridrun.sweep.definition.axes import as_array, is_axis, parse_axis
from gridrun.sweep.definition.cases import CaseTable, case_axis
from gridrun.sweep.definition.columns import Column, with_shared_words
from gridrun.sweep.definition.distributions import is_distribution
from gridrun.sweep.definition.limits import within_limits
from gridrun.sweep.definition.look_up import Follower, along_rows, followed, look_up, meanings_of
from gridrun.sweep.definition.paired import CASE, SAMPLE, SCENARIO, PairedAxis
from gridrun.sweep.definition.sampling import read_design, sampled_axis
from gridrun.text.labels import brief

Selection = Sequence[slice | np.ndarray]  # some points of each axis: a box of cells


@dataclass(frozen=True, eq=False)
class Grid:
    axes: Mapping[str, np.ndarray]
    fixed: Mapping[str, float | str]
    paired: Mapping[str, PairedAxis]  # the axes along which parameters move together
    followers: Mapping[str, Follower] = field(default_factory=dict)  # looked up for each point of some axes
    meanings: Mapping[str, Mapping[Any, Mapping[str, Any]]] = field(default_factory=dict)  # see `meanings_of`
    remarks: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def axis_of(self, parameter: str) -> str | None:
        """The axis along which a parameter varies, if any. A follower has those of what it follows."""
        for name, axis in self.paired.items():
            if parameter in axis.columns:
                return name
        return parameter if parameter in self.axes else None

    def values_of(self) -> dict[str, Column]:
        """Each parameter's values along its axis, or its one value. Followers go with their axis's labels."""
        axes = {name: values for name, values in self.axes.items() if name not in self.paired}
        columns = {name: values for axis in self.paired.values() for name, values in axis.columns.items()}
        return {name: np.array([value]) for name, value in self.fixed.items()} | axes | columns

    def shape_of(self, selection: Selection) -> tuple[int, ...]:
        return tuple(len(values[part]) for values, part in zip(self.axes.values(), selection, strict=True))

    def inputs(self, selection: Selection | None = None) -> Inputs:
        """The open mesh of a box of cells, or of the whole grid."""
        return written_out(self.mesh(selection))

    def inputs_to_check(self) -> Inputs:
        """The same for the whole grid, but a table's words are shared objects, which take far less room."""
        return written_out({name: with_shared_words(values) for name, values in self.mesh().items()})

    def mesh(self, selection: Selection | None = None) -> dict[str, Column]:
        """The same as `inputs`, but columns of words stay coded."""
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
        return mesh

    def describe(self, selection: Selection) -> str:
        """A box of cells in words."""
        ends = {name: values[part] for (name, values), part in zip(self.axes.items(), selection, strict=True)}
        return ", ".join(f"{name} = {outline(values)}" for name, values in ends.items()) or "one cell"


def written_out(mesh: Mapping[str, Column]) -> Inputs:
    """Return the mesh as a study takes it: arrays that cannot be changed, since the blocks share them."""
    inputs = {name: np.asarray(values) for name, values in mesh.items()}
    for values in inputs.values():
        values.flags.writeable = False
    return inputs


def outline(values: Sequence[Any] | np.ndarray) -> str:
    """A few values in full, or many by their ends."""
    if len(values) > 5:
        return f"{outline(values[:1])} ... {outline(values[-1:])} ({len(values):,} values)"
    return ", ".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in values)


def build_grid(
    study: Study,
    written: Mapping[str, Any],
    scenarios: Mapping[str, Mapping[str, Any]],
    cases: CaseTable | None = None,
    sampling: Mapping[str, Any] | None = None,
) -> Grid:
    """Check what the user wrote against the study's parameters, and fill in the defaults."""
    written = within_limits(written, scenarios, study.parameter, cases, sampling)
    paired = _cases_and_samples(study, written, scenarios, cases, sampling or {})
    moving = {name: column for axis in paired.values() for name, column in axis.columns.items()}
    written = {name: value for name, value in written.items() if name not in moving}
    replaced = _replaced(study, frozenset(written).union(moving, *scenarios.values()))
    cautions = _crossed_arrays(written)

    asked = {p.name: p.default for p in study.parameters if p.look_up and p.look_up.is_asked(p.default)}
    written |= {name: word for name, word in asked.items() if name not in written and name not in moving}
    # A word is looked up once for each value that the cases or samples have, as if those were an axis.
    given = set(written).union(*scenarios.values())
    is_asked = any(p.look_up and p.name in given for p in study.parameters)
    listed = {name: np.unique(moving[name]) for name in moving if is_asked and name in followed(study)}
    written, scenarios, followers, remarks = look_up(study, written | listed, scenarios)

    axes: dict[str, np.ndarray] = {}
    fixed = {
        p.name: p.parse(p.default)
        for p in study.parameters
        if p.default is not None and p.name not in replaced and p.name not in asked
    }
    for name, value in written.items():
        if name in listed:
            continue
        if is_axis(value):
            axes[name] = parse_axis(study.parameter(name), value)
            fixed.pop(name, None)
        else:
            fixed[name] = study.parameter(name).parse(value)
    meanings = meanings_of(followers, axes | listed)
    if scenarios:
        columns = _scenario_columns(study, scenarios, axes, fixed)
        paired = {SCENARIO: PairedAxis(as_array(SCENARIO, list(scenarios)), columns), **paired}
        moving |= columns
    axes = {name: axis.names for name, axis in paired.items()} | axes
    return Grid(
        axes,
        {p.name: fixed[p.name] for p in study.parameters if p.name in fixed and p.name not in moving},
        paired,
        {name: along_rows(each, listed, paired, list(axes)) for name, each in followers.items()},
        meanings,
        (*remarks, *(remark for axis in paired.values() for remark in axis.remarks), *cautions),
    )


def _cases_and_samples(
    study: Study,
    written: Mapping[str, Any],
    scenarios: Mapping[str, Mapping[str, Any]],
    cases: CaseTable | None,
    sampling: Mapping[str, Any],
) -> dict[str, PairedAxis]:
    design, known = read_design(written, sampling), {p.name: p for p in study.parameters}
    homes = {
        "sampled": set(design.parameters if design else ()),
        "in the cases": known.keys() & (cases.columns if cases else ()),
        "in the scenarios": known.keys() & set().union(*scenarios.values()),
    }
    for (one, names), (other, more) in combinations(homes.items(), 2):
        if both := names & more:
            raise InputError(f"{min(both)} is both {one} and {other}. Keep one of the two.")
    paired = {}
    if cases:
        paired[CASE] = case_axis(cases, known, written)
    if design:
        paired[SAMPLE] = sampled_axis(design, written, study.parameter)
    for axis in paired.keys() & known.keys():
        raise InputError(f"A parameter cannot be called {axis!r} beside the axis of that name. Rename it.")
    return paired


def _crossed_arrays(written: Mapping[str, Any]) -> list[Caution]:
    """In xarray, arrays on one dimension are paired. Here each is an axis of its own."""
    by_dimension = defaultdict(list)
    for name, value in written.items():
        if len(getattr(value, "dims", ())) == 1:
            by_dimension[value.dims[0]].append(name)
    return [
        Caution(
            f"{' and '.join(names)} lie along one dimension, {dimension!r}, but every combination of them is "
            "computed. To pair them, give them as columns of `cases`."
        )
        for dimension, names in by_dimension.items()
        if len(names) > 1
    ]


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
    for label in scenarios:
        if not (label.strip() and label.isprintable()):
            raise InputError(f"The scenario name {label!r} is blank or has a control character. Rename it.")
    columns = {}
    for name in dict.fromkeys(chain.from_iterable(scenarios.values())):
        written = {label: table[name] for label, table in scenarios.items() if name in table}
        with about(f"In the scenario {next(iter(written))!r}"):
            parameter = study.parameter(name)
            if name in axes:
                raise InputError(f"{name} is also an axis under [parameters]. Keep one of the two.")
        columns[name] = _scenario_values(parameter, written)

    for name, values in columns.items():
        if len(values) < len(scenarios) and name not in fixed:
            label = next(label for label in scenarios if label not in values)
            raise InputError(
                f"The scenario {label!r} leaves out {name}, which has no default. "
                "Give it there, or under [parameters]."
            )
    return {
        name: as_array(name, [columns[name].get(label, fixed.get(name, "")) for label in scenarios])
        for name in (p.name for p in study.parameters if p.name in columns)
    }


def _scenario_values(parameter: Parameter, written: Mapping[str, Any]) -> dict[str, float | str]:
    """Return one parameter's checked value in each scenario that gives it."""
    if not parameter.choices and set(map(type, written.values())) <= {float, int, np.float64}:
        with suppress(OverflowError):
            numbers = np.array(list(written.values()), float)
            if parameter.admits(numbers).all():
                return dict(zip(written, numbers.tolist(), strict=True))
    # One at a time is slow, but reads words and names the scenario at fault.
    values = {}
    try:
        for label, value in written.items():
            if not isinstance(value, str) and (is_axis(value) or is_distribution(value)):
                raise InputError(
                    f"{parameter.name} = {brief(value)} is not one value. Axes and distributions belong "
                    "under [parameters]."
                )
            values[label] = parameter.parse(value)
    except InputError as error:
        raise InputError(f"In the scenario {label!r}: {error}") from None
    return values

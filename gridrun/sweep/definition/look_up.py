"""Putting numbers in the place of the words that stand for them, before the grid is built."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridrun.declarations import LookUp, Parameter, Study
from gridrun.errors import InputError
from gridrun.sweep.definition.axes import is_axis, parse_axis
from gridrun.sweep.definition.paired import SCENARIO, PairedAxis


class Follower(NamedTuple):
    """A parameter that has one number for each point of other parameters' axes."""

    axes: tuple[str, ...]  # in the grid's order
    values: np.ndarray


class LookedUp(NamedTuple):
    parameters: dict[str, Any]
    scenarios: dict[str, dict[str, Any]]
    followers: dict[str, Follower]
    remarks: tuple[str, ...]


def look_up(study: Study, written: Mapping[str, Any], scenarios: Mapping[str, Mapping[str, Any]]) -> LookedUp:
    """What was written, in numbers. So a store records what was used, and not a word that may change."""
    parameters, tables = dict(written), {label: dict(table) for label, table in scenarios.items()}
    followers: dict[str, Follower] = {}
    remarks: list[str] = []
    given = set(written).union(*scenarios.values())
    for name, rule in ((p.name, p.look_up) for p in study.parameters if p.look_up and p.name in given):
        also = [rule.also] if rule.also in given else []
        keys = [study.parameter(key) for key in (rule.by, *also)]
        numbers = _Numbers(name, rule, keys, parameters, remarks)
        axes = tuple(key for key in parameters if key in (rule.by, *also) and is_axis(parameters[key]))
        by_scenario = any(key.name in table for key in keys for table in tables.values())
        shared = parameters.get(name)
        own = [table.get(name, shared) for table in tables.values()] or [shared]
        if isinstance(shared, list | tuple) and any(map(rule.is_asked, shared)):
            number = numbers.common(*tables.values())
            parameters[name] = [number if rule.is_asked(value) else value for value in shared]
        elif axes and not is_axis(shared) and all(map(rule.is_asked, own)):
            values = np.array([numbers.each(table) for table in (tables.values() if by_scenario else [{}])])
            values = values.swapaxes(1, 2) if axes == (rule.also, rule.by) else values
            lengths = [len(numbers.points(study.parameter(axis), {})) for axis in axes]
            followers[name] = Follower(
                (SCENARIO,) * by_scenario + axes, values.reshape([len(tables)] * by_scenario + lengths)
            )
            for table in (parameters, *tables.values()):
                table.pop(name, None)
        elif by_scenario or any(name in table for table in tables.values()):
            for table, value in zip(tables.values(), own, strict=True):
                if rule.is_asked(value):
                    table[name] = numbers.common(table)
            if rule.is_asked(shared):
                del parameters[name]
        elif rule.is_asked(shared):
            parameters[name] = numbers.common()
    return LookedUp(parameters, tables, followers, tuple(dict.fromkeys(remarks)))


def followed(study: Study) -> set[str]:
    """Return the parameters on which the number for some word depends."""
    return {key for p in study.parameters if p.look_up for key in (p.look_up.by, p.look_up.also)}


def meanings_of(
    followers: Mapping[str, Follower], axes: Mapping[str, np.ndarray]
) -> dict[str, dict[Any, dict[str, Any]]]:
    """Return the followers' numbers by the parameter that they follow, and by its label.

    A number is part of what its label means, so a label is reused only with the same number. Along several
    axes there is no one number for a label, and what else is recorded determines it.
    """
    meanings: dict[str, dict[Any, dict[str, Any]]] = {}
    for name, (along, values) in followers.items():
        axis = min(set(along) - {SCENARIO})
        for place, label in enumerate(axes[axis].tolist()):
            number = values[place] if len(along) == 1 else "looked up"
            meanings.setdefault(axis, {}).setdefault(label, {})[name] = number
    return meanings


def along_rows(
    follower: Follower, listed: Mapping[str, np.ndarray], paired: Mapping[str, PairedAxis], order: list[str]
) -> Follower:
    """Return a follower along the rows of cases or samples, from one along their `listed` values."""
    homes = {name: axis for axis, each in paired.items() for name in each.columns if name in listed}
    if not homes.keys() & follower.axes:
        return follower
    own = [homes.get(key, key) for key in follower.axes]
    axes = tuple(axis for axis in order if axis in own)
    places = []
    for key, axis, length in zip(follower.axes, own, follower.values.shape, strict=True):
        at = np.searchsorted(listed[key], paired[axis].columns[key]) if key in homes else np.arange(length)
        places.append(at.reshape([-1 if each == axis else 1 for each in axes]))
    return Follower(axes, follower.values[tuple(places)])


class _Numbers(NamedTuple):
    """What one parameter's word stands for. It adds to `remarks` as it is asked."""

    name: str
    rule: LookUp
    keys: list[Parameter]  # those that it follows
    shared: Mapping[str, Any]  # as written outside the scenarios
    remarks: list[str]

    def points(self, key: Parameter, scenario: Mapping[str, Any]) -> list[Any]:
        written = scenario.get(key.name, self.shared.get(key.name, key.default))
        if written is None:  # the grid refuses a scenario that leaves it out
            return [None]
        return parse_axis(key, written).tolist() if is_axis(written) else [key.parse(written)]

    def each(self, scenario: Mapping[str, Any]) -> np.ndarray:
        """With a dimension for each key."""
        points = [self.points(key, scenario) for key in self.keys]
        found = [self.rule.find(str(choice), *also) for choice, *also in itertools.product(*points)]
        self.remarks.extend(remark for _, remark in found)
        return np.reshape([number for number, _ in found], [len(each) for each in points])

    def common(self, *scenarios: Mapping[str, Any]) -> float:
        numbers = sorted({number for scenario in scenarios or [{}] for number in self.each(scenario).flat})
        if len(numbers) > 1:
            keys = " and ".join(key.name for key in self.keys)
            raise InputError(
                f'{self.name} = "{self.rule.word}" stands beside numbers, but is itself no single number: it '
                f"runs from {numbers[0]:g} to {numbers[-1]:g} with the {keys}. Give it alone, or "
                f"give both {keys} and {self.name} in each of the [scenarios]."
            )
        return float(numbers[0])

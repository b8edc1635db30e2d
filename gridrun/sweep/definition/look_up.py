"""Putting numbers in the place of the words that stand for them, before the grid is built."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridrun.declarations import LookUp, Parameter, Study
from gridrun.errors import InputError
from gridrun.sweep.definition.axes import is_axis, parse_axis


class Follower(NamedTuple):
    """A parameter that has one number for each label of another parameter's axis."""

    axis: str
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
    for name, rule in ((p.name, p.look_up) for p in study.parameters if p.look_up):
        key = study.parameter(rule.by)
        numbers = _Numbers(name, rule, key, parameters.get(key.name, key.default), remarks)
        shared = parameters.get(name)
        own = [table.get(name, shared) for table in tables.values()] or [shared]
        if isinstance(shared, list | tuple) and any(map(rule.is_asked, shared)):
            number = numbers.common(*tables.values())
            parameters[name] = [number if rule.is_asked(value) else value for value in shared]
        elif is_axis(numbers.shared) and not is_axis(shared) and all(map(rule.is_asked, own)):
            followers[name] = Follower(key.name, np.array(numbers.each({})))
            for table in (parameters, *tables.values()):
                table.pop(name, None)
        elif any(key.name in table or name in table for table in tables.values()):
            for table, value in zip(tables.values(), own, strict=True):
                if rule.is_asked(value):
                    table[name] = numbers.common(table)
            if rule.is_asked(shared):
                del parameters[name]
        elif rule.is_asked(shared):
            parameters[name] = numbers.common()
    return LookedUp(parameters, tables, followers, tuple(dict.fromkeys(remarks)))


class _Numbers(NamedTuple):
    """What one parameter's word stands for. It adds to `remarks` as it is asked."""

    name: str
    rule: LookUp
    key: Parameter
    shared: Any  # as written for the key outside the scenarios
    remarks: list[str]

    def each(self, scenario: Mapping[str, Any]) -> list[float]:
        written = scenario.get(self.key.name, self.shared)
        choices = parse_axis(self.key, written) if is_axis(written) else [self.key.parse(written)]
        found = [self.rule.find(str(choice)) for choice in choices]
        self.remarks.extend(remark for _, remark in found)
        return [number for number, _ in found]

    def common(self, *scenarios: Mapping[str, Any]) -> float:
        numbers = sorted({number for scenario in scenarios or [{}] for number in self.each(scenario)})
        if len(numbers) > 1:
            raise InputError(
                f'{self.name} = "{self.rule.word}" stands beside numbers, but is itself no single number: it '
                f"runs from {numbers[0]:g} to {numbers[-1]:g} with the {self.key.name}. Give it alone, or "
                f"give both {self.key.name} and {self.name} in each of the [scenarios]."
            )
        return numbers[0]

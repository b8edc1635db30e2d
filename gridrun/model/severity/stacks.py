"""The tail probabilities and quantiles of many severities at once.

This is a fast path for sweeps in which each cell has a severity of its own. Members of one family make a
stack: one object of their class, whose parameters are columns. It gives each member's values to the last bit.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np

from gridrun.model.severity.base import Continuous, Severity

_WORTH_IT_FROM = 4  # members of a family; fewer are quicker one by one


def of_each(
    function: Callable[[Severity, np.ndarray], np.ndarray], severities: Sequence[Severity], values: np.ndarray
) -> np.ndarray:
    """Return a function of each severity and its own row of `values`. It may call only `sf` and `isf`."""
    result = np.empty(values.shape)
    for rows, severity in _groups(severities):
        result[rows] = function(severity, values[rows])
    return result


def find_landmarks(severities: Sequence[Severity]) -> None:
    """Give the densities that stack their `landmarks`, which each would otherwise work out when asked."""
    lacking = [severity for severity in severities if severity.stacks and "landmarks" not in vars(severity)]
    for rows, stack in _groups(lacking):
        assert isinstance(stack, Continuous)
        for row, landmarks in zip(rows, np.atleast_2d(stack.landmarks), strict=True):
            vars(lacking[row])["landmarks"] = landmarks


def _groups(severities: Sequence[Severity]) -> list[tuple[list[int], Severity]]:
    """Return the rows in groups. Each has one severity, or else a stack with a member for each row."""
    by_family: dict[Any, list[int]] = defaultdict(list)
    for row, severity in enumerate(severities):
        by_family[type(severity) if severity.stacks else None].append(row)
    groups, alone = [], defaultdict(list)
    for family, rows in by_family.items():
        if family is None or len(rows) < _WORTH_IT_FROM:
            for row in rows:
                alone[id(severities[row])].append(row)
            continue
        members = [severities[row] for row in rows]
        columns = (np.fromiter(map(attrgetter(field.name), members), float) for field in fields(family))
        groups.append((rows, family(*(column[:, None] for column in columns))))
    return groups + [(rows, severities[rows[0]]) for rows in alone.values()]

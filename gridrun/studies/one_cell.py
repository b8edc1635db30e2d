"""One cell of a study, without the engine, so that it starts quickly."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.errors import InputError, suggest
from gridrun.studies import make_study
from gridrun.sweep.study import Inputs, Study
from gridrun.wording import duration


class Cell(NamedTuple):
    study: Study
    inputs: Inputs
    results: dict[str, np.ndarray]


def solve_cell(
    parameters: Mapping[str, Any],
    *,
    study: str = "ratio",
    severities: Mapping[str, Any] | None = None,
    announce: Callable[[str], None] = lambda _: None,
) -> Cell:
    """The default outputs of one cell. It is checked as a sweep is, and remarks come before the work."""
    chosen = make_study(study, severities or {}, Path())
    declared = {parameter.name: parameter for parameter in chosen.parameters}
    for name in parameters.keys() - declared.keys():
        raise InputError(f"The study {chosen.name!r} has no parameter {name!r}. {suggest(name, declared)}")
    values = {p.name: p.default for p in chosen.parameters if p.default is not None} | dict(parameters)
    inputs = {name: np.array(declared[name].parse(value)) for name, value in values.items()}
    remarks = chosen.check(inputs, frozenset(parameters), ())
    if (seconds := chosen.setup_seconds(inputs)) > 60:
        remarks.append(f"This will take about {duration(seconds)}. Press Ctrl-C to stop.")
    for remark in remarks:
        announce(remark)
    names = [o.name for o in chosen.outputs if o.by_default is None or o.by_default(inputs)]
    results = chosen.compute(inputs, names)
    return Cell(chosen, inputs, {name: results[name] for name in names})

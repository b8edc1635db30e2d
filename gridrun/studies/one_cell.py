"""One cell of a study, without the engine, so that it starts quickly."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.declarations import Inputs, Study
from gridrun.studies import make_study
from gridrun.sweep.definition.grid import build_grid
from gridrun.sweep.definition.spec import settle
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
    spec = settle(chosen, build_grid(chosen, parameters, {}), frozenset(parameters), None)
    for remark in spec.remarks:
        announce(remark)
    if (seconds := spec.setup_seconds) > 60:
        announce(f"This will take about {duration(seconds)}. Press Ctrl-C to stop.")
    inputs = spec.grid.inputs()
    # Scripts read the columns by place: parameters without a default come last.
    order = [p.name for p in sorted(chosen.parameters, key=lambda p: p.default is None) if p.name in inputs]
    return Cell(chosen, {name: inputs[name] for name in order}, spec.evaluate(()))

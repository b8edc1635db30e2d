"""Running the study `design`, and reading the layers that it chose."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.advice.sweep import Entries
from gridrun.defining import resolve
from gridrun.studies.design.chosen import chosen_layers
from gridrun.studies.interface import Solution


class Design(NamedTuple):
    layers: dict[str, dict[str, Any]]  # as a sweep's [layers], without prices
    optimality_gap: float


class Designs(NamedTuple):
    cells: list[Design]
    remarks: list[str]  # the study's, on its input and on its results


def designs(entries: Entries) -> Designs:
    """Return the design of each cell of a sweep that has at most one axis."""
    spec = resolve(entries, Path.cwd())
    results = spec.evaluate([slice(None)] * len(spec.grid.axes))
    inputs = {name: np.broadcast_to(each, spec.grid.shape) for name, each in spec.grid.inputs().items()}
    cells = []
    for index in np.ndindex(spec.grid.shape):
        solution = Solution(
            spec.study,
            {name: np.asarray(each[index]) for name, each in inputs.items()},
            {name: np.asarray(each[index]) for name, each in results.items()},
        )
        cells.append(Design(chosen_layers(solution), float(solution.results.get("optimality_gap", math.nan))))
    # The grid's own remarks only repeat the claim rates.
    remarks = [remark for remark in spec.remarks if remark not in spec.grid.remarks]
    return Designs(cells, remarks)

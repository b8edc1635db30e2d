"""Running the study `design`, and reading the layers that it chose."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.advice.sweep import Entries
from gridrun.defining import resolve
from gridrun.studies.design.answer import Answer
from gridrun.studies.design.chosen import chosen_layers
from gridrun.studies.interface import Solution

# The study's other outputs would each cost further exact judgements, and `judging` makes its own.
_OUTPUTS = ["layer_retention", "layer_limit", "optimality_gap", "lowest_point", "highest_point", "regime"]


class Design(NamedTuple):
    layers: dict[str, dict[str, Any]]  # as a sweep's [layers], without prices
    optimality_gap: float
    on_its_points: list[str]  # a sentence if a tower reaches the end of its points


class Designs(NamedTuple):
    cells: list[Design]
    remarks: list[str]  # the study's, on its input and on its results


def designs(entries: Entries) -> Designs:
    """Return the design of each cell of a sweep that has at most one axis."""
    spec = resolve(entries | {"outputs": _OUTPUTS}, Path.cwd())
    results = spec.evaluate([slice(None)] * len(spec.grid.axes))
    inputs = {name: np.broadcast_to(each, spec.grid.shape) for name, each in spec.grid.inputs().items()}
    cells = []
    for index in np.ndindex(spec.grid.shape):
        solution = Solution(
            spec.study,
            {name: np.asarray(each[index]) for name, each in inputs.items()},
            {name: np.asarray(each[index]) for name, each in results.items()},
        )
        gap = float(solution.results["optimality_gap"])
        on_ends = [f"{each} Set them in the sweep file." for each in Answer.of_solution(solution).on_ends()]
        cells.append(Design(chosen_layers(solution), gap, on_ends))
    # The grid's own remarks only repeat the claim rates.
    remarks = [remark for remark in spec.remarks if remark not in spec.grid.remarks]
    return Designs(cells, remarks)

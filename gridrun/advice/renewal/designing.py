"""Running the study `design`, and reading the layers that it chose."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridrun.advice.renewal.plan import RenewalPlan
from gridrun.advice.renewal.result import Purchase
from gridrun.advice.round_numbers import nearest
from gridrun.advice.sweep import Entries
from gridrun.defining import resolve
from gridrun.studies.design.answer import WordedDesign
from gridrun.studies.design.chosen import chosen_layers
from gridrun.studies.design.points import round_points
from gridrun.studies.interface import Solution

# The study's other outputs would each cost further exact judgements, and `judging` makes its own.
_OUTPUTS = ["layer_retention", "layer_limit", "optimality_gap", "lowest_point", "highest_point", "regime"]
_HIGHER = (2, 4, 8, 16)  # times the highest default point


class Design(NamedTuple):
    layers: dict[str, dict[str, Any]]  # as a sweep's [layers], without prices
    optimality_gap: float
    ranges: dict[str, tuple[float, float]]  # the lowest and the highest point of each tower, by its name
    on_its_points: list[str]  # some sentences if a tower reaches the end of its points


class Designs(NamedTuple):
    cells: list[Design]
    remarks: list[str]  # the study's, on its input and on its results


def with_higher_points(plan: RenewalPlan, design: Design, found: Purchase) -> RenewalPlan | None:
    """Return the plan with higher points for the towers that end at their highest, or None if none does.

    `found` has the design's layers. Points that the user gave stay as they are.
    """
    tables = dict(plan.towers.tables)
    for name, (low, high) in design.ranges.items():
        own = [layer for layer in found.layers if layer.name.rpartition("_")[0] == name]
        if "points" in tables[name] or not (own and math.isclose(own[-1].retention + own[-1].limit, high)):
            continue
        quoted = plan.no_treaty.quotes.ends(map(plan.sweep.line_names.index, own[0].lines))
        points = {*round_points(low, high, quoted), *(nearest(factor * high) for factor in _HIGHER)}
        tables[name] = tables[name] | {"points": sorted(points)}
    return None if tables == plan.towers.tables else replace(plan, towers=plan.towers._replace(tables=tables))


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
        worded = WordedDesign.of_solution(solution)
        on_ends = list(worded.on_ends())
        ends = zip(
            *(solution.results[name].tolist() for name in ("lowest_point", "highest_point")), strict=True
        )
        ranges = dict(zip(map(str, spec.study.inner["tower"]), ends, strict=True))
        cells.append(Design(chosen_layers(solution), gap, ranges, on_ends))
    # The grid's own remarks only repeat the claim rates.
    remarks = [remark for remark in spec.remarks if remark not in spec.grid.remarks]
    return Designs(cells, remarks)

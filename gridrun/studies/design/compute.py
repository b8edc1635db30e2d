"""A block of designs. Cells that differ only in their limits share one renewal."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.contracts.contract import Overlap
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.declarations import INACCURATE, INFEASIBLE, Inputs
from gridrun.model.account import summed
from gridrun.model.pricing.quote import Quote
from gridrun.optimise.towers.renewal import ChosenTowers, TowerChoice
from gridrun.spreading import spread
from gridrun.studies.design.brief import Brief
from gridrun.studies.design.outputs import DESIGN_KINDS, OF_BOUGHT, OF_EACH_LAYER
from gridrun.studies.design.question import DesignQuestion
from gridrun.studies.programme.compute import Results, each_cell, with_comparisons
from gridrun.studies.programme.quotes.judging import market_of
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.two_views import recoveries_by_view
from gridrun.studies.severities import Severities

_OF_STRUCTURES = frozenset({"structure_net_cost", "structure_value"})


def compute(
    severities: Severities, structure: Structure, brief: Brief, inputs: Inputs, wanted: Sequence[str]
) -> Results:
    shape = np.broadcast_shapes(*(array.shape for array in inputs.values()))
    alike: dict[tuple[Any, ...], list[tuple[tuple[int, ...], DesignQuestion]]] = defaultdict(list)
    for index, cell in each_cell(severities, structure, inputs):
        others = tuple(value for name, value in cell.values.items() if name not in brief.limits)
        alike[others].append((index, DesignQuestion(cell, brief, severities)))
    results: Results = {}
    for group in alike.values():
        indices, questions = zip(*group, strict=True)
        found = spread(_Alike(questions[0], wanted).outputs, questions)
        for index, values in zip(indices, found, strict=True):
            for name, value in values.items():
                if name not in results:
                    results[name] = np.empty(shape + np.shape(value))
                results[name][index] = value
    return with_comparisons(severities, inputs, wanted, results)


@dataclass
class _Alike:
    """Cells that differ only in their limits. Each process that takes any prices the candidates once."""

    first: DesignQuestion
    wanted: Collection[str]

    @cached_property
    def _renewal(self) -> TowerChoice:
        return self.first.renewal()

    @cached_property
    def _shared(self) -> dict[str, Any]:
        return _whatever_the_limits(self.first, self._renewal, self.wanted)

    def outputs(self, question: DesignQuestion) -> dict[str, Any]:
        design = self._renewal.design([constraint.at_most for constraint in question.constraints])
        return self._shared | _of_the_design(question, self._renewal, design, self.wanted)


def _of_the_design(
    question: DesignQuestion, renewal: TowerChoice, design: ChosenTowers, wanted: Collection[str]
) -> dict[str, Any]:
    cell, candidates = question.cell, renewal.candidates
    programme = candidates.programme(design.chosen)
    values = cell.outputs_of(programme, wanted)
    if cell.structure.has_two_views:
        views = {*wanted, *(name for name, own_name in OF_BOUGHT.items() if own_name in wanted)}
        values |= recoveries_by_view(question.severities, cell, programme, views)
    # Other cells of the block may have more treaties, so a lone treaty cannot be left to the whole block.
    for output, names in (
        (
            "ratio_without_layer",
            [name for name, each in programme.by_name.items() if isinstance(each, Layer)],
        ),
        ("ratio_without_treaty", [treaty.name for treaty in cell.structure.quota_shares]),
    ):
        if output in wanted and output not in values:
            values[output] = [cell.outputs_of(programme.without(name), ())["ratio"] for name in names]

    bought, places = len(candidates.bought.layers), candidates.places_in_towers(design.chosen)
    values |= {own_name: values[name][:bought] for name, own_name in OF_BOUGHT.items() if name in values}
    for name in (output.name for output in OF_EACH_LAYER if output.name in values):
        by_tower = np.full((len(candidates.towers), question.brief.places), math.nan)
        for place, value in zip(places, values[name][bought:], strict=True):
            by_tower[place] = value
        values[name] = by_tower

    net_cost = values["premium"] + values["reinstatement_premium"] - values["recovery"]
    with np.errstate(divide="ignore"):
        gap = design.gap and np.float64(design.gap) / abs(net_cost)
    if not design.is_accurate:
        values["regime"] = DESIGN_KINDS.flags.index(INACCURATE)
    if not design.is_feasible:
        values["regime"] = DESIGN_KINDS.flags.index(INFEASIBLE.name)
    return values | {
        "net_cost": net_cost,
        "optimality_gap": gap,
        "constraint_value": design.values,
        "constraint_attainable": design.attainable,
    }


def _whatever_the_limits(
    question: DesignQuestion, renewal: TowerChoice, wanted: Collection[str]
) -> dict[str, Any]:
    candidates = renewal.candidates
    values: dict[str, Any] = {
        "design_years": renewal.drawn_years,
        "lowest_point": [tower.points[0] for tower in candidates.towers],
        "highest_point": [tower.points[-1] for tower in candidates.towers],
    }
    if "constraint_without_towers" in wanted:
        values["constraint_without_towers"] = renewal.verdict(()).values
    if "net_cost_without_towers" in wanted:
        values["net_cost_without_towers"] = _net_cost(question, candidates.bought)
    if _OF_STRUCTURES.intersection(wanted):
        structures = question.cell.structure.quotes.structures()
        rows = np.array([_of_a_structure(question, each) for each in structures.values()])
        values |= {"structure_net_cost": rows[:, 0], "structure_value": rows[:, 1:]}
    return values


def _net_cost(question: DesignQuestion, programme: Programme) -> float:
    return summed(question.cell.outcome(programme).cessions).margin if programme.layers else 0.0


def _of_a_structure(question: DesignQuestion, quotes: Sequence[Quote]) -> list[float]:
    """Return the net cost, and then each constraint's value, if these quotes replace what they overlap."""
    cell, unknown = question.cell, [math.nan] * (1 + len(question.constraints))
    layers = {f"quote {quote.label}": quote.layer for quote in quotes}
    kept = {
        name: each
        for name, each in question.candidates.bought.by_name.items()
        if not any(each.stage == layer.stage and each.overlaps(layer) for layer in layers.values())
    }
    try:
        programme = Programme(kept | layers)
    except Overlap:
        return unknown
    market = market_of(cell.structure.quotes.listed, cell.insurer, cell.values)
    for quote in quotes:
        kept_share = market.kept_share_under(quote.layer, programme)
        if kept_share is None or not math.isclose(kept_share, 1 - quote.quota_share):
            return unknown
    given = programme, cell.insurer, cell.sampling, cell.values["method"]
    return [_net_cost(question, programme), *(each.value(*given) for each in question.constraints)]

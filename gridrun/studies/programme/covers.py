"""Arrangements of layers over lines that have no meaning, or no exact method."""

import math
from collections.abc import Collection
from itertools import combinations, product
from typing import Any

import numpy as np

from gridrun.contracts.contract import CashFlows
from gridrun.contracts.terms import Role
from gridrun.declarations import Inputs
from gridrun.engines.choice import CAPABILITIES
from gridrun.engines.tower.cover import LayerScope, Obstacle, is_out_of_reach, obstacle
from gridrun.errors import InputError, about
from gridrun.model.lines import Line
from gridrun.studies.common.compute import members_of, prices_of
from gridrun.studies.programme.structure import NamedLayer, Structure
from gridrun.studies.severities import Severities


def check_terms(structure: Structure, inputs: Inputs) -> None:
    """Refuse a term that an engine of this sweep would meet, and does not know."""
    methods = set(np.unique(np.where(inputs["method"] == "auto", "exact", inputs["method"])).tolist()) | (
        {"exact"} if structure.searched else set()
    )
    for layer in structure.layers:
        in_use = [
            name
            for name, term in layer.terms.items()
            if any(value != term.default for value in _values_of(structure, layer.key(name), inputs))
        ]
        for method in sorted(methods):
            with about(f"Layer {layer.name!r}"):
                CAPABILITIES[method].check(layer.kind, in_use)


def telling_values(values: np.ndarray) -> list[Any]:
    """Return every distinct wording, or else the least and the greatest number."""
    if values.dtype.kind == "U":
        return np.unique(values).tolist()
    return [values.min().item(), values.max().item()]


def _values_of(structure: Structure, name: str, inputs: Inputs) -> list[Any]:
    if name in structure.searched:
        return list(structure.searched[name])
    return telling_values(inputs[name]) if name in inputs else []


def _cash_flows_by_term(
    structure: Structure, layer: NamedLayer, inputs: Inputs, limit: float
) -> list[list[CashFlows]]:
    """For each term that shapes the cash flows: those of a layer with only it, at its telling values."""
    return [
        [
            layer.kind.unchecked({"retention": 0.0, "limit": limit, name: value}).cash_flows()
            for value in _values_of(structure, layer.key(name), inputs)
        ]
        for name, term in layer.terms.items()
        if term.role == Role.CASH_FLOWS
    ]


def _has_yearly_terms(structure: Structure, layer: NamedLayer, inputs: Inputs) -> bool:
    """Whether a claim's cash flows depend on the other claims of its year, in any cell."""
    is_limited = min(_values_of(structure, layer.key("limit"), inputs)) < math.inf
    by_term = _cash_flows_by_term(structure, layer, inputs, 1.0 if is_limited else math.inf)
    return any(flows.has_yearly_terms for of_term in by_term for flows in of_term)


def is_capped_each_year(structure: Structure, layer: NamedLayer, inputs: Inputs) -> bool:
    """Whether some term bounds the year's recovery in every cell, even if the layer has no limit."""
    by_term = _cash_flows_by_term(structure, layer, inputs, math.inf)
    return any(all(flows.recovery.ends_at < math.inf for flows in of_term) for of_term in by_term if of_term)


def check_covers(severities: Severities, structure: Structure, inputs: Inputs) -> None:
    _check_stop_losses(structure)
    if len(severities.lines) < 2 or not (structure.searched or np.any(inputs["method"] != "monte_carlo")):
        return
    tower = [layer for layer in structure.layers if not layer.yearly]
    tables = [place for place, line in enumerate(severities.lines) if line.years]
    everywhere = range(len(severities.lines))
    found = obstacle([_cover(structure, layer, inputs, everywhere) for layer in tower], tables)
    if found:
        reached = [place for place in everywhere if _is_reached(severities, structure, tower, place, inputs)]
        found = obstacle([_cover(structure, layer, inputs, reached) for layer in tower], tables)
    partial = [layer for layer in structure.layers if layer.yearly and structure.places(layer)]
    if partial and not found:
        tower, found = partial, Obstacle((0,), "is a stop-loss on only some of the lines")
    if found:
        names = " and ".join(repr(tower[place].name) for place in found.layers)
        remedy = (
            'A search needs one. Judge given terms with method = "monte_carlo", on axes if you like'
            if structure.searched
            else 'Use method = "monte_carlo" (--method monte_carlo)'
        )
        raise InputError(
            f"The layer{'s' * (len(found.layers) > 1)} {names} {found.cause}, for which there is no exact "
            f"method. {remedy}, or change the lines that a layer covers."
        )


def _check_stop_losses(structure: Structure) -> None:
    """The net loss of some lines has no meaning if another layer's recoveries must be divided."""
    for pair in combinations(structure.layers, 2):
        for stop_loss, other in (pair, pair[::-1]):
            own, others = structure.covered(stop_loss), structure.covered(other)
            if stop_loss.yearly and own & others and not (others == own if other.yearly else others <= own):
                raise InputError(
                    f"The stop-loss {stop_loss.name!r} and the layer {other.name!r} share only some of their "
                    "lines, so the loss to the stop-loss is not defined. Give them the same lines, or none "
                    "in common."
                )


def _cover(structure: Structure, layer: NamedLayer, inputs: Inputs, reached: Collection[int]) -> LayerScope:
    """As it is in the cell that is hardest to compute."""
    return LayerScope(
        frozenset(place for place, name in enumerate(structure.lines) if name in structure.covered(layer))
        & frozenset(reached),
        _has_yearly_terms(structure, layer, inputs),
        not layer.quotes_among(inputs) and bool(np.any(inputs["pricing"] != "fixed")),
    )


def _is_reached(
    severities: Severities, structure: Structure, tower: list[NamedLayer], place: int, inputs: Inputs
) -> bool:
    """Whether a claim of this line may pass the retention of one of its layers, in any cell."""
    line = severities.lines[place]
    retentions = [
        sum(
            structure.searched[name][0] if name in structure.searched else float(inputs[name].min())
            for name in structure.retentions[layer.name]
        )
        for layer in tower
        if line.name in structure.covered(layer)
    ]
    members, prices = (set(each.flat) for each in (members_of(severities, line, inputs), prices_of(inputs)))
    return not retentions or not all(
        isinstance(member, Line) and is_out_of_reach(member, float(inputs["J"].max()), min(retentions), price)
        for member, price in product(members, prices)
    )

"""Programmes that have no meaning in some cell of a grid, and those that deserve a word of warning."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gridrun.contracts.terms import Role
from gridrun.declarations import Caution, Inputs
from gridrun.errors import InputError, about
from gridrun.studies.common.checks import check_model, describe, idle, infinite_prices
from gridrun.studies.common.compute import members_of
from gridrun.studies.common.parameters import rate_factors
from gridrun.studies.programme.covers import check_covers, check_terms, is_capped_each_year, telling_values
from gridrun.studies.programme.outputs import OF_LAYERS
from gridrun.studies.programme.overlap import overlapping_cell
from gridrun.studies.programme.structure import NamedLayer, Structure
from gridrun.studies.programme.terms import QUOTA_SHARE
from gridrun.studies.severities import Severities


def check(
    severities: Severities,
    structure: Structure,
    inputs: Inputs,
    given: frozenset[str],
    outputs: Sequence[str],
) -> list[str]:
    for output in OF_LAYERS if not structure.layers else ():
        if output.name in outputs:
            raise InputError(f"outputs has {output.name!r}, but there are no [layers].")
    remarks = check_model(severities, inputs, given, outputs) + _idle_parameters(
        structure, inputs, given, outputs
    )
    for layer in structure.layers:
        with about(f"Layer {layer.name!r}"):
            _check_layer(structure, layer, inputs)
            remarks += (
                type(remark)(f"Layer {layer.name!r}: {remark}")
                for remark in _remarks_on(severities, structure, layer, inputs)
            )
    _check_overlaps(severities, structure, inputs)
    check_terms(structure, inputs)
    check_covers(severities, structure, inputs)
    if not structure.layers:
        remarks.append("There are no layers. Give them under [layers.NAME], or with --layer.")
    if structure.currency:
        remarks.append(f"The claims are taken to be in {structure.currency}, as the layers are.")
    if structure.of_premium:
        remarks.append(
            "A stop-loss's percentages are of the gross premium that is left after any quota share: "
            "the mean gross loss with the insurer's loading, less the share that is ceded."
        )
    if structure.searched and np.any(inputs["method"] == "monte_carlo"):
        remarks.append("The search is made by the exact method, and its best terms are then simulated.")
    return remarks


def _unlimited(structure: Structure, layer: NamedLayer, inputs: Inputs) -> np.ndarray:
    name = layer.key("limit")
    return np.array(False) if name in structure.searched else inputs[name] == math.inf


def _check_layer(structure: Structure, layer: NamedLayer, inputs: Inputs) -> None:
    retention = layer.key("retention")
    if (retention in inputs or retention in structure.searched) == bool(layer.above):
        raise InputError(
            f"it starts where {layer.above!r} ends, so {retention} cannot be set or searched. "
            f"Move {layer.above}_limit, or give this layer a retention of its own."
            if layer.above
            else 'it has no retention. Give cover = "LIMIT xs RETENTION", or retention and limit.'
        )
    if layer.above and _unlimited(structure, structure.named(layer.above), inputs).any():
        raise InputError(
            f"it starts where {layer.above!r} ends, but that layer is unlimited. Give it a limit."
        )
    _check_if_unlimited(structure, layer, inputs)
    if len(quotes := layer.quotes_among(inputs)) > 1:
        raise InputError(f"{' and '.join(quotes)} both set its premium. Leave out one of the two.")
    if not (quotes or layer.yearly) and np.any(inputs["pricing"] == "market"):
        raise InputError(
            "pricing = 'market' is tied to the year's total loss, so it cannot price a layer on each claim. "
            "Give the layer a rate_on_line, or choose fixed, wang or proportional_hazard."
        )


def _check_if_unlimited(structure: Structure, layer: NamedLayer, inputs: Inputs) -> None:
    """Some terms need a limit. The contract knows which, so each value that meets no limit is tried on it."""
    unlimited = _unlimited(structure, layer, inputs)
    if not unlimited.any():
        return
    for name, term in layer.terms.items():
        if term.role == Role.COVER or layer.key(name) not in inputs:
            continue
        values = inputs[layer.key(name)]
        # An axis that moves only the limit is no reason to build the product of the two.
        own_axes = tuple(axis for axis, length in enumerate(values.shape) if length == 1)
        for value in telling_values(
            values[np.broadcast_to(unlimited.any(own_axes, keepdims=True), values.shape)]
        ):
            layer.kind.unchecked({"retention": 0, name: value}).check()


def _remarks_on(
    severities: Severities, structure: Structure, layer: NamedLayer, inputs: Inputs
) -> Iterator[str]:
    if not layer.quotes_among(inputs):
        if not is_capped_each_year(structure, layer, inputs):
            unlimited = _unlimited(structure, layer, inputs)
            yield from infinite_prices(severities, inputs, unlimited, "Give a limit.", layer.lines)
        return
    if (highest := float(np.max(inputs.get(layer.key("rate_on_line"), 0)))) > 1:
        yield Caution(f"a rate on line of {highest:g} is {highest:.0%} of the limit. For 5%, give 0.05.")
    if layer.key("loading") in inputs:
        yield idle(layer.key("loading"), inputs, "the quote sets the premium")
    of_the_cover = (name for name, term in layer.terms.items() if term.role <= Role.CASH_FLOWS)
    moving = {*structure.retentions[layer.name], *map(layer.key, of_the_cover)}
    if moved := [name for name in structure.searched if name in moving]:
        yield Caution(
            f"its quote stays as it is while the search moves {moved[0]}. Give a loading in its place."
        )


def _idle_parameters(
    structure: Structure, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    reasons = dict.fromkeys(structure.searched, "[search] chooses it")
    if np.all(inputs["objective"] == "ratio") and "adjusted_surplus" not in outputs:
        reasons["risk_price"] = "it counts only with objective = 'adjusted_surplus'"
    remarks = [idle(name, inputs, reason) for name, reason in reasons.items() if name in given]
    if not structure.searched and np.any(inputs["objective"] != "ratio"):
        remarks.append("objective chooses nothing, since there is no [search].")
    return remarks


def _check_overlaps(severities: Severities, structure: Structure, inputs: Inputs) -> None:
    premium = _factors_of_premium(severities, structure, inputs) if structure.of_premium else []
    for pair in ([structure.layers[place] for place in places] for places in structure.rivals):
        if (cell := overlapping_cell(structure, pair, inputs, premium)) is not None:
            where = (f" at {describe(cell)}" if cell else "") + (
                ", whatever the search chooses" if structure.searched else ""
            )
            lower, upper = sorted(pair, key=lambda layer: cell.get(layer.key("retention"), math.inf))
            raise InputError(
                f"The layers {pair[0].name!r} and {pair[1].name!r} overlap{where}. A cover reads LIMIT xs "
                f'RETENTION. To stack them, give {upper.name!r} retention = "{lower.name}".'
            )


def _factors_of_premium(severities: Severities, structure: Structure, inputs: Inputs) -> list[np.ndarray]:
    searched = structure.searched.get(QUOTA_SHARE.name)
    ceded = np.full_like(inputs["gamma"], searched[0]) if searched else inputs[QUOTA_SHARE.name]
    return [1 + inputs["gamma"], 1 - ceded, *_factors_of_mean_loss(severities, inputs)]


def _factors_of_mean_loss(severities: Severities, inputs: Inputs) -> list[np.ndarray]:
    if severities.lines:
        mean_of = np.vectorize(lambda member: member.mean, otypes=[float])
        means = (
            mean_of(members_of(severities, line, inputs)) * (1 if line.years else inputs["J"])
            for line in severities.lines
        )
        return [sum(means, np.zeros((1,) * inputs["J"].ndim))]
    own = {name: entry.severity.mean for name, entry in severities.entries.items()}
    of_entry = np.vectorize(lambda name: own.get(name, math.nan), otypes=[float])(inputs["severity"])
    mean = np.where(np.isnan(of_entry), inputs["severity_mean"], of_entry)
    return [mean, *(inputs[name] for name in rate_factors(inputs))]

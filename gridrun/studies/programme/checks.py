"""Programmes that have no meaning in some cell of a grid, and those that deserve a word of warning."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.terms import Role
from gridrun.declarations import Caution, Inputs
from gridrun.engines.choice import AUTO
from gridrun.errors import InputError, about
from gridrun.model.pricing.quote import QUOTED
from gridrun.studies.common.ceilings import cautions_on_a_layer, ceilings_of
from gridrun.studies.common.checks import check_model, check_portfolio, idle, infinite_prices
from gridrun.studies.common.money import currency_of
from gridrun.studies.programme.methods import remarks_on, what_is_simulated
from gridrun.studies.programme.money_outputs import OF_EACH_QUOTA_SHARE
from gridrun.studies.programme.order_checks import check_arrangement
from gridrun.studies.programme.outputs import OF_LAYERS
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.term_checks import check_premium, check_terms, is_capped_each_year
from gridrun.studies.programme.terms import MINIMUM_RATE_ON_LINE, QUOTA_SHARE
from gridrun.studies.programme.treaties import NamedLayer
from gridrun.studies.severities import Severities


def check(
    severities: Severities,
    structure: Structure,
    inputs: Inputs,
    given: frozenset[str],
    outputs: Sequence[str],
) -> list[str]:
    """Refuse a grid without meaning, and return remarks on the rest."""
    for table, own, of_each in (
        ("layers", structure.layers, OF_LAYERS),
        ("quota_shares", structure.quota_shares, OF_EACH_QUOTA_SHARE),
    ):
        for name in (output.name for output in of_each if output.name in outputs and not own):
            raise InputError(f"outputs has {name!r}, but there are no [{table}].")
    remarks = check_treaties(severities, structure, inputs, given, outputs)
    remarks += _idle_parameters(structure, inputs, given, outputs)
    if not (structure.treaties or structure.quotes):
        remarks.append("There are no layers. Give them under [layers.NAME], or with --layer.")
    return remarks


def check_treaties(
    severities: Severities,
    structure: Structure,
    inputs: Inputs,
    given: frozenset[str],
    outputs: Sequence[str],
    *,
    always_simulates: bool = False,
) -> list[str]:
    """The same for the model and the given treaties alone. Another study may simulate for its own ends."""
    check_portfolio(severities, inputs)
    on_quotes = structure.quotes.check(severities, inputs, given, structure.currency)
    for treaty in structure.treaties:
        with about(treaty.title):
            if isinstance(treaty, NamedLayer):
                _check_layer(structure, treaty, inputs)
            elif treaty.key("share") not in {*inputs, *structure.searched}:
                raise InputError('it has no share. Give one, as in share = "30%".')
            check_terms(structure, treaty, inputs)
    check_arrangement(severities, structure, inputs)
    simulation = what_is_simulated(severities, structure, inputs)
    simulates = always_simulates or simulation.is_possible
    if np.any(inputs["method"] == AUTO):  # it may always come to simulate, so a standard error is no mistake
        outputs = [name for name in outputs if not name.endswith("_se")]
    remarks = check_model(severities, inputs, given, outputs, auto_simulates=simulates)
    ceilings = ceilings_of(severities, inputs)
    for layer in structure.layers:
        with about(layer.title):
            of_layer = [*_remarks_on(severities, structure, layer, inputs)]
            for ceiling in () if layer.yearly else ceilings:
                if not layer.lines or ceiling.line in layer.lines:
                    kept = _least_kept_share(structure, layer, ceiling.line, inputs)
                    of_layer += cautions_on_a_layer(ceiling, _highest_top(structure, layer, inputs), kept)
            of_layer += check_premium(severities, structure, layer, inputs)
        remarks += (type(remark)(f"{layer.title}: {remark}") for remark in of_layer)
    return [*remarks, *on_quotes, *_on_money(severities, structure, inputs), *remarks_on(simulation, inputs)]


def _on_money(severities: Severities, structure: Structure, inputs: Inputs) -> Iterator[str]:
    if currency := currency_of(severities.lines, structure.currency):
        others = "layers are" if structure.currency else "premium income is"
        yield f"The claims are taken to be in {currency}, as the {others}."
    rates = [layer for layer in structure.layers if layer.key("premium_rate") in inputs]
    if structure.of_premium:
        yield (
            "A stop-loss's percentages are of its subject premium: the premium income of its lines, less "
            "what earlier quota shares take."
        )
    if "gamma" in inputs and (structure.of_premium or structure.quota_shares or rates):
        yield (
            "Without a premium_income, the premium is taken as the mean gross loss with the insurer's "
            "loading, and there are no expenses."
        )
    for treaty in structure.quota_shares if "gamma" in inputs else ():
        names = (treaty.key("commission"), treaty.key("slide_commission_1"))
        if any(np.any(inputs.get(name, 0)) for name in names):
            yield Caution(
                f"{treaty.title}: its commission is all gain, since no expenses stand against it. Give "
                "premium_income and expense_ratio in place of gamma."
            )
    for treaty in structure.quota_shares:
        if treaty.key("reinsurer_expenses") in inputs and treaty.key("profit_commission") not in inputs:
            yield idle(treaty.key("reinsurer_expenses"), inputs, "it counts only with a profit_commission")


def _unlimited(structure: Structure, layer: NamedLayer, inputs: Inputs) -> np.ndarray:
    name = layer.key("limit")
    return np.array(False) if name in structure.searched else inputs[name] == math.inf


def _highest_top(structure: Structure, layer: NamedLayer, inputs: Inputs) -> float:
    """Return how high a layer may reach in any cell, or within the bounds of a search."""
    names = (*structure.retentions[layer.name], layer.key("limit"))
    return sum(_greatest(structure, name, inputs) for name in names)


def _least_kept_share(structure: Structure, layer: NamedLayer, line: str, inputs: Inputs) -> float:
    """Return the least share of a line's claims that earlier quota shares leave to a layer."""
    stage = layer.stage_in(inputs)
    shares = [QUOTA_SHARE.name] if np.any(stage > QuotaShare.stage) else []
    shares += (
        treaty.key("share")
        for treaty in structure.quota_shares
        if np.any(stage > treaty.stage_in(inputs)) and (not treaty.lines or line in treaty.lines)
    )
    return math.prod(1 - _greatest(structure, name, inputs) for name in shares)


def _greatest(structure: Structure, name: str, inputs: Inputs) -> float:
    return structure.searched[name][1] if name in structure.searched else float(inputs[name].max())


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
    if len(quotes := layer.quotes_among(inputs)) > 1:
        raise InputError(f"{' and '.join(quotes)} both set its premium. Leave out one of the two.")
    if not (quotes or layer.yearly) and np.any(inputs["pricing"] == "market"):
        raise InputError(
            "pricing = 'market' is tied to the year's total loss, so it cannot price a layer on each claim. "
            "Give the layer a rate_on_line, or choose fixed, wang or proportional_hazard."
        )


def _remarks_on(
    severities: Severities, structure: Structure, layer: NamedLayer, inputs: Inputs
) -> Iterator[str]:
    if not layer.quotes_among(inputs):
        if layer.key("loading") in inputs and np.all(inputs["pricing"] == QUOTED):
            yield idle(layer.key("loading"), inputs, "the quotes set the price")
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
    moved = [name for name in structure.searched if name in moving]
    if moved and layer.key("swing_factor") not in inputs:
        yield Caution(
            f"its quote stays as it is while the search moves {moved[0]}. Give a loading in its place."
        )


def _idle_parameters(
    structure: Structure, inputs: Inputs, given: frozenset[str], outputs: Sequence[str]
) -> list[str]:
    reasons = dict.fromkeys(structure.searched, "[search] chooses it")
    if np.all(inputs["objective"] == "ratio") and "adjusted_surplus" not in outputs:
        reasons["risk_price"] = "it counts only with objective = 'adjusted_surplus'"
    if all(layer.quotes_among(inputs) for layer in structure.layers) and not structure.quotes:
        reasons[MINIMUM_RATE_ON_LINE.name] = "it counts only for a layer without a quote"
    remarks = [idle(name, inputs, reason) for name, reason in reasons.items() if name in given]
    if not structure.searched and np.any(inputs["objective"] != "ratio"):
        remarks.append("objective chooses nothing, since there is no [search].")
    return remarks

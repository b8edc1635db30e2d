"""Terms of one treaty that have no meaning together, or are in other units than the claims, in some cell."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from gridrun.contracts.terms import Role
from gridrun.declarations import Caution, Inputs
from gridrun.errors import InputError
from gridrun.studies.programme.cell import Cell
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.telling_cells import telling_cells, telling_values, where
from gridrun.studies.programme.treaties import NamedLayer, NamedTreaty
from gridrun.studies.severities import Severities
from gridrun.text.numbers import in_prose

_MOST_COMBINATIONS = 2048  # of the ends of a treaty's axes: those of eleven axes are all tried
# A quote that is wrong by a factor of a thousand lies outside both ranges, and no real quote does.
_OVER_SIZE = (0.005, 2.0)  # the premium over the limit, or over the gross loss if that is far less
_OVER_RECOVERY = (0.02, 50.0)
_UNDER_RECOVERY = 0.2  # a premium under this share of the expected recovery gets a warning


def check_terms(structure: Structure, treaty: NamedTreaty, inputs: Inputs) -> None:
    """Refuse terms that the contract refuses in any cell, whatever a search chooses."""
    for values in telling_values(inputs, treaty.keys.values(), _MOST_COMBINATIONS):
        refusals = [_refusal(treaty, each) for each in _at_bounds(structure, treaty, values)]
        if all(refusals):
            raise InputError(refusals[0] + where(inputs, values, list(treaty.keys.values())))


def _at_bounds(structure: Structure, treaty: NamedTreaty, values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    searched = {key: structure.searched[key] for key in treaty.keys.values() if key in structure.searched}
    return (values | dict(zip(searched, ends, strict=True)) for ends in product(*searched.values()))


def _refusal(treaty: NamedTreaty, values: dict[str, Any]) -> str:
    placed = {"retention": 0.0} if isinstance(treaty, NamedLayer) else {}  # it may start on another
    try:
        treaty.kind.unchecked(placed | treaty.stated(values) | {"lines": treaty.lines}).check()
    except InputError as error:
        return str(error)
    return ""


def is_capped_each_year(structure: Structure, layer: NamedLayer, inputs: Inputs) -> bool:
    """Whether some term bounds the year's recovery in every cell, even if the layer has no limit."""
    yearly = [layer.key(name) for name, term in layer.terms.items() if term.role == Role.CASH_FLOWS]
    return all(
        layer.kind.unchecked(layer.stated(each) | {"limit": math.inf}).cash_flows().recovery.ends_at
        < math.inf
        for values in telling_values(inputs, yearly, _MOST_COMBINATIONS)
        for each in _at_bounds(structure, layer, values)
    )


def check_premium(
    severities: Severities, structure: Structure, layer: NamedLayer, inputs: Inputs
) -> list[str]:
    """Refuse a premium in money that is absurd in every telling cell, and warn of one far under its cost."""
    key = layer.key("premium")
    if key not in inputs or structure.searched:
        return []
    found = []
    for cell in telling_cells(severities, structure, inputs):
        if cell.values[key] > 0:
            recovery = _recovery_if_suspect(cell, layer)
            if math.isnan(recovery) or _UNDER_RECOVERY < cell.values[key] / recovery < _OVER_RECOVERY[1]:
                return []
            found.append((cell.values[key], recovery))
    if not found:
        return []
    premium, recovery = found[0]
    words = f"its premium of {in_prose(premium)} stands against an expected recovery of {in_prose(recovery)}."
    if any(_OVER_RECOVERY[0] < premium / recovery < _OVER_RECOVERY[1] for premium, recovery in found):
        return [Caution(f"{words} Check that it is in the units of the claims.")]
    raise InputError(
        f"{words} It seems to be in other units than the claims, such as thousands. Give it in the same "
        "units, for 100% of the layer."
    )


def _recovery_if_suspect(cell: Cell, layer: NamedLayer) -> float:
    """Return the whole layer's expected recovery, or NaN if its premium is so usual that none is needed."""
    programme, mean_gross = cell.programme(), cell.insurer.mean_gross
    place = cell.structure.layers.index(layer)
    contract, premium = programme.layers[place], cell.values[layer.key("premium")]
    least = _OVER_SIZE[0] * min(contract.limit, mean_gross)
    most = _OVER_SIZE[1] * min(contract.limit, 10 * mean_gross)
    if contract.is_empty or least <= premium <= most or getattr(contract, "of_premium", ()):
        return math.nan
    recovery = cell.outcome(programme).cessions[place].recovery / contract.share
    # A remote layer may cost any multiple of its recovery, and a working layer more than its limit.
    is_explained = recovery < premium if premium < least else recovery > premium
    return math.nan if is_explained else max(recovery, np.finfo(float).eps * premium)

"""The chosen layers as the tables of a sweep, so that the study "programme" can judge them further."""

from typing import Any

from gridrun.contracts.contract import terms_of
from gridrun.contracts.kinds import as_table
from gridrun.contracts.terms import Role
from gridrun.studies.design.answer import WordedDesign
from gridrun.studies.interface import Solution


def chosen_layers(solution: Solution, *, fixed_prices: bool = False) -> dict[str, dict[str, Any]]:
    """Return the [layers] TOWER_1, TOWER_2, ... from the bottom up. The bought layers are not among them.

    With `fixed_prices`, each has its premium as a quote, unless it is swing-rated.
    """
    answer, tables = WordedDesign.of_solution(solution), {}
    for layer in answer.layers:
        tower = layer.tower
        placed = {"retention": layer.retention, "limit": layer.limit, "lines": tower.lines}
        contract = tower.kind.unchecked(tower.stated(answer.values) | placed)
        if fixed_prices and tower.key("swing_factor") not in answer.values:
            unpriced = {name: None for name, term in terms_of(tower.kind).items() if term.role == Role.PRICE}
            premium = answer.of(layer, "layer_premium") / contract.share
            contract = contract.with_terms(**unpriced | {"premium": premium})
        table = as_table(contract)
        tables[f"{tower.name}_{layer.number}"] = {
            key: list(value) if isinstance(value, tuple) else value for key, value in table.items()
        }
    return tables

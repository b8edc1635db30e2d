"""Which stores of release 0.1.0 the studies of cover on the year's total still resume and reuse."""

from collections.abc import Mapping
from typing import Any

from gridrun.declarations import EarlierMethod


def _change(record: Mapping[str, Any]) -> str:
    def has(name: str, value: str) -> bool:
        given = [table.get(name) for table in (record["parameters"], *record["scenarios"].values())]
        return any(value in each if isinstance(each, list) else value == each for each in given)

    definitions = record["definitions"]
    has_rules = record["study"] == "ratio" and {"degradation", "degradation_theory"} & set(record["outputs"])
    if has_rules and has("risk_measure", "cvar"):
        return "its degradations under CVaR are NaN, and have values now"
    if has("method", "monte_carlo"):
        return "it is simulated, and a seed may give other numbers now"
    if definitions.get("line") or not all(map(_is_parametric, definitions.get("severity", {}).values())):
        return "it has lines, or claims that are more than a family's parameters, and those may differ now"
    return ""


def _is_parametric(entry: Mapping[str, Any]) -> bool:
    return all(key == "family" or isinstance(value, int | float) for key, value in entry.items())


# Remove this when a change moves any other result of these studies by more than rounding.
EARLIER_METHOD = EarlierMethod("3", _change, {("method", "auto"): "exact"})

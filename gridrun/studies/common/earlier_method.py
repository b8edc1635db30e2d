"""Which stores of earlier versions of the method still hold, and so are resumed and reused."""

from collections.abc import Mapping
from typing import Any

from gridrun.declarations import EarlierMethod, Study


def earlier_methods(study: Study) -> tuple[EarlierMethod, ...]:
    """A study with a method of its own adds that method's version after a point, and it must be the same."""
    _, point, own = study.version.partition(".")
    fourth = EarlierMethod(f"4{point}{own}", _since_4)
    return (fourth,) if own else (fourth, EarlierMethod("3", _since_3, {("method", "auto"): "exact"}))


def _since_4(record: Mapping[str, Any]) -> str:
    definitions = record["definitions"]
    if any(line["kind"] == "events" for line in definitions.get("line", {}).values()):
        return "it has an event table, whose results may differ now"
    if any("development" in entry for entry in definitions.get("severity", {}).values()):
        return "it develops its claims, and those results may differ now"
    return ""


def _since_3(record: Mapping[str, Any]) -> str:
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
